//! The clang of the strike: what the modes leave unexplained, as recorded sound or as bands of noise.

use std::f64::consts::{LN_2, SQRT_2};

use super::ringing::synthesise;
use super::signal::{self, Frames};
use super::take::Take;
use crate::bell::{Clip, Mode, NoiseBand, units};

/// A residual is whole for the first of these, and has faded out by the second.
const RESIDUAL_SECONDS: [f64; 2] = [0.06, 0.1];
/// The clang is looked for this long. What comes later is the background.
const CLANG_SECONDS: f64 = 0.6;
const OCTAVES_HZ: [f64; 9] = [62.5, 125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0, 16_000.0];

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

/// A level and a decay for each octave of the residual, from an octave below `lowest_hz` up.
pub(super) fn noise_bands(take: &Take, modes: &[Mode], lowest_hz: f64) -> Vec<NoiseBand> {
    let frames = take.frames().min((3.0 * take.rate) as usize);
    let ringing = synthesise(modes, take.rate, frames);
    let rest: Vec<f64> = take.mean().iter().zip(ringing).map(|(recorded, ringing)| recorded - ringing).collect();
    let centres = OCTAVES_HZ.into_iter().filter(|&hz| hz > 0.125 * lowest_hz && hz < 0.4 * take.rate);
    let mut bands: Vec<NoiseBand> = centres.filter_map(|hz| octave(&rest, take.rate, hz)).collect();
    allow_for_skirts(&mut bands);
    let loudest = modes.iter().map(|mode| mode.gain).fold(0.0, f64::max);
    bands.retain(|band| band.level > 3e-4 * loudest);
    bands
}

/// The exponential with the same energy, and the same mean time, as the octave has above its background.
fn octave(rest: &[f64], rate: f64, hz: f64) -> Option<NoiseBand> {
    let frames = Frames::hann(signal::quick_size(((10.0 / hz).max(0.005) * rate) as usize));
    let (size, hop) = (frames.len(), frames.len() / 4);
    let bin = |hz: f64| ((hz / rate * size as f64).round() as usize).min(size / 2);
    let bins = bin(hz / SQRT_2)..bin(hz * SQRT_2);
    // The median passes over tones that the modes missed. Noise of power 1 reads 3 over all the bins of a Hann window.
    let power = |step: usize| {
        let power = frames.power(rest, (step * hop) as isize - size as isize / 2);
        signal::median(power[bins.clone()].iter().copied()) / LN_2 * bins.len() as f64 / 3.0
    };
    let steps = rest.len() / hop;
    let background = signal::median((steps / 2..steps).step_by(1 + steps / 64).map(power));
    let clang = (0..steps.min((CLANG_SECONDS * rate) as usize / hop)).map(power);
    let (mut energy, mut moment, step_seconds) = (0.0, 0.0, hop as f64 / rate);
    for (step, power) in clang.take_while(|&power| power > 3.0 * background).enumerate() {
        energy += (power - background) * step_seconds;
        moment += (power - background) * step_seconds * step as f64 * step_seconds;
    }
    let mean_seconds = (moment / energy).max(step_seconds);
    (moment > 0.0).then(|| NoiseBand {
        hz,
        level: (energy / mean_seconds).sqrt(),
        t60: units::decay_rate(0.5 / mean_seconds),
    })
}

/// The engine makes each band with a two-pole filter, which spills into the other octaves. This lowers or raises
/// the levels until each octave gets the energy that was measured in it.
fn allow_for_skirts(bands: &mut [NoiseBand]) {
    let below = |hz: f64, centre: f64| (SQRT_2 * (hz / centre - centre / hz)).atan() / std::f64::consts::PI;
    let share = |from: &NoiseBand, hz: f64| below(hz * SQRT_2, from.hz) - below(hz / SQRT_2, from.hz);
    let energy = |band: &NoiseBand| band.level.powi(2) * band.t60;
    let wanted: Vec<f64> = bands.iter().map(energy).collect();
    for _ in 0..20 {
        let given = |band: &NoiseBand| bands.iter().map(|from| energy(from) * share(from, band.hz)).sum::<f64>();
        let given: Vec<f64> = bands.iter().map(given).collect();
        for ((band, wanted), given) in bands.iter_mut().zip(&wanted).zip(given) {
            band.level *= (wanted / given).sqrt();
        }
    }
}
