//! What was wrong with a sound file, and how to tell it.

use std::ops::Range;

use super::timeline::StreamEnd;

/// A dropout is a stretch of exact zeros of about this length, with like sound on both sides.
const DROPOUT_SECONDS: Range<f64> = 0.001..0.1;
/// That sound is judged over this long, and is at least -60 dBFS.
const EDGE_SECONDS: f64 = 0.002;
const AUDIBLE: f32 = 1e-3;
const LISTED_GAPS: usize = 4;

#[derive(Default)]
pub(super) struct Damage {
    /// In frames, earliest first.
    pub gaps: Vec<Range<usize>>,
    remarks: Vec<String>,
    /// The length of the streams that have ended.
    ended_seconds: f64,
}

impl Damage {
    pub fn add_gap(&mut self, frames: Range<usize>) {
        match self.gaps.last_mut() {
            Some(last) if last.end >= frames.start => last.end = last.end.max(frames.end),
            _ => self.gaps.push(frames),
        }
    }

    pub fn add_ending(&mut self, ending: StreamEnd) {
        self.ended_seconds += ending.seconds;
        let seconds = self.ended_seconds;
        let missing =
            ending.missing_seconds.map_or(String::new(), |missing| format!(", and {missing:.1} s are missing"));
        let early = ending.is_early.then(|| format!("the file is damaged or cut short at {seconds:.2} s{missing}"));
        ending.notices.into_iter().chain(early).for_each(|remark| self.remark(remark));
    }

    pub fn remark(&mut self, remark: String) {
        const MOST_REMARKS: usize = 8;
        if self.remarks.len() < MOST_REMARKS && !self.remarks.contains(&remark) {
            self.remarks.push(remark);
        }
    }

    /// Plain samples have no checksum, so where a card has failed there is only a run of zeros to see.
    pub fn find_dropouts(&mut self, channels: &[Vec<f32>], rate: u32) {
        let frames = |seconds: f64| (seconds * f64::from(rate)).ceil() as usize;
        let (lengths, edge) = (frames(DROPOUT_SECONDS.start)..frames(DROPOUT_SECONDS.end), frames(EDGE_SECONDS));
        let level = |start: usize| {
            let edges = channels.iter().filter_map(|channel| channel.get(start..start + edge));
            let sizes = edges.flatten().map(|sample| sample.abs()).filter(|&size| size > 0.0);
            let (least, most) = sizes.fold((f32::MAX, 0.0f32), |(least, most), size| (least.min(size), most.max(size)));
            // Coarse samples fall to zero by themselves, as a faint sound dies.
            Some(most).filter(|&most| most > AUDIBLE && most > 4.0 * least)
        };
        let mut all = std::mem::take(&mut self.gaps);
        let mut start = 0;
        for end in (0..channels[0].len()).filter(|&frame| channels.iter().any(|channel| channel[frame] != 0.0)) {
            if lengths.contains(&(end - start))
                && let Some((before, after)) = start.checked_sub(edge).and_then(level).zip(level(end))
                && (0.25..4.0).contains(&(after / before))
            {
                all.push(start..end);
            }
            start = end + 1;
        }
        all.sort_by_key(|gap| gap.start);
        all.into_iter().for_each(|gap| self.add_gap(gap));
    }

    pub fn notices(&self, rate: u32) -> Vec<String> {
        let seconds = |frames: usize| frames as f64 / f64::from(rate);
        let starts = self.gaps.iter().take(LISTED_GAPS).map(|gap| format!("{:.2} s", seconds(gap.start)));
        let mut places = starts.collect::<Vec<_>>().join(", ");
        if self.gaps.len() > LISTED_GAPS {
            places += &format!(" and {} more places", self.gaps.len() - LISTED_GAPS);
        }
        let lost_ms = 1000.0 * seconds(self.gaps.iter().map(Range::len).sum());
        let gaps = format!(
            "the file is damaged at {places}: {lost_ms:.0} ms are lost and left silent, so that the rest keeps its time"
        );
        (!self.gaps.is_empty()).then_some(gaps).into_iter().chain(self.remarks.iter().cloned()).collect()
    }
}
