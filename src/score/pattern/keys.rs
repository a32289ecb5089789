//! From a pattern's words to keys: note names, numbers, and the degrees of a scale.

use super::query::Query;
use super::{Fraction, Pattern, Refusal, StepValue, TooDense};
use crate::error::{Result, did_you_mean};
use crate::schema::Located;
use crate::score::note_string::WHOLE_KEYS;

/// As in Strudel, `c` is `c3`.
const USUAL_OCTAVE: i64 = 3;

/// Each scale's names, and its semitones above the root.
const SCALES: [(&[&str], &[i64]); 29] = [
    (&["major", "ionian"], &[0, 2, 4, 5, 7, 9, 11]),
    (&["minor", "aeolian", "natural minor"], &[0, 2, 3, 5, 7, 8, 10]),
    (&["dorian"], &[0, 2, 3, 5, 7, 9, 10]),
    (&["phrygian"], &[0, 1, 3, 5, 7, 8, 10]),
    (&["lydian"], &[0, 2, 4, 6, 7, 9, 11]),
    (&["mixolydian", "dominant"], &[0, 2, 4, 5, 7, 9, 10]),
    (&["locrian"], &[0, 1, 3, 5, 6, 8, 10]),
    (&["harmonic minor"], &[0, 2, 3, 5, 7, 8, 11]),
    (&["harmonic major"], &[0, 2, 4, 5, 7, 8, 11]),
    (&["melodic minor"], &[0, 2, 3, 5, 7, 9, 11]),
    (&["pentatonic", "major pentatonic", "majpent"], &[0, 2, 4, 7, 9]),
    (&["minor pentatonic", "minpent"], &[0, 3, 5, 7, 10]),
    (&["blues", "minor blues"], &[0, 3, 5, 6, 7, 10]),
    (&["major blues"], &[0, 2, 3, 4, 7, 9]),
    (&["whole tone", "whole"], &[0, 2, 4, 6, 8, 10]),
    (&["diminished", "whole-half diminished"], &[0, 2, 3, 5, 6, 8, 9, 11]),
    (&["octatonic", "half-whole diminished"], &[0, 1, 3, 4, 6, 7, 9, 10]),
    (&["chromatic"], &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]),
    (&["lydian dominant", "overtone"], &[0, 2, 4, 6, 7, 9, 10]),
    (&["phrygian dominant", "spanish"], &[0, 1, 4, 5, 7, 8, 10]),
    (&["hungarian minor"], &[0, 2, 3, 6, 7, 8, 11]),
    (&["altered", "super locrian"], &[0, 1, 3, 4, 6, 8, 10]),
    (&["bebop"], &[0, 2, 4, 5, 7, 9, 10, 11]),
    (&["hirajoshi"], &[0, 2, 3, 7, 8]),
    (&["iwato"], &[0, 1, 5, 6, 10]),
    (&["kumoi"], &[0, 2, 3, 7, 9]),
    (&["pelog"], &[0, 1, 3, 7, 8]),
    (&["ritusen"], &[0, 2, 5, 7, 9]),
    (&["egyptian"], &[0, 2, 5, 7, 10]),
];

/// The MIDI number of a note as Tidal, Strudel and Sonic Pi spell it: `c4`, `cs4`, `C#4`, `ef4`, `eb4` or just `e`.
pub(crate) fn note_number(name: &str) -> Option<i64> {
    let name = name.to_lowercase();
    let letter = "c d ef g a b".find(name.chars().next().filter(char::is_ascii_lowercase)?)?;
    let octave = name[1..].trim_start_matches(['#', 's', '♯', 'b', 'f', '♭']);
    let accidentals = name[1..name.len() - octave.len()].chars().map(|sign| if "#s♯".contains(sign) { 1 } else { -1 });
    let octave = if octave.is_empty() { USUAL_OCTAVE } else { octave.parse::<i8>().ok()?.into() };
    Some(letter as i64 + accidentals.sum::<i64>() + 12 * (octave + 1))
}

/// Reads a pattern of notes. Numbers below 0 make sense only when they are `relative`: degrees, or to be transposed.
pub(crate) fn key_pattern(text: &Located<String>, relative: bool) -> Result<Pattern> {
    Pattern::parse(text, |word| {
        let refuse = |problem: &str, hint: &str| Err((format!("\"{word}\" {problem}"), hint.to_owned()));
        match (note_number(word), word.parse::<f64>().ok().filter(|number| number.is_finite())) {
            (Some(key @ 0..128), _) => Ok(StepValue::named(key)),
            (_, Some(number)) if number.fract() != 0.0 => refuse("lies between two keys", WHOLE_KEYS),
            (_, Some(number)) if number.abs() < 128.0 && (relative || number >= 0.0) => {
                Ok(StepValue::number(Fraction::near(number)))
            }
            (None, None) if word.contains(':') => {
                refuse("is not a note", "bells have no sample numbers; for a longer step write c4@2")
            }
            (None, None) => refuse("is not a note", "write a name (c4, fs4, bb3), a number, or ~ for a rest"),
            _ => refuse("is off the keyboard", "use 0 to 127 (c-1 to g9), or give the part a scale"),
        }
    })
}

/// A scale, or a pattern of them.
#[derive(Clone, Debug)]
pub(crate) struct Scales {
    /// Its values are places in `listed`.
    pattern: Pattern,
    listed: Vec<RootedScale>,
}

#[derive(Clone, Copy, Debug)]
struct RootedScale {
    root: i64,
    steps: &'static [i64],
}

impl Scales {
    /// `D4 dorian`, or as Strudel has it `D4:dorian`, which can be a step of a pattern.
    pub fn parse(text: &Located<String>) -> Result<Self> {
        if !text.contains([':', '<', '[']) {
            let refused = |(message, hint): Refusal| text.place.error(message).hint(hint);
            return Ok(Self { pattern: Pattern::steady(0.0), listed: vec![RootedScale::read(text).map_err(refused)?] });
        }
        let mut listed = Vec::new();
        let pattern = Pattern::parse(text, |word| {
            listed.push(RootedScale::read(word)?);
            Ok(StepValue::named(listed.len() as i64 - 1))
        })?;
        Ok(Self { pattern, listed })
    }

    /// The key of a degree, counting the root as 0, in the scale that holds at `time`.
    pub(super) fn key(
        &self,
        degree: i64,
        time: Fraction,
        query: &mut Query,
    ) -> std::result::Result<Option<i64>, TooDense> {
        let chosen = self.pattern.values_at(time, query)?;
        Ok(chosen.first().and_then(|value| self.listed.get(value.number.floor() as usize)).map(
            |RootedScale { root, steps }| {
                let size = steps.len() as i64;
                root + 12 * degree.div_euclid(size) + steps[degree.rem_euclid(size) as usize]
            },
        ))
    }
}

impl RootedScale {
    fn read(text: &str) -> std::result::Result<Self, Refusal> {
        let text = text.trim();
        let (first, others) = text.split_once(|c: char| c == ':' || c.is_whitespace()).unwrap_or((text, ""));
        let (root, name) = note_number(first).map_or((12 * (USUAL_OCTAVE + 1), text), |root| (root, others.trim()));
        let letters = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let found = SCALES.iter().find(|(names, _)| names.iter().any(|known| letters(known) == letters(name)));
        found.map(|&(_, steps)| Self { root, steps }).ok_or_else(|| {
            let all = || SCALES.map(|(names, _)| names[0]).join(", ");
            let hint = did_you_mean(name, SCALES.iter().flat_map(|(names, _)| names.iter().copied()))
                .unwrap_or_else(|| format!("write a root and a name, as in \"D4 dorian\"; the names are {}", all()));
            (format!("\"{text}\" is not a scale"), hint)
        })
    }
}
