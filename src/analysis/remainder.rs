//! What is left of a take when the modes found so far are taken out, and narrow bands of it.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;
use rustfft::FftDirection;

use super::ringing::{Ringing, powers};
use super::signal;
use super::take::Take;
use crate::bell;

/// A band passes everything within this fraction of its rate from its centre.
pub(super) const FLAT: f64 = 0.3;
/// The band filter rings for this many samples after the onset and before the end.
pub(super) const SETTLING: usize = 3;

/// A narrow band shifted down to 0 Hz and decimated: the "zoom" of Karjalainen, Välimäki and Esquef (2002).
#[derive(Clone)]
pub(super) struct Band {
    pub centre_hz: f64,
    pub rate: f64,
    /// From the onset. A mode shows with its own complex amplitude.
    pub channels: Vec<Vec<Complex64>>,
    /// Samples before this one are not to be trusted.
    pub first: usize,
    /// Nor are these, where damage in the recording was bridged.
    bridged: Vec<Range<usize>>,
}

impl Band {
    pub fn len(&self) -> usize {
        self.channels[0].len()
    }

    /// Marks stretches of damage, given in seconds.
    pub fn distrust(&mut self, gaps: &[Range<f64>]) {
        let samples = |gap: &Range<f64>| {
            ((gap.start * self.rate) as usize).saturating_sub(SETTLING)..(gap.end * self.rate) as usize + SETTLING
        };
        self.bridged = gaps.iter().map(samples).collect();
    }

    pub fn is_trusted(&self, index: usize) -> bool {
        index >= self.first && !self.bridged.iter().any(|gap| gap.contains(&index))
    }

    /// A pole for one second, as a pole for one sample of this band.
    pub fn local(&self, pole: Complex64) -> Complex64 {
        (pole - Complex64::new(0.0, TAU * self.centre_hz)) / self.rate
    }

    pub fn global(&self, pole: Complex64) -> Complex64 {
        pole * self.rate + Complex64::new(0.0, TAU * self.centre_hz)
    }

    /// The power of each sample, over all channels.
    pub fn power(&self) -> Vec<f64> {
        (0..self.len()).map(|index| self.channels.iter().map(|channel| channel[index].norm_sqr()).sum()).collect()
    }

    /// Adds a mode, given by its local pole and its amplitude in each channel.
    pub fn add(&mut self, pole: Complex64, amplitudes: impl IntoIterator<Item = Complex64>) {
        for (channel, amplitude) in self.channels.iter_mut().zip(amplitudes) {
            let ringing = powers(amplitude, pole.exp()).take(super::ringing::lifetime(pole));
            channel.iter_mut().zip(ringing).for_each(|(sample, value)| *sample += value);
        }
    }

    /// Drops the end, where there is only noise, but keeps `least_seconds`.
    pub fn trim(&mut self, least_seconds: f64) {
        const BLOCK: usize = 16;
        let levels: Vec<f64> = self.power().chunks_exact(BLOCK).map(|block| block.iter().sum()).collect();
        let loudest = levels.iter().copied().fold(0.0, f64::max);
        let floor = (4.0 * bell::quantile(levels.iter().copied(), 0.25).unwrap_or(0.0)).max(1e-8 * loudest);
        let sunk = levels.windows(3).position(|run| run.iter().all(|&level| level < floor)).unwrap_or(levels.len());
        let length = (2 * BLOCK * (sunk + 2)).max((least_seconds * self.rate) as usize);
        self.channels.iter_mut().for_each(|channel| channel.truncate(length));
    }
}

pub(super) struct Remainder {
    rate: f64,
    frames: usize,
    size: usize,
    /// Up to half the sample rate.
    spectra: Vec<Vec<Complex64>>,
}

/// The first `frames` of each channel of a take, less `modes`.
pub(super) fn subtract(take: &Take, modes: &[Ringing], frames: usize) -> Vec<Vec<f64>> {
    let mut channels: Vec<Vec<f64>> = take.channels.iter().map(|channel| channel[..frames].to_vec()).collect();
    modes.iter().for_each(|mode| mode.take_from(&mut channels, take.rate));
    channels
}

impl Remainder {
    pub fn new(channels: &[Vec<f64>], rate: f64) -> Self {
        let frames = channels[0].len();
        // The padding keeps the end from ringing round into the start.
        let size = signal::quick_size(frames + (0.3 * rate) as usize);
        let half = |channel: &Vec<f64>| signal::spectrum(channel.iter().copied(), size)[..size / 2].to_vec();
        Self { rate, frames, size, spectra: channels.iter().map(half).collect() }
    }

    fn bin_hz(&self) -> f64 {
        self.rate / self.size as f64
    }

    /// The band round `hz`, at `least_rate` or a little more.
    pub fn band(&self, hz: f64, least_rate: f64) -> Band {
        let width = signal::quick_size((least_rate / self.bin_hz()) as usize);
        let (centre, rate) = ((hz / self.bin_hz()).round() as isize, width as f64 * self.bin_hz());
        let length = ((self.frames as f64 * rate / self.rate) as usize).saturating_sub(SETTLING);
        let zoom = |spectrum: &Vec<Complex64>| {
            let bin = |index: usize| {
                let offset = index as isize - if index < width / 2 { 0 } else { width as isize };
                let gain = signal::taper(offset.abs() as f64 / width as f64, FLAT, 0.5) * 2.0 / self.size as f64;
                usize::try_from(centre + offset)
                    .ok()
                    .and_then(|bin| spectrum.get(bin))
                    .map_or(Complex64::ZERO, |bin| bin * gain)
            };
            let mut samples: Vec<Complex64> = (0..width).map(bin).collect();
            signal::transform(&mut samples, FftDirection::Inverse);
            samples.truncate(length);
            samples
        };
        let channels = self.spectra.iter().map(zoom).collect();
        Band { centre_hz: centre as f64 * self.bin_hz(), rate, channels, first: SETTLING, bridged: Vec::new() }
    }

    /// Puts `old` back and takes `new` out, in and around `band`. Further off they differ only at the onset itself.
    pub fn replace(&mut self, band: &Band, old: &[Ringing], new: &[Ringing]) {
        let (bin_hz, turn) = (self.bin_hz(), -TAU / self.size as f64);
        let low = ((band.centre_hz - 0.8 * band.rate) / bin_hz).max(0.0) as usize;
        let high = (((band.centre_hz + 0.8 * band.rate) / bin_hz) as usize).min(self.size / 2);
        let turning = |turn: f64| powers(Complex64::cis(turn * low as f64), Complex64::cis(turn));
        let edge = |bin: usize| signal::taper((bin as f64 * bin_hz - band.centre_hz).abs() / band.rate, 0.45, 0.8);
        let delays = turning(turn).zip(turning(turn * self.frames as f64));
        let bins: Vec<_> = (low..high).map(edge).zip(delays).collect();
        for (mode, half) in old.iter().map(|mode| (mode, 0.5)).chain(new.iter().map(|mode| (mode, -0.5))) {
            let (step, last) = ((mode.pole / self.rate).exp(), (mode.pole / self.rate * self.frames as f64).exp());
            // The transform of a decaying exponential that is cut off, in closed form.
            let shape = bins.iter().map(|(edge, (one, all))| half * edge * (1.0 - last * all) / (1.0 - step * one));
            let shape: Vec<Complex64> = shape.collect();
            for (spectrum, amplitude) in self.spectra.iter_mut().zip(&mode.amplitudes) {
                spectrum[low..high].iter_mut().zip(&shape).for_each(|(bin, shape)| *bin += amplitude * shape);
            }
        }
    }
}
