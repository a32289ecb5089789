//! The inharmonic waveguide, running: delay line, loss filter, tuning allpass and second-order allpass in a loop.

use std::ops::{Add, Mul, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x2};

use super::part::ChannelPart;
use crate::engine::clapper::Blow;
use crate::engine::plan::loops::{LoopPlan, Taps};
use crate::kernel::glide::{Fade, Glide};
use crate::kernel::{Block, HOP, QUANTUM};

/// A loop whose output stays under this has died away.
const FLOOR: f64 = 1e-8;

/// Of one loop, or of two side by side.
#[derive(Clone, Copy, Default)]
struct LoopFilters<T> {
    loss: [T; 2],
    /// The last outputs of the loss filter, of the tuning filter and of the allpass, newest first.
    lost: T,
    tuned: [T; 2],
    passed: [T; 2],
}

impl<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T>> LoopFilters<T> {
    #[inline(always)]
    fn pass(&mut self, [outer, inner, tuning, a1, a2]: [T; 5], delayed: T, mul_add: impl Fn(T, T, T) -> T) -> T {
        let past = *self;
        let lost = mul_add(outer, delayed + past.loss[1], inner * past.loss[0]);
        let tuned = mul_add(tuning, lost - past.tuned[0], past.lost);
        let passed = mul_add(a1, past.tuned[0] - past.passed[0], mul_add(a2, tuned - past.passed[1], past.tuned[1]));
        *self = Self {
            loss: [delayed, past.loss[0]],
            lost,
            tuned: [tuned, past.tuned[0]],
            passed: [passed, past.passed[0]],
        };
        passed
    }

    #[inline(always)]
    fn zip<U>(self, other: Self, join: impl Fn(T, T) -> U) -> LoopFilters<U> {
        let both = |own: [T; 2], theirs: [T; 2]| [join(own[0], theirs[0]), join(own[1], theirs[1])];
        LoopFilters {
            loss: both(self.loss, other.loss),
            lost: join(self.lost, other.lost),
            tuned: both(self.tuned, other.tuned),
            passed: both(self.passed, other.passed),
        }
    }
}

/// For [`LoopFilters::pass`], with what a damper leaves after one trip.
#[inline(always)]
fn coefficients(taps: &Taps, damped: f64) -> [f64; 5] {
    [damped * taps.loss[0], damped * taps.loss[1], taps.tuning, taps.allpass[0], taps.allpass[1]]
}

/// The state of one loop.
struct Circuit {
    /// A power of two long.
    line: Vec<f64>,
    at: usize,
    filters: LoopFilters<f64>,
}

impl Circuit {
    #[inline]
    fn tick(&mut self, taps: &Taps, damped: f64, input: f64) -> f64 {
        let passed = self.filters.pass(coefficients(taps, damped), self.read(taps.line), |a, b, c| a * b + c);
        self.at = (self.at + 1) & (self.line.len() - 1);
        self.line[self.at] = passed + input;
        passed + input
    }

    /// Moves on by a quantum. Returns the line, with where that quantum is read from and written to.
    #[inline(always)]
    fn next_quantum(&mut self, taps: &Taps) -> (&mut [f64], usize, usize) {
        let first = self.at + 1;
        self.at = (self.at + QUANTUM) & (self.line.len() - 1);
        (&mut self.line, first.wrapping_sub(taps.line as u32 as usize), first)
    }

    /// The output of `frames` ago. Lagrange interpolation never gains, so it cannot make the loop unstable.
    #[inline]
    fn read(&self, frames: f64) -> f64 {
        let ago = |frames: usize| self.line[(self.at + 1).wrapping_sub(frames) & (self.line.len() - 1)];
        let whole = frames as usize;
        let x = frames - whole as f64;
        if x == 0.0 {
            return ago(whole);
        } else if whole < 3 {
            return ago(whole) + x * (ago(whole + 1) - ago(whole));
        }
        let d = [x + 2.0, x + 1.0, x, x - 1.0, x - 2.0, x - 3.0];
        let (low, middle, high) = (d[0] * d[1], d[2] * d[3], d[4] * d[5]);
        middle * high * (ago(whole - 1) * d[0] / 24.0 - ago(whole - 2) * d[1] / 120.0)
            + low * high * (ago(whole + 1) * d[2] - ago(whole) * d[3]) / 12.0
            + low * middle * (ago(whole + 3) * d[4] / 120.0 - ago(whole + 2) * d[5] / 24.0)
    }

    /// Becomes `other`, times `factor`.
    fn copy(&mut self, other: &Self, factor: f64) {
        let (mask, other_mask) = (self.line.len() - 1, other.line.len() - 1);
        for ago in 0..=mask.min(other_mask) {
            self.line[self.at.wrapping_sub(ago) & mask] = factor * other.line[other.at.wrapping_sub(ago) & other_mask];
        }
        self.filters = other.filters;
        self.scale_filters(factor);
    }

    fn scale(&mut self, factor: f64) {
        self.line.iter_mut().for_each(|sample| *sample *= factor);
        self.scale_filters(factor);
    }

    fn scale_filters(&mut self, factor: f64) {
        let LoopFilters { loss, lost, tuned, passed } = &mut self.filters;
        loss.iter_mut().chain([lost]).chain(tuned).chain(passed).for_each(|value| *value *= factor);
    }
}

pub(in crate::engine) struct RunningLoop {
    taps: Taps,
    /// The coefficients that it is gliding from, and its level then against now.
    earlier: Option<(Taps, f64)>,
    level: f64,
    circuit: Circuit,
    /// The ringing that the clapper has taken away, which fades out beside the rest.
    taken: Circuit,
    taking: Fade,
    /// Excitation that has yet to go in: a power of two long, with the frames of it that are left.
    input: Vec<f32>,
    input_at: usize,
    input_left: usize,
    /// The loop resonates at 0 Hz too. This follows that offset, to keep it out of the output.
    offset: f64,
    offset_pace: f64,
    /// The peak over the last few trips round the loop, and the one that is being gathered.
    peaks: [f64; 2],
    peak_frames: usize,
}

/// Adds a quantum of the loops of one part.
pub(super) fn ring_loops(
    loops: &mut [RunningLoop],
    (glide, part): (&Fade, &ChannelPart),
    level: Level,
    out: &mut Block,
) {
    let stretch = [Taps::stretch(part.bend_octaves.during(0)), Taps::stretch(part.bend_octaves.during(QUANTUM))];
    let mut waiting: Option<&mut RunningLoop> = None;
    for running in loops.iter_mut().filter(|running| running.is_sounding()) {
        running.earlier.take_if(|_| glide.is_over());
        if stretch != [0.0; 2] || !running.is_left_alone() {
            let moves = running.earlier.is_some() || stretch != [0.0; 2];
            running.ring_handled(glide, moves.then_some(stretch), part.kept_by_damper(running.taps.period), out);
            running.end_quantum();
        } else if let Some(first) = waiting.take() {
            dispatch!(level, simd => first.ring_beside(simd, Some(running), part, out));
        } else {
            waiting = Some(running);
        }
    }
    if let Some(last) = waiting {
        dispatch!(level, simd => last.ring_beside(simd, None, part, out));
    }
}

impl RunningLoop {
    /// Takes two delay lines and room for the excitation, each a power of two long.
    pub fn within(plan: &LoopPlan, lines: [Vec<f64>; 2], input: Vec<f32>) -> Self {
        let [circuit, taken] = lines.map(|line| Circuit { line, at: 0, filters: LoopFilters::default() });
        Self {
            taps: plan.taps,
            earlier: None,
            level: plan.modes.iter().map(|mode| mode.gain).sum(),
            circuit,
            taken,
            taking: Fade::OVER,
            input,
            input_at: 0,
            input_left: 0,
            offset: 0.0,
            offset_pace: 30.0 / plan.rate,
            peaks: [0.0; 2],
            peak_frames: 0,
        }
    }

    pub fn is_sounding(&self) -> bool {
        self.input_left > 0 || self.peaks != [0.0; 2]
    }

    pub fn ceiling(&self) -> f32 {
        if self.input_left > 0 { 1.0 } else { 1.5 * self.peaks[0].max(self.peaks[1]) as f32 }
    }

    /// `contact_frames` is the clapper's usual contact time.
    pub fn strike(&mut self, plan: &LoopPlan, blow: &Blow, offset: usize, contact_frames: f32) {
        let (mut dullness, mask) = (blow.dullness(contact_frames), self.input.len() - 1);
        for (frame, &sample) in plan.excitation.iter().enumerate() {
            self.input[(self.input_at + offset + frame) & mask] += blow.level * dullness.filter(sample);
        }
        self.input_left = offset + plan.excitation.len();
    }

    /// The clapper takes away a fraction of the ringing, over some frames.
    pub fn damp(&mut self, fraction: f32, frames: usize) {
        if self.taking.is_over() {
            self.taken.copy(&self.circuit, fraction.into());
            self.circuit.scale(1.0 - f64::from(fraction));
            self.taking = Fade::new(Glide::Edit, frames);
        }
    }

    /// Whether the two are alike enough for this one to go on smoothly from `old`.
    pub fn can_become(&self, old: &Self) -> bool {
        (self.taps.allpass == [0.0; 2]) == (old.taps.allpass == [0.0; 2])
            && (1e-6..1e6).contains(&(self.level / old.level))
    }

    pub fn take_over(&mut self, old: &mut Self) {
        if !old.is_sounding() {
            return;
        }
        let gain = self.level / old.level;
        self.circuit.copy(&old.circuit, gain);
        self.taken.copy(&old.taken, gain);
        self.input_left = old.input_left.min(self.input.len());
        for frame in 0..self.input_left {
            self.input[frame] = gain as f32 * old.input[(old.input_at + frame) & (old.input.len() - 1)];
        }
        (self.earlier, self.taking, self.offset) = (Some((old.taps, gain.recip())), old.taking, old.offset * gain);
        (self.peaks, old.peaks, old.input_left) = (old.peaks.map(|peak| peak * gain), [0.0; 2], 0);
    }

    /// The usual case, with nothing going in and nothing moving.
    fn is_left_alone(&self) -> bool {
        self.earlier.is_none() && self.input_left == 0 && self.taking.is_over()
    }

    /// Rings a loop that is left alone, and in the same time another.
    #[inline(always)]
    fn ring_beside<S: Simd>(&mut self, simd: S, mut other: Option<&mut Self>, part: &ChannelPart, out: &mut Block) {
        let (pair, twin) =
            (|own: f64, theirs: f64| f64x2::simd_from(simd, [own, theirs]), other.as_deref().unwrap_or(self));
        let own = coefficients(&self.taps, part.kept_by_damper(self.taps.period));
        let theirs = coefficients(&twin.taps, part.kept_by_damper(twin.taps.period));
        let (mut taps, mut filters) = ([pair(0.0, 0.0); 5], self.circuit.filters.zip(twin.circuit.filters, pair));
        for (tap, (own, theirs)) in taps.iter_mut().zip(own.into_iter().zip(theirs)) {
            *tap = pair(own, theirs);
        }
        let (mut offset, mut peak, pace) = (pair(self.offset, twin.offset), pair(0.0, 0.0), self.offset_pace);
        let (mut no_line, share) = ([0.0], f32::from(other.is_some()));
        let mut lines = [
            self.circuit.next_quantum(&self.taps),
            other.as_mut().map_or((&mut no_line, 0, 0), |other| other.circuit.next_quantum(&other.taps)),
        ];
        let [(line, read, write), (other_line, other_read, other_write)] = &mut lines;
        let (Some(mask), Some(other_mask)) = (line.len().checked_sub(1), other_line.len().checked_sub(1)) else {
            return;
        };
        let (line, other_line) = (&mut line[..=mask], &mut other_line[..=other_mask]);
        let mut sounds = [[0.0; 2]; QUANTUM];
        for (frame, both) in sounds.iter_mut().enumerate() {
            let delayed =
                pair(line[read.wrapping_add(frame) & mask], other_line[other_read.wrapping_add(frame) & other_mask]);
            let passed = filters.pass(
                taps,
                delayed,
                #[inline(always)]
                |a, b, c| a.mul_add(b, c),
            );
            (line[(*write + frame) & mask], other_line[(*other_write + frame) & other_mask]) = (passed[0], passed[1]);
            let sound = passed - offset;
            (offset, peak) = (sound.mul_add(pace, offset), peak.max(sound.abs()));
            *both = sound.into();
        }
        for (sample, [own, theirs]) in out.iter_mut().zip(sounds) {
            *sample += own as f32 + share * theirs as f32;
        }
        for (lane, running) in [Some(self), other].into_iter().flatten().enumerate() {
            running.circuit.filters = filters.zip(filters, |both, _| both[lane]);
            (running.offset, running.peaks[1]) = (offset[lane], running.peaks[1].max(peak[lane]));
            running.end_quantum();
        }
    }

    fn ring_handled(&mut self, glide: &Fade, stretch: Option<[f64; 2]>, damped: f64, out: &mut Block) {
        for (frame, sample) in out.iter_mut().enumerate() {
            let (mut taps, mut gain) = (self.taps, 1.0);
            if let Some(stretch) = stretch {
                if let Some((old, old_gain)) = self.earlier {
                    let left = f64::from(glide.left(frame));
                    (taps, gain) = (taps.toward(old, left), 1.0 + left * (old_gain - 1.0));
                }
                let bend = stretch[0] + (stretch[1] - stretch[0]) * frame as f64 / QUANTUM as f64;
                taps.line = (taps.line + bend * taps.period).max(1.0);
            }
            let input = std::mem::take(&mut self.input[self.input_at]);
            self.input_at = (self.input_at + 1) & (self.input.len() - 1);
            let mut output = self.circuit.tick(&taps, damped, input.into());
            if !self.taking.is_over() {
                output += f64::from(self.taking.left(frame)) * self.taken.tick(&taps, damped, 0.0);
            }
            output -= self.offset;
            self.offset += self.offset_pace * output;
            self.peaks[1] = self.peaks[1].max(output.abs());
            *sample += (gain * output) as f32;
        }
    }

    fn end_quantum(&mut self) {
        self.taking.advance();
        self.input_left = self.input_left.saturating_sub(QUANTUM);
        self.peak_frames += QUANTUM;
        if self.peak_frames >= self.circuit.line.len().max(HOP) {
            (self.peaks, self.peak_frames) = ([self.peaks[1], 0.0], 0);
            if self.peaks[0] < FLOOR && self.input_left == 0 {
                self.clear();
            }
        }
    }

    pub fn clear(&mut self) {
        self.circuit.scale(0.0);
        self.input.fill(0.0);
        (self.peaks, self.peak_frames, self.offset, self.input_left) = Default::default();
        (self.taking, self.earlier) = (Fade::OVER, None);
    }
}
