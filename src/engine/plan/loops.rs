//! A waveguide loop's taps, and the few milliseconds of sound that set it ringing.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use crate::bell::{Bell, Excitation, Loop, Mode, units};
use crate::kernel::wavetable::Wavetable;

const BURST_SECONDS: f64 = 0.005;
const LONGEST_RESIDUAL_SECONDS: f64 = 0.25;
/// The delay line has room for a bend of this many octaves down. Past it, resonators take over.
const LOWEST_BEND: f64 = -1.0;

/// A loop's coefficients as they run. Anything between two stable sets is stable.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::engine) struct Taps {
    /// Samples in the delay line proper: whole, except in a glide or a bend.
    pub line: f64,
    pub loss: [f64; 2],
    pub tuning: f64,
    pub allpass: [f64; 2],
    /// Samples round the loop for the first partial.
    pub period: f64,
}

impl Taps {
    fn new(coefficients: &Loop, first_hz: f64) -> Self {
        let Loop { rate, allpass, tuning, loss, .. } = *coefficients;
        // The loss filter delays by one sample. An allpass that is left out runs as its own two samples of delay.
        let line = coefficients.whole_delay() - if allpass.is_some() { 1.0 } else { 3.0 };
        let period = coefficients.group_delay(TAU * first_hz / rate);
        Self { line: line.max(1.0), loss, tuning, allpass: allpass.unwrap_or([0.0; 2]), period }
    }

    /// By how many periods a bend lengthens the delay line.
    pub fn stretch(octaves: f32) -> f64 {
        if octaves == 0.0 { 0.0 } else { (-f64::from(octaves).max(LOWEST_BEND)).exp2() - 1.0 }
    }

    pub fn can_bend(&self, octaves: f32) -> bool {
        f64::from(octaves) >= LOWEST_BEND && self.line + Self::stretch(octaves) * self.period >= 1.0
    }

    /// With room for the lowest bend, and for reading between samples.
    pub fn longest_line(&self) -> usize {
        (self.line + self.period) as usize + 8
    }

    pub fn toward(self, old: Self, left: f64) -> Self {
        let mix = |new: f64, old: f64| new + left * (old - new);
        Self {
            line: mix(self.line, old.line),
            loss: [mix(self.loss[0], old.loss[0]), mix(self.loss[1], old.loss[1])],
            tuning: mix(self.tuning, old.tuning),
            allpass: [mix(self.allpass[0], old.allpass[0]), mix(self.allpass[1], old.allpass[1])],
            period: mix(self.period, old.period),
        }
    }
}

pub(in crate::engine) struct LoopPlan {
    pub rate: f64,
    pub taps: Taps,
    /// The loop's first resonances.
    pub modes: Vec<Mode>,
    pub excitation: Vec<f32>,
}

impl LoopPlan {
    pub fn new(coefficients: Loop, modes: &[Mode], bell: &Bell, kind: Excitation, seed: u64) -> Self {
        let rate = coefficients.rate;
        // Less than a couple of cycles of the lowest partial could not tell the partials apart.
        let frames = (BURST_SECONDS.max(2.0 / modes[0].hz) * rate) as usize;
        let mut burst = match (kind, bell.residuals.first()) {
            (Excitation::Residual, Some(residual)) => {
                let (table, step) = (Wavetable::new(residual.clip.clone()), residual.speed / rate);
                let length = (table.seconds() / step).min(LONGEST_RESIDUAL_SECONDS * rate) as usize;
                let reader = table.reader(step);
                (0..length.max(frames)).map(|frame| f64::from(reader.read(frame as f64 * step))).collect()
            }
            (Excitation::Pulse, _) => (0..frames).map(|frame| f64::from(frame == 0)).collect(),
            _ => {
                let mut dice = fastrand::Rng::with_seed(seed);
                (0..frames)
                    .map(|frame| (dice.f64() - 0.5) * (1.0 - frame as f64 / frames as f64).powi(2))
                    .collect::<Vec<f64>>()
            }
        };
        // A resonance answers an impulse with 2 / (its group delay), as a cosine.
        let wanted: Vec<Complex64> = modes
            .iter()
            .map(|mode| {
                Complex64::from_polar(
                    0.5 * mode.gain * coefficients.group_delay(TAU * mode.hz / rate),
                    mode.phase - FRAC_PI_2,
                )
            })
            .collect();
        shape(&mut burst, &wanted, modes[modes.len() - 1].hz.max(3.0 * modes[0].hz) / rate);
        correct(&mut burst, frames, modes, &wanted, rate);
        Self {
            rate,
            taps: Taps::new(&coefficients, modes[0].hz),
            modes: modes.to_vec(),
            excitation: burst.into_iter().map(|sample| sample as f32).collect(),
        }
    }
}

/// Sets the level of the resonances that no mode asks for: half that of the last mode, and falling from `corner`.
fn shape(burst: &mut [f64], wanted: &[Complex64], corner: f64) {
    let size = burst.iter().map(|sample| sample * sample).sum::<f64>().sqrt();
    let (scale, keep) = (0.5 * wanted[wanted.len() - 1].norm() / size.max(1e-12), (-TAU * corner).exp());
    let mut past = 0.0;
    for sample in burst {
        past = keep * past + (1.0 - keep) * scale * *sample;
        *sample = past;
    }
}

/// Left to chance, noise would ring each partial at another level on each key. This adds the least that gives the
/// modes their own gains and phases, and the resonance at 0 Hz nothing.
fn correct(burst: &mut [f64], frames: usize, modes: &[Mode], wanted: &[Complex64], rate: f64) {
    let exponents: Vec<Complex64> =
        modes.iter().map(|mode| Complex64::new(units::decay_rate(mode.t60).min(20.0), -TAU * mode.hz) / rate).collect();
    // Row 0 measures the offset; each pair after it, the real and imaginary parts of one mode.
    let probe = |row: usize, frame: usize| match row.checked_sub(1) {
        None => 1.0,
        Some(row) => Some((exponents[row / 2] * frame as f64).exp()).map_or(0.0, |value| [value.re, value.im][row % 2]),
    };
    let probes = DMatrix::from_fn(1 + 2 * modes.len(), burst.len(), probe);
    let window = |frame: usize| {
        if frame < frames { (PI * ((frame as f64 + 0.5) / frames as f64).sqrt()).sin().powi(2) } else { 0.0 }
    };
    let patches = DMatrix::from_fn(burst.len(), probes.nrows(), |frame, row| window(frame) * probes[(row, frame)]);
    let goal = DVector::from_iterator(
        probes.nrows(),
        [0.0].into_iter().chain(wanted.iter().flat_map(|value| [value.re, value.im])),
    );
    if let Some(amounts) = (&probes * &patches).lu().solve(&(goal - &probes * DVector::from_column_slice(burst))) {
        burst.iter_mut().zip(&(patches * amounts)).for_each(|(sample, patch)| *sample += patch);
    }
}
