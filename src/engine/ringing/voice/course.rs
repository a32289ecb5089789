//! How a voice starts on its plan's values, or sets out for them after an edit.

use fearless_simd::prelude::*;

use super::ring::turn;
use super::{Course, Voice};
use crate::engine::kernel::simd::Vector;
use crate::engine::plan::{BellPlan, ModeLanes};
use crate::engine::ringing::Weather;
use crate::engine::ringing::keys::Touch;
use crate::engine::ringing::modulation::Moment;
use crate::engine::ringing::voice_lanes::{self, VoiceLanes};
use crate::engine::{BUSES, QUANTUM};

/// In a mode's own gains a second. The motion of a faster LFO would swing far out if it were carried on.
const FASTEST_DRIFT: f64 = 30.0;

impl Voice {
    /// Finds the values to start from. Whatever an edit has changed becomes an offset, which the glide fades away.
    #[inline(always)]
    pub(super) fn set_course<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        weather: &Weather<'_>,
        bell: &BellPlan,
        touch: &Touch,
    ) {
        let now = Moment::new(weather, bell, &self.clock, 0);
        let next = (self.course == Course::Inherited && now.is_moving())
            .then(|| Moment::new(weather, bell, &self.clock, QUANTUM));
        for (lanes, plan) in self.lanes[..self.live].iter_mut().zip(&bell.voicing.lanes) {
            let target = now.target::<S, N>(simd, plan, lanes, 0.0);
            if self.course == Course::Fresh {
                lanes.octaves.store(target.octaves);
                lanes.controls = plan.controls;
                (0..N).for_each(|control| lanes.controls[control].store(target.controls[control]));
            } else {
                keep_lost_envelope(simd, plan, lanes);
            }
            lanes.octaves_offset.store(lanes.octaves.load(simd) - target.octaves);
            for control in 0..N {
                lanes.control_offsets[control].store(lanes.controls[control].load(simd) - target.controls[control]);
            }
            // A tremolo that started or stopped dead would tick, so its motion is glided too.
            let later = match &next {
                Some(next) => next.target::<S, N>(simd, plan, &mut lanes.clone(), QUANTUM as f32).controls,
                None => target.controls,
            };
            let fastest = plan.gain.load(simd) * (FASTEST_DRIFT / weather.plan.rate) as f32;
            for (side, (later, now)) in later.into_iter().zip(target.controls).enumerate().take(2) {
                let drift = lanes.gain_slopes[side].load(simd) - (later - now) * (1.0 / QUANTUM as f32);
                lanes.gain_drifts[side].store(drift.min(fastest).max(-fastest));
            }
            lanes.turn.store(turn(plan, lanes.octaves.load(simd) + touch.bend_octaves.during(0)));
        }
        self.course = if self.course == Course::Fresh { Course::Steady } else { Course::Gliding };
    }
}

/// When an envelope is switched off, the bell goes on from the level that it had reached, not from full level.
#[inline(always)]
fn keep_lost_envelope<S: Simd>(simd: S, plan: &ModeLanes, lanes: &mut VoiceLanes) {
    let one = Vector::splat(simd, 1.0);
    let lost = plan.envelope_mask.load(simd).simd_gt(0.0).select(one, lanes.envelope.load(simd));
    let kept = voice_lanes::load(simd, &lanes.state).scaled(lost);
    voice_lanes::store(&mut lanes.state, kept);
    for gain in &mut lanes.controls[..BUSES] {
        gain.store(gain.load(simd) / lost.max(1e-20));
    }
}
