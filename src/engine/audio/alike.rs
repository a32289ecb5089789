//! A segment of a swept voice whose modes all move alike, so that the effects need be asked only once.

use fearless_simd::prelude::*;

use super::context::BellContext;
use super::moment::audible;
use super::texture::{Sinusoids, Texture};
use super::voice::Voice;
use super::warp::WarpSegment;
use super::workspace::{Workspace, add_exactly};
use crate::effects::Moments;
use crate::kernel::QUANTUM;
use crate::kernel::held::Steps;
use crate::kernel::simd::{Phasor, Vector, apart};
use crate::kernel::swept::Segment;

impl Voice {
    /// Adds the frames from `start` on to the first of the workspace's sums. `moments` are for their end.
    #[inline(always)]
    pub(super) fn sweep_alike<S: Simd>(
        &mut self,
        simd: S,
        (motion, moments): (&WarpSegment, &Moments),
        (start, frames): (usize, usize),
        context: &BellContext<'_>,
        workspace: &mut Workspace,
    ) {
        let (body, voicing, [from, to]) = (&context.bell.body, &context.bell.voicing, motion.ends);
        if voicing.traits.textured && from == to && frames == QUANTUM {
            return apart(
                simd,
                #[inline(always)]
                || self.sweep_held(simd, (motion, moments), context, workspace),
            );
        }
        let (tolerance, Workspace { states, wave, sums, .. }) = (self.status.tolerance(), workspace);
        let (states, wave, out) = (&mut states[..frames], &mut wave[..frames], &mut sums[0][start..start + frames]);
        for (index, state) in self.states[..self.status.groups].iter_mut().enumerate() {
            let group = &mut self.memory.group(simd, index);
            let (own_turn, gain) = (group.load(&body.turn), group.load(&voicing.gain));
            let turn = [(own_turn * from.ratio).min(0.5), (own_turn * to.ratio).min(0.5)];
            let level = [gain * from.level * audible(turn[0]), gain * to.level * audible(turn[1])];
            let halvings = context.bell.halvings(moments, group) + motion.damper;
            let (segment, first) = (Segment { frames, turn, halvings, waited: None }, Phasor::load(simd, state));
            let ends = [first, segment.end(first)];
            ends[1].store(state);
            if voicing.traits.textured {
                let dry = [group.load(&voicing.gains.dry); 2];
                let texture = Texture { motions: &voicing.motions, glide: (None, [0.0; 2]), dry };
                apart(
                    simd,
                    #[inline(always)]
                    || texture.add((&Sinusoids { segment, ends, level }, tolerance), group, (states, wave), out),
                );
            } else if !segment.add_quickly(ends, level, tolerance, out) {
                add_exactly(&segment, first, level, states, out);
            }
        }
    }

    /// A whole quantum of a textured voice whose pitch and level hold still.
    #[inline(always)]
    fn sweep_held<S: Simd>(
        &mut self,
        simd: S,
        (motion, moments): (&WarpSegment, &Moments),
        context: &BellContext<'_>,
        Workspace { states, wave, sums, .. }: &mut Workspace,
    ) {
        let (body, voicing, shared) = (&context.bell.body, &context.bell.voicing, motion.ends[0]);
        let is_left_alone = shared.ratio == 1.0 && motion.damper == 0.0 && !voicing.traits.changes_decays;
        for (index, state) in self.states[..self.status.groups].iter_mut().enumerate() {
            let group = &mut self.memory.group(simd, index);
            let (first, dry) = (Phasor::load(simd, state), group.load(&voicing.gains.dry));
            let (mut level, needs_frames) =
                (group.load(&voicing.gain) * shared.level, voicing.motions.needs_frames(group));
            let steps = if is_left_alone && !needs_frames {
                body.steps[index].load(simd)
            } else {
                let turn = (group.load(&body.turn) * shared.ratio).min(0.5);
                let halvings = context.bell.halvings(moments, group) + motion.damper;
                level *= audible(turn);
                if needs_frames {
                    let segment = Segment { frames: QUANTUM, turn: [turn; 2], halvings, waited: None };
                    let texture = Texture { motions: &voicing.motions, glide: (None, [0.0; 2]), dry: [dry; 2] };
                    apart(
                        simd,
                        #[inline(always)]
                        || {
                            let sinusoids = Sinusoids { segment, ends: [first, segment.end(first)], level: [level; 2] };
                            sinusoids.ends[1].store(state);
                            segment.rotate(first, states);
                            texture.add_frames(&sinusoids, group, (states, wave), &mut sums[0]);
                        },
                    );
                    continue;
                }
                Steps::new(turn, halvings)
            };
            let mut factor = Phasor { re: dry, im: Vector::splat(simd, 0.0) };
            voicing.motions.add_held((None, [0.0; 2]), group, QUANTUM, &mut factor);
            steps.add(first, factor.scaled(level), &mut sums[0]).store(state);
        }
    }
}
