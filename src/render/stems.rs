//! Makes parts that were rendered alone add up to the mix.
//!
//! They do not by themselves. Parts share bells, so one's strike takes from another's ringing, and the limiter hears
//! them together. What the mix has more or less than their sum is shared out, at each moment and frequency, in
//! proportion to each part's power there. A part gets nothing where it is silent.

use std::f32::consts::PI;
use std::sync::Arc;

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::spool::Spool;
use crate::error::Result;

const WINDOW_SECONDS: f64 = 0.04;
/// Where no part sounds, they all get the same.
const LEAST_POWER: f32 = 1e-24;
/// A difference this small is rounding.
const NEGLIGIBLE: f32 = 1e-7;

struct Sharer {
    /// Applied before and after. Its squares add up to 1 when it moves by half its length.
    window: Vec<f32>,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
}

/// Gives `take` each stem's next interleaved frames in turn: the stem's index, the first frame's number, and the frames.
pub(super) fn reconcile(
    mix: &Spool,
    solos: &[Spool],
    rate: u32,
    mut take: impl FnMut(usize, u64, &mut [f32]) -> Result<()>,
) -> Result<()> {
    let size = ((WINDOW_SECONDS * f64::from(rate)) as usize).next_power_of_two();
    let (sharer, channels, hop) = (Sharer::new(size), mix.channels, size / 2);
    let half = hop * channels;
    // One window of each solo and of the difference, and what each stem has been given within it.
    let mut parts = vec![vec![0.0; 2 * half]; solos.len()];
    let mut shares = parts.clone();
    let mut difference = vec![0.0; 2 * half];
    for start in (0..mix.frames + hop as u64).step_by(hop) {
        slide(&mut difference, &mix.read(start, hop as u64)?);
        for ((part, share), solo) in parts.iter_mut().zip(&mut shares).zip(solos) {
            slide(part, &solo.read(start, hop as u64)?);
            slide(share, &vec![0.0; half]);
            difference[half..].iter_mut().zip(&part[half..]).for_each(|(left, sample)| *left -= sample);
        }
        if difference.iter().any(|sample| sample.abs() > NEGLIGIBLE) {
            (0..channels).for_each(|channel| sharer.share(&difference, &parts, &mut shares, channel));
        }
        // The window's older half has now had both its shares.
        let Some(finished) = start.checked_sub(hop as u64) else { continue };
        let samples = (mix.frames - finished).min(hop as u64) as usize * channels;
        for (index, (part, share)) in parts.iter().zip(&shares).enumerate() {
            let mut stem: Vec<f32> = part.iter().zip(share).take(samples).map(|(own, given)| own + given).collect();
            take(index, finished, &mut stem)?;
        }
    }
    Ok(())
}

fn slide(window: &mut [f32], newer: &[f32]) {
    window.copy_within(newer.len().., 0);
    window[newer.len()..].copy_from_slice(newer);
}

impl Sharer {
    fn new(size: usize) -> Self {
        let mut planner = FftPlanner::new();
        let window = (0..size).map(|index| (PI * (index as f32 + 0.5) / size as f32).sin()).collect();
        Self { window, forward: planner.plan_fft_forward(size), inverse: planner.plan_fft_inverse(size) }
    }

    /// Adds to each of `shares` its part's portion of one channel of `difference`.
    fn share(&self, difference: &[f32], parts: &[Vec<f32>], shares: &mut [Vec<f32>], channel: usize) {
        let (size, channels) = (self.window.len(), difference.len() / self.window.len());
        let spectrum = |samples: &[f32]| {
            let windowed = samples[channel..].iter().step_by(channels).zip(&self.window);
            let mut bins: Vec<Complex32> = windowed.map(|(sample, weight)| (sample * weight).into()).collect();
            self.forward.process(&mut bins);
            bins
        };
        let power = |part: &Vec<f32>| spectrum(part).iter().map(|bin| bin.norm_sqr() + LEAST_POWER).collect();
        let powers: Vec<Vec<f32>> = parts.iter().map(power).collect();
        let totals: Vec<f32> = (0..size).map(|bin| powers.iter().map(|power| power[bin]).sum()).collect();
        let difference = spectrum(difference);
        for (share, power) in shares.iter_mut().zip(&powers) {
            let mut bins: Vec<_> = (0..size).map(|bin| difference[bin] * (power[bin] / totals[bin])).collect();
            self.inverse.process(&mut bins);
            for ((sample, bin), weight) in share[channel..].iter_mut().step_by(channels).zip(bins).zip(&self.window) {
                *sample += bin.re * weight / size as f32;
            }
        }
    }
}
