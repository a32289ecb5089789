//! The clang of the strike as recorded sound: what the modes leave unexplained.

use super::ringing::synthesise;
use super::signal;
use super::take::Take;
use crate::bell::{Clip, Mode};

/// A residual is whole for the first of these, and has faded out by the second.
const RESIDUAL_SECONDS: [f64; 2] = [0.06, 0.1];

/// As much of the take as a residual needs.
pub(super) fn opening(take: &Take) -> Clip {
    let samples = take.mean().iter().take((RESIDUAL_SECONDS[1] * take.rate) as usize);
    Clip { rate: take.rate, samples: samples.map(|&sample| sample as f32).collect() }
}

/// What must be added to `modes` to make `gain` times the opening, faded out.
pub(super) fn residual(opening: &Clip, modes: &[Mode], gain: f64) -> Clip {
    let ringing = synthesise(modes, opening.rate, opening.samples.len());
    let sample = |(frame, (&recorded, ringing)): (usize, (&f32, f64))| {
        let fade = signal::taper(frame as f64 / opening.rate, RESIDUAL_SECONDS[0], RESIDUAL_SECONDS[1]);
        (fade * (gain * f64::from(recorded) - ringing)) as f32
    };
    Clip { rate: opening.rate, samples: opening.samples.iter().zip(ringing).enumerate().map(sample).collect() }
}
