//! A faint noise floor while bells ring, as a recording has.

use crate::bell::units;
use crate::kernel::glide::Smoothed;
use crate::kernel::{Block, QUANTUM};

pub(in crate::engine) struct Hiss {
    rms: Smoothed,
    pace: f32,
    dice: fastrand::Rng,
}

impl Hiss {
    pub fn new(rate: f64) -> Self {
        Self { rms: Smoothed::at(0.0), pace: Smoothed::pace(0.08, rate), dice: fastrand::Rng::with_seed(1) }
    }

    /// It stays until the bells have sunk well under it, and then goes, so that the sound has an end.
    pub fn follow(&mut self, floor_db: Option<f64>, bells_ceiling: f32) {
        let rms = floor_db.map_or(0.0, |db| units::gain(db) as f32);
        self.rms.target = if bells_ceiling > 0.1 * rms { rms } else { 0.0 };
    }

    pub fn clear(&mut self) {
        (self.rms, self.dice) = (Smoothed::at(0.0), fastrand::Rng::with_seed(1));
    }

    pub fn ceiling(&self) -> f32 {
        2.5 * self.rms.target.max(self.rms.during(0))
    }

    pub fn add(&mut self, out: &mut [Block; 2]) {
        if self.ceiling() > 0.0 {
            self.rms.advance(self.pace);
            let scale = 6f32.sqrt() * self.rms.during(QUANTUM);
            out.as_flattened_mut().iter_mut().for_each(|sample| *sample += scale * (self.dice.f32() - self.dice.f32()));
        }
    }
}
