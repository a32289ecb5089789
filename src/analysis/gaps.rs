//! Bridges the silence that damage leaves in a file, so that it is taken neither for the end nor for a new strike.

use std::ops::Range;

use super::{prediction, signal};

const LONGEST_SECONDS: f64 = 0.6;
/// So much of the sound on each side predicts the gap.
const HEARD_SECONDS: f64 = 0.35;
/// Bounds the work on a file that is damaged throughout.
const MOST_GAPS: usize = 16;

/// Rings the sound on from both sides of each short gap. Gives the frames at which the other gaps start.
pub(super) fn bridge(channels: &mut [Vec<f32>], gaps: &[Range<usize>], rate: f64) -> Vec<usize> {
    let (frames, heard, mut breaks) = (channels[0].len(), (HEARD_SECONDS * rate) as usize, Vec::new());
    for (index, gap) in gaps.iter().enumerate().filter(|(_, gap)| gap.start < frames) {
        if index >= MOST_GAPS || gap.end >= frames || gap.len() as f64 > LONGEST_SECONDS * rate {
            breaks.push(gap.start);
            continue;
        }
        let whole_until =
            gaps.get(index + 1).map_or(frames, |next| next.start).clamp(gap.end, frames.min(gap.end + heard));
        for channel in channels.iter_mut() {
            let forward = predicted(channel[gap.start.saturating_sub(heard)..gap.start].iter(), gap.len());
            let backward = predicted(channel[gap.end..whole_until].iter().rev(), gap.len());
            for (along, (forward, backward)) in forward.iter().zip(backward.iter().rev()).enumerate() {
                let share = signal::hann(0.5 * along as f64 / gap.len() as f64);
                channel[gap.start + along] = (forward + share * (backward - forward)) as f32;
            }
        }
    }
    breaks
}

fn predicted<'a>(known: impl Iterator<Item = &'a f32>, count: usize) -> Vec<f64> {
    prediction::continued(&known.copied().map(f64::from).collect::<Vec<_>>(), count)
}
