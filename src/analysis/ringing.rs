//! A mode as the estimators see it: one pole, heard in every channel.

use std::f64::consts::{FRAC_PI_2, TAU};

use num_complex::Complex64;

use crate::bell::{Mode, units};

/// Channel `c` holds the real part of `amplitudes[c] * exp(pole * seconds)`.
#[derive(Clone, Debug)]
pub(super) struct Ringing {
    pub pole: Complex64,
    pub amplitudes: Vec<Complex64>,
}

impl Ringing {
    pub fn hz(&self) -> f64 {
        self.pole.im / TAU
    }

    pub fn t60(&self) -> f64 {
        units::decay_rate(-self.pole.re)
    }

    /// The amplitude in the mean of the channels.
    pub fn mean(&self) -> Complex64 {
        self.amplitudes.iter().sum::<Complex64>() / self.amplitudes.len() as f64
    }

    /// Scales it down if its mean is louder than `gain`.
    pub fn hold_under(&mut self, gain: f64) {
        let factor = (gain / self.mean().norm().max(f64::MIN_POSITIVE)).min(1.0);
        self.amplitudes.iter_mut().for_each(|amplitude| *amplitude *= factor);
    }

    /// The mode that sounds as this pole with `amplitude`.
    pub fn mode(&self, amplitude: Complex64) -> Mode {
        Mode { phase: (amplitude * Complex64::I).arg(), ..Mode::new(self.hz(), self.t60(), amplitude.norm()) }
    }

    /// The mode at its RMS level over the channels, where no cancelling hides it.
    pub fn heard(&self) -> Mode {
        self.mode(self.power().sqrt().into())
    }

    /// The mean of its squared amplitudes.
    pub fn power(&self) -> f64 {
        self.amplitudes.iter().map(Complex64::norm_sqr).sum::<f64>() / self.amplitudes.len() as f64
    }

    /// The same ringing, with its time counted from so many seconds later.
    pub fn moved_by(&self, seconds: f64) -> Self {
        let factor = (self.pole * seconds).exp();
        Self { pole: self.pole, amplitudes: self.amplitudes.iter().map(|amplitude| amplitude * factor).collect() }
    }

    pub fn take_from(&self, channels: &mut [Vec<f64>], rate: f64) {
        channels
            .iter_mut()
            .zip(&self.amplitudes)
            .for_each(|(channel, amplitude)| add_ringing(channel, self.pole / rate, -amplitude));
    }
}

pub(super) fn heard(modes: &[Ringing]) -> Vec<Mode> {
    modes.iter().map(Ringing::heard).collect()
}

/// `1, step, step^2` and so on, times `first`.
pub(super) fn powers(first: Complex64, step: Complex64) -> impl Iterator<Item = Complex64> {
    // Two chains, so that one product need not wait for the last.
    let (mut next, twice) = ([first, first * step], step * step);
    std::iter::repeat_with(move || {
        let value = next[0];
        next = [next[1], value * twice];
        value
    })
}

/// The frames until a pole, given for one frame, has fallen by 160 dB.
pub(super) fn lifetime(pole: Complex64) -> usize {
    (18.4 / (-pole.re).max(1e-12)) as usize + 1
}

/// Adds the real part of `amplitude * exp(pole * frame)`.
pub(super) fn add_ringing(samples: &mut [f64], pole: Complex64, amplitude: Complex64) {
    const BLOCK: usize = 64;
    let (real, imaginary): (Vec<f64>, Vec<f64>) =
        powers(Complex64::ONE, pole.exp()).take(BLOCK).map(|power| (power.re, power.im)).unzip();
    let starts = powers(amplitude, (pole * BLOCK as f64).exp()).take(lifetime(pole).div_ceil(BLOCK));
    for (block, start) in samples.chunks_mut(BLOCK).zip(starts) {
        for ((sample, real), imaginary) in block.iter_mut().zip(&real).zip(&imaginary) {
            *sample += start.re * real - start.im * imaginary;
        }
    }
}

/// The sum of `modes`, leaving out those that would alias.
pub(crate) fn synthesise(modes: &[Mode], rate: f64, frames: usize) -> Vec<f64> {
    let mut samples = vec![0.0; frames];
    for mode in modes.iter().filter(|mode| mode.hz < 0.49 * rate) {
        add_mode(&mut samples, mode, rate);
    }
    samples
}

pub(super) fn add_mode(samples: &mut [f64], mode: &Mode, rate: f64) {
    let pole = Complex64::new(-units::decay_rate(mode.t60), TAU * mode.hz) / rate;
    add_ringing(samples, pole, Complex64::from_polar(mode.gain, mode.phase - FRAC_PI_2));
}

/// The sum of `exp(pole * n)` for `n` below `count`.
pub(super) fn geometric_sum(pole: Complex64, count: usize) -> Complex64 {
    if pole.norm() < 1e-11 { (count as f64).into() } else { (1.0 - (pole * count as f64).exp()) / (1.0 - pole.exp()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn synthesis_follows_the_defining_formula() {
        let mode = Mode { phase: 1.0, ..Mode::new(441.3, 0.7, 0.5) };
        let samples = synthesise(&[mode], 8000.0, 9000);
        assert!(
            samples.iter().enumerate().all(|(frame, sample)| (sample - mode.at(frame as f64 / 8000.0)).abs() < 1e-9)
        );
    }
}
