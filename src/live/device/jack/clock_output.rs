//! `midi_out`, which `--send-clock` adds.

use jack::{MidiOut, Port, ProcessScope, RawMidi};

use crate::live::audio::{MidiReader, Renderer};
use crate::live::limits::MIDI_MESSAGE_BYTES;
use crate::live::sync::STOP;

pub(super) struct ClockOutput {
    port: Port<MidiOut>,
    messages: MidiReader<u64>,
    has_stopped: bool,
}

impl ClockOutput {
    pub fn new(port: Port<MidiOut>, messages: MidiReader<u64>) -> Self {
        Self { port, messages, has_stopped: false }
    }

    /// The server would pass on the last cycle's messages again.
    pub fn clear(&mut self, scope: &ProcessScope) {
        self.port.writer(scope);
    }

    pub fn write(&mut self, scope: &ProcessScope, renderer: &Renderer) {
        let (mut writer, mut buffer) = (self.port.writer(scope), [0; MIDI_MESSAGE_BYTES]);
        if renderer.is_fading_out() && !std::mem::replace(&mut self.has_stopped, true) {
            let _ = writer.write(&RawMidi { time: 0, bytes: &[STOP] });
        }
        let (start, mut time) = (renderer.frame(), 0);
        while !self.has_stopped
            && self.messages.next_time().is_some_and(|frame| frame < start + u64::from(scope.n_frames()))
            && let Some((frame, bytes)) = self.messages.pop(&mut buffer)
        {
            time = time.max(frame.saturating_sub(start) as u32);
            let _ = writer.write(&RawMidi { time, bytes });
        }
    }
}
