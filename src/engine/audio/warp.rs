//! A voice whose modes all move alike.
//!
//! A change of pitch that they all share is a warp of time, and a shared change of level is a gain. So the modes' sum
//! is worked out once at their own pitch, by the inverse FFT, and then read at a moving speed and level.
//!
//! Only their decay keeps to real time. When the reading is `L` frames ahead of the speed that the sum was made for, a
//! mode that loses `d` nepers a frame has to be raised by `exp(d L)`, or nearly `1 + d L`. A second sum, of the modes
//! times their `d`, supplies that. Both are given up before the next term, `(d L)^2 / 2`, could be heard.

use std::f32::consts::LN_2;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::context::BellContext;
use super::voice::{SharedMotion, Voice, Warp};
use super::workspace::Mixer;
use crate::kernel::simd::{LANES, Phasor, Vector, counting, exp2};
use crate::kernel::spectral::SteadyModes;
use crate::kernel::sums::{FIRST_SAMPLE, HIGHEST_READ_TURN, POSITIONS, SHORTEST_HALVING_SAMPLES, emphasis};
use crate::kernel::{HIGHEST_TURN, HOP, QUANTUM};

/// Fewer groups than this are quicker to sweep.
pub(in crate::engine) const WARPED_GROUPS: usize = 3;
/// The error in the decay that ends a sum, as the root of the sum of the modes' squared errors: -114 dBFS.
const TOLERANCE: f32 = 2e-6;
/// The second sum is for this many frames of lead, which keeps it above the rounding of the first.
const LEAD_FRAMES: f32 = 128.0;
/// A sum of low modes has fewer samples than frames, and so lasts longer.
const LEAST_SAMPLES_A_FRAME: f32 = 0.25;
/// Above this, it is quicker not to read between samples at all, if the pitch allows.
const DIRECT_SAMPLES_A_FRAME: f32 = 0.5;
/// A sum costs about as much as sweeping its modes for this long. After one that ends sooner, they are swept a while.
const WORTHWHILE_FRAMES: f64 = 3.0 * QUANTUM as f64;
const RESTING_FRAMES: u64 = 4 * QUANTUM as u64;

/// One straight segment of the motion that the modes share.
#[derive(Clone, Copy)]
pub(super) struct WarpSegment {
    pub first_frame: u64,
    pub ends: [SharedMotion; 2],
    /// In halvings a frame.
    pub damper: f32,
    /// It is the level that moves, and the pitch is likely to stay.
    pub holds_pitch: bool,
}

impl WarpSegment {
    fn mean_ratio(&self) -> f64 {
        0.5 * (f64::from(self.ends[0].ratio) + f64::from(self.ends[1].ratio))
    }
}

impl Warp {
    /// The same reading at the end of a segment.
    #[inline(always)]
    fn after(self, segment: &WarpSegment, frames: usize) -> Self {
        let position = self.position + segment.mean_ratio() * self.samples_a_frame * frames as f64;
        Self { position, frames: self.frames + frames as f64, reached: segment.ends[1], ..self }
    }

    /// In frames.
    #[inline(always)]
    fn lead(&self) -> f32 {
        (self.position * f64::from(self.frames_a_sample) - self.frames) as f32
    }

    /// Whether the sum is good to the end of the segment.
    #[inline(always)]
    fn lasts(&self, segment: &WarpSegment, frames: usize) -> bool {
        let ([from, to], end) = (segment.ends, self.after(segment, frames));
        // A direct sum is read sixteen samples at once, from wherever a segment starts.
        end.position < (POSITIONS - if self.is_direct { FIRST_SAMPLE } else { 0 }) as f64
            && (!self.is_direct || (f64::from(to.ratio) * self.samples_a_frame - 1.0).abs() < 1e-9)
            && self.highest_turn * from.ratio.max(to.ratio) < HIGHEST_TURN as f32
            && end.lead().powi(2) * self.curvature * self.gain * from.level.max(to.level) < TOLERANCE
    }
}

impl Voice {
    /// Adds a segment to `out`, unless it is better swept. Returns whether it did.
    #[inline(always)]
    pub(super) fn warp<S: Simd>(
        &mut self,
        simd: S,
        segment: &WarpSegment,
        context: &BellContext<'_>,
        mixer: &mut Mixer,
        out: &mut [f32],
    ) -> bool {
        if !self.status.warp.is_some_and(|warp| warp.lasts(segment, out.len())) {
            self.renew_sums(segment, out.len(), context, mixer);
        }
        let (Some(warp), Some(sums)) = (&mut self.status.warp, &self.sums) else { return false };
        let ([from, to], per_frame, speed) = (segment.ends, (out.len() as f32).recip(), warp.samples_a_frame as f32);
        let whole = warp.position as usize;
        let (first, half_rise) = ((warp.position - whole as f64) as f32, 0.5 * (to.ratio - from.ratio) * per_frame);
        for (chunk, out) in out.chunks_mut(LANES).enumerate() {
            let frames = counting(simd) + (chunk * LANES) as f32;
            let moved = frames.mul_add(half_rise, from.ratio) * frames * speed;
            let leads = (moved.mul_sub(warp.frames_a_sample, frames) + warp.lead()) * LEAD_FRAMES.recip();
            let mut gain = frames.mul_add((to.level - from.level) * per_frame, from.level) * warp.gain;
            if segment.damper > 0.0 {
                gain *= exp2(frames * -segment.damper);
            }
            let sound = if warp.is_direct {
                let sample = (FIRST_SAMPLE + warp.frames as usize + chunk * LANES).min(HOP - LANES);
                Vector::from_slice(simd, &sums[0][sample..][..LANES])
            } else {
                mixer.sum_reader.read(sums, whole, moved + first, leads)
            };
            let sound: [f32; LANES] = (sound * gain).into();
            match out.first_chunk_mut::<LANES>() {
                Some(all) => (0..LANES).for_each(|frame| all[frame] += sound[frame]),
                None => out.iter_mut().zip(sound).for_each(|(sum, sample)| *sum += sample),
            }
        }
        *warp = warp.after(segment, out.len());
        if segment.damper > 0.0 {
            let kept = (-segment.damper * out.len() as f32).exp2();
            (warp.gain, warp.kept_by_damper) = (warp.gain * kept, warp.kept_by_damper * kept);
        }
        true
    }

    #[inline(never)]
    fn renew_sums(&mut self, segment: &WarpSegment, frames: usize, context: &BellContext<'_>, mixer: &mut Mixer) {
        let ended = self.status.warp;
        self.unwarp(context, mixer.level);
        if ended.is_some_and(|warp| warp.frames < WORTHWHILE_FRAMES) {
            self.status.swept_until = segment.first_frame + RESTING_FRAMES;
        }
        // When many bells start to move at once, they take turns, so that no one quantum has all the transforms.
        if (ended.is_some() || mixer.groups_to_warp > 0) && segment.first_frame >= self.status.swept_until {
            mixer.groups_to_warp = mixer.groups_to_warp.saturating_sub(self.status.groups + WARPED_GROUPS);
            self.begin_warp(segment, frames, context, mixer);
        }
    }

    /// Works out the sums from the segment's first frame on, if they would last for that segment at least.
    fn begin_warp(&mut self, segment: &WarpSegment, frames: usize, context: &BellContext<'_>, mixer: &mut Mixer) {
        let (body, gains) = (&context.bell.body, &context.bell.voicing.gain);
        let (clock, states) = (self.status.clock(segment.first_frame, context.tower.rate), &self.states);
        let Some(sums) = &mut self.sums else { return };
        self.status.swept_until = segment.first_frame + RESTING_FRAMES;
        mixer.ahead.flush();
        dispatch!(mixer.level, simd => {
            let moments = context.bell.voicing.motions.moments(simd, &self.status.effects, &clock);
            let zero = Vector::splat(simd, 0.0);
            let (mut highest, mut briefest, mut squares) = (zero, zero, zero);
            for (index, state) in states[..self.status.groups].iter().enumerate() {
                let group = self.memory.group(simd, index);
                let size = Phasor::load(simd, state).size() * group.load(gains).abs();
                let halvings = context.bell.halvings(&moments, &group);
                let (is_heard, curvature) = ((size * 2.0).simd_gt(body.floor), size * halvings * halvings);
                highest = highest.max(is_heard.select(group.load(&body.turn), zero));
                briefest = briefest.max(is_heard.select(halvings, zero));
                squares = curvature.mul_add(curvature, squares);
            }
            let (highest_turn, ratio) = (highest.reduce_max(), segment.mean_ratio() as f32);
            let samples_a_frame = (highest_turn / HIGHEST_READ_TURN).max(LEAST_SAMPLES_A_FRAME / ratio);
            let is_direct = segment.holds_pitch && samples_a_frame * ratio > DIRECT_SAMPLES_A_FRAME;
            let samples_a_frame = if is_direct { f64::from(ratio).recip() } else { samples_a_frame.into() };
            let frames_a_sample = (samples_a_frame * f64::from(ratio)).recip() as f32;
            let warp = Warp {
                began: segment.first_frame,
                samples_a_frame,
                is_direct,
                highest_turn,
                frames_a_sample,
                curvature: squares.reduce_sum().sqrt() * (0.5 * LN_2 * LN_2),
                frames: 0.0,
                position: 0.0,
                reached: segment.ends[0],
                gain: 1.0,
                kept_by_damper: 1.0,
            };
            if warp.lasts(segment, frames) && briefest.reduce_max() * frames_a_sample * SHORTEST_HALVING_SAMPLES < 1.0 {
                for (index, state) in states[..self.status.groups].iter().enumerate() {
                    let group = self.memory.group(simd, index);
                    let halvings = context.bell.halvings(&moments, &group);
                    let mut state = Phasor::load(simd, state).scaled(group.load(gains));
                    if !is_direct {
                        let turn = group.load(&body.turn) * samples_a_frame.recip() as f32;
                        state = state.times(emphasis(turn, halvings * frames_a_sample));
                    }
                    let modes = SteadyModes {
                        state,
                        elapsed: -(FIRST_SAMPLE as f64),
                        turn: widened(&body.turn.group(index).0, warp.samples_a_frame.recip()),
                        halvings: halvings * frames_a_sample,
                        footprints: None,
                        gains: &[[1.0; LANES], (halvings * (LN_2 * LEAD_FRAMES)).into(), [0.0; LANES]],
                    };
                    mixer.ahead.spectral.add(simd, &modes, if is_direct { 1 } else { 2 }, body.floor);
                }
                (self.status.warp, self.status.swept_until) = (Some(warp), 0);
            }
        });
        match mixer.ahead.spectral.finish() {
            [] => sums.as_flattened_mut().fill(0.0),
            sounds => sums.iter_mut().zip(sounds).for_each(|(sum, sound)| *sum = *sound),
        }
    }

    /// Gives up the sums, and moves the states on to where their reading has got to.
    #[inline]
    pub(super) fn unwarp(&mut self, context: &BellContext<'_>, level: Level) {
        if let Some(warp) = self.status.warp.take() {
            self.move_states_past(&warp, context, level);
        }
    }

    #[inline(never)]
    fn move_states_past(&mut self, warp: &Warp, context: &BellContext<'_>, level: Level) {
        let (clock, warped) = (self.status.clock(warp.began, context.tower.rate), warp.position / warp.samples_a_frame);
        dispatch!(level, simd => {
            let moments = context.bell.voicing.motions.moments(simd, &self.status.effects, &clock);
            for (index, state) in self.states[..self.status.groups].iter_mut().enumerate() {
                let halvings = context.bell.halvings(&moments, &self.memory.group(simd, index));
                let turned = Phasor::after(simd, &widened(&context.bell.body.turn.group(index).0, 1.0), warped);
                let kept = exp2(halvings * -warp.frames as f32) * warp.kept_by_damper;
                Phasor::load(simd, state).times(turned.trued()).scaled(kept).store(state);
            }
        });
    }
}

#[inline(always)]
fn widened(turns: &[f32; LANES], factor: f64) -> [f64; LANES] {
    let mut wide = [0.0; LANES];
    for lane in 0..LANES {
        wide[lane] = f64::from(turns[lane]) * factor;
    }
    wide
}
