//! `[tuning]`: the pitch of each key, before it is transposed.

use super::scala::{Mapping, Scale};
use super::temperament;
use crate::bell::{Note, units};
use crate::error::Result;
use crate::instrument::Instrument;
use crate::instrument::tuning::{Temperament, Tuning};

#[derive(Clone, Copy, Debug)]
pub(super) enum Pitch {
    /// The bell keeps its own tuning, times this.
    AsCast {
        factor: f64,
    },
    Exactly {
        hz: f64,
    },
}

pub(super) struct Tuner {
    /// Cents above equal temperament for each pitch class, with A at 0. `None` is as cast.
    tempering: Option<[f64; 12]>,
    /// `a4` over 440 Hz.
    factor: f64,
    scale: Option<MappedScale>,
}

struct MappedScale {
    scale: Scale,
    mapping: Mapping,
    /// A keyboard map gives its own reference pitch, which `a4` does not move.
    factor: f64,
}

impl Tuner {
    pub fn new(instrument: &Instrument, notices: &mut Vec<String>) -> Result<Self> {
        let tuning = &instrument.tables.tuning;
        let (root, steps, factor) = (root(tuning)?, temperament::steps(tuning.temperament), tuning.a4 / 440.0);
        let sharp = |class: usize| steps[(class + 12 - root) % 12] - 100.0 * ((class + 12 - root) % 12) as f64;
        let tempered = tuning.temperament != Temperament::AsCast;
        let tempering = tempered.then(|| std::array::from_fn(|class| sharp(class) - sharp(9)));

        let mapping = instrument.mapping.as_deref().map(Mapping::parse).transpose()?;
        let (scale, home_key) = match (&instrument.scale, tuning.edo) {
            (Some(file), _) => (Some(Scale::parse(file)?), 60 + root as u8),
            (None, Some(steps)) => (Some(Scale::equal(steps)), 69),
            (None, None) => (mapping.is_some().then(|| Scale::of_octave(&steps)), 60),
        };
        if instrument.scale.is_some() && tuning.edo.is_some() {
            notices.push("[tuning] has both scale and edo; the scale is used".to_owned());
        }
        if mapping.is_some() && factor != 1.0 {
            notices.push("the keyboard map gives its own reference pitch, which a4 does not move".to_owned());
        }
        let scale = scale.map(|scale| match mapping {
            Some(mapping) => MappedScale { scale, mapping, factor: 1.0 },
            None => MappedScale { scale, mapping: Mapping::linear(home_key), factor },
        });
        Ok(Self { tempering, factor, scale })
    }

    /// The note of the bell that a key calls for, and what it is tuned to. An unmapped key has none.
    pub fn tune(&self, key: u8) -> Option<(f64, Pitch)> {
        if let Some(MappedScale { scale, mapping, factor }) = self.scale.as_ref().filter(|it| it.mapping.retunes(key)) {
            let hz = mapping.hz(key, scale)?;
            // Rounded, so that a key on a whole note has that note and not one a hair beside it.
            return Some(((units::hz_note(hz) * 1e6).round() / 1e6, Pitch::Exactly { hz: hz * factor }));
        }
        let (note, factor) = (f64::from(key), self.factor);
        let tempered = |cents: [f64; 12]| units::note_hz(note) * units::ratio(cents[usize::from(key % 12)]) * factor;
        Some((note, self.tempering.map_or(Pitch::AsCast { factor }, |cents| Pitch::Exactly { hz: tempered(cents) })))
    }

    /// Whether each key stands for its own semitone.
    pub fn has_semitones(&self) -> bool {
        self.scale.is_none()
    }

    /// Keys fold by this many: an octave, or whatever interval the scale repeats at.
    pub fn keys_in_an_octave(&self) -> usize {
        self.scale.as_ref().map_or(12, |it| it.mapping.keys_in_a_period(&it.scale))
    }
}

/// Semitones above C. An octave number after the name does no harm.
fn root(tuning: &Tuning) -> Result<usize> {
    let Some(root) = &tuning.root else { return Ok(0) };
    match Note::pitch_class(root.trim()) {
        Some((semitones, octave)) if octave.is_empty() || octave.parse::<i8>().is_ok() => {
            Ok(semitones.rem_euclid(12) as usize)
        }
        _ => Err(root.place.error(format!("\"{}\" is not a note's name", root.value)).hint("write C, F# or Bb, say")),
    }
}
