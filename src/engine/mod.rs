//! Patches and events in, samples out.
#![allow(unused_variables)]
use crate::event::Event;
use crate::patch::Patch;

/// How ringing bells reach a new patch's values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Glide {
    /// A saved file or a single value: eases in and out.
    Edit,
    /// One step of a knob or an automation: a straight line, so that steps join up.
    Sweep,
}

/// `channels` is 1 or 2. In mono both outputs carry the plain sum. Allocates; call it on the control thread.
pub(crate) fn new(rate: u32, channels: usize) -> (Engine, Remote) {
    (Engine { frame: 0 }, Remote)
}

/// The audio thread's half. `Send`. No method allocates, frees, locks or panics.
pub(crate) struct Engine {
    frame: u64,
}

impl Engine {
    /// An event scheduled for frame f sounds at output frame f + LATENCY_FRAMES. The limiter is included.
    pub const LATENCY_FRAMES: usize = 64;

    /// The frame that the next `process` starts at.
    pub fn frame(&self) -> u64 {
        self.frame
    }

    /// Any order, any distance ahead; late events sound at once. False when its queue (16,384) is full.
    pub fn schedule(&mut self, frame: u64, event: Event) -> bool {
        true
    }

    /// Any block length. `input` channels may be empty for silence. Flushes denormals by itself.
    pub fn process(&mut self, input: [&[f32]; 2], output: [&mut [f32]; 2]) {
        self.frame += output[0].len() as u64;
        output.into_iter().for_each(|channel| channel.fill(0.0));
    }

    /// The master gain, before the limiter. Smoothed, except before the first `process`.
    pub fn set_gain(&mut self, gain: f32) {}

    /// Fades the output to silence for good, starting now.
    pub fn fade_out(&mut self, seconds: f64) {}

    /// Drops scheduled events, lets go of everything and stops all sound with a quick fade.
    pub fn panic(&mut self) {}

    /// Overload: modes under this amplitude are dropped. 0 drops nothing audible.
    pub fn set_shed_level(&mut self, amplitude: f32) {}

    /// Refreshed every 512 frames.
    pub fn ringing_bells(&self) -> usize {
        0
    }

    /// With no further events or input, the output stays under this amplitude for good. Refreshed every 512 frames
    /// and infinite while events are scheduled or have just sounded.
    pub fn ceiling(&self) -> f32 {
        0.0
    }
}

/// The control thread's half.
pub(crate) struct Remote;

impl Remote {
    /// Prepares `patch` for `slot` and returns notices that depend on the rate. The newest patch always gets through.
    /// The first patch of a slot is in place for the very next `process` after a `pump`.
    pub fn load(&mut self, slot: u8, patch: &Patch, glide: Glide) -> Vec<String> {
        Vec::new()
    }

    /// Frees what the engine has finished with and sends what waits. Call it after `load`, and then every few
    /// milliseconds until `is_idle`.
    pub fn pump(&mut self) {}

    /// The engine has taken the slot's last patch, so the next step of a sweep is due.
    pub fn is_ready(&self, slot: u8) -> bool {
        true
    }

    /// Nothing waits to be sent or freed.
    pub fn is_idle(&self) -> bool {
        true
    }

    /// How long a sweep's step takes: about 20 ms. Steps follow one another with no gap if each is loaded in time.
    pub fn sweep_frames(&self) -> u64 {
        1024
    }
}
