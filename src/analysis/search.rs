//! The methods: each goes from a take to its modes.

use std::f64::consts::TAU;

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::least_squares::Solution;
use super::picking::{self, ALL_WINDOW_SECONDS, LOWEST_HZ, Pick};
use super::remainder::{self, Band, FLAT, Remainder};
use super::ringing::{Ringing, heard};
use super::take::Take;
use super::{amplitudes, envelope, order, ranking, signal};
use crate::bell::units;

/// How a recording is turned into modes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Method {
    /// ESPRIT and nonlinear refinement, adding modes for as long as they pay
    Auto,
    /// Spectral peaks, a line through each one's decay, and least squares; one mode a peak
    Peaks,
    /// Frequency-zooming ARMA with Steiglitz-McBride iteration
    Zoom,
    /// ESPRIT on each zoomed peak
    Esprit,
}

/// Peaks with less than this share of the strongest one's energy are left alone: 65 dB.
const FAINTEST: f64 = 3e-7;
/// A band answers for the peaks within this fraction of its rate from its centre.
const CORE: f64 = 0.15;
const RIDGE: f64 = 1e-4;

pub(super) fn modes(take: &Take, method: Method, most: usize) -> Vec<Ringing> {
    let mut search =
        Search { take, most, modes: Vec::new(), faintest: 0.0, loudest_gain: 1.02 * signal::peak(take.mean()) };
    match method {
        Method::Auto => return search.auto(),
        Method::Peaks => search.peaks(),
        Method::Zoom => search.each_peak(order::by_arma),
        Method::Esprit => search.each_peak(order::by_esprit),
    }
    search.keep_strongest();
    search.with_amplitudes(search.modes.iter().map(|mode| mode.pole))
}

struct Search<'a> {
    take: &'a Take,
    most: usize,
    modes: Vec<Ringing>,
    /// The least energy of a peak that is worth a look.
    faintest: f64,
    loudest_gain: f64,
}

impl Search<'_> {
    /// Each round looks at what the last one left, so that weak modes come out from under strong ones.
    fn auto(mut self) -> Vec<Ringing> {
        for grow in [true, true, false] {
            self.keep_strongest();
            let rest = remainder::subtract(self.take, &self.modes, self.take.frames());
            let mut picks = self.known_peaks();
            if grow {
                picks.extend(self.pick(&rest, &ALL_WINDOW_SECONDS, 0.0));
            }
            self.visit(&rest, &picks, true, |band, known, loudest| {
                Some(order::by_refinement(band, known, grow, loudest))
            });
        }
        self.modes
    }

    fn each_peak(&mut self, estimate: fn(&Band, f64) -> Option<Solution>) {
        let picks = self.pick(&self.take.channels, &ALL_WINDOW_SECONDS, 0.0);
        self.visit(&self.take.channels, &picks, false, |band, nothing, loudest| {
            // A large bell's hum decays too slowly for these estimators, and the bell must not lose it.
            let is_sound = |found: &Solution| {
                !found.poles.is_empty()
                    && found.poles.iter().all(|pole| -pole.re * band.rate > units::decay_rate(150.0))
            };
            estimate(band, loudest)
                .filter(is_sound)
                .or_else(|| Some(order::by_refinement(band, nothing, true, loudest)))
        });
    }

    /// As in the paper: 2^14 samples at 44.1 kHz, from 10 ms after the onset.
    fn peaks(&mut self) {
        let picks = self.pick(&self.take.channels, &[0.372], 0.01);
        let spectrum = Remainder::new(&self.take.channels, self.take.rate);
        let pole = |pick: &Pick| {
            let rivals = picks.iter().filter(|other| other.hz != pick.hz && other.energy > 0.01 * pick.energy);
            let room_hz = rivals.map(|other| (other.hz - pick.hz).abs()).fold(f64::MAX, f64::min);
            envelope::pole(&spectrum, pick.hz, (1.5 * room_hz).clamp(20.0, band_rate(pick)))
        };
        self.modes = self.with_amplitudes(picks.iter().filter_map(pole));
    }

    fn with_amplitudes(&self, poles: impl Iterator<Item = Complex64>) -> Vec<Ringing> {
        amplitudes::solve(&self.take.channels, self.take.rate, &poles.collect::<Vec<_>>(), RIDGE)
    }

    fn pick(&mut self, channels: &[Vec<f64>], windows: &[f64], start_seconds: f64) -> Vec<Pick> {
        let mut picks = picking::pick(channels, self.take.rate, windows, start_seconds);
        self.faintest = self.faintest.max(FAINTEST * picks.first().map_or(0.0, |pick| pick.energy));
        picks.retain(|pick| pick.energy > self.faintest);
        picks.truncate(2 * self.most);
        picks
    }

    /// The modes found so far, strongest first.
    fn known_peaks(&self) -> Vec<Pick> {
        let pick = |mode: &Ringing| Pick {
            hz: mode.hz(),
            energy: ranking::worth(&mode.heard()),
            window_seconds: (0.5 * mode.t60()).min(1.5),
        };
        self.modes.iter().map(pick).collect()
    }

    fn keep_strongest(&mut self) {
        self.modes = ranking::best(&self.modes, &heard(&self.modes), self.most);
    }

    /// Fits a band round each pick that no earlier band has covered, and takes its modes out of `rest` at once.
    /// With `reopen`, the known modes in a band are fitted again along with the new.
    fn visit(
        &mut self,
        rest: &[Vec<f64>],
        picks: &[Pick],
        reopen: bool,
        fit: impl Fn(&Band, &Solution, f64) -> Option<Solution>,
    ) {
        let mut remainder = Remainder::new(rest, self.take.rate);
        let mut covered: Vec<(f64, f64)> = Vec::new();
        for pick in picks {
            let covers = |&(hz, rate): &(f64, f64)| (hz - pick.hz).abs() < CORE * rate && band_rate(pick) < 2.0 * rate;
            if covered.iter().any(covers) {
                continue;
            }
            let mut band = remainder.band(pick.hz, band_rate(pick));
            band.distrust(&self.take.gaps);
            covered.push((band.centre_hz, band.rate));
            if band.len() < 12 {
                continue;
            }
            let old = if reopen { self.take_out(&band, pick) } else { Vec::new() };
            let known = put_back(&mut band, &old);
            let longest = old.iter().map(|mode| 1.2 * mode.t60()).fold(2.0 * pick.window_seconds, f64::max);
            band.trim(longest);
            let new = fit(&band, &known, self.loudest_gain).map_or_else(Vec::new, |found| self.inside(&band, &found));
            remainder.replace(&band, &old, &new);
            self.modes.extend(new);
        }
    }

    /// Removes the known modes that `band` can resolve. A wide band for a brief mode leaves the long ones be.
    fn take_out(&mut self, band: &Band, pick: &Pick) -> Vec<Ringing> {
        let is_wide = band_rate(pick) > 1.5 * band_rate(&Pick { window_seconds: f64::MAX, ..*pick });
        let belongs = |mode: &mut Ringing| {
            let local = band.local(mode.pole);
            local.im.abs() < TAU * 0.24 && local.re > -0.3 && (!is_wide || mode.t60() < 0.5)
        };
        self.modes.extract_if(.., belongs).take(order::MOST_POLES).collect()
    }

    /// The modes of a solution that the band filter passes unchanged. The others get bands of their own.
    fn inside(&self, band: &Band, found: &Solution) -> Vec<Ringing> {
        let passed = found.poles.iter().zip(found.amplitudes.row_iter()).filter(|(pole, _)| pole.im.abs() < TAU * FLAT);
        let modes =
            passed.map(|(&pole, row)| Ringing { pole: band.global(pole), amplitudes: row.iter().copied().collect() });
        modes.filter(|mode| (LOWEST_HZ..picking::highest_hz(self.take.rate)).contains(&mode.hz())).collect()
    }
}

/// High partials have wider doublets and quicker decays, and so does whatever only a short window shows.
fn band_rate(pick: &Pick) -> f64 {
    (0.08 * pick.hz).max(100.0).max(14.0 / pick.window_seconds)
}

/// Adds known modes to a band, unfiltered. The filter then has no step to ring on, so the first samples count too.
fn put_back(band: &mut Band, modes: &[Ringing]) -> Solution {
    let poles: Vec<Complex64> = modes.iter().map(|mode| band.local(mode.pole)).collect();
    poles.iter().zip(modes).for_each(|(&pole, mode)| band.add(pole, mode.amplitudes.iter().copied()));
    if !modes.is_empty() {
        band.first = 1;
    }
    let amplitudes = DMatrix::from_fn(modes.len(), band.channels.len(), |row, channel| modes[row].amplitudes[channel]);
    Solution { poles, amplitudes }
}
