//! What passes between the control thread and the audio thread.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize};
use std::time::Instant;

use super::knobs::Knobs;
use super::midi_ring::MidiReader;
use crate::ensemble::Routes;
use crate::event::Event;

pub(crate) enum AudioCommand {
    Schedule(u64, Event),
    Panic,
    Gain(f32),
    FadeOut(f64),
    Routes(Box<Routes>),
    Connect(MidiReader<Instant>),
}

/// What the audio thread has finished with, on its way to be freed.
#[expect(dead_code, reason = "the values travel only to be dropped")]
pub(super) enum Spent {
    Routes(Box<Routes>),
    Port(MidiReader<Instant>),
}

/// How one renderer stood after its last callback. Floats are kept as their bits.
pub(super) struct RendererState {
    pub rate: u32,
    pub birth: Instant,
    pub frame: AtomicU64,
    pub block: AtomicUsize,
    /// When frame 0 was due, in seconds after `birth`.
    pub origin: AtomicU64,
    pub ringing_bells: AtomicUsize,
    pub ceiling: AtomicU32,
    pub refused_real_time: AtomicBool,
    pub knobs: Knobs,
    /// Callbacks come as fast as they can, and each waits for the control thread.
    pub is_freewheeling: AtomicBool,
    /// The frame for which the control thread last did its work.
    pub supplied_frame: AtomicU64,
}

impl RendererState {
    pub fn new(rate: u32) -> Self {
        Self {
            rate,
            birth: Instant::now(),
            frame: AtomicU64::new(0),
            block: AtomicUsize::new(0),
            origin: AtomicU64::new(0),
            ringing_bells: AtomicUsize::new(0),
            ceiling: AtomicU32::new(0),
            refused_real_time: AtomicBool::new(false),
            knobs: Knobs::new(),
            is_freewheeling: AtomicBool::new(false),
            supplied_frame: AtomicU64::new(0),
        }
    }
}
