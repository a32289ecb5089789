//! The carriers of an FM bell. There are few of them, so each is computed sixteen frames at once.

use std::f32::consts::TAU;

use fearless_simd::prelude::*;

use super::moment::VoiceMoment;
use crate::effects::motion::Group;
use crate::engine::plan::fm::FmPlan;
use crate::kernel::simd::{Ends, LANES, Phasor, Phasors, Vector, counting, each, exp2, nearest, sine};
use crate::kernel::swept::Segment;

pub(super) struct Carriers<'a, S: Simd> {
    segment: &'a Segment<S>,
    /// The modulators' phases at the start, in turns.
    phase: Vector<S>,
    /// Their frequency over the carriers', and their depth in turns.
    ratio: f32,
    depth: Ends<S>,
    waited: Vector<S>,
}

impl<'a, S: Simd> Carriers<'a, S> {
    /// Also moves the modulators' phases on to the segment's end.
    #[inline(always)]
    pub fn new(
        moments: &[VoiceMoment<'_, S>; 2],
        brightness: f32,
        segment: &'a Segment<S>,
        group: &mut Group<'_, S>,
    ) -> Self {
        let (simd, zero) = (group.simd, Vector::splat(group.simd, 0.0));
        let now = moments[0].bell.voicing.fm.as_ref();
        let earlier = moments[0].earlier.as_ref().and_then(|(earlier, _)| earlier.voicing.fm.as_ref());
        let mut carriers =
            Self { segment, phase: zero, ratio: 0.0, depth: [zero; 2], waited: segment.waited.unwrap_or(zero) };
        let Some(plan) = now.or(earlier) else { return carriers };
        for (depth, moment) in carriers.depth.iter_mut().zip(moments) {
            *depth = index(now, moment, brightness, group) * TAU.recip();
            if moment.earlier.is_some() {
                *depth = moment.between(index(earlier, moment, brightness, group) * TAU.recip(), *depth);
            }
        }
        let left = f32::midpoint(moments[0].left, moments[1].left);
        carriers.ratio = plan.ratio + (earlier.unwrap_or(plan).ratio - plan.ratio) * left;
        carriers.phase = group.cells[plan.cell].load(simd);
        let turns = segment.turns() * carriers.ratio;
        let phase = carriers.phase + (turns - nearest(turns));
        group.cells[plan.cell].store(phase - nearest(phase));
        carriers
    }

    /// One carrier's state at sixteen frames, for a state of 1 at the start.
    #[inline(always)]
    fn rotation(&self, lane: usize, frames: Vector<S>) -> Phasor<S> {
        let Segment { turn, halvings, .. } = self.segment;
        let (waited, per_frame) = (self.waited[lane], (self.segment.frames as f32).recip());
        let ringing = (frames - waited).max(0.0);
        let turns =
            (frames + waited).mul_add(0.5 * (turn[1][lane] - turn[0][lane]) * per_frame, turn[0][lane]) * ringing;
        let depth = frames.mul_add((self.depth[1][lane] - self.depth[0][lane]) * per_frame, self.depth[0][lane]);
        let swung = sine(turns.mul_add(self.ratio, self.phase[lane])).mul_add(depth, turns);
        let size = frames.simd_lt(waited).select(Vector::splat(frames.simd, 0.0), exp2(ringing * -halvings[lane]));
        Phasor::turned(swung).scaled(size)
    }

    /// Adds the sound of all the carriers.
    #[inline(always)]
    pub fn add(&self, start: Phasor<S>, level: Ends<S>, out: &mut [f32]) {
        let slope = (level[1] - level[0]) * (out.len() as f32).recip();
        for lane in each(sounding(start)) {
            for (chunk, out) in out.chunks_mut(LANES).enumerate() {
                let frames = counting(slope.simd) + (chunk * LANES) as f32;
                let rotation = self.rotation(lane, frames);
                let wave = rotation.im.mul_add(start.re[lane], rotation.re * start.im[lane]);
                let sound: [f32; LANES] = (wave * frames.mul_add(slope[lane], level[0][lane])).into();
                match out.first_chunk_mut::<LANES>() {
                    Some(whole) => (0..LANES).for_each(|frame| whole[frame] += sound[frame]),
                    None => out.iter_mut().zip(sound).for_each(|(sum, sample)| *sum += sample),
                }
            }
        }
    }

    /// Writes the states at each frame, for effects that go on from there.
    #[inline(always)]
    pub fn rotate(&self, start: Phasor<S>, out: &mut [Phasors]) {
        let simd = start.re.simd;
        out.fill(Phasors::default());
        for lane in each(sounding(start)) {
            for (chunk, out) in out.chunks_mut(LANES).enumerate() {
                let rotation = self.rotation(lane, counting(simd) + (chunk * LANES) as f32);
                let states = rotation.times(Phasor::splat(simd, start.re[lane], start.im[lane]));
                for (frame, [re, im]) in out.iter_mut().enumerate() {
                    (re.0[lane], im.0[lane]) = (states.re[frame], states.im[frame]);
                }
            }
        }
    }
}

#[inline(always)]
fn sounding<S: Simd>(states: Phasor<S>) -> u64 {
    (states.re.abs() + states.im.abs()).simd_gt(0.0).to_bitmask()
}

#[inline(always)]
fn index<S: Simd>(
    plan: Option<&FmPlan>,
    moment: &VoiceMoment<'_, S>,
    brightness: f32,
    group: &Group<'_, S>,
) -> Vector<S> {
    let Some(plan) = plan else { return Vector::splat(group.simd, 0.0) };
    let left = exp2(group.load(&plan.halvings) * -moment.clock.seconds as f32);
    (left * (plan.index * brightness)).min(group.load(&plan.highest_index))
}
