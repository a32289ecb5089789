//! The FM bell (Chowning, 1973): each mode is a carrier, with a modulator whose index dies away.

use fearless_simd::prelude::*;

use crate::engine::HIGHEST_TURN;
use crate::engine::kernel::simd::{Phasor, Vector, exp2, nearest, sine};
use crate::engine::kernel::swept::Line;
use crate::engine::plan::{Control, ModeLanes, Setting, Voicing};

/// The loudest that a sideband past half the sample rate may be: -90 dB.
const ALIAS: f64 = 3e-5;

pub(in crate::engine) fn voice(setting: &Setting<'_>, voicing: &mut Voicing) {
    let Some(fm) = setting.body.fm() else { return };
    for (mode, sounding) in setting.body.modes.iter().enumerate() {
        let turn = sounding.mode.hz / setting.rate;
        let first_too_high = ((HIGHEST_TURN - turn) / (turn * fm.ratio)).floor() + 1.0;
        *voicing.control(mode, Control::FmIndex) = highest_index(first_too_high.min(200.0) as u32) as f32;
        *voicing.control(mode, Control::FmRatio) = fm.ratio as f32;
    }
    voicing.rich = true;
}

/// The index up to which the nth sideband stays under [`ALIAS`], from the bound `J_n(I) <= (I / 2)^n / n!`.
fn highest_index(sideband: u32) -> f64 {
    let log_factorial: f64 = (1..=sideband).map(|n| f64::from(n).ln()).sum();
    2.0 * ((log_factorial + ALIAS.ln()) / f64::from(sideband)).exp()
}

/// The index of each carrier, which starts at `index` and has had `frames` of decay at the carrier's pace.
#[inline(always)]
pub(in crate::engine) fn index<S: Simd>(simd: S, plan: &ModeLanes, index: f32, frames: f32) -> Vector<S> {
    (exp2(plan.halvings.load(simd) * -frames) * index).min(plan.controls[Control::FmIndex as usize].load(simd))
}

pub(in crate::engine) struct Modulator<S: Simd> {
    /// In turns.
    pub phase: Vector<S>,
    pub turn: Line<S>,
    pub index: Line<S>,
}

impl<S: Simd> Modulator<S> {
    /// What the carrier's phasor is multiplied by at this frame.
    #[inline(always)]
    pub fn next(&mut self) -> Phasor<S> {
        let swing = Phasor::turned(sine(self.phase) * self.index.next() * (1.0 / std::f32::consts::TAU));
        self.phase += self.turn.next();
        self.phase -= nearest(self.phase);
        swing
    }
}
