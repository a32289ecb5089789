//! Where the plan, the effects and the controllers want a voice's modes to be at one moment.

use fearless_simd::prelude::*;

use super::part::{Panning, PartValues};
use super::voice::SharedMotion;
use crate::effects::motion::{Clock, Group, Modulation};
use crate::effects::{Moments, States};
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

impl<'a, S: Simd> VoiceMoment<'a, S> {
    #[inline(always)]
    pub fn new(
        simd: S,
        (effects, earlier): (&States, Option<&'a Earlier>),
        bell: &'a BellPlan,
        clock: Clock,
        controls: PartValues,
        left: f32,
    ) -> Self {
        let mut moment = Self {
            clock,
            controls,
            bell,
            effects: bell.voicing.motions.moments(simd, effects, &clock),
            left: 0.0,
            earlier: None,
            known_ratio: [Vector::splat(simd, 0.0), Vector::splat(simd, 1.0)],
            panning: Panning::new(controls.pan),
        };
        if let Some(plan) = earlier {
            (moment.earlier, moment.left) = (Some((plan, plan.voicing.motions.moments(simd, effects, &clock))), left);
        }
        moment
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
        let halvings = group.load(&self.bell.body.halvings) * decay;
        ModeTargets { ratio: self.known_ratio[1], turn, level: level * audible(turn), halvings }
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

/// A mode that is bent toward half the sample rate fades out, and never folds back.
#[inline(always)]
pub(super) fn audible<S: Simd>(turn: Vector<S>) -> Vector<S> {
    ((-turn + 0.5) * (1.0 / (0.5 - HIGHEST_TURN)) as f32).min(1.0)
}

/// The gains on the buses, without the volume, of a bell whose modes are all in one place. `glide` has the old plan and
/// how much of it is left.
#[inline(always)]
pub(super) fn shared_gains(voicing: &Voicing, glide: Option<(&Earlier, f32)>, pan: f32) -> [f32; BUSES] {
    let mut gains = [0.0; BUSES];
    for (bus, gain) in gains.iter_mut().enumerate() {
        *gain = voicing.gains.buses[bus].at(0);
        if let Some((earlier, left)) = glide {
            *gain += (earlier.voicing.gains.buses[bus].at(0) - *gain) * left;
        }
    }
    let [left, right] = Panning::new(pan).of([gains[0], gains[1]]);
    [left, right, gains[2]]
}

/// For a voice whose modes all move as the first of this group does.
#[inline(always)]
pub(super) fn shared_motion<S: Simd>(
    (voicing, glide): (&Voicing, Option<(&Earlier, f32)>),
    (effects, clock): (&States, &Clock),
    bend_octaves: f32,
    group: &Group<'_, S>,
) -> (SharedMotion, Moments) {
    let (mut now, moments) = (Modulation::none(group.simd), voicing.motions.moments(group.simd, effects, clock));
    voicing.motions.modulate(&moments, group, &mut now);
    let (mut octaves, mut level) = (now.octaves[0], now.level[0]);
    if let Some((earlier, left)) = glide {
        let (motions, mut old) = (&earlier.voicing.motions, Modulation::none(group.simd));
        motions.modulate(&motions.moments(group.simd, effects, clock), group, &mut old);
        octaves += (old.octaves[0] + earlier.octaves.at(0) - octaves) * left;
        level += (old.level[0] * earlier.shared_gain.unwrap_or(1.0) - level) * left;
    }
    octaves += bend_octaves;
    let ratio = if octaves == 0.0 { 1.0 } else { exp2(Vector::splat(group.simd, octaves))[0] };
    (SharedMotion { ratio, level }, moments)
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
