//! Follows the JACK transport: its bars and beats where a client supplies them, and else its time.

use super::cues::HAIR;
use super::playhead::{LeaderMotion, Playhead};
use super::{PositionUnit, SyncNews};
use crate::engine::Engine;

/// After a move, the client that supplies the beats takes a cycle or two to catch up.
const CYCLES_FOR_BEATS: u32 = 3;
/// While it rolls, a step of more than this many beats or seconds is a move, and not a correction.
const LONGEST_STEP: f64 = 0.25;

/// The transport at the start of a callback.
#[derive(Clone, Copy)]
pub(crate) struct Transport {
    pub is_rolling: bool,
    /// It waits for its clients to be ready, after a start or a move.
    pub is_starting: bool,
    pub frame: u32,
    pub beat: Option<Beat>,
}

/// In quarter notes.
#[derive(Clone, Copy)]
pub(crate) struct Beat {
    /// Rounded down to a whole number of `resolution`.
    pub position: f64,
    pub resolution: f64,
    pub per_minute: f64,
}

#[derive(Default)]
pub(super) struct TransportReader {
    /// The transport's frame at the next callback, unless it is moved.
    expected_frame: u32,
    was_rolling: bool,
    cycles_without_beats: Option<u32>,
}

impl TransportReader {
    /// False while it cannot yet tell where the transport is.
    pub fn hear(&mut self, playhead: &mut Playhead, engine: &mut Engine, transport: Transport, frames: u32) -> bool {
        let Transport { is_rolling, is_starting, frame, beat } = transport;
        let next_frame = frame.wrapping_add(if is_rolling { frames } else { 0 });
        let step_frames = frame.wrapping_sub(std::mem::replace(&mut self.expected_frame, next_frame)).cast_signed();
        let step = f64::from(step_frames) / playhead.rate;
        let keeps_its_place = if beat.is_none() && playhead.cues.run.unit == PositionUnit::Beats {
            // When the client that supplies the beats leaves, JACK 2 starts the transport anew from about where it was.
            (is_rolling || is_starting) && step.abs() < LONGEST_STEP
        } else {
            // A missed cycle looks like a short move forwards.
            is_rolling && (0.0..LONGEST_STEP).contains(&step)
        };
        let rolls_on = keeps_its_place && playhead.motion.is_some();
        if !is_starting && std::mem::replace(&mut self.was_rolling, is_rolling) != is_rolling {
            playhead.tell(if is_rolling { SyncNews::Started } else { SyncNews::Stopped });
        }
        let lacking = self.count_cycles_without_beats(beat.is_some(), rolls_on, playhead);
        if lacking.is_some() && playhead.cues.run.unit == PositionUnit::Beats {
            if rolls_on {
                return true;
            }
            if !is_rolling && lacking < Some(CYCLES_FOR_BEATS) {
                playhead.motion = None;
                return false;
            }
        }

        let now = engine.frame() as f64;
        let (unit, position, resolution, per_second) = match beat {
            Some(beat) => (PositionUnit::Beats, beat.position, beat.resolution, beat.per_minute / 60.0),
            None => (PositionUnit::Seconds, f64::from(frame) / playhead.rate, 0.0, 1.0),
        };
        let reckoned = playhead.motion.filter(|_| rolls_on && unit == playhead.cues.run.unit);
        let position = match reckoned.map(|motion| motion.position_at(now)) {
            // Its own reckoning is finer than the leader's ticks.
            Some(reckoned) if (reckoned - position).abs() < LONGEST_STEP + resolution => {
                reckoned.clamp(position, position + resolution + HAIR)
            }
            _ => {
                playhead.stand_at(engine, engine.frame(), position, unit);
                position
            }
        };
        playhead.motion =
            is_rolling.then_some(LeaderMotion { frame: now, position, per_frame: per_second / playhead.rate });
        true
    }

    /// `None` while there are beats, and if there have never been any.
    fn count_cycles_without_beats(&mut self, has_beats: bool, rolls_on: bool, playhead: &mut Playhead) -> Option<u32> {
        let before = self.cycles_without_beats;
        self.cycles_without_beats = if has_beats { Some(0) } else { before.map(|count| count.saturating_add(1)) };
        if self.cycles_without_beats == Some(CYCLES_FOR_BEATS) && rolls_on {
            playhead.tell(SyncNews::Vanished);
        } else if has_beats && before >= Some(CYCLES_FOR_BEATS) && rolls_on {
            playhead.tell(SyncNews::Returned);
        }
        self.cycles_without_beats.filter(|&count| count > 0)
    }
}
