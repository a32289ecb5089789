//! The parameters. Projects hold their ids and positions, so neither an id nor a taper ever changes.

use tierce::{Declaration, Instrument, Result};

use crate::scale::Scale;

/// The list has this many places however many are filled, since VST3 automation is a fraction of the range.
pub const INSTRUMENT_PLACES: usize = 128;

/// Which of the two plug-ins.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Instrument,
    Resonator,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Job {
    Instrument,
    Gain,
    Mpe,
    /// Moves the instrument's key at a dotted path.
    Key(&'static str),
    /// The same for how much there is of an effect. It switches the effect on, and shows 0 while that is off.
    Amount(&'static str),
}

pub struct Parameter {
    pub id: u32,
    pub name: &'static str,
    pub job: Job,
    pub scale: Scale,
}

/// The places among the parameters of those that are no keys.
pub const INSTRUMENT: usize = 0;
pub const GAIN: usize = 1;
pub const MPE: usize = 8;

/// Each with its id, its name and the knee of its taper.
const TABLE: [(u32, &str, Job, Option<f64>); 28] = [
    (0, "instrument", Job::Instrument, None),
    (1, "gain", Job::Gain, None),
    (2, "decay", Job::Key("foundry.decay"), Some(0.0)),
    (3, "hardness", Job::Key("strike.hardness"), None),
    (4, "dampers", Job::Key("keyboard.damping"), None),
    (5, "temperament", Job::Key("tuning.temperament"), None),
    (6, "A4", Job::Key("tuning.a4"), None),
    (7, "third", Job::Key("foundry.third"), None),
    (8, "MPE", Job::Mpe, None),
    (100, "stagger step", Job::Amount("effects.stagger.step"), Some(0.01)),
    (110, "doublets depth", Job::Amount("effects.doublets.depth"), None),
    (111, "doublets beat", Job::Key("effects.doublets.beat"), Some(0.1)),
    (120, "lfo cents", Job::Amount("effects.lfo.cents"), Some(5.0)),
    (121, "lfo rate", Job::Key("effects.lfo.rate"), Some(0.1)),
    (130, "envelope attack", Job::Amount("effects.envelope.attack"), Some(0.01)),
    (131, "envelope release", Job::Key("effects.envelope.release"), Some(0.01)),
    (140, "morph by", Job::Amount("effects.morph.by"), None),
    (141, "morph time", Job::Key("effects.morph.time"), Some(0.05)),
    (150, "spread width", Job::Amount("effects.spread.width"), None),
    (151, "spread motion", Job::Key("effects.spread.motion"), Some(0.05)),
    (160, "air mix", Job::Amount("effects.air.mix"), None),
    (161, "air q", Job::Key("effects.air.q"), Some(0.0)),
    (170, "resonate mix", Job::Key("effects.resonate.mix"), None),
    (171, "resonate decay", Job::Key("effects.resonate.decay"), Some(0.0)),
    (180, "sample mix", Job::Amount("effects.sample.mix"), None),
    (181, "sample root", Job::Key("effects.sample.root"), Some(0.0)),
    (190, "belfry mix", Job::Amount("effects.belfry.mix"), None),
    (191, "belfry t60", Job::Key("effects.belfry.t60"), Some(0.0)),
];

pub fn parameters(role: Role) -> Result<Vec<Parameter>> {
    let has_a_use = |job: Job| role == Role::Resonator || job.effect() != Some("resonate");
    let parameter = |(id, name, job, knee): (_, _, Job, _)| Ok(Parameter { id, name, job, scale: job.scale(knee)? });
    TABLE.into_iter().filter(|row| has_a_use(row.2)).map(parameter).collect()
}

impl Job {
    pub fn path(self) -> Option<&'static str> {
        if let Self::Key(path) | Self::Amount(path) = self { Some(path) } else { None }
    }

    pub fn effect(self) -> Option<&'static str> {
        self.path()?.strip_prefix("effects.")?.split('.').next()
    }

    fn scale(self, knee: Option<f64>) -> Result<Scale> {
        Ok(match self {
            // Only the list knows the names.
            Self::Instrument => Scale::of_words(&[""; INSTRUMENT_PLACES]),
            Self::Gain => Scale::new(Declaration::gain_db(), knee),
            Self::Mpe => Scale::of_words(&["off", "on"]),
            Self::Key(path) | Self::Amount(path) => Scale::new(Declaration::of(path)?, knee),
        })
    }
}

impl Parameter {
    /// Where the instrument has it, if it is one of an instrument's keys.
    pub fn position_in(&self, instrument: &Instrument) -> Option<f64> {
        let value = match self.job {
            Job::Amount(_) if !instrument.has_effect(self.job.effect()?) => 0.0,
            // With no hardness, a full strike sounds as it does at the middle of the range.
            Job::Key(path @ "strike.hardness") => instrument.get(path).unwrap_or(0.5),
            job => instrument.get(job.path()?).or(self.scale.default_value).unwrap_or(0.0),
        };
        Some(self.scale.position(self.scale.value(self.scale.position(value))))
    }

    pub fn is_same(&self, a: f64, b: f64) -> bool {
        self.scale.value(a) == self.scale.value(b)
    }
}
