//! One MIDI connection's thread, and its ring to the audio thread.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use rtrb::{Consumer, Producer, RingBuffer};

use super::Held;
use crate::live::audio::{Meters, MidiPacket};
use crate::live::system;

const RING: usize = 4096;

pub(crate) struct Feed {
    ring: Producer<MidiPacket>,
    held: Held,
    meters: Arc<Meters>,
}

impl Feed {
    pub fn new(meters: Arc<Meters>) -> (Self, Consumer<MidiPacket>) {
        let (ring, port) = RingBuffer::new(RING);
        (Self { ring, held: Held::default(), meters }, port)
    }

    /// A midir callback. A late thread would stamp notes late, so it asks for priority.
    pub(super) fn callback() -> impl FnMut(u64, &[u8], &mut Self) + Send {
        let mut priority = None;
        move |_, message, feed| {
            feed.receive(message);
            priority.get_or_insert_with(system::ask_for_real_time);
        }
    }

    /// Half of the ring is kept for messages that end a sound, so a flood leaves nothing stuck.
    pub fn receive(&mut self, message: &[u8]) {
        let bytes = match *message {
            [status @ 0x80..0xF0, first, second] => [status, first, second],
            [status @ 0xC0..0xD0, program] => [status, program, 0],
            _ => return,
        };
        let ends_a_sound = matches!(bytes, [0x80..0x90, ..] | [0x90..0xA0, _, 0] | [0xB0..0xC0, 64 | 120.., _]);
        let room = ends_a_sound || self.ring.slots() > RING / 2;
        if room && self.ring.push(MidiPacket { arrival: Instant::now(), bytes }).is_ok() {
            self.held.note(&bytes);
        } else {
            self.meters.lost_events.fetch_add(1, Relaxed);
        }
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        std::mem::take(&mut self.held).let_go(|bytes| self.receive(&bytes));
    }
}
