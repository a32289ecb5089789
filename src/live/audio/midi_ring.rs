//! Carries whole MIDI messages of any length between two threads, each with a time of type `T`.

use rtrb::{Consumer, Producer, RingBuffer};

use crate::live::limits::MIDI_MESSAGE_BYTES;

const MESSAGES: usize = 4096;
const BYTES: usize = 8 * MESSAGES;

pub(crate) type MessageBuffer = [u8; MIDI_MESSAGE_BYTES];

pub(crate) fn midi_ring<T>() -> (MidiWriter<T>, MidiReader<T>) {
    let (headers, bytes) = (RingBuffer::new(MESSAGES), RingBuffer::new(BYTES));
    (MidiWriter { headers: headers.0, bytes: bytes.0 }, MidiReader { headers: headers.1, bytes: bytes.1 })
}

pub(crate) struct MidiWriter<T> {
    /// Each message's time and length, written after its bytes.
    headers: Producer<(T, usize)>,
    bytes: Producer<u8>,
}

impl<T> MidiWriter<T> {
    /// False if there was no room.
    pub fn push(&mut self, time: T, message: &[u8]) -> bool {
        message.len() <= MIDI_MESSAGE_BYTES
            && !self.headers.is_full()
            && self.bytes.push_entire_slice(message).is_ok()
            && self.headers.push((time, message.len())).is_ok()
    }

    pub fn is_half_full(&self) -> bool {
        self.headers.slots() <= MESSAGES / 2 || self.bytes.slots() <= BYTES / 2
    }
}

pub(crate) struct MidiReader<T> {
    headers: Consumer<(T, usize)>,
    bytes: Consumer<u8>,
}

impl<T: Copy> MidiReader<T> {
    pub fn waiting(&self) -> usize {
        self.headers.slots()
    }

    pub fn next_time(&self) -> Option<T> {
        self.headers.peek().ok().map(|&(time, _)| time)
    }

    pub fn pop<'a>(&mut self, buffer: &'a mut MessageBuffer) -> Option<(T, &'a [u8])> {
        let (time, length) = self.headers.pop().ok()?;
        Some((time, self.bytes.pop_partial_slice(&mut buffer[..length]).0))
    }

    /// The writer has gone, and all that it wrote has been read.
    pub fn is_finished(&self) -> bool {
        self.headers.is_abandoned() && self.headers.is_empty()
    }
}
