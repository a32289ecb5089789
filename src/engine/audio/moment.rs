//! Where the plan, the effects and the controllers want a voice's modes to be at one moment.

use fearless_simd::prelude::*;

use super::context::BellContext;
use super::part::{Panning, PartValues};
use super::voice::VoiceStatus;
use crate::effects::Moments;
use crate::effects::motion::{Clock, Group, Modulation};
use crate::engine::plan::bell::{BellPlan, Voicing};
use crate::engine::plan::change::Earlier;
use crate::kernel::simd::{Vector, exp2};
use crate::kernel::{BUSES, HIGHEST_TURN};

/// During an edit's glide, each value lies between those of the old plan and the new, which both go on moving.
pub(super) struct VoiceMoment<'a, S: Simd> {
    pub clock: Clock,
    pub controls: PartValues,
    pub bell: &'a BellPlan,
    pub effects: Moments,
    pub earlier: Option<(&'a Earlier, Moments)>,
    /// How much of the old plan is left.
    pub left: f32,
    panning: Panning,
    /// The last group's octaves and their power of two. Most groups have the same.
    known_ratio: [Vector<S>; 2],
}

/// Sixteen modes.
pub(super) struct ModeTargets<S: Simd> {
    /// A factor on the plan's frequency, and the frequency in turns a frame.
    pub ratio: Vector<S>,
    pub turn: Vector<S>,
    /// Without the gains on the buses and the volume.
    pub level: Vector<S>,
    /// The natural decay, in halvings a frame.
    pub halvings: Vector<S>,
}

/// Factors on the frequency and the gain that the plan gives every mode.
#[derive(Clone, Copy)]
pub(super) struct SharedMotion {
    pub ratio: f32,
    pub level: f32,
}

impl<'a, S: Simd> VoiceMoment<'a, S> {
    #[inline(always)]
    pub fn new(
        simd: S,
        status: &VoiceStatus,
        context: &BellContext<'a>,
        clock: Clock,
        controls: PartValues,
        left: f32,
    ) -> Self {
        let mut earlier = None;
        if let Some(plan) = status.earlier(context) {
            earlier = Some((plan, plan.voicing.motions.moments(simd, &status.effects, &clock)));
        }
        Self {
            clock,
            controls,
            bell: context.bell,
            effects: context.bell.voicing.motions.moments(simd, &status.effects, &clock),
            left: if earlier.is_some() { left } else { 0.0 },
            earlier,
            panning: Panning::new(controls.pan),
            known_ratio: [Vector::splat(simd, 0.0), Vector::splat(simd, 1.0)],
        }
    }

    #[inline(always)]
    pub fn between(&self, earlier: Vector<S>, now: Vector<S>) -> Vector<S> {
        (earlier - now).mul_add(self.left, now)
    }

    #[inline(always)]
    pub fn targets(&mut self, group: &Group<'_, S>) -> ModeTargets<S> {
        let Modulation { mut octaves, mut level, decay } =
            modulation(&self.bell.voicing, &self.effects, self.controls.in_loops, group);
        if let Some((earlier, moments)) = &self.earlier {
            let old = modulation(&earlier.voicing, moments, self.controls.was_in_loops, group);
            octaves = self.between(old.octaves + group.load(&earlier.octaves), octaves);
            level = self.between(old.level, level);
        }
        octaves += self.controls.bend_octaves;
        if !octaves.simd_eq(self.known_ratio[0]).all_true() {
            self.known_ratio = [octaves, exp2(octaves)];
        }
        let turn = (group.load(&self.bell.body.turn) * self.known_ratio[1]).min(0.5);
        // A mode that is bent toward half the sample rate fades out, and never folds back.
        let audible = ((-turn + 0.5) * (1.0 / (0.5 - HIGHEST_TURN)) as f32).min(1.0);
        let halvings = group.load(&self.bell.body.halvings) * decay;
        ModeTargets { ratio: self.known_ratio[1], turn, level: level * audible, halvings }
    }

    /// For a voice whose modes all move as the first of this group does.
    #[inline(always)]
    pub fn shared_motion(&self, group: &Group<'_, S>) -> SharedMotion {
        let mut now = Modulation::none(group.simd);
        self.bell.voicing.motions.modulate(&self.effects, group, &mut now);
        if let Some((earlier, moments)) = &self.earlier {
            let mut old = Modulation::none(group.simd);
            earlier.voicing.motions.modulate(moments, group, &mut old);
            now.octaves = self.between(old.octaves + group.load(&earlier.octaves), now.octaves);
            now.level = self.between(old.level * earlier.shared_gain.unwrap_or(1.0), now.level);
        }
        SharedMotion { ratio: exp2(now.octaves + self.controls.bend_octaves)[0], level: now.level[0] }
    }

    /// The group's gains on the buses, without the volume.
    #[inline(always)]
    pub fn gains(&self, group: &Group<'_, S>) -> [Vector<S>; BUSES] {
        let mut gains = placed(&self.bell.voicing, &self.effects, group);
        if let Some((earlier, moments)) = &self.earlier {
            let old = placed(&earlier.voicing, moments, group);
            for bus in 0..BUSES {
                gains[bus] = self.between(old[bus], gains[bus]);
            }
        }
        let [left, right] = self.panning.of_each([gains[0], gains[1]]);
        [left, right, gains[2]]
    }

    /// The same for a bell whose modes are all in one place.
    #[inline(always)]
    pub fn shared_gains(&self) -> [f32; BUSES] {
        let mut gains = [0.0; BUSES];
        for (bus, gain) in gains.iter_mut().enumerate() {
            *gain = self.bell.voicing.gains.buses[bus].at(0);
            if let Some((earlier, _)) = &self.earlier {
                *gain += (earlier.voicing.gains.buses[bus].at(0) - *gain) * self.left;
            }
        }
        let [left, right] = self.panning.of([gains[0], gains[1]]);
        [left, right, gains[2]]
    }

    /// How much of the plain sinusoids is heard.
    #[inline(always)]
    pub fn dry(&self, group: &Group<'_, S>) -> Vector<S> {
        let now = group.load(&self.bell.voicing.gains.dry);
        match &self.earlier {
            Some((earlier, _)) => self.between(group.load(&earlier.voicing.gains.dry), now),
            None => now,
        }
    }
}

#[inline(always)]
fn modulation<S: Simd>(voicing: &Voicing, moments: &Moments, in_loops: f32, group: &Group<'_, S>) -> Modulation<S> {
    let mut modulation = Modulation { level: group.load(&voicing.gain), ..Modulation::none(group.simd) };
    if in_loops > 0.0 {
        modulation.level *= group.load(&voicing.in_loops).mul_add(-in_loops, 1.0);
    }
    voicing.motions.modulate(moments, group, &mut modulation);
    modulation
}

#[inline(always)]
fn placed<S: Simd>(voicing: &Voicing, moments: &Moments, group: &Group<'_, S>) -> [Vector<S>; BUSES] {
    let [left, right, send] = &voicing.gains.buses;
    let mut sides = [group.load(left), group.load(right)];
    voicing.motions.place(moments, group, &mut sides);
    [sides[0], sides[1], group.load(send)]
}
