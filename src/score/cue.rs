//! One message at its beat, and the cues that fall in a range of beats.

use std::ops::Range;

use super::INSTANT;
use crate::event::Action;
use crate::midi::Message;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cue {
    pub beat: f64,
    /// Beats until a strike's key is let go. The sequencer makes the releases.
    pub held: f64,
    /// 0 to 15, and 16 more for each further port of a MIDI file.
    pub channel: u8,
    pub message: Message,
}

impl Cue {
    pub(super) const USUAL_VELOCITY: u8 = 100;

    pub fn strike(beat: f64, held: f64, channel: u8, key: u8, velocity: u8) -> Self {
        Self { beat, held, channel, message: Message::Action(Action::Strike { key, velocity }) }
    }

    pub(super) fn is_strike(&self) -> bool {
        matches!(self.message, Message::Action(Action::Strike { .. }))
    }

    /// 1 to 16, whatever its port.
    pub(super) fn channel_number(&self) -> u8 {
        self.channel % 16 + 1
    }

    /// Those of `cues` that fall within `beats` when their beat 0 is put on `zero`. Ranges that meet share none and
    /// lose none.
    pub(super) fn within(cues: &[Self], zero: f64, beats: Range<f64>) -> impl Iterator<Item = Self> {
        let before = |edge: f64| cues.partition_point(|cue| zero + cue.beat < edge - INSTANT);
        let (first, end) = (before(beats.start), before(beats.end));
        cues[first..end.max(first)].iter().map(move |cue| Self { beat: zero + cue.beat, ..*cue })
    }

    /// As [`Self::within`], for cues that come round every `period` beats.
    pub(super) fn repeated(cues: &[Self], zero: f64, period: f64, beats: Range<f64>) -> impl Iterator<Item = Self> {
        let rounds = rounds(zero, period, &beats).take_while(|_| !cues.is_empty());
        rounds.flat_map(move |round| Self::within(cues, zero + round as f64 * period, beats.clone()))
    }
}

/// The rounds of a loop that `beats` may reach into, when round 0 starts on `zero`.
pub(super) fn rounds(zero: f64, period: f64, beats: &Range<f64>) -> impl Iterator<Item = i64> + use<> {
    let round = |beat: f64| ((beat - zero) / period).floor() as i64;
    round(beats.start - 2.0 * INSTANT)..=round(beats.end)
}
