//! Bells as plain data: modes, partials and notes.

mod cluster;
pub(crate) mod loudness;
mod model;
pub(crate) mod naming;
mod note;
mod partial;
mod statistics;
pub(crate) mod typical;
pub(crate) mod units;

pub(crate) use cluster::clusters;
pub(crate) use model::{Clip, Excitation, Fm, Loop, Model, NoiseBand, Residual, Waveguide};
pub(crate) use naming::name_partials;
pub(crate) use note::Note;
pub use partial::Partial;
pub(crate) use statistics::{median, quantile};

/// One decaying sinusoid: `gain * 10^(-3 t / t60) * sin(2 pi hz t + phase)`, `t` seconds after the strike.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mode {
    /// Frequency in hertz.
    pub hz: f64,
    /// Seconds to fall by 60 dB.
    pub t60: f64,
    /// Amplitude at the strike; 1 is full scale.
    pub gain: f64,
    /// Phase at the strike, in radians.
    pub phase: f64,
    /// The partial that this mode belongs to. Both modes of a doublet carry the name.
    pub partial: Option<Partial>,
}

impl Mode {
    /// An unnamed mode that starts at phase 0.
    pub fn new(hz: f64, t60: f64, gain: f64) -> Self {
        Self { hz, t60, gain, phase: 0.0, partial: None }
    }

    /// How much of the bell's sound this mode is. Decay counts up to 10 s, beyond which the ear stops adding it up.
    pub(crate) fn strength(&self) -> f64 {
        self.gain * self.gain * self.t60.min(10.0)
    }

    /// The defining formula, `seconds` after the strike.
    pub fn at(&self, seconds: f64) -> f64 {
        let envelope = self.gain * (-units::decay_rate(self.t60) * seconds).exp();
        envelope * (std::f64::consts::TAU * self.hz * seconds + self.phase).sin()
    }
}

/// One bell: its note and the modes that it rings with.
#[derive(Clone, Debug, PartialEq)]
pub struct Bell {
    /// The prime's pitch as a MIDI number (C4 = 60), fractions allowed.
    pub note: f64,
    /// What it rings with.
    pub modes: Vec<Mode>,
    pub(crate) model: Model,
    /// The clang of the strike that the modes do not explain, as bands of noise.
    pub(crate) noise: Vec<NoiseBand>,
    /// The same clang as recorded sound. Strikes take these in turn.
    pub(crate) residuals: Vec<Residual>,
}

impl Bell {
    /// A modal bell.
    pub fn new(note: f64, modes: Vec<Mode>) -> Self {
        Self { note, modes, model: Model::Modal, noise: Vec::new(), residuals: Vec::new() }
    }

    /// The mode that gives a partial its pitch: the strongest one with that name.
    pub fn partial(&self, partial: Partial) -> Option<&Mode> {
        strongest(self.modes.iter().filter(|mode| mode.partial == Some(partial)))
    }
}

pub(crate) fn strongest<'a>(modes: impl IntoIterator<Item = &'a Mode>) -> Option<&'a Mode> {
    modes.into_iter().max_by(|a, b| a.strength().total_cmp(&b.strength()))
}
