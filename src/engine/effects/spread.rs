//! Partials or keys across the stereo field, still or moving.

use std::f64::consts::{FRAC_PI_4, SQRT_2, TAU};

use fearless_simd::prelude::*;

use crate::engine::kernel::simd::{Phasor, Vector, sine};
use crate::engine::plan::{ModeLanes, Setting, Voicing};
use crate::instrument::effects::{Spread, SpreadBy};

/// Left and right gains at constant power, from -1 (left) to 1 (right). In the middle both are 1.
pub(in crate::engine) fn pan(place: f64) -> [f32; 2] {
    [1.0 - place, 1.0 + place].map(|side| (SQRT_2 * (side * FRAC_PI_4).sin()) as f32)
}

pub(super) fn voice(table: &Spread, setting: &Setting<'_>, voicing: &mut Voicing) {
    if setting.mono {
        return;
    }
    if table.by == SpreadBy::Key {
        voicing.pan = pan(table.width * setting.place);
    }
    let ranks = (table.by == SpreadBy::Partial).then(|| setting.body.partials().ranks(&table.partials));
    for mode in setting.chosen(&table.partials) {
        let place = match &ranks {
            Some((ranks, count)) => alternating(ranks[setting.cluster(mode)].unwrap_or(0), *count),
            None if table.by == SpreadBy::Key => setting.place,
            None => setting.chance(mode, b's'.into()),
        };
        voicing.place(mode, pan(table.width * place));
        voicing.set(mode, |lanes| &mut lanes.orbit_mask, 1.0);
        // The two sides travel opposite ways, so that they pass one another.
        let start = place.asin() / TAU;
        voicing.set(mode, |lanes| &mut lanes.orbit_start, if place < 0.0 { start } else { 0.5 - start });
    }
}

/// Neighbours go to opposite sides, the higher the further out, so that the bass stays near the middle.
fn alternating(rank: usize, count: usize) -> f64 {
    let side = if rank.is_multiple_of(2) { -1.0 } else { 1.0 };
    if count < 2 { 0.0 } else { side * (rank / 2 + 1) as f64 / count.div_ceil(2) as f64 }
}

/// Left and right gains of the modes, once the whole field has moved on by `turns`.
#[inline(always)]
pub(in crate::engine) fn orbit<S: Simd>(simd: S, plan: &ModeLanes, width: f32, turns: f32) -> [Vector<S>; 2] {
    let place = sine(plan.orbit_start.load(simd) + turns) * width;
    let sides = Phasor::turned((place + 1.0) * 0.125).scaled(plan.gain.load(simd) * SQRT_2 as f32);
    let moving = plan.orbit_mask.load(simd).simd_gt(0.0);
    [moving.select(sides.re, plan.controls[0].load(simd)), moving.select(sides.im, plan.controls[1].load(simd))]
}
