//! A sound as a cubic spline with four knots a sample, which is four times as quick to read as the sound itself.

use fearless_simd::prelude::*;
use fearless_simd::{f32x4, i32x16, u32x16};

use super::simd::{LANES, Vector, counting};

const KNOTS: usize = 4;
/// Samples before and after the sound that it covers.
const MARGIN: usize = 64;
/// Sixteen frames start within this many knots, at up to two samples a frame.
const FURTHEST: usize = 2 * LANES * KNOTS;

pub(super) struct Spline {
    /// The weights of the B-splines.
    weights: Vec<f32>,
    /// The most that it is off by.
    pub error: f32,
}

impl Spline {
    /// On the control thread. `sound` takes a position in samples.
    pub fn new(samples: usize, sound: impl Fn(f64) -> f32) -> Self {
        let at_knot = |knot: usize| sound(knot as f64 / KNOTS as f64 - MARGIN as f64);
        let mut weights: Vec<f32> = (0..(samples + 2 * MARGIN) * KNOTS).map(at_knot).collect();
        // A B-spline adds a sixth of the second difference at each knot. This series takes that off again.
        let (mut term, mut error) = (weights.clone(), 0.0);
        for power in 1..=4 {
            let next = term.windows(3).map(|three| (2.0 * three[1] - three[0] - three[2]) / 6.0);
            term = std::iter::once(0.0).chain(next).chain([0.0]).collect();
            weights.iter_mut().zip(&term).for_each(|(weight, term)| *weight += term);
            // Between the knots it is off by about 1/384 of the fourth difference, and more near half the rate.
            if power == 2 {
                error = term.iter().fold(0.0, |most, term| term.abs().max(most)) * 36.0 / 200.0;
            }
        }
        Self { weights, error }
    }

    /// Sixteen frames from `position` on, at `step` samples a frame, unless they lie far outside the sound.
    #[inline(always)]
    pub fn read<S: Simd>(&self, simd: S, position: f64, step: f64) -> Option<Vector<S>> {
        /// Knots are counted in whole numbers of this many parts, so that the lanes and the indices agree.
        const PARTS: f64 = (1u64 << 32) as f64;
        let fixed = |samples: f64| (samples * (KNOTS as f64 * PARTS)) as i64;
        let (first, step) = (fixed(position + MARGIN as f64), fixed(step));
        let weights = self.weights.get(usize::try_from((first >> 32) - 1).ok()?..)?.first_chunk()?;
        let parts = counting(simd).to_int::<u32x16<S>>() * step as u32 + first as u32;
        let along = (parts >> 8).bitcast::<i32x16<S>>().to_float::<Vector<S>>() * (256.0 / PARTS) as f32;
        let knots = &mut (i64::from(first as u32), step);
        let [p, q] = [neighbours(simd, weights, knots), neighbours(simd, weights, knots)];
        let [r, s] = [neighbours(simd, weights, knots), neighbours(simd, weights, knots)];
        let mut columns = [along; 4];
        for (index, column) in columns.iter_mut().enumerate() {
            *column = p[index].combine(q[index]).combine(r[index].combine(s[index]));
        }
        let [a, b, c, d] = columns;
        let curve = (a + c).mul_sub(0.5, b);
        let cubic = (d - a).mul_add(1.0 / 6.0, (b - c) * 0.5);
        Some(cubic.mul_add(along, curve).mul_add(along, (c - a) * 0.5).mul_add(along, curve.mul_add(1.0 / 3.0, b)))
    }
}

/// The four weights from each of the next four knots on: all the first ones, all the second ones, and so on.
#[inline(always)]
fn neighbours<S: Simd>(simd: S, weights: &[f32; FURTHEST + 4], (knot, step): &mut (i64, i64)) -> [f32x4<S>; 4] {
    let mut rows = [f32x4::splat(simd, 0.0); 4];
    for row in &mut rows {
        *row = f32x4::from_slice(simd, &weights[(*knot >> 32) as usize % FURTHEST..][..4]);
        *knot = knot.wrapping_add(*step);
    }
    let ((a, b), (c, d)) = (rows[0].interleave(rows[2]), rows[1].interleave(rows[3]));
    let ((first, second), (third, fourth)) = (a.interleave(c), b.interleave(d));
    [first, second, third, fourth]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::simd::levels;
    use crate::resample::Sinc;

    #[test]
    fn it_keeps_within_its_error_for_tones_and_noise_on_every_instruction_set() {
        let (mut dice, sinc) = (fastrand::Rng::with_seed(5), Sinc::new(16, 1.0));
        let swelling = |turn: f32| {
            (0..400).map(move |n| (n as f32 * turn * std::f32::consts::TAU).sin() * (n * (400 - n)) as f32 / 4e4)
        };
        let noise: Vec<f32> = (0..400).map(|_| 2.0 * dice.f32() - 1.0).collect();
        for (samples, most) in [(swelling(0.02).collect(), 2e-5), (swelling(0.48).collect(), 2e-3), (noise, 3e-3)] {
            let spline = Spline::new(samples.len(), |position| sinc.read(&samples, position));
            assert!(spline.error < most, "{}", spline.error);
            for (name, level) in levels().into_iter().cycle().take(400) {
                let (position, step) = (440.0 * dice.f64() - 30.0, 1.1 * dice.f64());
                let values: [f32; LANES] =
                    fearless_simd::dispatch!(level, simd => spline.read(simd, position, step).unwrap().into());
                for (frame, value) in values.into_iter().enumerate() {
                    let error = value - sinc.read(&samples, position + step * frame as f64);
                    assert!(error.abs() < spline.error + 2e-6, "{name}: {error} against {}", spline.error);
                }
            }
        }
    }
}
