//! `--send-clock`: MIDI clock on the score's beats.

use super::{CONTINUE, SONG_POSITION, START, STOP, TICK, TICKS_A_BEAT, TICKS_A_SIXTEENTH};
use crate::ensemble::Ensemble;

/// Followers need a moment between being told to run and the first tick.
const WARNING_SECONDS: f64 = 0.001;
/// A song position has 14 bits.
const SONG_POSITIONS: u64 = 1 << 14;

#[derive(Default)]
pub(crate) struct ClockSender {
    next_tick: u64,
    owes_position: bool,
}

impl ClockSender {
    /// Someone who has missed the start is told the position on the next beat.
    pub fn greet_new_follower(&mut self) {
        self.owes_position = true;
    }

    /// Gives out the messages that are due before `until`, each with its seconds.
    pub fn advance(&mut self, until: f64, ensemble: &Ensemble, mut send: impl FnMut(f64, &[u8])) {
        loop {
            let beat = self.next_tick as f64 / TICKS_A_BEAT;
            let seconds = ensemble.seconds_at(beat);
            if seconds >= until {
                return;
            }
            let is_greeting = beat.fract() == 0.0 && std::mem::take(&mut self.owes_position);
            if self.next_tick == 0 {
                send(seconds - WARNING_SECONDS, &[START]);
            } else if is_greeting {
                let sixteenths = self.next_tick / TICKS_A_SIXTEENTH % SONG_POSITIONS;
                let position = [SONG_POSITION, (sixteenths & 127) as u8, (sixteenths >> 7) as u8];
                for message in [&[STOP][..], &position, &[CONTINUE]] {
                    send(seconds - WARNING_SECONDS, message);
                }
            }
            send(seconds, &[TICK]);
            self.next_tick += 1;
        }
    }
}
