//! Picks the spectral peaks that may be modes.

use super::signal::{self, Frames};
use crate::bell::units;

/// Long windows part close modes, and short ones show modes that die quickly.
pub(super) const ALL_WINDOW_SECONDS: [f64; 4] = [1.5, 0.37, 0.093, 0.023];
pub(super) const LOWEST_HZ: f64 = 30.0;
const HIGHEST_HZ: f64 = 20_000.0;
/// How far a peak stands above the running median. Noise alone almost never does.
const PROMINENCE_DB: f64 = 13.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Pick {
    pub hz: f64,
    /// Power times the window's length, so that picks from different windows compare.
    pub energy: f64,
    pub window_seconds: f64,
}

pub(super) fn highest_hz(rate: f64) -> f64 {
    HIGHEST_HZ.min(0.485 * rate)
}

/// The peaks under each window from `start_seconds` on, strongest first.
pub(super) fn pick(channels: &[Vec<f64>], rate: f64, windows: &[f64], start_seconds: f64) -> Vec<Pick> {
    let start = (start_seconds * rate) as usize;
    let mut picks: Vec<Pick> = Vec::new();
    for seconds in windows {
        let length = ((seconds * rate) as usize).min(channels[0].len() - start);
        let size = signal::quick_size(2 * length);
        let power = Frames::from_strike(length, size).mean_power(channels, start as isize);
        let window_seconds = length as f64 / rate;
        let found = peak_bins(&power).into_iter().map(|(bin, power)| Pick {
            hz: bin * rate / size as f64,
            energy: power * window_seconds,
            window_seconds,
        });
        // What a longer window has found is the same peak.
        let is_new = |pick: &Pick| picks.iter().all(|known| (known.hz - pick.hz).abs() > 1.5 / window_seconds);
        let fresh: Vec<Pick> =
            found.filter(|pick| (LOWEST_HZ..highest_hz(rate)).contains(&pick.hz)).filter(is_new).collect();
        picks.extend(fresh);
    }
    picks.sort_by(|a, b| b.energy.total_cmp(&a.energy));
    picks
}

/// The place, between bins, and the power of each prominent peak.
fn peak_bins(power: &[f64]) -> Vec<(f64, f64)> {
    const SHOULDER: usize = 6;
    let (floor, prominence) = (signal::running_median(power, 80), units::gain(PROMINENCE_DB).powi(2));
    let is_peak = |&bin: &usize| {
        power[bin] > prominence * floor[bin]
            && power[bin - SHOULDER..=bin + SHOULDER].iter().all(|&near| near <= power[bin])
    };
    let interpolated = |bin: usize| {
        let [below, at, above] = [bin - 1, bin, bin + 1].map(|bin| (power[bin] + f64::MIN_POSITIVE).ln());
        (bin as f64 + 0.5 * (below - above) / (below - 2.0 * at + above).min(-1e-12), power[bin])
    };
    (SHOULDER..power.len().saturating_sub(SHOULDER)).filter(is_peak).map(interpolated).collect()
}
