//! One MIDI connection's thread, and its ring to the audio thread.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use crate::live::audio::{Meters, MidiReader, MidiWriter, midi_ring};
use crate::live::{limits, system};

pub(super) struct MidiFeed {
    ring: MidiWriter<Instant>,
    meters: Arc<Meters>,
}

impl MidiFeed {
    pub fn new(meters: Arc<Meters>) -> (Self, MidiReader<Instant>) {
        let (ring, port) = midi_ring();
        (Self { ring, meters }, port)
    }

    /// A callback in midir's form. A late thread would stamp notes late, so it asks for priority.
    pub fn callback() -> impl FnMut(u64, &[u8], &mut Self) + Send {
        let mut priority = None;
        move |_, message, feed| {
            feed.receive(message);
            priority.get_or_insert_with(system::ask_for_real_time);
        }
    }

    /// Half of the ring is kept for messages that end a sound, so a flood leaves nothing stuck.
    fn receive(&mut self, message: &[u8]) {
        // Some synthesizer's patch dump, which is no loss.
        if message.len() > limits::MIDI_MESSAGE_BYTES {
            return;
        }
        let ends_a_sound = matches!(message, [0x80..0x90, ..] | [0x90..0xA0, _, 0] | [0xB0..0xC0, 64 | 66 | 120.., _]);
        let has_room = ends_a_sound || !self.ring.is_half_full();
        if !(has_room && self.ring.push(Instant::now(), message)) {
            self.meters.lost_events.fetch_add(1, Relaxed);
        }
    }
}
