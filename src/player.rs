//! One instrument, played by hand from a program.

use crate::engine::{self, Engine, Glide};
use crate::error::{Error, Result};
use crate::event::{Action, Event};
use crate::instrument::Instrument;
use crate::limits;
use crate::patch::Patch;

/// Rings an [`Instrument`] and gives its sound in stereo.
///
/// [`strike`](Self::strike), [`release`](Self::release) and [`fill`](Self::fill) never allocate, lock or do I/O, so they
/// can be called from an audio callback.
pub struct Player {
    engine: Engine,
}

impl Player {
    /// Casts and tunes the instrument's bells for a sample rate from 8,000 to 384,000 Hz.
    pub fn new(instrument: &Instrument, rate: u32) -> Result<Self> {
        if !limits::SAMPLE_RATES.contains(&rate) {
            return Err(Error::invalid(format!("the sample rate cannot be {rate}")).hint("use 48000"));
        }
        Ok(Self::of_patch(&Patch::new(instrument.clone())?, rate, 2))
    }

    /// In mono, both channels carry the plain sum.
    pub(crate) fn of_patch(patch: &Patch, rate: u32, channels: usize) -> Self {
        let (engine, mut remote) = engine::new(rate, channels);
        remote.load(0, patch, Glide::Edit);
        remote.pump();
        Self { engine }
    }

    /// The frames by which the sound follows a strike.
    pub fn latency(&self) -> usize {
        Engine::LATENCY_FRAMES
    }

    /// Strikes the bell of a MIDI key, at a velocity from 1 to 127. As in MIDI, velocity 0 lets go of the key.
    pub fn strike(&mut self, key: u8, velocity: u8) {
        self.act(if velocity == 0 { Action::Release { key } } else { Action::Strike { key, velocity } });
    }

    /// Lets go of a key, which matters only to dampers and envelopes.
    pub fn release(&mut self, key: u8) {
        self.act(Action::Release { key });
    }

    fn act(&mut self, action: Action) {
        self.engine.schedule(self.engine.frame(), Event { slot: 0, channel: 0, action });
    }

    pub(crate) fn fade_out(&mut self, seconds: f64) {
        self.engine.fade_out(seconds);
    }

    /// Writes the next frames, as many as the shorter channel holds. Samples are within -1 to 1.
    pub fn fill(&mut self, left: &mut [f32], right: &mut [f32]) {
        self.engine.process([&[], &[]], [left, right]);
    }

    /// Whether the sound is below -72 dBFS, and will stay there until the next strike.
    pub fn has_died_away(&self) -> bool {
        self.engine.ceiling() < crate::render::Ending::QUIET
    }
}
