//! How a strike's force and the clapper's hardness colour the sound, and what the clapper does to the old ringing.
//! Plain arithmetic, for either thread.

use fearless_simd::prelude::*;

use crate::bell::{Bell, units};
use crate::instrument::keyboard::Keyboard;
use crate::instrument::strike::Strike;
use crate::kernel::simd::Vector;

/// The contact time that a bell's gains stand for. A small bell has a light clapper, which leaves sooner.
pub(super) fn contact_seconds(bell: &Bell) -> f64 {
    (500.0 / units::note_hz(bell.note)).powf(0.7) / 3000.0
}

/// One impact of the clapper.
#[derive(Clone, Copy, Debug)]
pub(super) struct Blow {
    pub level: f32,
    /// Its contact time over the usual one.
    pub stretch: f32,
    /// A bounce is too slight to damp anything.
    pub damping: f32,
}

impl Blow {
    pub fn new(keyboard: &Keyboard, strike: &Strike, velocity: u8) -> Self {
        let force = keyboard.force(velocity);
        // A slow clapper sinks in for longer, as Hertz found for any two solids.
        let stretch =
            strike.hardness.map_or(1.0, |hardness| 16f64.powf(0.5 - hardness) * force.powf(-0.5 * strike.colour));
        Self {
            level: force.powf(keyboard.curve) as f32,
            stretch: stretch as f32,
            damping: strike.contact_damping as f32,
        }
    }

    pub fn bounce(self, level: f32) -> Self {
        Self { level: self.level * level, damping: 0.0, ..self }
    }

    /// The amplitudes that it gives modes which make `cycles` during the usual contact. A longer contact is a longer,
    /// smoother push, with less in it at high frequencies.
    #[inline(always)]
    pub fn amplitudes<S: Simd>(&self, cycles: Vector<S>) -> Vector<S> {
        let stretched = cycles * self.stretch;
        // The hardest clapper is no more than 6 dB brighter, so that it brings no sudden loudness.
        (cycles.mul_add(cycles, 1.0) / stretched.mul_add(stretched, 1.0)).min(2.0) * self.level
    }

    /// The same for a recorded or made-up sound. `contact_frames` is the clapper's usual contact time.
    pub fn dullness(&self, contact_frames: f32) -> Dullness {
        let extra_frames = (self.stretch - 1.0).max(0.0) * contact_frames / std::f32::consts::TAU;
        Dullness { kept: extra_frames / (1.0 + extra_frames), past: 0.0 }
    }

    /// The fraction of ringing at `old_level` that the clapper takes away. A light touch hardly stops a bell.
    pub fn takes(&self, old_level: f32) -> f32 {
        let along = ((self.level / old_level.max(1e-20) - 0.1) / 0.6).clamp(0.0, 1.0);
        self.damping * along * along * (3.0 - 2.0 * along)
    }
}

/// A one-pole low-pass that darkens a soft strike.
#[derive(Clone, Copy)]
pub(super) struct Dullness {
    kept: f32,
    past: f32,
}

impl Dullness {
    #[inline]
    pub fn filter(&mut self, sample: f32) -> f32 {
        self.past = sample + self.kept * (self.past - sample);
        self.past
    }
}
