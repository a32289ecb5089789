//! Finds where a recording is faded or the bell is damped. A bell's level falls along a line in dB; a fade bends it.

use std::ops::Range;

use super::signal::{self, Frames};
use crate::bell::{self, units};

const STEPS: usize = 100;
/// The strongest lasting partials are followed. Most of them must bend, since any one may be beating.
const PARTIALS: usize = 3;

/// How many frames from the start ring freely. The `gaps`, in seconds, show nothing.
pub(super) fn unfaded_frames(channels: &[Vec<f64>], gaps: &[Range<f64>], rate: f64) -> usize {
    let length = channels[0].len();
    let frames = Frames::hann(signal::quick_size((0.09 * rate) as usize));
    if length < 6 * frames.len() {
        return length;
    }
    let hop = (length - frames.len()) / (STEPS - 1);
    let bins = |hz: f64| (hz.min(0.45 * rate) / rate * frames.len() as f64) as usize;
    let spectrum = |step: usize| {
        // A window that would touch a gap is taken just before it.
        let before = |start: isize, gap: &Range<f64>| {
            let clear = (gap.start * rate) as isize - frames.len() as isize;
            if (clear..(gap.end * rate) as isize).contains(&start) { clear } else { start }
        };
        let power = frames.mean_power(channels, gaps.iter().rev().fold((step * hop) as isize, before));
        power[bins(70.0)..bins(12_000.0)].iter().map(|power| units::db((power + 1e-24).sqrt())).collect::<Vec<f64>>()
    };
    let spectra: Vec<Vec<f64>> = (0..STEPS).map(spectrum).collect();
    let noise: Vec<f64> = spectra.iter().map(|levels| bell::median(levels.iter().copied()).unwrap_or(0.0)).collect();
    let step = knee(&[&noise], 3.0).min(partials_knee(&spectra));
    if step == STEPS { length } else { step * hop }
}

fn partials_knee(spectra: &[Vec<f64>]) -> usize {
    let held: Vec<f64> = (0..spectra[0].len())
        .map(|bin| bell::median(spectra[..STEPS / 4].iter().map(|levels| levels[bin])).unwrap_or(0.0))
        .collect();
    let floor = signal::running_median(&held, 24);
    let is_peak = |&bin: &usize| held[bin] > held[bin - 1].max(held[bin + 1]).max(floor[bin] + 20.0);
    let mut bins: Vec<usize> = (1..held.len() - 1).filter(is_peak).collect();
    bins.sort_by(|&a, &b| held[b].total_cmp(&held[a]));
    let track = |&bin: &usize| spectra.iter().map(|levels| levels[bin]).collect::<Vec<f64>>();
    let tracks: Vec<Vec<f64>> = bins.iter().take(PARTIALS).map(track).collect();
    let Some(strongest) = tracks.first() else { return STEPS };
    // Once it has sunk into the noise, a track says nothing.
    let lowest = bell::quantile(strongest.iter().copied(), 0.1).unwrap_or(0.0);
    let audible = strongest.iter().rposition(|&level| level > lowest + 12.0).map_or(STEPS, |last| STEPS.min(last + 3));
    let audible = if audible > STEPS * 4 / 5 { STEPS } else { audible };
    let step = knee(&tracks.iter().map(|track| &track[..audible]).collect::<Vec<_>>(), 12.0);
    if step == audible { STEPS } else { step }
}

/// The step from which the tracks leave their lines for good, if they end `depth_db` below them. Else their length.
fn knee(tracks: &[&[f64]], depth_db: f64) -> usize {
    let length = tracks[0].len();
    if length < 12 {
        return length;
    }
    let (from, to) = (length / 5, length * 11 / 20);
    let lines: Vec<(f64, f64)> = tracks.iter().map(|track| signal::line(&track[from..to])).collect();
    let shortfall = |step: usize| {
        let below = |(track, (level, slope)): (&&[f64], &(f64, f64))| {
            level + slope * (step.min(to) - from) as f64 + slope.min(0.0) * step.saturating_sub(to) as f64 - track[step]
        };
        bell::median(tracks.iter().zip(&lines).map(below)).unwrap_or(0.0)
    };
    if shortfall(length - 1) < depth_db {
        return length;
    }
    let bent = (length / 2..length).rev().find(|&step| shortfall(step) < 1.0).unwrap_or(length / 2);
    // The fade began somewhat before it could be seen.
    bent - (length - bent) / 8
}
