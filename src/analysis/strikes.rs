//! Finds the strikes in a recording. A strike is a sudden rise that leaves tones ringing, which a knock does not.

use std::collections::BTreeSet;
use std::ops::Range;

use super::recording::Recording;
use super::signal::{self, Frames, HighPass};
use super::signature::Signature;
use crate::bell::quantile;

/// A rise in any octave by this factor of power, over the last `HOLD_SECONDS`, may be a strike.
const RISE: f64 = 5.0;
const HOLD_SECONDS: f64 = 0.1;
/// So many rises are looked at, and so many more for each second.
const CANDIDATES: [f64; 2] = [300.0, 8.0];
/// Rises closer than this are one strike: a clapper's bounce, or a rattle before it.
const SAME_STRIKE_SECONDS: f64 = 0.15;
/// A strike starts tones with this share of the power of the strongest strike's, and of all that then rings.
const FAINTEST: f64 = 1e-3;
const LEAST_NEW: f64 = 0.02;

pub(super) struct HeardStrike {
    /// From its onset to the next strike, a break, or the end.
    pub ringing: Range<usize>,
    /// The power of the tones that it starts.
    pub fresh: f64,
    /// Their share of all the tones that ring after it.
    pub share: f64,
    pub signature: Signature,
}

#[derive(Clone, Copy)]
struct Rise {
    frame: usize,
    fresh: f64,
    ringing: f64,
}

/// Earliest first.
pub(super) fn find(recording: &Recording) -> Vec<HeardStrike> {
    let rate = recording.rate;
    let filtered = |channel: &Vec<f32>| {
        let mut filter = HighPass::new(70.0 / rate, channel[0].into());
        channel.iter().map(|&sample| filter.next(sample.into()) as f32).collect()
    };
    let channels: Vec<Vec<f32>> = recording.channels.iter().take(2).map(filtered).collect();
    let mut rises = struck_rises(&channels, rate);
    rises.retain(|rise| !recording.gaps.iter().any(|gap| only_ends(gap, rise, &channels, rate)));
    let strongest = rises.iter().map(|rise| rise.fresh).fold(0.0, f64::max);
    rises.retain(|rise| {
        rise.fresh > FAINTEST * strongest && (rise.fresh > LEAST_NEW * rise.ringing || rise.fresh == strongest)
    });
    let strike = |(index, rise): (usize, &Rise)| {
        let start = onset(&channels, rise.frame, rate);
        let next = rises.get(index + 1).map(|next| next.frame - (0.03 * rate) as usize);
        let end =
            recording.breaks.iter().copied().filter(|&at| at > start).chain(next).fold(recording.frames(), usize::min);
        let ringing = start..end.max(start);
        HeardStrike {
            signature: Signature::new(&channels, &ringing, rate),
            ringing,
            fresh: rise.fresh,
            share: rise.fresh / rise.ringing,
        }
    };
    rises.iter().enumerate().map(strike).collect()
}

/// Whether a rise is only the old ringing that comes back after damage, no louder than it was before.
fn only_ends(gap: &Range<usize>, rise: &Rise, channels: &[Vec<f32>], rate: f64) -> bool {
    let moment = (HOLD_SECONDS * rate) as usize;
    (gap.start..gap.end + moment).contains(&rise.frame)
        && power(channels, gap.end..gap.end + 2 * moment)
            < power(channels, gap.start.saturating_sub(2 * moment)..gap.start)
}

fn power(channels: &[Vec<f32>], frames: Range<usize>) -> f64 {
    let end = frames.end.min(channels[0].len());
    let energy = |channel: &Vec<f32>| signal::energy(&channel[frames.start.min(end)..end]);
    channels.iter().map(energy).sum::<f64>() / frames.len().max(1) as f64
}

fn struck_rises(channels: &[Vec<f32>], rate: f64) -> Vec<Rise> {
    let frames = Frames::hann(signal::quick_size((0.045 * rate) as usize));
    let steady = steady_power(channels, &frames);
    let all: Vec<Rise> = rises(channels, rate).map(|frame| tones_started(channels, frame, &frames, &steady)).collect();
    let reach = (SAME_STRIKE_SECONDS * rate) as usize;
    let near = |rise: &Rise| {
        &all[all.partition_point(|other| other.frame + reach <= rise.frame)
            ..all.partition_point(|other| other.frame < rise.frame + reach)]
    };
    // Of the rises that make one strike, the first that starts a fair share of the tones is the strike itself.
    let is_fair = |rise: &&Rise| near(rise).iter().all(|other| rise.fresh > 0.3 * other.fresh);
    let mut struck: Vec<Rise> = all.iter().filter(is_fair).copied().collect();
    struck.dedup_by(|later, earlier| later.frame - earlier.frame < reach);
    // In an echoing tower the tones take a while to build up, and the strike is where the sound itself begins.
    let power = |frames: Range<usize>| power(channels, frames);
    let (moment, blur, mut earliest) = ((0.05 * rate) as usize, frames.len() / 8, 0);
    for strike in &mut struck {
        let begins_it = |rise: &&Rise| {
            let before = power(rise.frame.saturating_sub(moment)..rise.frame.saturating_sub(blur));
            // The strike's own rise may be placed a little after its first sound.
            let between = rise.frame..strike.frame.saturating_sub(3 * blur).max(rise.frame);
            power(between) > (0.05 * power(strike.frame..strike.frame + moment)).max(8.0 * before)
        };
        let earlier = near(strike).iter().filter(|rise| (earliest..strike.frame).contains(&rise.frame));
        strike.frame = earlier.clone().find(begins_it).map_or(strike.frame, |rise| rise.frame);
        earliest = strike.frame + reach;
    }
    struck
}

/// The frames at which some octave grows suddenly louder, in order.
fn rises(channels: &[Vec<f32>], rate: f64) -> impl Iterator<Item = usize> {
    let frames = Frames::hann(signal::quick_size((0.0116 * rate) as usize));
    let hop = frames.len() / 2;
    let octaves = |step: usize| {
        let mut octaves = [0.0; 16];
        let power = frames.mean_power(channels, (step * hop) as isize - hop as isize);
        power.iter().enumerate().skip(1).for_each(|(bin, power)| octaves[bin.max(2).ilog2() as usize] += power);
        octaves
    };
    let levels: Vec<[f64; 16]> = (0..channels[0].len() / hop).map(octaves).collect();
    let hold = (HOLD_SECONDS * rate) as usize / hop;
    let rise = |step: usize| {
        let before = &levels[step.saturating_sub(hold)..step.saturating_sub(1)];
        let rose = |&(octave, &power): &(usize, &f64)| before.iter().all(|earlier| power > RISE * earlier[octave]);
        (step, levels[step].iter().enumerate().filter(rose).map(|(_, power)| power).sum::<f64>())
    };
    let mut rises: Vec<(usize, f64)> = (0..levels.len()).map(rise).filter(|&(_, power)| power > 0.0).collect();
    rises.sort_by(|a, b| b.1.total_cmp(&a.1));
    let (mut steps, most) = (BTreeSet::new(), CANDIDATES[0] + CANDIDATES[1] * channels[0].len() as f64 / rate);
    for (step, _) in rises {
        if steps.len() < most as usize && steps.range(step.saturating_sub(3)..=step + 3).next().is_none() {
            steps.insert(step);
        }
    }
    steps.into_iter().map(move |step| step * hop)
}

/// What each bin holds all through the recording, such as mains hum.
fn steady_power(channels: &[Vec<f32>], frames: &Frames) -> Vec<f64> {
    let last = channels[0].len().saturating_sub(frames.len());
    let spectra: Vec<_> = (0..=24).map(|part| frames.mean_power(channels, (last / 24 * part) as isize)).collect();
    (0..frames.len() / 2).map(|bin| quantile(spectra.iter().map(|power| power[bin]), 0.15).unwrap_or(0.0)).collect()
}

fn tones_started(channels: &[Vec<f32>], frame: usize, frames: &Frames, steady: &[f64]) -> Rise {
    let at = |windows: f64| frames.mean_power(channels, frame as isize + (windows * frames.len() as f64) as isize);
    let (before, after) = ([-2.2, -1.2].map(at), [-0.2, 0.6, 1.4, 2.2, 3.0].map(at));
    let floor = signal::running_median(&after[2], 32);
    let mut rise = Rise { frame, fresh: 0.0, ringing: 0.0 };
    for bin in 3..floor.len() {
        let held = after.iter().map(|power| power[bin]).fold(f64::MAX, f64::min);
        if held > 8.0 * floor[bin] {
            let old = before[0][bin].max(before[1][bin]).max(steady[bin]);
            rise.fresh += (held.sqrt() - old.sqrt()).max(0.0).powi(2);
            rise.ringing += held;
        }
    }
    rise
}

/// How loud a channel is at a frame.
type LevelMeasure = fn(&[f32], usize) -> f32;

/// The sample at which the sound leaves the background, near the frame of a rise.
fn onset(channels: &[Vec<f32>], near: usize, rate: f64) -> usize {
    let at = |seconds: f64| near.saturating_add_signed((seconds * rate) as isize).min(channels[0].len());
    let size: LevelMeasure = |channel, frame| channel[frame].abs();
    // The second difference leaves out low tones that are ringing already, and rumble.
    let sharpness: LevelMeasure = |channel, frame| {
        (channel[frame] - 2.0 * channel[frame.saturating_sub(1)] + channel[frame.saturating_sub(2)]).abs()
    };
    let loudest = |measure: LevelMeasure, frames: Range<usize>| {
        frames.flat_map(|frame| channels.iter().map(move |channel| measure(channel, frame))).fold(0.0, f32::max)
    };
    let extremes = |measure| (loudest(measure, at(-0.06)..at(-0.025)), loudest(measure, at(-0.025)..at(0.05)));
    let (plain, sharp) = (extremes(size), extremes(sharpness));
    let is_masked = plain.0 > 0.13 * plain.1 && sharp.0 * plain.1 < plain.0 * sharp.1;
    let (measure, (background, peak)) = if is_masked { (sharpness, sharp) } else { (size, plain) };
    let threshold = (1.5 * background).clamp(0.2 * peak, 0.5 * peak);
    let crossing =
        (at(-0.025)..at(0.05)).find(|&frame| loudest(measure, frame..frame + 1) >= threshold).unwrap_or(near);
    // Where the strike comes out of quiet just before that, it starts there.
    let millisecond = (0.001 * rate) as usize;
    let is_quiet = |frame: usize| loudest(measure, frame.saturating_sub(millisecond)..frame) <= 0.02 * peak;
    (crossing.saturating_sub(millisecond)..=crossing).rev().find(|&frame| is_quiet(frame)).unwrap_or(crossing)
}
