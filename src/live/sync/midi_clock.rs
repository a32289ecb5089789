//! Follows MIDI clock, start, stop, continue and song position.

use super::cues::HAIR;
use super::playhead::{LeaderMotion, Playhead};
use super::smoothing::Smoother;
use super::{CONTINUE, PositionUnit, SONG_POSITION, START, STOP, SyncNews, TICK, TICKS_A_BEAT, TICKS_A_SIXTEENTH};
use crate::engine::Engine;

/// A clock that is silent for this long has gone. It would be slower than 5 beats a minute.
const SILENCE_SECONDS: f64 = 0.5;
/// The tempo until the second tick.
const FIRST_BEATS_A_SECOND: f64 = 2.0;

pub(super) struct MidiClock {
    smoother: Smoother,
    /// Started or continued. The score moves with the first tick after that.
    is_running: bool,
    /// The position of the next tick.
    next_tick: u64,
    last_tick_frame: f64,
    has_vanished: bool,
}

impl MidiClock {
    pub fn new(rate: f64) -> Self {
        let smoother = Smoother::new(rate / (FIRST_BEATS_A_SECOND * TICKS_A_BEAT));
        Self { smoother, is_running: false, next_tick: 0, last_tick_frame: 0.0, has_vanished: false }
    }

    pub fn hear(&mut self, playhead: &mut Playhead, engine: &mut Engine, frame: u64, message: &[u8]) {
        match *message {
            [TICK] => self.tick(playhead, engine, frame as f64),
            [START] => {
                self.go_to(0, playhead, engine, frame);
                self.run(true, playhead);
            }
            [CONTINUE] => self.run(true, playhead),
            [STOP] => {
                let tick = if self.has_vanished { self.tick_near(playhead, frame as f64) } else { self.next_tick };
                self.go_to(tick, playhead, engine, frame);
                self.run(false, playhead);
            }
            [SONG_POSITION, low @ 0..128, high @ 0..128] => {
                let sixteenths = u64::from(high) << 7 | u64::from(low);
                self.go_to(sixteenths * TICKS_A_SIXTEENTH, playhead, engine, frame);
            }
            _ => {}
        }
    }

    /// Without ticks the playhead goes on as it was, so there is only the telling to do.
    pub fn check_for_silence(&mut self, playhead: &mut Playhead, frame: f64) {
        let is_silent = playhead.motion.is_some() && frame - self.last_tick_frame > SILENCE_SECONDS * playhead.rate;
        if is_silent && !std::mem::replace(&mut self.has_vanished, true) {
            playhead.tell(SyncNews::Vanished);
        }
    }

    fn run(&mut self, is_running: bool, playhead: &mut Playhead) {
        if std::mem::replace(&mut self.is_running, is_running) != is_running {
            playhead.tell(if is_running { SyncNews::Started } else { SyncNews::Stopped });
        }
    }

    fn go_to(&mut self, tick: u64, playhead: &mut Playhead, engine: &mut Engine, frame: u64) {
        if let Some(motion) = playhead.motion {
            playhead.play_before(engine, motion.position_at(frame as f64).min(beat(self.next_tick) - HAIR));
        }
        playhead.stand_at(engine, frame, beat(tick), PositionUnit::Beats);
        (self.next_tick, self.has_vanished) = (tick, false);
    }

    fn tick(&mut self, playhead: &mut Playhead, engine: &mut Engine, frame: f64) {
        let gap = frame - std::mem::replace(&mut self.last_tick_frame, frame);
        // Some leaders tick on while they are stopped, and others pause or start afresh.
        let is_first = self.is_running && playhead.motion.is_none();
        let is_out_of_step = (gap / self.smoother.period - 1.0).abs() > 0.5;
        if gap > SILENCE_SECONDS * playhead.rate || is_first && is_out_of_step {
            self.smoother.forget();
        }
        if std::mem::take(&mut self.has_vanished) {
            self.next_tick = self.tick_near(playhead, frame);
            playhead.tell(SyncNews::Returned);
        }
        let frame = self.smoother.tick(frame);
        if self.is_running {
            let (position, per_frame) = (beat(self.next_tick), 1.0 / (TICKS_A_BEAT * self.smoother.period));
            playhead.motion = Some(LeaderMotion { frame, position, per_frame });
            playhead.play_before(engine, position + HAIR);
            self.next_tick += 1;
        }
    }

    fn tick_near(&self, playhead: &Playhead, frame: f64) -> u64 {
        playhead.motion.map_or(self.next_tick, |motion| (motion.position_at(frame) * TICKS_A_BEAT).round() as u64)
    }
}

fn beat(tick: u64) -> f64 {
    tick as f64 / TICKS_A_BEAT
}
