//! `[keyboard]`: which keys get a bell, and which bell every other key rings.

use std::ops::RangeInclusive;

use super::casting::Casting;
use super::tuning::{Pitch, Tuner};
use crate::bell::{Bell, units};
use crate::error::{Error, Result};
use crate::instrument::keyboard::{Keyboard, Missing, Outside};

const PIANO: RangeInclusive<f64> = 21.0..=108.0;
/// A listed bell this near a key's note, in semitones, is that key's bell. A quarter tone is too far.
const REACH: f64 = 0.45;
/// A wide scale can send a key far out of hearing. Beyond these notes (0.25 Hz and 400 kHz) it gets no bell.
const NOTES: RangeInclusive<f64> = -60.0..=187.0;

/// A key that gets a bell.
pub(super) struct KeyPlace {
    pub key: u8,
    pub note: f64,
    /// Its listed bell, if it has one.
    pub listed: Option<usize>,
    pitch: Pitch,
}

impl KeyPlace {
    pub fn tune(&self, casting: &mut Casting) {
        match self.pitch {
            Pitch::AsCast { factor } => casting.shift(factor),
            Pitch::Exactly { hz } => {
                casting.shift(hz / casting.pitch_hz());
                casting.bell.note = self.note;
            }
        }
    }
}

/// The keys that may have a bell of their own.
pub(super) fn range(keyboard: &Keyboard, listed: &[Bell]) -> RangeInclusive<u8> {
    let keys = || listed.iter().map(|bell| bell.note - f64::from(keyboard.transpose));
    let (low, high) = (keyboard.low.map(|note| note.0), keyboard.high.map(|note| note.0));
    let lowest = low.unwrap_or_else(|| keys().map(|key| (key - 0.5).ceil()).chain(high).fold(*PIANO.start(), f64::min));
    let highest = high.unwrap_or_else(|| keys().map(f64::round).chain(low).fold(*PIANO.end(), f64::max));
    lowest as u8..=highest.min(127.0) as u8
}

pub(super) fn places(
    range: RangeInclusive<u8>,
    keyboard: &Keyboard,
    tuner: &Tuner,
    listed: &[Casting],
) -> Result<Vec<KeyPlace>> {
    let transpose = f64::from(keyboard.transpose);
    let place = |key: u8| {
        let (note, pitch) = tuner.tune(key)?;
        let note = Some(note + transpose).filter(|note| NOTES.contains(note))?;
        let pitch = match pitch {
            Pitch::Exactly { hz } => Pitch::Exactly { hz: hz * units::ratio(100.0 * transpose) },
            as_cast @ Pitch::AsCast { .. } => as_cast,
        };
        // With nothing cast, a bell halfway between two keys would have neither, so it takes the lower.
        let reach = match keyboard.missing {
            Missing::Silent if tuner.has_semitones() => -0.499..=0.5,
            _ => -REACH..=REACH,
        };
        let above = |index: &usize| listed[*index].bell.note - note;
        let near = (0..listed.len()).filter(|index| reach.contains(&above(index)));
        let listed = near.min_by(|a, b| above(a).abs().total_cmp(&above(b).abs()));
        (listed.is_some() || keyboard.missing == Missing::Cast).then_some(KeyPlace { key, note, listed, pitch })
    };
    let places: Vec<_> = range.filter_map(place).collect();
    if places.is_empty() {
        let hint = "check low, high and transpose in [keyboard] and any keyboard map, or use missing = \"cast\"";
        return Err(Error::invalid("no key has a bell").hint(hint));
    }
    Ok(places)
}

/// For every MIDI key, the place that it rings.
pub(super) fn keys(
    range: RangeInclusive<u8>,
    keyboard: &Keyboard,
    tuner: &Tuner,
    places: &[KeyPlace],
) -> [Option<u8>; 128] {
    let mut own = [None; 128];
    places.iter().zip(0..).for_each(|(place, index)| own[usize::from(place.key)] = Some(index));
    let octave = tuner.keys_in_an_octave();
    std::array::from_fn(|key| match keyboard.outside {
        Outside::Fold if key < usize::from(*range.start()) => {
            own[key..].iter().step_by(octave).find_map(|&place| place)
        }
        Outside::Fold if key > usize::from(*range.end()) => {
            own[..=key].iter().rev().step_by(octave).find_map(|&place| place)
        }
        _ => own[key],
    })
}
