//! Note names.

use std::fmt;
use std::str::FromStr;

/// A pitch as a MIDI number from 0 to 127 (C4 = 60), fractions allowed.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Note(pub f64);

const NAMES: [&str; 12] = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];

impl Note {
    /// The key of this note, unless it lies between two keys.
    pub fn key(self) -> Option<u8> {
        (self.0.fract() == 0.0).then_some(self.0 as u8)
    }

    /// Reads a letter and its accidentals, giving the semitones above C and what is left of the text.
    pub fn pitch_class(text: &str) -> Option<(i32, &str)> {
        let letter = text.chars().next()?.to_ascii_uppercase();
        let mut semitones = NAMES.iter().position(|name| name.starts_with(letter))? as i32;
        let mut rest = &text[1..];
        for _ in 0..2 {
            if let Some(after) = rest.strip_prefix(['#', '♯']) {
                (semitones, rest) = (semitones + 1, after);
            } else if let Some(after) = rest.strip_prefix(['b', 'B', '♭']) {
                (semitones, rest) = (semitones - 1, after);
            }
        }
        Some((semitones, rest.strip_prefix('♮').unwrap_or(rest)))
    }
}

impl FromStr for Note {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let named = || {
            let (semitones, octave) = Self::pitch_class(text)?;
            Some(f64::from(semitones) + 12.0 * (f64::from(octave.parse::<i8>().ok()?) + 1.0))
        };
        match named().or_else(|| text.parse().ok()) {
            Some(number) if (0.0..=127.0).contains(&number) => Ok(Self(number)),
            Some(_) => Err(format!("the note {text} is outside C-1 to G9 (MIDI numbers 0 to 127)")),
            None => {
                Err(format!("\"{text}\" is not a note: write a name with its octave (C4, F#5, Bb3) or a MIDI number"))
            }
        }
    }
}

/// The nearest note's name, with the cents left over if there are any: `C5`, `C5+50c`.
impl fmt::Display for Note {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nearest = (self.0 - 0.5).ceil();
        let cents = (100.0 * (self.0 - nearest)).round();
        let name = format!("{}{}", NAMES[nearest.rem_euclid(12.0) as usize], (nearest / 12.0).floor() - 1.0);
        formatter.pad(&if cents == 0.0 { name } else { format!("{name}{cents:+}c") })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn notes_read_as_musicians_write_them() {
        let spellings = ["C#4", "c#4", "Db4", "db4", "DB4", "C♯4", "D♭4", " 61 ", "B##3"];
        assert_eq!(spellings.map(|text| text.parse()), [const { Ok(Note(61.0)) }; 9]);
        assert_eq!(["bb3", "b3", "C-1", "60.5"].map(|text| text.parse::<Note>().unwrap().0), [58.0, 59.0, 0.0, 60.5]);
    }

    #[test]
    fn what_is_not_a_note_is_refused() {
        for text in ["", "H4", "C", "C10", "128", "nan", "é4", "-1"] {
            assert!(text.parse::<Note>().is_err(), "{text}");
        }
    }

    #[test]
    fn notes_print_with_their_cents() {
        assert_eq!([60.0, 70.5, 68.8].map(|note| Note(note).to_string()), ["C4", "A#4+50c", "A4-20c"]);
    }
}
