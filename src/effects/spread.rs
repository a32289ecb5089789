//! Partials or keys across the stereo field, still or moving.

use std::f64::consts::{FRAC_PI_4, SQRT_2, TAU};

use fearless_simd::prelude::*;

use super::motion::{Clock, GENTLE_CHANGE, Group, Motion, MotionTraits, SMOOTH_TURN};
use super::prepare::{CellLayout, Effect, Gains, HungBell, keys};
use crate::kernel::column::Column;
use crate::kernel::simd::{Phasor, Vector, sine};
use crate::kernel::{HOP, QUANTUM};
use crate::schema::choice;

keys! {
    struct Spread {
        /// 1 reaches from one side to the other.
        width: f64 = 1.0, 0.0..=1.0, "";
        /// Neighbouring partials on opposite sides, keys from left to right, or each partial anywhere.
        by: SpreadBy = SpreadBy::Partial;
        /// How often each travels from side to side and back. 0 keeps them still.
        motion: f64 = 0.0, 0.0..=20.0, "Hz";
    }
}

choice! { enum SpreadBy { Partial = "partial", Key = "key", Random = "random" } }

/// Left and right gains at constant power, from -1 (left) to 1 (right). In the middle both are 1.
pub(crate) fn pan(place: f64) -> [f32; 2] {
    [1.0 - place, 1.0 + place].map(|side| (SQRT_2 * (side * FRAC_PI_4).sin()) as f32)
}

#[derive(Clone, PartialEq)]
pub(crate) struct MovingSpread {
    width: f32,
    /// Turns a frame.
    turn: f64,
    /// 1 for the modes that travel.
    mask: Column,
    /// Where in its travel from side to side each mode starts, in turns.
    start: Column,
}

impl Effect for Spread {
    type Motion = MovingSpread;

    fn prepare(&self, hung: &HungBell<'_>, gains: &mut Gains, _: &mut CellLayout) -> Option<MovingSpread> {
        if hung.mono {
            return None;
        }
        if self.by == SpreadBy::Key {
            gains.pan = pan(self.width * hung.place);
        }
        let ranks = (self.by == SpreadBy::Partial).then(|| hung.listed.partials().ranks(&self.partials));
        let place = |mode: usize| match &ranks {
            Some((ranks, count)) => alternating(ranks[hung.cluster_index(mode)].unwrap_or(0), *count),
            None if self.by == SpreadBy::Key => hung.place,
            None => hung.chance(mode, b's'),
        };
        let pans: Vec<[f32; 2]> = (0..hung.modes.len()).map(|mode| pan(self.width * place(mode))).collect();
        for (side, column) in gains.buses[..2].iter_mut().enumerate() {
            hung.change(column, &self.partials, |mode, _| pans[mode][side]);
        }
        // The two sides travel opposite ways, so that they pass one another.
        let start = |place: f64| if place < 0.0 { place.asin() / TAU } else { 0.5 - place.asin() / TAU };
        (self.motion > 0.0).then(|| MovingSpread {
            width: self.width as f32,
            turn: self.motion / hung.rate,
            mask: hung.column(&self.partials, 0.0, |_| 1.0),
            start: hung.column(&self.partials, 0.0, |mode| start(place(mode)) as f32),
        })
    }

    fn needs_resonators(&self) -> bool {
        self.motion > 0.0 || self.by != SpreadBy::Key || self.partials.is_some()
    }
}

/// Neighbours go to opposite sides, the higher the further out, so that the bass stays near the middle.
fn alternating(rank: usize, count: usize) -> f64 {
    let side = if rank.is_multiple_of(2) { -1.0 } else { 1.0 };
    if count < 2 { 0.0 } else { side * (rank / 2 + 1) as f64 / count.div_ceil(2) as f64 }
}

impl MovingSpread {
    fn travel(&self, turns: &mut f64, frames: usize) {
        *turns += self.turn * frames as f64;
        *turns -= f64::from(*turns as u32);
    }
}

impl Motion for MovingSpread {
    /// How far the whole field has travelled, in turns.
    type State = f64;
    type Moment = f32;

    fn traits(&self) -> MotionTraits {
        MotionTraits { places_modes: true, ..MotionTraits::default() }
    }

    fn columns(&mut self) -> Vec<&mut Column> {
        vec![&mut self.mask, &mut self.start]
    }

    fn idle(&self, turns: &mut f64) {
        self.travel(turns, QUANTUM);
    }

    fn is_smooth(&self, _: &f64, _: &[Clock; 2]) -> bool {
        self.turn < SMOOTH_TURN.into()
    }

    fn is_gentle(&self, _: &f64, _: &[Clock; 2]) -> bool {
        TAU * self.turn * (HOP as f64) < GENTLE_CHANGE
    }

    fn advance(&self, turns: &mut f64, _: &[Clock; 2], frames: usize) {
        self.travel(turns, frames);
    }

    #[inline(always)]
    fn moment<S: Simd>(&self, _: S, &turns: &f64, _: &Clock) -> f32 {
        turns as f32
    }

    #[inline(always)]
    fn place<S: Simd>(&self, &turns: &f32, group: &Group<'_, S>, [left, right]: &mut [Vector<S>; 2]) {
        let place = sine(group.load(&self.start) + turns) * self.width;
        let moved = Phasor::turned((place + 1.0) * 0.125).scaled(Phasor { re: *left, im: *right }.size());
        let travels = group.load(&self.mask).simd_gt(0.0);
        (*left, *right) = (travels.select(moved.re, *left), travels.select(moved.im, *right));
    }
}
