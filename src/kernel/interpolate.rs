//! Reads a hop of sound between its samples, to better than -100 dB.

use std::f64::consts::PI;
use std::sync::LazyLock;

use fearless_simd::i32x16;
use fearless_simd::prelude::*;

use super::HOP;
use super::simd::{LANES, Lanes, Vector, totals};

/// The highest frequency that the sound may have, in turns a sample. The room above it keeps the filter short.
pub(crate) const HIGHEST_READ_TURN: f32 = 0.25;
/// Position 0 is this sample. The filter needs those before it.
pub(crate) const FIRST_SAMPLE: usize = LANES / 2 - 1;
/// Positions stay under this.
pub(crate) const POSITIONS: usize = HOP - LANES;
/// Fractions of a sample at which the filter is tabulated.
const FRACTIONS: usize = 256;
/// Of the sound's level, at half its sample rate.
pub(crate) const ROUGH_ERROR: f32 = std::f32::consts::FRAC_PI_2 / FRACTIONS as f32;
const BETA: f64 = 12.2;

/// A filter of sixteen taps: their weights at each fraction, and their change to the next.
pub(crate) struct Interpolator([[Lanes; 2]; FRACTIONS]);

impl Interpolator {
    /// On the control thread. `weights` takes a fraction of a sample.
    pub fn new(weights: impl Fn(f64) -> [f32; LANES]) -> Self {
        let rows: Vec<_> = (0..=FRACTIONS).map(|fraction| weights(fraction as f64 / FRACTIONS as f64)).collect();
        let change = |row: usize| std::array::from_fn(|tap| rows[row + 1][tap] - rows[row][tap]);
        Self(std::array::from_fn(|row| [Lanes(rows[row]), Lanes(change(row))]))
    }

    /// A sinc under Kaiser's window. On the control thread.
    pub fn shared() -> &'static Self {
        static TABLE: LazyLock<Interpolator> = LazyLock::new(|| Interpolator::new(kaiser));
        &TABLE
    }

    /// At sixteen positions. `window` gives the samples round a whole position, for one of the sixteen. A `ROUGH`
    /// reading is quicker, and wrong by up to [`ROUGH_ERROR`].
    #[inline(always)]
    pub fn read_windows<S: Simd, const ROUGH: bool>(
        &self,
        positions: Vector<S>,
        window: impl Fn(usize, usize) -> Vector<S>,
    ) -> Vector<S> {
        let (simd, scaled) = (positions.simd, positions.mul_add(FRACTIONS as f32, if ROUGH { 0.5 } else { 0.0 }));
        let steps = scaled.to_int::<i32x16<S>>();
        let between: [f32; LANES] = (scaled - steps.to_float::<Vector<S>>()).into();
        let (fractions, wholes): ([i32; LANES], [i32; LANES]) = (steps.into(), (steps >> FRACTIONS.ilog2()).into());
        // Read from memory, they take fewer instructions than from the lanes of a register.
        let lanes = (fractions, wholes, between);
        let (fractions, wholes, between) = std::hint::black_box(&lanes);
        totals(
            #[inline(always)]
            |lane| {
                let [taps, slopes] = &self.0[fractions[lane] as usize % FRACTIONS];
                let weights =
                    if ROUGH { taps.load(simd) } else { slopes.load(simd).mul_add(between[lane], taps.load(simd)) };
                weights * window(wholes[lane].cast_unsigned() as usize, lane)
            },
        )
    }

    /// At sixteen positions, which count from `whole`: the first sound, plus the second times `shares`.
    #[inline(always)]
    pub fn read<S: Simd>(
        &self,
        sounds: &[[f32; HOP]; 2],
        whole: usize,
        positions: Vector<S>,
        shares: Vector<S>,
    ) -> Vector<S> {
        let (simd, shares): (_, [f32; LANES]) = (positions.simd, shares.into());
        self.read_windows::<S, false>(
            positions,
            #[inline(always)]
            |further, lane| {
                let first = (whole + further).min(POSITIONS);
                let one = Vector::from_slice(simd, &sounds[0][first..][..LANES]);
                Vector::from_slice(simd, &sounds[1][first..][..LANES]).mul_add(shares[lane], one)
            },
        )
    }
}

fn kaiser(fraction: f64) -> [f32; LANES] {
    let bessel = |x: f64| (1..=24).rev().fold(1.0, |sum, term| 1.0 + sum * (x * x / f64::from(4 * term * term)));
    let weights: [f64; LANES] = std::array::from_fn(|tap| {
        let x = tap as f64 - FIRST_SAMPLE as f64 - fraction;
        let sinc = if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
        sinc * bessel(BETA * (1.0 - (2.0 * x / LANES as f64).powi(2)).max(0.0).sqrt())
    });
    let sum: f64 = weights.iter().sum();
    weights.map(|weight| (weight / sum) as f32)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::kernel::simd::levels;

    #[test]
    fn a_tone_is_read_as_its_formula_on_every_instruction_set() {
        let mut dice = fastrand::Rng::with_seed(4);
        for (name, level) in levels().into_iter().cycle().take(2000) {
            let (turn, whole) = (f64::from(HIGHEST_READ_TURN * dice.f32()), dice.usize(..POSITIONS - 2));
            let tone = |position: f64| (TAU * turn * position + 1.0).sin() as f32;
            let sound = std::array::from_fn(|sample| tone(sample as f64 - FIRST_SAMPLE as f64));
            let positions = Lanes(std::array::from_fn(|_| 2.0 * dice.f32()));
            let values: [f32; LANES] = fearless_simd::dispatch!(level, simd => {
                Interpolator::shared().read(&[sound; 2], whole, positions.load(simd), Vector::splat(simd, 0.5)).into()
            });
            for (value, position) in values.into_iter().zip(positions.0) {
                let error = value / 1.5 - tone(whole as f64 + f64::from(position));
                assert!(error.abs() < 8e-6, "{name}: {error} at {turn}");
            }
        }
    }
}
