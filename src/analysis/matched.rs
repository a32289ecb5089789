//! A bank of matched filters: the likelihood that one more mode would add to a band, at every frequency.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::remainder::Band;
use super::signal;

/// The decays that are worth trying on a band of this length, in nepers a sample, from `fastest` down.
pub(super) fn decays(fastest: f64, length: usize) -> impl Iterator<Item = f64> {
    std::iter::successors(Some(fastest), |decay| Some(decay / 4.0))
        .take_while(move |decay| decay * length as f64 > 0.25)
}

/// The filters of one decay.
pub(super) struct Matched {
    decay: f64,
    promises: Vec<f64>,
}

impl Matched {
    pub fn new(band: &Band, weights: &[f64], decay: f64) -> Self {
        let envelope = std::iter::successors(Some(1.0), |level| Some(level * f64::exp(-decay)));
        let shaped: Vec<(f64, f64)> = envelope.zip(weights.iter().copied()).take((5.0 / decay) as usize).collect();
        let energy: f64 = shaped.iter().map(|(level, weight)| level * level * weight).sum();
        let mut promises = vec![0.0; signal::quick_size(2 * shaped.len())];
        for channel in &band.channels {
            let weighted = channel.iter().zip(&shaped).map(|(sample, (level, weight))| sample * level * weight);
            let bins = signal::spectrum(weighted, promises.len());
            promises.iter_mut().zip(bins).for_each(|(sum, bin)| *sum += bin.norm_sqr() / energy);
        }
        Self { decay, promises }
    }

    fn pole(&self, bin: usize) -> Complex64 {
        Complex64::new(-self.decay, TAU * ((bin as f64 / self.promises.len() as f64 + 0.5).fract() - 0.5))
    }

    /// The poles that promise more than `least` and more than their neighbours, each with its promise.
    pub fn peaks(&self, least: f64) -> Vec<(Complex64, f64)> {
        let (size, at) = (self.promises.len(), |bin: usize| self.promises[bin % self.promises.len()]);
        let is_peak = |&bin: &usize| at(bin) > least && at(bin) >= at(bin + 1) && at(bin) > at(bin + size - 1);
        (0..size).filter(is_peak).map(|bin| (self.pole(bin), at(bin))).collect()
    }

    /// The promises within `reach` of `turn`, both in radians a sample.
    pub fn around(&self, turn: f64, reach: f64) -> Vec<f64> {
        let near = (0..self.promises.len()).filter(|&bin| (self.pole(bin).im - turn).abs() < reach);
        near.map(|bin| self.promises[bin]).collect()
    }
}
