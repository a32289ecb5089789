//! A tolling bell. Between strikes it rings freely with the same poles, so the longest stretches give the pitches and
//! decays, and its clearest strike gives the levels.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::least_squares::Problem;
use super::recording::Recording;
use super::remainder::Remainder;
use super::ringing::{Ringing, heard};
use super::sorting::Heard;
use super::take::Take;
use super::{Method, amplitudes, search};
use crate::bell::{median, naming, units};

/// The tower's echoes have arrived after this long.
const BUILDING_SECONDS: f64 = 0.15;
const MOST_BETWEEN: usize = 12;

pub(super) struct Toll {
    /// The stretches, side by side.
    pub ringing: Take,
    /// How many seconds before the last of them each strike came.
    ages: Vec<f64>,
    /// What rings between one strike and the next.
    between: Vec<Remainder>,
}

impl Toll {
    pub fn cut(recording: &Recording, heard: &Heard) -> Option<Self> {
        let stretches = heard.tolled.iter().filter_map(|ringing| Take::cut(recording, ringing, ringing.start).ok());
        let last = heard.tolled.iter().map(|ringing| ringing.start).max()?;
        let earlier = &heard.toll[..heard.toll.len() - 1];
        let ages =
            heard.toll.iter().filter_map(|ringing| Some(recording.seconds(last.checked_sub(ringing.start)?))).collect();
        let between = earlier.iter().step_by(earlier.len().div_ceil(MOST_BETWEEN).max(1)).filter_map(|ringing| {
            let settled = ringing.start + (BUILDING_SECONDS * recording.rate) as usize..ringing.end;
            let widened = |channel: &Vec<f32>| channel[settled.clone()].iter().copied().map(f64::from).collect();
            let is_ample = recording.seconds(settled.len()) > 0.4;
            is_ample.then(|| {
                Remainder::new(&recording.channels.iter().take(2).map(widened).collect::<Vec<_>>(), recording.rate)
            })
        });
        Some(Self { ringing: stretches.reduce(Take::join)?, ages, between: between.collect() })
    }

    /// The toll's modes, at their levels in `take`.
    pub fn modes(&self, take: &Take, method: Method, most: usize) -> Vec<Ringing> {
        let of_one_strike = |mode: Ringing| {
            let piled_up: f64 = self.ages.iter().map(|age| (2.0 * mode.pole.re * age).exp()).sum();
            Ringing { amplitudes: vec![(mode.power() / piled_up).sqrt().into(); take.channels.len()], ..mode }
        };
        let mut modes = search::modes(&self.ringing, method, most);
        self.check_decays(&mut modes);
        let like: Vec<Ringing> = modes.into_iter().map(of_one_strike).collect();
        amplitudes::solve_like(&take.channels, take.rate, &like)
    }

    /// The tail is what a recorder's gain, a fade or a hand on the bell spoils. Where a partial falls alike after
    /// every strike and otherwise in the tail, the strikes are believed.
    fn check_decays(&self, modes: &mut Vec<Ringing>) {
        let levels = heard(modes);
        for peak in naming::peaks(&levels).iter().filter(|peak| peak.db > -35.0) {
            let Some(lead) = modes.iter().find(|mode| mode.hz() == peak.hz).cloned() else { continue };
            let Some(pole) = self.agreed_pole(lead.pole).filter(|pole| (pole.re / lead.pole.re).ln().abs() > 0.15)
            else {
                continue;
            };
            modes.retain(|mode| (mode.hz() - lead.hz()).abs() > 1.5 || mode.t60() < 0.1 * units::decay_rate(-pole.re));
            modes.push(Ringing { pole, ..lead });
        }
    }

    /// The one pole near `start` that the stretches between the strikes agree on. A doublet's beat leaves none.
    fn agreed_pole(&self, start: Complex64) -> Option<Complex64> {
        let pole_in = |stretch: &Remainder| {
            let band = stretch.band(start.im / TAU, 60.0);
            let weights: Vec<f64> = (0..band.len()).map(|index| f64::from(index >= band.first)).collect();
            let energy: f64 = band.power().iter().zip(&weights).map(|(power, weight)| power * weight).sum();
            let weights: Vec<f64> = weights.iter().map(|weight| 1e5 * weight / energy).collect();
            let solution = Problem { band: &band, weights: &weights, ridge: 0.0 }.refine(&[band.local(start)], 10)?;
            Some(band.global(solution.poles[0]))
        };
        let poles: Vec<Complex64> = self.between.iter().filter_map(pole_in).collect();
        let middle =
            Complex64::new(median(poles.iter().map(|pole| pole.re))?, median(poles.iter().map(|pole| pole.im))?);
        let agreeing = poles
            .iter()
            .filter(|&pole| (pole.re / middle.re - 1.0).abs() < 0.25 && (pole.im - middle.im).abs() < TAU * 0.05)
            .count();
        (agreeing >= 2 && 4 * agreeing >= 3 * poles.len()).then_some(middle)
    }
}
