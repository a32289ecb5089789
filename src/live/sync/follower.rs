//! The audio thread's half of following: it plays each cue when the leader reaches its position.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, Release};

use rtrb::{Consumer, Producer};

use super::cues::Cues;
use super::midi_clock::MidiClock;
use super::playhead::Playhead;
use super::{Leader, LeaderProgress, Supply, SyncNews};
use crate::engine::Engine;

pub(crate) struct Follower {
    playhead: Playhead,
    midi_clock: Option<MidiClock>,
    #[cfg(all(target_os = "linux", feature = "jack"))]
    transport: super::transport::TransportReader,
    progress: Arc<LeaderProgress>,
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
            playhead: Playhead::new(Cues::new(supply), rate, news),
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
        if playhead.announce_run() {
            let per_second = playhead.motion.map_or(0.0, |motion| motion.per_frame * playhead.rate);
            self.progress.per_second.store(per_second.to_bits(), Relaxed);
            self.progress.position.store(position.to_bits(), Release);
        }
    }
}
