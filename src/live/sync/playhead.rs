//! The leader's place in the score, which turns cues into frames.

use rtrb::Producer;

use super::cues::Cues;
use super::{PositionUnit, SyncNews};
use crate::engine::Engine;
use crate::event::Action;

/// A strike that is later than this would be a wrong note, and is left out.
const LATEST_STRIKE_SECONDS: f64 = 0.25;

/// A position at a frame, and the speed from there on.
#[derive(Clone, Copy, Debug)]
pub(super) struct LeaderMotion {
    pub frame: f64,
    pub position: f64,
    pub per_frame: f64,
}

impl LeaderMotion {
    pub fn position_at(self, frame: f64) -> f64 {
        self.position + (frame - self.frame) * self.per_frame
    }

    fn frame_at(self, position: f64) -> f64 {
        self.frame + (position - self.position) / self.per_frame
    }
}

/// What either kind of leader moves.
pub(super) struct Playhead {
    pub cues: Cues,
    /// Absent while the leader is stopped.
    pub motion: Option<LeaderMotion>,
    pub rate: f64,
    news: Producer<SyncNews>,
    /// The control thread has yet to hear of the present run.
    has_moved: bool,
}

impl Playhead {
    pub fn new(cues: Cues, rate: u32, news: Producer<SyncNews>) -> Self {
        Self { cues, motion: None, rate: rate.into(), news, has_moved: true }
    }

    /// True once the control thread has been told of the present run.
    pub fn announce_run(&mut self) -> bool {
        self.has_moved = self.has_moved && self.news.push(SyncNews::Moved(self.cues.run)).is_err();
        !self.has_moved
    }

    pub fn tell(&mut self, news: SyncNews) {
        let _ = self.news.push(news);
    }

    pub fn play_before(&mut self, engine: &mut Engine, position: f64) {
        let Some(motion) = self.motion else { return };
        let too_late = engine.frame() as f64 - LATEST_STRIKE_SECONDS * self.rate;
        while let Some(cue) = self.cues.pop_before(position) {
            // Early by the engine's own delay, so that the sound is on the beat.
            let frame = motion.frame_at(cue.position) - Engine::LATENCY_FRAMES as f64;
            if frame >= too_late || !matches!(cue.event.action, Action::Strike { .. }) {
                engine.schedule((frame.round() as u64).max(engine.frame()), cue.event);
            }
        }
    }

    /// Stops at `frame`, ready to go on from `position`.
    pub fn stand_at(&mut self, engine: &mut Engine, frame: u64, position: f64, unit: PositionUnit) {
        self.motion = None;
        if !self.cues.is_fresh_at(position, unit) {
            self.restart(engine, frame, position, unit);
        }
    }

    pub fn restart(&mut self, engine: &mut Engine, frame: u64, position: f64, unit: PositionUnit) {
        // As early as the cues, so that no release lands after the next run's first strike.
        let frame = frame.saturating_sub(Engine::LATENCY_FRAMES as u64).max(engine.frame());
        self.cues.restart(position, unit, |event| _ = engine.schedule(frame, event));
        self.has_moved = true;
    }
}
