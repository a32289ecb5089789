//! The hundreds of faint partials above and between a bell's strong ones, by matching pursuit in narrow bands of what
//! the strong ones leave.

use std::f64::consts::{LN_2, TAU};

use num_complex::Complex64;

use super::least_squares::Problem;
use super::likelihood::Likelihood;
use super::matched::{self, Matched};
use super::picking;
use super::remainder::{Band, FLAT, Remainder};
use super::ringing::Ringing;
use crate::bell::{self, units};

/// Faint partials have sunk into the background by then.
pub(super) const SECONDS: f64 = 4.0;
const BAND_RATE: f64 = 500.0;
/// The log-likelihood that a partial must add. In a whole recording of noise the best adds about 15.
const CLEAR: f64 = 17.0;
const ROUNDS: usize = 8;
const MOST_IN_A_BAND: usize = 64;
/// What dies sooner is the clang of the strike, and has no pitch.
const SHORTEST_T60: f64 = 0.12;
/// Power this far under the strongest mode's is not looked at: 80 dB.
const DEPTH: f64 = 1e-8;

/// Every decaying tone in `rest` from `lowest_hz` up that stands clear of its surroundings.
pub(super) fn modes(rest: &[Vec<f64>], rate: f64, lowest_hz: f64, loudest_gain: f64) -> Vec<Ringing> {
    let remainder = Remainder::new(rest, rate);
    let (mut found, mut low_hz, top_hz) = (Vec::new(), lowest_hz, picking::highest_hz(rate));
    let core_hz = 1.8 * FLAT * remainder.band(low_hz, BAND_RATE).rate;
    while low_hz < top_hz {
        let mut band = remainder.band(low_hz + core_hz / 2.0, BAND_RATE);
        band.trim(1.0);
        if band.len() >= 24 {
            let core = low_hz..top_hz.min(low_hz + core_hz);
            found.extend(BandPursuit::run(band, loudest_gain).filter(|mode| core.contains(&mode.hz())));
        }
        low_hz += core_hz;
    }
    found
}

struct BandPursuit {
    rest: Band,
    weights: Vec<f64>,
    /// Their poles are for one sample of the band.
    tones: Vec<Ringing>,
    /// The least variance that the weights allow for.
    floor: f64,
}

impl BandPursuit {
    fn run(band: Band, loudest_gain: f64) -> impl Iterator<Item = Ringing> {
        let mut pursuit =
            Self { rest: band, weights: Vec::new(), tones: Vec::new(), floor: DEPTH * loudest_gain.powi(2) };
        for _ in 0..ROUNDS {
            pursuit.weigh();
            let known = pursuit.tones.len();
            for pole in pursuit.candidates().into_iter().take(MOST_IN_A_BAND - known) {
                pursuit.try_adding(pole);
            }
            if pursuit.tones.len() == known {
                break;
            }
            pursuit.weigh();
            pursuit.fit_again();
        }
        let Self { rest, tones, .. } = pursuit;
        tones.into_iter().map(move |tone| Ringing { pole: rest.global(tone.pole), ..tone })
    }

    /// The error counts against the level of the moment, so that a decay comes from the tail and not from the clang.
    fn weigh(&mut self) {
        let weights = Likelihood::new(&self.rest, 0.0, 0.0).nothing().weights;
        self.weights = weights.into_iter().map(|weight| (weight.recip() + self.floor).recip()).collect();
    }

    /// The poles that promise most, so far apart that each can be fitted without the others.
    fn candidates(&self) -> Vec<Complex64> {
        let fastest = units::decay_rate(2.0 * SHORTEST_T60) / self.rest.rate;
        let mut peaks: Vec<(Complex64, f64)> = matched::decays(fastest, self.rest.len())
            .flat_map(|decay| Matched::new(&self.rest, &self.weights, decay).peaks(0.7 * CLEAR))
            .collect();
        peaks.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (mut chosen, resolution) = (Vec::<(Complex64, f64)>::new(), TAU / self.rest.len() as f64);
        for (pole, promise) in peaks {
            // A peak may be no more than the skirt of a stronger one.
            let is_apart = |&(other, stronger): &(Complex64, f64)| {
                let width = resolution - pole.re - other.re;
                (pole.im - other.im).abs() > 2.0 * width * (stronger / promise).sqrt()
            };
            if chosen.iter().all(is_apart) {
                chosen.push((pole, promise));
            }
        }
        chosen.into_iter().map(|(pole, _)| pole).collect()
    }

    fn try_adding(&mut self, pole: Complex64) {
        let Some(tone) = self.fitted(pole, 4) else { return };
        let likelihood = self.likelihood(&tone);
        if likelihood < CLEAR {
            return;
        }
        self.add(&tone, -1.0);
        if likelihood > 30.0 * CLEAR || likelihood > CLEAR * self.surroundings(tone.pole) {
            self.tones.push(tone);
        } else {
            self.add(&tone, 1.0);
        }
    }

    /// How much louder than the band's own the noise is round a pole. Rumble and a codec's noise are uneven.
    fn surroundings(&self, pole: Complex64) -> f64 {
        let reach = (-10.0 * pole.re).max(TAU * 20.0 / self.rest.rate);
        let noise = bell::median(Matched::new(&self.rest, &self.weights, -pole.re).around(pole.im, reach))
            .unwrap_or(0.0)
            / LN_2;
        // Noise fills only the part of the band that its filter passes.
        0.75 * noise
    }

    fn fit_again(&mut self) {
        for tone in std::mem::take(&mut self.tones) {
            self.add(&tone, 1.0);
            let tone = self.fitted(tone.pole, 2).unwrap_or(tone);
            self.add(&tone, -1.0);
            self.tones.push(tone);
        }
    }

    fn fitted(&self, pole: Complex64, steps: usize) -> Option<Ringing> {
        let problem = Problem { band: &self.rest, weights: &self.weights, ridge: 0.0 };
        let mut solution = problem.refine(&[pole], steps)?;
        let fastest = -units::decay_rate(SHORTEST_T60) / self.rest.rate;
        if solution.poles[0].re < fastest {
            solution = problem.amplitudes(&[Complex64::new(fastest, solution.poles[0].im)])?;
        }
        Some(Ringing { pole: solution.poles[0], amplitudes: solution.amplitudes.iter().copied().collect() })
    }

    fn likelihood(&self, tone: &Ringing) -> f64 {
        let kept = (2.0 * tone.pole.re).exp();
        let envelope = std::iter::successors(Some(1.0), |level| Some(level * kept)).take_while(|&level| level > 1e-12);
        let weighted: f64 = envelope.zip(&self.weights).map(|(level, weight)| level * weight).sum();
        weighted * tone.amplitudes.iter().map(Complex64::norm_sqr).sum::<f64>()
    }

    fn add(&mut self, tone: &Ringing, sign: f64) {
        self.rest.add(tone.pole, tone.amplitudes.iter().map(|amplitude| sign * amplitude));
    }
}
