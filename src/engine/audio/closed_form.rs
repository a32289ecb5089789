//! The pitch, decay and level that a steady voice's modes keep for as long as nothing moves them.

use fearless_simd::prelude::*;

use super::context::BellContext;
use super::moment::VoiceMoment;
use super::part::PartValues;
use super::voice::VoiceStatus;
use crate::effects::motion::Group;
use crate::kernel::simd::{LANES, Vector};

pub(super) struct ClosedForm<'a, S: Simd> {
    pub moment: VoiceMoment<'a, S>,
    /// The cell with the modes' entries, and the ages between which those lie that count as having entered.
    entering: Option<(usize, [f32; 2])>,
}

pub(super) struct Modes<S: Simd> {
    pub turn: [f64; LANES],
    pub rounded_turn: Vector<S>,
    pub is_bent: bool,
    pub halvings: Vector<S>,
    pub level: Vector<S>,
    /// 0 for the modes that have yet to enter, which only a damper changes, and 1 for the rest.
    pub entered: Vector<S>,
}

impl<'a, S: Simd> ClosedForm<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, status: &VoiceStatus, context: &BellContext<'a>, controls: PartValues) -> Self {
        let clock = status.clock(status.at, context.tower.rate);
        let moment = VoiceMoment::new(simd, (&status.effects, None), context.bell, clock, controls, 0.0);
        Self { moment, entering: status.entering(status.at).map(|(cell, age)| (cell, [f32::MIN, age])) }
    }

    /// With an `entry`, only the modes that enter at that frame count.
    #[inline(always)]
    pub fn entering_at(mut self, status: &VoiceStatus, entry: Option<u64>) -> Self {
        if let (Some((_, ages)), Some(entry)) = (&mut self.entering, entry) {
            *ages = [(entry - status.struck_at) as f32; 2];
        }
        self
    }

    #[inline(always)]
    pub fn entered(&self, group: &Group<'_, S>) -> Vector<S> {
        let (zero, one) = (Vector::splat(group.simd, 0.0), Vector::splat(group.simd, 1.0));
        let Some((cell, [earliest, latest])) = self.entering else { return one };
        let entries = group.cells[cell].load(group.simd);
        (entries.simd_ge(earliest) & entries.simd_le(latest)).select(one, zero)
    }

    #[inline(always)]
    pub fn of(&mut self, group: &Group<'_, S>) -> Modes<S> {
        let (targets, entered) = (self.moment.targets(group), self.entered(group));
        let (mut turn, ratio): (_, [f32; LANES]) =
            (self.moment.bell.body.exact_turn[group.index], targets.ratio.into());
        for lane in 0..LANES {
            let bent = turn[lane] * f64::from(ratio[lane]);
            turn[lane] = if bent < 0.5 { bent } else { 0.5 };
        }
        Modes {
            turn,
            rounded_turn: targets.turn,
            is_bent: !targets.ratio.simd_eq(1.0).all_true(),
            halvings: targets.halvings.mul_add(entered, self.moment.controls.damper),
            level: targets.level,
            entered,
        }
    }
}
