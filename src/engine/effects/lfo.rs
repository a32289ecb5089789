//! Vibrato, tremolo and, at audio rates, FM distortion.

use fearless_simd::prelude::*;

use crate::engine::QUANTUM;
use crate::engine::kernel::simd::{Lanes, Vector, exp2, nearest, sine};
use crate::engine::plan::{ModeLanes, Setting, Voicing};
use crate::instrument::effects::{Lfo, Shape};

pub(super) fn voice(table: &Lfo, setting: &Setting<'_>, voicing: &mut Voicing) {
    let spread = table.spread.0.0.iter().any(|point| point[1] > 0.0);
    for mode in setting.chosen(&table.partials) {
        voicing.set(mode, |lanes| &mut lanes.lfo_mask, 1.0);
        voicing.set(mode, |lanes| &mut lanes.lfo_spread, if spread { setting.chance(mode, b'l'.into()) } else { 0.0 });
    }
}

pub(in crate::engine) fn is_audible(table: &Lfo) -> bool {
    table.cents.0.0.iter().chain(&table.tremolo.0.0).any(|point| point[1] > 0.0)
}

pub(super) fn is_curved(table: &Lfo) -> bool {
    [&table.rate, &table.cents, &table.tremolo, &table.spread].iter().any(|curve| curve.0.0.len() > 1)
}

/// The LFO's settings at one moment of a strike's life.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Wave {
    /// Turns a frame.
    turn: f32,
    octaves: f32,
    tremolo: f32,
    spread: f32,
    shape: Shape,
}

impl Wave {
    pub fn at(table: &Lfo, seconds: f64, rate: f64) -> Self {
        Self {
            turn: (table.rate.0.at(seconds) / rate) as f32,
            octaves: (table.cents.0.at(seconds) / 1200.0) as f32,
            tremolo: table.tremolo.0.at(seconds) as f32,
            spread: table.spread.0.at(seconds) as f32,
            shape: table.shape,
        }
    }

    /// Frames in a segment, so that a cycle is drawn with 32 straight lines or more.
    pub fn segment_frames(&self) -> usize {
        let frames = 1.0 / (32.0 * self.turn * self.spread.exp2());
        1 << (frames.min(QUANTUM as f32) as usize).max(1).ilog2()
    }

    /// Moves `phase` on by `frames`, and returns the octaves to add to the pitch and the factor on the level.
    #[inline(always)]
    pub fn advance<S: Simd>(
        &self,
        simd: S,
        plan: &ModeLanes,
        phase: &mut Lanes,
        frames: f32,
    ) -> (Vector<S>, Vector<S>) {
        let pace =
            if self.spread > 0.0 { exp2(plan.lfo_spread.load(simd) * self.spread) } else { Vector::splat(simd, 1.0) };
        let turns = pace.mul_add(self.turn * frames, phase.load(simd));
        let turns = turns - nearest(turns);
        phase.store(turns);
        let triangle = turns.abs().min(-turns.abs() + 0.5).copysign(turns) * 4.0;
        let wave = match self.shape {
            Shape::Sine => sine(turns),
            // Sharp corners would tick.
            Shape::Triangle => {
                let corner = (triangle.abs() - 0.9).max(0.0);
                (triangle - (corner * corner * 5.0).copysign(triangle)) * (1.0 / 0.95)
            }
            Shape::Square => sine((triangle * 2.0).max(-0.25).min(0.25)),
            // It rises for fifteen sixteenths of a cycle and falls back in the last.
            Shape::Saw => (turns.abs() * (32.0 / 15.0)).min((-turns.abs() + 0.5) * 32.0).copysign(turns),
        };
        let mask = plan.lfo_mask.load(simd);
        (mask * wave * self.octaves, (mask * (wave - 1.0)).mul_add(0.5 * self.tremolo, 1.0))
    }
}
