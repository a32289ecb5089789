//! The kernel for a quantum of modes that hold still but for a factor, which may be new in each quantum.

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::QUANTUM;
use super::simd::{LEVEL, Lanes, Phasor, Phasors, Vector, exp2};

const HALF: usize = QUANTUM / 2;

/// The factors on the states of sixteen modes whose pitch and decay hold still: for a frame, and for half a quantum.
#[derive(Clone, Copy)]
pub(crate) struct Steps<S: Simd> {
    step: Phasor<S>,
    leap: Phasor<S>,
}

/// The same in memory.
#[derive(Default)]
pub(crate) struct KnownSteps([Phasors; 2]);

impl KnownSteps {
    /// On the control thread.
    pub fn new(turn: &Lanes, halvings: &Lanes) -> Self {
        let mut known = Self::default();
        dispatch!(LEVEL.1, simd => {
            let Steps { step, leap } = Steps::new(turn.load(simd), halvings.load(simd));
            step.store(&mut known.0[0]);
            leap.store(&mut known.0[1]);
        });
        known
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> Steps<S> {
        Steps { step: Phasor::load(simd, &self.0[0]), leap: Phasor::load(simd, &self.0[1]) }
    }
}

impl<S: Simd> Steps<S> {
    #[inline(always)]
    pub fn new(turn: Vector<S>, halvings: Vector<S>) -> Self {
        let leap = Phasor::turned(turn * HALF as f32).trued().scaled(exp2(halvings * -(HALF as f32)));
        Self { step: Phasor::turned(turn).trued().scaled(exp2(-halvings)), leap }
    }

    /// Adds a quantum of the modes, times `factor`, and returns their states at its end. Rounding grows with the square of
    /// the distance, to 3e-5 of a low mode, so the second half starts afresh.
    #[inline(always)]
    pub fn add(self, start: Phasor<S>, factor: Phasor<S>, out: &mut [Lanes; QUANTUM]) -> Phasor<S> {
        let (Self { step, leap }, simd, first) = (self, start.re.simd, start.times(factor));
        let (feedback, square) = (step.re + step.re, step.re.mul_add(step.re, step.im * step.im));
        let (middle, end) = (first.times(leap), start.times(leap).times(leap));
        let mut values = [[first.im, first.times(step).im], [middle.im, middle.times(step).im]];
        for frame in 0..HALF {
            for (half, [value, next]) in values.iter_mut().enumerate() {
                let out = &mut out[half * HALF + frame];
                out.store(out.load(simd) + *value);
                (*value, *next) = (*next, feedback.mul_sub(*next, square * *value));
            }
        }
        end
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::kernel::simd::{LANES, levels};

    #[test]
    fn a_quantum_follows_the_formula_on_every_instruction_set() {
        let mut dice = fastrand::Rng::with_seed(6);
        for (name, level) in levels().into_iter().cycle().take(2000) {
            let (turn, halvings) = (0.49 * 1e-3f32.powf(dice.f32()), 1e-7f32.powf(dice.f32()));
            let known = KnownSteps::new(&Lanes([turn; LANES]), &Lanes([halvings; LANES]));
            let mut out = [Lanes([1.0; LANES]); QUANTUM];
            let end = dispatch!(level, simd => {
                let end = known.load(simd).add(Phasor::splat(simd, 0.6, 0.8), Phasor::splat(simd, 0.0, 0.5), &mut out);
                Complex64::new(end.re[3].into(), end.im[3].into())
            });
            let pole = Complex64::new(-f64::from(halvings) * 2f64.ln(), std::f64::consts::TAU * f64::from(turn));
            let state = |frame: usize| Complex64::new(0.6, 0.8) * (pole * frame as f64).exp();
            for (frame, out) in out.iter().enumerate() {
                let error = f64::from(out.0[3]) - 1.0 - 0.5 * state(frame).re;
                assert!(error.abs() < 1.5e-5, "{name}: {error} at {turn}, {halvings}");
            }
            assert!((end - state(QUANTUM)).norm() < 2e-6, "{name}: {turn}, {halvings}");
        }
    }
}
