//! Very brief modes that shape the first instant. A sum of modes starts all at once, with a click in every band, where
//! a real bell's sound builds up. These are found by matching pursuit, with each band weighed by its own level.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::ops::Range;

use num_complex::Complex64;
use rustfft::FftDirection;

use super::WantedColour;
use super::grid::decayed;
use crate::analysis::ringing::powers;
use crate::analysis::signal;
use crate::bell::{Bell, Mode, units};

const T60S: [f64; 5] = [0.004, 0.012, 0.035, 0.08, 0.18];
/// The window is whole for the first of these seconds, and closed by the second.
const WINDOW_SECONDS: [f64; 2] = [0.035, 0.068];
/// A band whose amplitude is right within this many nepers is left alone: 0.5 dB.
const TOLERANCE: f64 = 0.06;
/// The share of a band's power by which a mode must mend the error.
const WORTH_A_MODE: f64 = 0.0015;
const MOST: usize = 60;

/// At most `room` modes that bring the first span of `bell` to the target's level.
pub(super) fn modes(target: &WantedColour, bell: &Bell, room: usize) -> Vec<Mode> {
    let mut pursuit = OnsetPursuit::new(target, bell);
    let mut modes: Vec<Mode> = Vec::new();
    for _ in 0..MOST {
        let Some(mode) = pursuit.next_mode().filter(|_| modes.len() < room) else { break };
        match modes.iter_mut().find(|known| (known.hz, known.t60) == (mode.hz, mode.t60)) {
            Some(known) => {
                (known.gain, known.phase) = (Complex64::from_polar(known.gain, known.phase)
                    + Complex64::from_polar(mode.gain, mode.phase))
                .to_polar()
            }
            None => modes.push(mode),
        }
    }
    modes
}

struct OnsetPursuit {
    rate: f64,
    /// Of the windowed sound so far, up to half the sample rate.
    spectrum: Vec<Complex64>,
    bands: Vec<Wanted>,
    /// For each bin, one over the power that its bands should have.
    weights: Vec<f64>,
    kinds: Vec<DecayFamily>,
    /// The response of the filter against rumble, which a new mode goes through like the others.
    filter: Vec<Complex64>,
}

struct Wanted {
    bins: Range<usize>,
    power: f64,
    /// What is there besides the modes, or too faint to count.
    floor: f64,
}

/// The modes of one decay.
struct DecayFamily {
    t60: f64,
    /// Its envelope under the window.
    shape: Vec<f64>,
    /// For each bin, the weighted energy of a mode there, within the window and after it.
    costs: Vec<[f64; 2]>,
}

impl OnsetPursuit {
    fn new(target: &WantedColour, bell: &Bell) -> Self {
        let (grid, rate) = (&target.grid, target.grid.rate);
        let taper = |frame: usize| signal::taper(frame as f64 / rate, WINDOW_SECONDS[0], WINDOW_SECONDS[1]);
        let window: Vec<f64> = (0..(WINDOW_SECONDS[1] * rate) as usize).map(taper).collect();
        let size = signal::quick_size(4 * window.len() / 3);
        let ringing = target.ringing(&bell.modes, window.len());
        let mut spectrum = signal::spectrum(ringing.iter().zip(&window).map(|(sample, weight)| sample * weight), size);
        spectrum.truncate(size / 2);
        // The power of the bins that a mean square of 1 gives.
        let unit = size as f64 * signal::energy(&window) / 2.0;
        let (played, mut noise) = (target.played(bell), vec![0.0; target.power.len()]);
        bell.noise.iter().flat_map(|band| grid.of_noise(band)).for_each(|share| noise[share.cell] += share.power);
        let (mut weights, mut later) = (vec![0.0; size], vec![0.0; size]);
        let mut bands = Vec::new();
        for (band, hz) in grid.bands.iter().enumerate() {
            let (bins, floor) = (grid.bins(hz, size / 2), unit * (target.floor[band] + noise[band]));
            let now: f64 = spectrum[bins.clone()].iter().map(Complex64::norm_sqr).sum();
            let power = ((now + floor) * target.error(band, played[band]).exp()).max(floor);
            let next = band + grid.bands.len();
            for bin in bins.clone() {
                weights[bin] += 0.5 / power;
                later[bin] += 0.5 / (target.power[next] + target.floor[next]);
            }
            bands.push(Wanted { bins, power, floor });
        }
        // Beyond the bands, nothing may grow louder than it is in the outermost.
        let (first, end) = (bands[0].bins.start, bands[bands.len() - 1].bins.end);
        let (lowest, highest) = (weights[first], weights[end - 1]);
        weights[..first].fill(lowest);
        weights[end..size / 2].fill(highest);
        let kinds =
            T60S.iter().map(|&t60| DecayFamily::new(t60, rate, &window, &weights, &later, &grid.spans[1])).collect();
        let impulse = (0..size).map(|frame| f64::from(frame == 0)).collect();
        let filter = signal::spectrum(super::without_rumble(impulse, target.lowest_hz, rate), size);
        Self { rate, spectrum, bands, weights, kinds, filter }
    }

    /// The change that would bring each bin's bands to their level.
    fn wanted_change(&self) -> Vec<Complex64> {
        let mut change = vec![Complex64::ZERO; self.weights.len()];
        for Wanted { bins, power, floor } in &self.bands {
            let now: f64 = self.spectrum[bins.clone()].iter().map(Complex64::norm_sqr).sum();
            let nepers = 0.5 * (power / (now + floor)).ln();
            let factor = (nepers - nepers.clamp(-TOLERANCE, TOLERANCE)).min(0.5).exp_m1();
            bins.clone().for_each(|bin| change[bin] += 0.5 / power / self.weights[bin] * factor * self.spectrum[bin]);
        }
        change
    }

    fn next_mode(&mut self) -> Option<Mode> {
        let (change, size) = (self.wanted_change(), self.weights.len());
        let mut pull: Vec<Complex64> =
            (0..size).map(|bin| change[bin] * self.weights[bin] * self.filter[bin].conj()).collect();
        signal::transform(&mut pull, FftDirection::Inverse);
        let within = self.bands[0].bins.start..self.bands[self.bands.len() - 1].bins.end;
        let best_of = |kind: &DecayFamily| {
            let drives = signal::spectrum(pull.iter().zip(&kind.shape).map(|(pull, shape)| pull * shape), size);
            let promises =
                within.clone().map(|bin| (bin, drives[bin].norm_sqr() / (kind.costs[bin][0] + kind.costs[bin][1])));
            promises.max_by(|a, b| a.1.total_cmp(&b.1))
        };
        let tried = self.kinds.iter().filter_map(|kind| Some((kind, best_of(kind)?)));
        let (kind, (bin, _)) = tried.max_by(|a, b| a.1.1.total_cmp(&b.1.1))?;

        // A real mode is a cosine and a sine, which overlap when it lasts only a few cycles.
        let turning = powers(Complex64::ONE, Complex64::cis(TAU * bin as f64 / size as f64));
        let both = signal::spectrum(turning.zip(&kind.shape).map(|(turn, shape)| turn * shape), size);
        let mirror = |bin: usize| both[(size - bin) % size].conj();
        let cosine: Vec<Complex64> =
            (0..size / 2).map(|bin| 0.5 * (both[bin] + mirror(bin)) * self.filter[bin]).collect();
        let sine: Vec<Complex64> =
            (0..size / 2).map(|bin| -0.5 * Complex64::I * (both[bin] - mirror(bin)) * self.filter[bin]).collect();
        let product = |a: &[Complex64], b: &[Complex64]| {
            a.iter().zip(b).zip(&self.weights).map(|((a, b), weight)| weight * (a * b.conj()).re).sum::<f64>()
        };
        let tail = kind.costs[bin][1] / 4.0 + 0.02 * product(&cosine, &cosine).max(product(&sine, &sine));
        let (cc, ss, cs) = (product(&cosine, &cosine) + tail, product(&sine, &sine) + tail, product(&cosine, &sine));
        let (c, s) = (product(&cosine, &change), product(&sine, &change));
        let [of_cosine, of_sine] = [ss * c - cs * s, cc * s - cs * c].map(|solved| solved / (cc * ss - cs * cs));
        if !(of_cosine * c + of_sine * s).is_finite() || of_cosine * c + of_sine * s < WORTH_A_MODE {
            return None;
        }
        let mode = Mode::new(bin as f64 * self.rate / size as f64, kind.t60, of_cosine.hypot(of_sine));
        for ((sum, cosine), sine) in self.spectrum.iter_mut().zip(cosine).zip(sine) {
            *sum += of_cosine * cosine + of_sine * sine;
        }
        Some(Mode { phase: FRAC_PI_2 - of_sine.atan2(of_cosine), ..mode })
    }
}

impl DecayFamily {
    fn new(t60: f64, rate: f64, window: &[f64], weights: &[f64], later: &[f64], next_span: &Range<f64>) -> Self {
        let (size, decay) = (weights.len(), units::decay_rate(t60) / rate);
        let shape: Vec<f64> =
            window.iter().enumerate().map(|(frame, weight)| weight * (-decay * frame as f64).exp()).collect();
        // The weights, blurred by the mode's own spectrum.
        let own = signal::spectrum(signal::spectrum(shape.iter().copied(), size).iter().map(Complex64::norm_sqr), size);
        let mut blurred: Vec<Complex64> =
            signal::spectrum(weights.iter().copied(), size).iter().zip(own).map(|(a, b)| a * b).collect();
        signal::transform(&mut blurred, FftDirection::Inverse);
        let tail = 2.0 * decayed(t60, next_span).0;
        let costs =
            blurred.iter().zip(later).map(|(cost, later)| [cost.re.abs() / size as f64, tail * later]).collect();
        Self { t60, shape, costs }
    }
}
