//! The kernels for modes whose pitch or level is moving: sixteen at once, across one straight segment of their
//! modulation.

use std::f32::consts::{LN_2, TAU};

use fearless_simd::prelude::*;

use super::simd::{Ends, Lanes, Phasor, Phasors, Vector, exp2};

#[derive(Clone, Copy)]
pub(crate) struct Segment<S: Simd> {
    pub frames: usize,
    /// Frequency, in turns a frame.
    pub turn: Ends<S>,
    /// Decay, in halvings a frame.
    pub halvings: Vector<S>,
    /// For how many of the frames each mode has yet to enter, if any has. Its state stands still till then.
    pub waited: Option<Vector<S>>,
}

impl<S: Simd> Segment<S> {
    /// Turns a frame, each frame.
    #[inline(always)]
    pub fn slope(&self) -> Vector<S> {
        (self.turn[1] - self.turn[0]) * (self.frames as f32).recip()
    }

    #[inline(always)]
    fn mean_turn(&self) -> Vector<S> {
        self.slope().mul_add(0.5 * self.frames as f32, self.turn[0])
    }

    /// For how many of the frames each mode rings.
    #[inline(always)]
    fn ringing(&self) -> Vector<S> {
        let frames = Vector::splat(self.halvings.simd, self.frames as f32);
        if let Some(waited) = self.waited { frames - waited } else { frames }
    }

    /// How far each mode turns in all.
    #[inline(always)]
    pub fn turns(&self) -> Vector<S> {
        let mean = self.mean_turn();
        self.ringing() * if let Some(waited) = self.waited { self.slope().mul_add(waited * 0.5, mean) } else { mean }
    }

    /// The state at the segment's end. It is worked out in one step, so that the rounding of the frames between never
    /// adds up.
    #[inline(always)]
    pub fn end(&self, start: Phasor<S>) -> Phasor<S> {
        start.times(Phasor::turned(self.turns()).trued()).scaled(exp2(-self.halvings * self.ringing()))
    }

    /// Writes the state at each frame, or zero for a mode that has yet to enter.
    #[inline(always)]
    pub fn rotate(&self, mut state: Phasor<S>, out: &mut [Phasors]) {
        let (simd, slope) = (state.re.simd, self.slope());
        let mut rotation = Phasor::turned(slope.mul_add(0.5, self.turn[0])).scaled(exp2(-self.halvings));
        if self.waited.is_none() && slope.simd_eq(0.0).all_true() {
            for out in out {
                state.store(out);
                state = state.times(rotation);
            }
            return;
        }
        // The rotation's own turn in a frame, less 1, which keeps the precision of a small one.
        let (half, zero) = (Phasor::turned(slope * 0.5), Vector::splat(simd, 0.0));
        let chirp = Phasor { re: -half.im, im: half.re }.scaled(half.im + half.im);
        for (frame, out) in out.iter_mut().enumerate() {
            let next = state.times(rotation);
            if let Some(waited) = self.waited {
                let waits = waited.simd_gt(frame as f32);
                Phasor { re: waits.select(zero, state.re), im: waits.select(zero, state.im) }.store(out);
                state = Phasor { re: waits.select(state.re, next.re), im: waits.select(state.im, next.im) };
            } else {
                state.store(out);
                state = next;
            }
            let change = rotation.times(chirp);
            rotation = Phasor { re: rotation.re + change.re, im: rotation.im + change.im };
        }
    }

    /// Adds the sound to `out` at a third of the cost, unless that would be wrong by more than `tolerance`. Returns
    /// whether it did.
    ///
    /// A decaying sinusoid obeys `y[k + 1] = 2 r cos(w) y[k] - r^2 y[k - 1]`. To first order, so does one whose `w`
    /// rises by `d` a frame, if `r` is raised by `d cot(w) / 2`; and a slope of the level is one more change of `r`.
    /// The errors grow with the square of the distance, so it works from both ends toward the middle.
    #[inline(always)]
    pub fn add_quickly(&self, ends: [Phasor<S>; 2], level: Ends<S>, tolerance: f32, out: &mut [Lanes]) -> bool {
        /// Up to here, three terms of its series give the decay.
        const GENTLE_HALVINGS: f32 = 0.016;
        if self.frames < 4 {
            return false;
        }
        let (simd, count) = (level[0].simd, self.frames as f32);
        let [mut start, mut end] = [ends[0].scaled(level[0]), ends[1].scaled(level[1])];
        if let Some(waited) = self.waited {
            if (waited.simd_gt(0.0) & waited.simd_lt(count)).any_true() {
                return false;
            }
            let entered = waited.mul_add(-count.recip(), 1.0);
            (start, end) = (start.scaled(entered), end.scaled(entered));
        }
        let middle = Phasor::turned(self.mean_turn());
        // Both reciprocals come from one division.
        let (sine, levels) = (middle.im.max(1e-6), (level[0] + level[1]).max(1e-20));
        let both = Vector::splat(simd, 1.0) / (sine * levels);
        let (cosecant, growth) = (both * levels, (level[1] - level[0]) * (both * sine) * 2.0);
        let rise = (self.turn[1] - self.turn[0]) * TAU;
        let swell = (rise * 0.5) * (middle.re * cosecant);
        let curvature = swell.mul_add(swell, growth * growth * 0.125);
        let error = rise.mul_add(rise, 3e-6).mul_add(cosecant.min(10.0), curvature);
        let size = start.re.abs() + start.im.abs() + end.im.abs();
        let is_sudden = self.halvings.simd_gt(GENTLE_HALVINGS) | curvature.simd_gt(0.01);
        if ((error * size).simd_gt(tolerance) | (is_sudden & size.simd_gt(tolerance))).any_true() {
            return false;
        }
        // What is sudden here is too faint to be heard, and only has to stay so.
        let zero = Vector::splat(simd, 0.0);
        let nepers = is_sudden.select(zero, growth.mul_sub(count.recip(), self.halvings * LN_2));
        let bent = is_sudden.select(zero, swell.mul_add(count.recip(), nepers));
        let step = is_sudden.select(zero, rise * count.recip());
        let mut forward = Recurrence::new(start, middle, [nepers, bent, step], count);
        let mirrored = Phasor { re: middle.re, im: -middle.im };
        let mut backward = Recurrence::new(end, mirrored, [-nepers, -bent, step], count);
        let (early, late) = out.split_at_mut(out.len() / 2);
        for (early, late) in early.iter_mut().zip(late.iter_mut().rev()) {
            early.store(early.load(simd) + forward.earlier);
            late.store(late.load(simd) + backward.value);
            forward.advance();
            backward.advance();
        }
        true
    }
}

struct Recurrence<S: Simd> {
    earlier: Vector<S>,
    value: Vector<S>,
    /// `2 r cos(w)`, its change in a frame, and `r^2`.
    feedback: Vector<S>,
    slope: Vector<S>,
    square: Vector<S>,
}

impl<S: Simd> Recurrence<S> {
    /// `middle` is the rotation of a frame halfway along, and `step` how far that turns in a frame. `nepers` is the
    /// growth in a frame, and `bent` the same with the correction for the chirp.
    #[inline(always)]
    fn new(state: Phasor<S>, middle: Phasor<S>, [nepers, bent, step]: [Vector<S>; 3], count: f32) -> Self {
        let (kept, r) = (nepers.mul_add(0.5, 1.0).mul_add(nepers, 1.0), bent.mul_add(0.5, 1.0).mul_add(bent, 1.0));
        let (turned, back) = (state.times(middle), step * (0.5 - 0.5 * count));
        let slope = (r * -2.0) * (middle.im * step);
        Self {
            earlier: state.im,
            value: turned.re.mul_add(back, turned.im) * kept,
            feedback: slope.mul_add(1.0 - 0.5 * count, (r + r) * middle.re),
            slope,
            square: r * r,
        }
    }

    #[inline(always)]
    fn advance(&mut self) {
        (self.earlier, self.value) = (self.value, self.feedback.mul_sub(self.value, self.square * self.earlier));
        self.feedback += self.slope;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::QUANTUM;
    use crate::kernel::simd::levels;

    #[test]
    fn both_kernels_follow_the_formula_of_a_chirp_on_every_instruction_set() {
        let (mut dice, mut quick_ones) = (fastrand::Rng::with_seed(3), 0);
        for (name, level) in levels().into_iter().cycle().take(8000) {
            let mut between = |low: f32, high: f32| low * (high / low).powf(dice.f32());
            let (from, rise, halvings) = (between(5e-4, 0.45), between(1e-6, 0.1), between(1e-7, 0.03));
            let (size, growth, phase) = (between(1e-5, 0.5), between(1e-5, 1.0), between(1.0, 8.0));
            let (to, wait) = (from * (1.0 + if dice.bool() { rise } else { -rise }), [0.0, 0.0, 7.0][dice.usize(..3)]);
            let to = if wait > 0.0 { from } else { to };
            let (mut exact, mut quick) = ([Phasors::default(); QUANTUM], [Lanes::default(); QUANTUM]);
            let (end, was_quick) = fearless_simd::dispatch!(level, simd => {
                let all = |value: f32| Vector::splat(simd, value);
                let waited = (wait > 0.0).then(|| all(wait));
                let segment = Segment { frames: QUANTUM, turn: [all(from), all(to)], halvings: all(halvings), waited };
                let start = Phasor::splat(simd, phase.cos(), phase.sin());
                segment.rotate(start, &mut exact);
                let (end, level) = (segment.end(start), [all(size), all(size * (1.0 + growth))]);
                (end.im[0], segment.add_quickly([start, end], level, 1e-6, &mut quick))
            });
            let formula = |frame: usize| {
                let t = frame as f64 - f64::from(wait);
                let turns = f64::from(from) * t + f64::from(to - from) * t * t / 64.0;
                let wave = (std::f64::consts::TAU * turns + f64::from(phase)).sin();
                if t < 0.0 { 0.0 } else { ((-f64::from(halvings) * t).exp2() * wave) as f32 }
            };
            let case = format!("{name}: {from} to {to}, {halvings} halvings, {size} growing by {growth}");
            for frame in 0..QUANTUM {
                assert!((exact[frame][1].0[0] - formula(frame)).abs() < 3e-5, "{case}");
                let error = quick[frame].0[0] - size * (1.0 + growth * frame as f32 / 32.0) * formula(frame);
                assert!(!was_quick || error.abs() < 3e-6, "{case}: {error} at frame {frame}");
            }
            assert!((end - formula(QUANTUM)).abs() < 1e-5, "{case}");
            quick_ones += usize::from(was_quick);
        }
        assert!(quick_ones > 2000, "{quick_ones}");
    }
}
