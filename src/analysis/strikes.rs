//! Finds the strikes in a recording. A strike is a sudden rise that leaves tones ringing, which a knock does not.

use std::ops::Range;

use super::signal::{self, Frames};
use crate::bell;

/// A rise in any octave by this factor of power, over the last `HOLD_SECONDS`, may be a strike.
const RISE: f64 = 5.0;
const HOLD_SECONDS: f64 = 0.1;
const CANDIDATES: usize = 300;
/// Rises closer than this are one strike: a clapper's bounce, or a rattle before it.
const SAME_STRIKE_SECONDS: f64 = 0.15;
/// A strike that rings freely for this long can be analysed.
const ENOUGH_SECONDS: f64 = 0.6;

#[derive(Clone, Copy)]
struct Strike {
    frame: usize,
    /// The power of the tones that it starts.
    fresh: f64,
    /// The power of all the tones that ring after it.
    ringing: f64,
}

/// From the onset of the first strong strike to the next strike, or to the end.
pub(super) fn free_ringing(channels: &[Vec<f64>], rate: f64) -> Option<Range<usize>> {
    let filtered = |channel: &Vec<f64>| {
        let mut channel = channel.clone();
        signal::high_pass(&mut channel, 70.0 / rate);
        channel
    };
    let channels: Vec<Vec<f64>> = channels.iter().take(2).map(filtered).collect();
    let strikes = strikes(&channels, rate);
    let strongest = strikes.iter().map(|strike| strike.fresh).fold(0.0, f64::max);
    let run = |strike: &Strike| {
        let disturbs = |next: &&Strike| next.frame > strike.frame && next.fresh > 0.02 * next.ringing;
        let next = strikes.iter().filter(disturbs).find(|next| next.fresh > 1e-3 * strike.fresh);
        strike.frame..next.map_or(channels[0].len(), |next| next.frame - (0.03 * rate) as usize)
    };
    let runs = || strikes.iter().filter(|strike| strike.fresh > 0.1 * strongest).map(run);
    let run = runs().find(|run| run.len() as f64 > ENOUGH_SECONDS * rate).or_else(|| runs().max_by_key(Range::len))?;
    Some(onset(&channels, run.start, rate)..run.end)
}

fn strikes(channels: &[Vec<f64>], rate: f64) -> Vec<Strike> {
    let frames = Frames::hann(signal::quick_size((0.045 * rate) as usize));
    let steady = steady_power(channels, &frames);
    let all: Vec<Strike> = rises(channels, rate).map(|frame| judge(channels, frame, &frames, &steady)).collect();
    let found: Vec<Strike> = all.iter().copied().filter(|strike| strike.fresh > 0.0).collect();
    // Of the rises that make one strike, the first that starts a fair share of the tones is the strike itself.
    let near = |a: &Strike, b: &Strike| (a.frame.abs_diff(b.frame) as f64) < SAME_STRIKE_SECONDS * rate;
    let fair = |strike: &Strike| found.iter().all(|other| !near(strike, other) || strike.fresh > 0.3 * other.fresh);
    let mut strikes: Vec<Strike> = found.iter().copied().filter(fair).collect();
    strikes.dedup_by(|later, earlier| near(later, earlier));
    // In an echoing tower the tones take a while to build up, and the strike is where the sound itself begins.
    let power = |frames: Range<usize>| {
        channels
            .iter()
            .map(|channel| signal::energy(&channel[frames.start.min(channel.len())..frames.end.min(channel.len())]))
            .sum::<f64>()
            / frames.len().max(1) as f64
    };
    let (moment, blur) = ((0.05 * rate) as usize, frames.len() / 8);
    for strike in &mut strikes {
        let begins_it = |rise: &&Strike| {
            let between = power(rise.frame..strike.frame);
            let before = power(rise.frame.saturating_sub(moment)..rise.frame.saturating_sub(blur));
            between > (0.05 * power(strike.frame..strike.frame + moment)).max(8.0 * before)
        };
        strike.frame = all
            .iter()
            .filter(|rise| rise.frame < strike.frame && near(rise, strike))
            .find(begins_it)
            .map_or(strike.frame, |rise| rise.frame);
    }
    strikes
}

/// The frames at which some octave grows suddenly louder, in order.
fn rises(channels: &[Vec<f64>], rate: f64) -> impl Iterator<Item = usize> {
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
    let mut steps: Vec<usize> = Vec::new();
    for (step, _) in rises {
        if steps.len() < CANDIDATES && steps.iter().all(|taken| taken.abs_diff(step) > 3) {
            steps.push(step);
        }
    }
    steps.sort_unstable();
    steps.into_iter().map(move |step| step * hop)
}

/// What each bin holds all through the recording, such as mains hum.
fn steady_power(channels: &[Vec<f64>], frames: &Frames) -> Vec<f64> {
    let last = channels[0].len().saturating_sub(frames.len());
    let spectra: Vec<_> = (0..=24).map(|part| frames.mean_power(channels, (last / 24 * part) as isize)).collect();
    (0..frames.len() / 2)
        .map(|bin| bell::quantile(spectra.iter().map(|power| power[bin]), 0.15).unwrap_or(0.0))
        .collect()
}

fn judge(channels: &[Vec<f64>], frame: usize, frames: &Frames, steady: &[f64]) -> Strike {
    let at = |windows: f64| frames.mean_power(channels, frame as isize + (windows * frames.len() as f64) as isize);
    let (before, after) = ([-2.2, -1.2].map(at), [-0.2, 0.6, 1.4, 2.2, 3.0].map(at));
    let floor = signal::running_median(&after[2], 32);
    let mut strike = Strike { frame, fresh: 0.0, ringing: 0.0 };
    for bin in 3..floor.len() {
        let held = after.iter().map(|power| power[bin]).fold(f64::MAX, f64::min);
        if held > 8.0 * floor[bin] {
            let old = before[0][bin].max(before[1][bin]).max(steady[bin]);
            strike.fresh += (held.sqrt() - old.sqrt()).max(0.0).powi(2);
            strike.ringing += held;
        }
    }
    strike
}

/// The sample at which the sound leaves the background, near the frame of a rise.
fn onset(channels: &[Vec<f64>], near: usize, rate: f64) -> usize {
    let level = |frame: usize| channels.iter().map(|channel| channel[frame].abs()).fold(0.0, f64::max);
    let at = |seconds: f64| near.saturating_add_signed((seconds * rate) as isize).min(channels[0].len());
    let loudest = |frames: Range<usize>| frames.map(level).fold(0.0, f64::max);
    let (background, peak) = (loudest(at(-0.06)..at(-0.025)), loudest(at(-0.025)..at(0.05)));
    let threshold = (1.5 * background).clamp(0.2 * peak, 0.5 * peak);
    let crossing = (at(-0.025)..at(0.05)).find(|&frame| level(frame) >= threshold).unwrap_or(near);
    // Where the strike comes out of quiet just before that, it starts there.
    let quiet = |frame: usize| loudest(frame.saturating_sub((0.001 * rate) as usize)..frame) <= 0.02 * peak;
    let earliest = crossing.saturating_sub((0.001 * rate) as usize);
    (earliest..=crossing).rev().find(|&frame| quiet(frame)).unwrap_or(crossing)
}
