//! Transforms, filters and statistics that the rest of the analysis shares.

use std::cell::RefCell;
use std::f64::consts::TAU;

use num_complex::Complex64;
use rustfft::{FftDirection, FftPlanner};

use crate::bell::median;

thread_local! {
    static PLANNER: RefCell<FftPlanner<f64>> = RefCell::new(FftPlanner::new());
}

/// The unscaled discrete Fourier transform, in place.
pub(super) fn transform(bins: &mut [Complex64], direction: FftDirection) {
    PLANNER.with_borrow_mut(|planner| planner.plan_fft(bins.len(), direction)).process(bins);
}

/// The transform of `samples`, padded with zeros to `size`.
pub(super) fn spectrum(samples: impl IntoIterator<Item = impl Into<Complex64>>, size: usize) -> Vec<Complex64> {
    let mut bins = Vec::with_capacity(size);
    bins.extend(samples.into_iter().take(size).map(Into::into));
    bins.resize(size, Complex64::ZERO);
    transform(&mut bins, FftDirection::Forward);
    bins
}

/// The next size that transforms quickly. There are few of them, so their plans are used again.
pub(super) fn quick_size(least: usize) -> usize {
    let power = least.max(8).next_power_of_two();
    if power / 4 * 3 >= least { power / 4 * 3 } else { power }
}

/// The Hann window, at a fraction of its length.
pub(super) fn hann(along: f64) -> f64 {
    0.5 - 0.5 * (TAU * along).cos()
}

/// 1 up to `flat`, falling smoothly to 0 at `end`.
pub(super) fn taper(at: f64, flat: f64, end: f64) -> f64 {
    if at <= flat { 1.0 } else { hann(0.5 + 0.5 * ((at - flat) / (end - flat)).min(1.0)) }
}

/// Whole recordings are kept as f32, and what is cut from them as f64.
pub(crate) trait FloatSample: Copy + Into<f64> {}
impl<T: Copy + Into<f64>> FloatSample for T {}

/// Power spectra of frames under one window. A sine of amplitude 1 reads 1.
pub(crate) struct Frames {
    window: Vec<f64>,
    size: usize,
}

impl Frames {
    pub fn hann(length: usize) -> Self {
        Self::shaped(length, length, hann)
    }

    /// With bins so close that a sine's nearest one reads its level.
    pub fn padded_hann(length: usize) -> Self {
        Self::shaped(length, quick_size(4 * length), hann)
    }

    /// Side lobes 92 dB down, so that a faint band can be measured beside a strong one.
    pub fn blackman_harris(length: usize, size: usize) -> Self {
        let term = |harmonic: f64, along: f64| (TAU * harmonic * along).cos();
        Self::shaped(length, size, |at| {
            0.35875 - 0.48829 * term(1.0, at) + 0.14128 * term(2.0, at) - 0.01168 * term(3.0, at)
        })
    }

    /// A window that opens quickly, because a mode is strongest at the start.
    pub fn from_strike(length: usize, size: usize) -> Self {
        Self::shaped(length, size, |along| taper(1.0 - along, 0.8, 1.0) * taper(along, 0.2, 1.0))
    }

    /// `length` samples under `shape`, which runs from 0 to 1, padded to `size`.
    fn shaped(length: usize, size: usize, shape: impl Fn(f64) -> f64) -> Self {
        let window: Vec<f64> = (0..length).map(|index| shape((index as f64 + 0.5) / length as f64)).collect();
        let scale = 2.0 / window.iter().sum::<f64>();
        Self { window: window.iter().map(|weight| weight * scale).collect(), size }
    }

    pub fn len(&self) -> usize {
        self.window.len()
    }

    pub fn window(&self) -> &[f64] {
        &self.window
    }

    /// What turns a sum of bins into the mean square of the sound in them.
    pub fn mean_square_scale(&self) -> f64 {
        2.0 / (self.size as f64 * energy(&self.window))
    }

    /// The bins below half the sample rate, of the frame from `start`. Beyond the ends is silence.
    pub fn power(&self, samples: &[impl FloatSample], start: isize) -> Vec<f64> {
        let sample =
            |index: usize| start.checked_add_unsigned(index).and_then(|at| samples.get(usize::try_from(at).ok()?));
        let windowed = self
            .window
            .iter()
            .enumerate()
            .map(|(index, weight)| weight * sample(index).map_or(0.0, |&sample| sample.into()));
        spectrum(windowed, self.size)[..self.size / 2].iter().map(Complex64::norm_sqr).collect()
    }

    /// The same, as the mean over channels.
    pub fn mean_power(&self, channels: &[Vec<impl FloatSample>], start: isize) -> Vec<f64> {
        mean(&channels.iter().map(|channel| self.power(channel, start)).collect::<Vec<_>>())
    }
}

/// The mean of rows of equal length.
pub(super) fn mean(rows: &[Vec<f64>]) -> Vec<f64> {
    (0..rows[0].len()).map(|index| rows.iter().map(|row| row[index]).sum::<f64>() / rows.len() as f64).collect()
}

pub(super) fn energy(samples: &[impl FloatSample]) -> f64 {
    samples.iter().map(|&sample| sample.into().powi(2)).sum()
}

pub(super) fn peak(samples: &[f64]) -> f64 {
    samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak))
}

/// The median within `reach` of each value, taken in steps of half the reach.
pub(super) fn running_median(values: &[f64], reach: usize) -> Vec<f64> {
    let step = reach.div_ceil(2);
    let around = |middle: usize| {
        median(values[middle.saturating_sub(reach)..values.len().min(middle + reach)].to_vec()).unwrap_or(0.0)
    };
    let steps = (0..values.len()).step_by(step).map(|start| around(start + step / 2));
    steps.flat_map(|level| std::iter::repeat_n(level, step)).take(values.len()).collect()
}

/// `(intercept, slope)` of the least-squares line through values at 0, 1, 2 and so on.
pub(super) fn line(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let middle = (count - 1.0) / 2.0;
    let moment: f64 = values.iter().enumerate().map(|(index, value)| (index as f64 - middle) * value).sum();
    let slope = moment / (count * (count * count - 1.0) / 12.0).max(0.5);
    (values.iter().sum::<f64>() / count - slope * middle, slope)
}

/// A fourth-order Butterworth high-pass.
pub(super) struct HighPass {
    sections: [[f64; 3]; 2],
    states: [[f64; 2]; 2],
    offset: f64,
}

impl HighPass {
    /// `cutoff` is in cycles a sample. It starts from rest at the level `offset`.
    pub fn new(cutoff: f64, offset: f64) -> Self {
        let (sin, cos) = (TAU * cutoff.min(0.45)).sin_cos();
        let sections = [0.541_196_1, 1.306_563].map(|q| {
            let alpha = sin / (2.0 * q);
            [(1.0 + cos) / 2.0, -2.0 * cos, 1.0 - alpha].map(|coefficient| coefficient / (1.0 + alpha))
        });
        Self { sections, states: [[0.0; 2]; 2], offset }
    }

    pub fn next(&mut self, sample: f64) -> f64 {
        // The tiny constant keeps the states from going denormal in silence.
        self.sections.iter().zip(&mut self.states).fold(sample - self.offset, |input, ([b0, a1, a2], state)| {
            let output = b0 * input + state[0] + 1e-60;
            *state = [state[1] - 2.0 * b0 * input - a1 * output, b0 * input - a2 * output];
            output
        })
    }
}

/// Runs that filter over a sound that starts from silence.
pub(super) fn high_pass(samples: &mut [f64], cutoff: f64) {
    let mut filter = HighPass::new(cutoff, 0.0);
    samples.iter_mut().for_each(|sample| *sample = filter.next(*sample));
}

/// The same high-pass run forwards and backwards, which leaves phases alone.
pub(super) fn high_pass_zero_phase(samples: &[f64], cutoff: f64) -> Vec<f64> {
    let settling = vec![0.0; (8.0 / cutoff) as usize];
    let mut padded = [samples, &settling].concat();
    for _ in 0..2 {
        high_pass(&mut padded, cutoff);
        padded.reverse();
    }
    padded.truncate(samples.len());
    padded
}

/// Pearson's correlation; 0 where either signal is constant.
pub(super) fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let centred = |samples: &[f64]| {
        let mean = samples.iter().sum::<f64>() / samples.len() as f64;
        samples.iter().map(|sample| sample - mean).collect::<Vec<_>>()
    };
    let (a, b) = (centred(a), centred(b));
    a.iter().zip(&b).map(|(a, b)| a * b).sum::<f64>() / (energy(&a) * energy(&b)).sqrt().max(f64::MIN_POSITIVE)
}
