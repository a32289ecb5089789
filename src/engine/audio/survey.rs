//! What is left of a voice: which of its modes still live, and how loud they can get.

use std::f32::consts::SQRT_2;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::closed_form::ClosedForm;
use super::context::BellContext;
use super::part::ChannelPart;
use super::voice::{Voice, VoiceStatus};
use crate::effects::motion::{Clock, Group};
use crate::engine::plan::bell::Voicing;
use crate::engine::plan::body::TURNED_DOWN;
use crate::kernel::INAUDIBLE;
use crate::kernel::simd::{Phasor, Vector, exp2};

/// A voice whose modes add up to less than this has died away.
const FAINTEST_VOICE: f32 = INAUDIBLE / 8.0;

impl Voice {
    /// Drops the modes that have died, and finds the most that the rest can add up to.
    pub(super) fn survey(&mut self, context: &BellContext<'_>, part: &ChannelPart, level: Level) {
        let (status, voicing) = (&self.status, &context.bell.voicing);
        let elapsed = status.steady.map_or(0, |_| context.now.frame.saturating_sub(status.at)) as f32;
        let (clock, earlier) = (status.clock(context.now.frame, context.tower.rate), status.earlier(context));
        let (mut groups, mut ceiling, mut whole_worth) = (0, 0.0, 0.0);
        dispatch!(level, simd => {
            let mut form = ClosedForm::new(simd, status, context, status.steady.unwrap_or(part.during(0)));
            let zero = Vector::splat(simd, 0.0);
            let (mut sum, mut worths) = (zero, zero);
            for (index, stored) in self.states[..status.groups].iter_mut().enumerate() {
                let (state, group) = (Phasor::load(simd, stored), self.memory.group(simd, index));
                let mut size = state.size() * status.warp.map_or(1.0, |warp| warp.kept_by_damper);
                if elapsed > 0.0 {
                    size *= exp2(form.of(&group).halvings * -elapsed);
                }
                let [mut heard, mut worth] = highest_gains(voicing, status, &clock, &group);
                if let Some(earlier) = earlier {
                    let old = highest_gains(&earlier.voicing, status, &clock, &group);
                    (heard, worth) = (heard.max(old[0]), worth.max(old[1]));
                }
                let alive = (size * worth).simd_gt(context.bell.body.floor) & (size * heard).simd_ge(context.now.shed_level);
                if !alive.all_true() {
                    Phasor { re: alive.select(state.re, zero), im: alive.select(state.im, zero) }.store(stored);
                }
                groups = if alive.any_true() { index + 1 } else { groups };
                worths = size.mul_add(worth, worths);
                let [left, right, send] = &voicing.gains.buses;
                sum += alive.select(size * heard, zero) * (group.load(left).max(group.load(right)) + group.load(send));
            }
            (ceiling, whole_worth) = (sum.reduce_sum(), worths.reduce_sum());
        });
        if whole_worth < FAINTEST_VOICE {
            return self.clear();
        }
        // Noise peaks well above its RMS, and a move to one side can add 3 dB.
        let may_move = earlier.is_some() || voicing.motions.any() || part.pan.target != 0.0;
        let headroom = if voicing.traits.textured {
            4.0
        } else if may_move {
            SQRT_2
        } else {
            1.0
        };
        (self.status.groups, self.status.ceiling) = (groups, ceiling * headroom);
    }
}

/// The most gain that the modes will ever have again, and the gain that decides whether they are kept.
#[inline(always)]
fn highest_gains<S: Simd>(
    voicing: &Voicing,
    status: &VoiceStatus,
    clock: &Clock,
    group: &Group<'_, S>,
) -> [Vector<S>; 2] {
    let (gain, mut most) = (group.load(&voicing.gain).abs(), Vector::splat(group.simd, 1.0));
    voicing.motions.bound(&status.effects, clock, group, &mut most);
    [most * gain, most * gain.simd_lt(TURNED_DOWN[0]).select(Vector::splat(group.simd, TURNED_DOWN[1]), gain)]
}
