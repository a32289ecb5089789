//! A filter that reads between samples, at sixteen positions at once.

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, i32x16};

use super::simd::{LANES, Vector, totals};

/// Fractions of a sample at which the filter is tabulated.
const FRACTIONS: usize = 256;

/// The weights of its taps at each fraction, in so many eights, and their change to the next.
#[repr(align(64))]
pub(super) struct Interpolator<const EIGHTS: usize>([[[[f32; 8]; EIGHTS]; 2]; FRACTIONS]);

impl<const EIGHTS: usize> Interpolator<EIGHTS> {
    /// On the control thread. `weights` takes a fraction of a sample.
    pub fn new(weights: impl Fn(f64) -> [[f32; 8]; EIGHTS]) -> Self {
        let rows: Vec<_> = (0..=FRACTIONS).map(|fraction| weights(fraction as f64 / FRACTIONS as f64)).collect();
        let change = |row: usize| {
            std::array::from_fn(|eight| std::array::from_fn(|tap| rows[row + 1][eight][tap] - rows[row][eight][tap]))
        };
        Self(std::array::from_fn(|row| [rows[row], change(row)]))
    }

    /// `window` gives the samples round a whole position, for one of the sixteen.
    #[inline(always)]
    pub fn read<S: Simd>(
        &self,
        positions: Vector<S>,
        window: impl Fn(usize, usize) -> [f32x8<S>; EIGHTS],
    ) -> Vector<S> {
        let (simd, scaled) = (positions.simd, positions * FRACTIONS as f32);
        let steps = scaled.to_int::<i32x16<S>>();
        let lanes: ([i32; LANES], [i32; LANES], [f32; LANES]) =
            (steps.into(), (steps >> FRACTIONS.ilog2()).into(), (scaled - steps.to_float::<Vector<S>>()).into());
        // Read from memory, they take fewer instructions than from the lanes of a register.
        let (steps, wholes, between) = std::hint::black_box(&lanes);
        totals(
            #[inline(always)]
            |lane| {
                let [taps, slopes] = &self.0[steps[lane] as usize % FRACTIONS];
                let samples = window(wholes[lane].cast_unsigned() as usize, lane);
                let mut sum = samples[0];
                for eight in 0..EIGHTS {
                    let weights = f32x8::simd_from(simd, slopes[eight])
                        .mul_add(between[lane], f32x8::simd_from(simd, taps[eight]));
                    sum = if eight == 0 { weights * sum } else { weights.mul_add(samples[eight], sum) };
                }
                sum
            },
        )
    }
}
