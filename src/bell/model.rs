//! The ways of making a bell's sound other than a bank of modes, and what a strike adds to it.

use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Model {
    Modal,
    Waveguide(Waveguide),
    /// The bell's modes are the carriers.
    Fm(Fm),
}

impl Model {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Modal => "modal",
            Self::Waveguide(_) => "waveguide",
            Self::Fm(_) => "fm",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Waveguide {
    /// How many loops may run in parallel. Modes that no loop takes go on resonators.
    pub loops: usize,
    /// Without the second-order allpass the loop is harmonic: Karplus-Strong.
    pub inharmonic: bool,
    pub excitation: Excitation,
    /// Loops given by their parameters. The bell's modes are their resonances, so the foundry can reshape them.
    pub given: Vec<Loop>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Excitation {
    Noise,
    Pulse,
    Residual,
}

/// The coefficients of one inharmonic waveguide (Esquef and Välimäki).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Loop {
    /// The sample rate that the coefficients are for.
    pub rate: f64,
    /// L, in samples: the delay line, the loss filter's one sample and the tuning filter's fraction.
    pub delay: f64,
    /// `[a1, a2]` of the second-order allpass.
    pub allpass: Option<[f64; 2]>,
    /// The first-order tuning allpass.
    pub tuning: f64,
    /// `[h0, h1]` of the loss filter `h0, h1, h0`.
    pub loss: [f64; 2],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fm {
    /// The modulator's frequency over the carrier's.
    pub ratio: f64,
    /// The modulation index at the strike.
    pub index: f64,
    /// The index's T60 over the carrier's.
    pub index_decay: f64,
}

/// Noise an octave wide round `hz`, with RMS `level` at the strike, falling 60 dB in `t60` seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct NoiseBand {
    pub hz: f64,
    pub level: f64,
    pub t60: f64,
}

/// A short mono sound.
#[derive(Debug, PartialEq)]
pub(crate) struct Clip {
    pub rate: f64,
    pub samples: Vec<f32>,
}

/// A recorded strike, and how the foundry has scaled it along with its bell.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Residual {
    pub clip: Arc<Clip>,
    pub gain: f64,
    pub speed: f64,
}
