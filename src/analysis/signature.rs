//! The tones that a strike starts. They tell its bell from the others, whatever else is still ringing.

use std::ops::Range;

use super::signal::{self, Frames};

const SECONDS: f64 = 0.25;
/// The clang hides the tones for this long.
const CLANG_SECONDS: f64 = 0.02;
const MOST_TONES: usize = 40;

/// Each tone's frequency and weight.
#[derive(Clone)]
pub(super) struct Signature(Vec<(f64, f64)>);

impl Signature {
    pub fn new(channels: &[Vec<f32>], ringing: &Range<usize>, rate: f64) -> Self {
        let clang = (CLANG_SECONDS * rate) as usize;
        let length = ((SECONDS * rate) as usize).min(ringing.len()).max(5 * clang);
        let size = signal::quick_size(2 * length);
        let frames = Frames::blackman_harris(length, size);
        let onset = ringing.start as isize;
        let [before, after] =
            [onset - (length + clang) as isize, onset + clang as isize].map(|start| frames.mean_power(channels, start));
        let floor = signal::running_median(&after, 100);
        let is_new = |&bin: &usize| {
            let is_peak = after[bin - 3..=bin + 3].iter().all(|&near| near <= after[bin]);
            is_peak && after[bin] > (20.0 * floor[bin]).max(1.5 * before[bin])
        };
        // The many weak upper tones say more than the few strong ones, which bells of one scale share.
        let tone = |bin: usize| {
            let [below, top, above] = [bin - 1, bin, bin + 1].map(|bin| after[bin].max(f64::MIN_POSITIVE).ln());
            let between_bins = 0.5 * (below - above) / (below - 2.0 * top + above).min(-1e-9);
            ((bin as f64 + between_bins) * rate / size as f64, (after[bin].sqrt() - before[bin].sqrt()).sqrt())
        };
        let mut tones: Vec<(f64, f64)> = (3..after.len() - 3).filter(is_new).map(tone).collect();
        tones.sort_by(|a, b| b.1.total_cmp(&a.1));
        tones.truncate(MOST_TONES);
        Self(tones)
    }

    /// From 0 to 1. A restrike shows only some of its bell's tones, so the poorer of the two counts.
    pub fn likeness(&self, other: &Self) -> f64 {
        let [own, others] = [self.share_in(other), other.share_in(self)];
        0.6 * own.max(others) + 0.4 * own.min(others)
    }

    /// Bells an octave or a fifth apart share partials to a few cents, but one bell repeats its own far more closely.
    fn share_in(&self, other: &Self) -> f64 {
        let shared = |&(hz, weight): &(f64, f64)| {
            let apart = other.0.iter().map(|tone| (tone.0 - hz).abs()).fold(f64::MAX, f64::min);
            weight / (1.0 + (apart / (1.5 + 0.0005 * hz)).powi(2))
        };
        self.0.iter().map(shared).sum::<f64>() / self.0.iter().map(|tone| tone.1).sum::<f64>().max(f64::MIN_POSITIVE)
    }
}
