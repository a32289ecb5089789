//! The audio thread's half of following: it plays each cue when the leader reaches its position.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, Release};

use rtrb::{Consumer, Producer};

use super::cues::Cues;
use super::midi_clock::MidiClock;
use super::{Leader, LeaderProgress, PositionUnit, Supply, SyncNews};
use crate::engine::Engine;
use crate::event::Action;

/// A strike that is later than this would be a wrong note, and is left out.
const LATEST_STRIKE_SECONDS: f64 = 0.25;

pub(crate) struct Follower {
    playhead: Playhead,
    midi_clock: Option<MidiClock>,
    #[cfg(all(target_os = "linux", feature = "jack"))]
    transport: super::transport::TransportReader,
    progress: Arc<LeaderProgress>,
}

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

impl Follower {
    pub(super) fn new(
        leader: Leader,
        rate: u32,
        supply: Consumer<Supply>,
        news: Producer<SyncNews>,
        progress: Arc<LeaderProgress>,
    ) -> Self {
        Self {
            playhead: Playhead { cues: Cues::new(supply), motion: None, rate: rate.into(), news, has_moved: true },
            midi_clock: (leader == Leader::Midi).then(|| MidiClock::new(rate.into())),
            #[cfg(all(target_os = "linux", feature = "jack"))]
            transport: Default::default(),
            progress,
        }
    }

    /// At the start of each callback.
    pub fn receive(&mut self, engine: &mut Engine) {
        let playhead = &mut self.playhead;
        if playhead.cues.receive() && playhead.motion.is_none() {
            playhead.restart(engine, 0, playhead.cues.run.start, playhead.cues.run.unit);
        }
    }

    pub fn hear_midi(&mut self, engine: &mut Engine, frame: u64, message: &[u8]) {
        if let Some(midi_clock) = &mut self.midi_clock {
            midi_clock.hear(&mut self.playhead, engine, frame, message);
        }
    }

    /// True if the score is ready to play from where the transport stands.
    #[cfg(all(target_os = "linux", feature = "jack"))]
    pub fn hear_transport(&mut self, engine: &mut Engine, transport: super::Transport, frames: u32) -> bool {
        self.transport.hear(&mut self.playhead, engine, transport, frames) && self.playhead.cues.is_supplied()
    }

    /// Schedules what falls in the engine's next `frames`.
    pub fn play(&mut self, engine: &mut Engine, frames: usize) {
        let (playhead, end) = (&mut self.playhead, (engine.frame() + frames as u64) as f64);
        if let Some(midi_clock) = &mut self.midi_clock {
            midi_clock.check_for_silence(playhead, end);
        }
        let position = playhead.motion.map_or(playhead.cues.run.start, |motion| motion.position_at(end));
        playhead.play_before(engine, position);
        // The feeder reads these first, so it never takes a new run's position for the old run's.
        playhead.has_moved = playhead.has_moved && playhead.news.push(SyncNews::Moved(playhead.cues.run)).is_err();
        if !playhead.has_moved {
            let per_second = playhead.motion.map_or(0.0, |motion| motion.per_frame * playhead.rate);
            self.progress.per_second.store(per_second.to_bits(), Relaxed);
            self.progress.position.store(position.to_bits(), Release);
        }
    }
}

impl Playhead {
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

    fn restart(&mut self, engine: &mut Engine, frame: u64, position: f64, unit: PositionUnit) {
        // As early as the cues, so that no release lands after the next run's first strike.
        let frame = frame.saturating_sub(Engine::LATENCY_FRAMES as u64).max(engine.frame());
        self.cues.restart(position, unit, |event| _ = engine.schedule(frame, event));
        self.has_moved = true;
    }
}
