//! Noise through a band-pass at each partial.
//!
//! A mode's phasor times low-passed complex noise is that band of noise. It follows the mode's decay and pitch, and
//! the modes of a cluster share their noise, so they still beat and cancel as they did.

use std::f64::consts::PI;

use fearless_simd::prelude::*;

use crate::engine::kernel::simd::{Noise, Phasor, Vector};
use crate::engine::plan::{Control, Setting, Voicing};
use crate::instrument::effects::Air;

pub(super) fn voice(table: &Air, setting: &Setting<'_>, voicing: &mut Voicing) {
    let [dry, wet] = super::dry_and_wet(table.mix);
    for mode in setting.chosen(&table.partials) {
        let bandwidth = setting.body.partials().clusters[setting.cluster(mode)].lead.hz / table.q;
        voicing.set(mode, |lanes| &mut lanes.air_loss, -(-PI * bandwidth / setting.rate).exp_m1());
        *voicing.control(mode, Control::Dry) *= dry;
        *voicing.control(mode, Control::Air) = wet;
    }
    voicing.rich |= wet > 0.0;
}

/// Low-passed complex noise with a mean power of 1.
pub(in crate::engine) struct Breath<S: Simd> {
    pub band: Phasor<S>,
    pub noise: Noise<S>,
    loss: Vector<S>,
    feed: Vector<S>,
}

impl<S: Simd> Breath<S> {
    #[inline(always)]
    pub fn new(band: Phasor<S>, noise: Noise<S>, loss: Vector<S>) -> Self {
        // What comes in makes up for just what is lost, so the level depends neither on Q nor on the rate.
        Self { band, noise, loss, feed: (loss * (-loss + 2.0) * 0.5).sqrt() }
    }

    #[inline(always)]
    pub fn next(&mut self) -> Phasor<S> {
        self.band.re += self.noise.next().mul_sub(self.feed, self.band.re * self.loss);
        self.band.im += self.noise.next().mul_sub(self.feed, self.band.im * self.loss);
        self.band
    }
}
