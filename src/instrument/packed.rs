//! A bell's `faint` modes, packed at eight characters each. docs/instruments.md has the layout.

use std::f64::consts::TAU;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::bell::{Mode, units};

const BYTES: usize = 6;
const CHARACTERS: usize = 8;
const STEPS_A_HERTZ: f64 = 500.0;
const SHORTEST_T60: f64 = 0.001;
const STEPS_AN_OCTAVE: f64 = 16.0;
const STEPS_A_DB: f64 = 2.0;

/// A mode as its word of eight characters, unless it has a name or is beyond what a word can hold.
pub(crate) fn word(mode: &Mode) -> Option<String> {
    let steps = |value: f64, range: std::ops::Range<u32>| {
        Some(value.round())
            .filter(|&steps| (f64::from(range.start)..f64::from(range.end)).contains(&steps))
            .map(|steps| steps as u32)
    };
    let [_, high, middle, low] = steps(STEPS_A_HERTZ * mode.hz, 50..1 << 24)?.to_be_bytes();
    let t60 = steps(STEPS_AN_OCTAVE * (mode.t60 / SHORTEST_T60).log2(), 0..256)? as u8;
    let gain = steps(-STEPS_A_DB * units::db(mode.gain), 0..256)? as u8;
    let phase = (256.0 * mode.phase / TAU).round().rem_euclid(256.0) as u8;
    mode.partial.is_none().then(|| STANDARD.encode([high, middle, low, t60, gain, phase]))
}

/// The modes of a text of words. White space means nothing. The error is the first word that is no mode, and its number.
pub(crate) fn modes(text: &str) -> Result<Vec<Mode>, (usize, String)> {
    let letters: Vec<u8> = text.bytes().filter(|letter| !letter.is_ascii_whitespace()).collect();
    let read = |(index, word): (usize, &[u8])| {
        mode(word).ok_or_else(|| (index + 1, String::from_utf8_lossy(word).into_owned()))
    };
    letters.chunks(CHARACTERS).enumerate().map(read).collect()
}

pub(crate) fn mode(word: &[u8]) -> Option<Mode> {
    let mut bytes = [0; BYTES];
    STANDARD.decode_slice(word, &mut bytes).ok().filter(|&count| count == BYTES)?;
    let [high, middle, low, t60, gain, phase] = bytes;
    let hz = Some(f64::from(u32::from_be_bytes([0, high, middle, low])) / STEPS_A_HERTZ).filter(|&hz| hz >= 0.1)?;
    let t60 = SHORTEST_T60 * (f64::from(t60) / STEPS_AN_OCTAVE).exp2();
    Some(Mode {
        phase: TAU * f64::from(phase.cast_signed()) / 256.0,
        ..Mode::new(hz, t60, units::gain(-f64::from(gain) / STEPS_A_DB))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_has_the_layout_that_the_manual_gives() {
        // 500,000 steps of frequency, 160 of decay, 120 of gain, and a quarter of a turn.
        let mode = Mode { phase: TAU / 4.0, ..Mode::new(1000.0, 1.024, 0.001) };
        assert_eq!(word(&mode).unwrap(), STANDARD.encode([0x07, 0xA1, 0x20, 160, 120, 64]));
        assert_eq!(modes(" B6Eg\r\noHhA ").unwrap(), [mode]);
    }

    #[test]
    fn what_a_word_cannot_hold_is_not_packed_and_a_damaged_word_is_named() {
        for mode in [
            Mode::new(40_000.0, 1.0, 0.1),
            Mode::new(100.0, 90.0, 0.1),
            Mode::new(100.0, 1.0, 0.0),
            Mode::new(100.0, 1.0, 2.0),
        ] {
            assert_eq!(word(&mode), None);
        }
        assert_eq!(modes("B6EgoHhA B6Eg!HhA"), Err((2, "B6Eg!HhA".to_owned())));
        assert_eq!(modes("B6EgoHhA B6Eg"), Err((2, "B6Eg".to_owned())));
    }
}
