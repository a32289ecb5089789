//! What only JACK has: MIDI in the same callback as the sound, a transport, and freewheeling.

use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::{Duration, Instant};

use rtrb::Producer;

use super::Renderer;
use crate::live::sync::Transport;

impl Renderer {
    /// A MIDI message that came with the callback, this many frames into it.
    pub fn midi(&mut self, offset: u32, bytes: &[u8]) {
        let frame = self.engine.frame() + u64::from(offset);
        self.follower.iter_mut().for_each(|follower| follower.hear_midi(&mut self.engine, frame, bytes));
        self.keyboards.play(&mut self.engine, frame, bytes);
    }

    /// True if the score is ready to play from where the transport stands.
    pub fn transport(&mut self, transport: Transport, frames: u32) -> bool {
        self.follower.as_mut().is_none_or(|follower| follower.hear_transport(&mut self.engine, transport, frames))
    }

    /// The frame at which this callback starts.
    pub fn frame(&self) -> u64 {
        self.engine.frame()
    }

    pub fn is_fading_out(&self) -> bool {
        self.is_fading_out
    }

    /// Says which of the connected ports sent one of this callback's messages.
    pub fn midi_came_from(&mut self, source: usize, offset: u32, bytes: &[u8]) {
        self.keyboards.hear_device_source(source, self.engine.frame() + u64::from(offset), bytes);
    }

    pub fn lose_midi_source(&mut self, source: usize) {
        self.keyboards.lose_device_source(source);
    }

    /// Freewheeling is not real time, so this waits until the control thread and the recording have caught up.
    pub fn keep_in_step(&mut self, is_freewheeling: impl Fn() -> bool, frames: usize) {
        const PATIENCE: Duration = Duration::from_secs(2);
        let is_on = is_freewheeling();
        if self.state.is_freewheeling.swap(is_on, Relaxed) != is_on {
            self.timer.forget();
        }
        if !is_on {
            return;
        }
        let is_behind = || {
            let is_full = |ring: &Producer<_>| ring.slots() < frames && !ring.is_abandoned();
            let supplied = self.state.supplied_frame.load(Acquire);
            supplied < self.engine.frame() || self.recording.as_ref().is_some_and(is_full)
        };
        let began = Instant::now();
        while is_behind() && is_freewheeling() && began.elapsed() < PATIENCE {
            std::thread::sleep(Duration::from_micros(100));
        }
    }
}
