//! Reads a hop of modes between its samples, to better than -100 dB.
//!
//! The filter is the bump of a [footprint](super::footprint), used in time. It is half as long as a flat one would be,
//! and what it takes from a mode is made up for before the modes are summed.

use std::f32::consts::{LN_2, TAU};
use std::sync::LazyLock;

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use super::HOP;
use super::footprint::{self, WIDTH};
use super::interpolate::Interpolator;
use super::simd::{LANES, Phasor, Vector};

/// The highest frequency that the sound may have, in turns a sample. The room above it keeps the filter short.
pub(crate) const HIGHEST_READ_TURN: f32 = 0.25;
/// The filter cannot read modes that halve in fewer samples than this.
pub(crate) const SHORTEST_HALVING_SAMPLES: f32 = 16.0;
/// Position 0 is this sample. The filter needs those before it.
pub(crate) const FIRST_SAMPLE: usize = WIDTH / 2 - 1;
/// Positions stay under this.
pub(crate) const POSITIONS: usize = HOP - LANES;

pub(crate) struct SumReader(Interpolator<1>);

impl SumReader {
    /// On the control thread.
    pub fn shared() -> &'static Self {
        static TABLE: LazyLock<SumReader> = LazyLock::new(|| {
            let bump = |fraction: f64| footprint::bump((fraction - 0.5).into()).map(|weight| weight.re);
            let sum: f64 = bump(0.0).iter().sum();
            SumReader(Interpolator::new(|fraction| [bump(fraction).map(|weight| (weight / sum) as f32)]))
        });
        &TABLE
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
        let shares = std::hint::black_box(&shares);
        self.0.read(
            positions,
            #[inline(always)]
            |further, lane| {
                let first = (whole + further).min(HOP - WIDTH);
                let one = f32x8::from_slice(simd, &sounds[0][first..][..WIDTH]);
                [f32x8::from_slice(simd, &sounds[1][first..][..WIDTH]).mul_add(shares[lane], one)]
            },
        )
    }
}

/// The factor that makes up for the filter, on modes of these turns and halvings a sample.
#[inline(always)]
pub(crate) fn emphasis<S: Simd>(turn: Vector<S>, halvings: Vector<S>) -> Phasor<S> {
    /// One over the bump's transform, in powers of the frequency's square, to 2e-7.
    const POWERS: [f32; 7] = [1.0, 16.066_908, 136.042_25, 803.393_8, 4_031.122_5, 9_770.857, 106_686.61];
    let decay = halvings.min(SHORTEST_HALVING_SAMPLES.recip()) * (LN_2 / TAU);
    let frequency = Phasor { re: turn.min(HIGHEST_READ_TURN), im: decay };
    let (square, mut sum) = (frequency.times(frequency), Phasor::splat(turn.simd, POWERS[6], 0.0));
    for power in (0..6).rev() {
        sum = sum.times(square);
        sum.re += POWERS[power];
    }
    sum
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::kernel::simd::{Lanes, levels};

    #[test]
    fn a_mode_is_read_as_its_formula_on_every_instruction_set() {
        let mut dice = fastrand::Rng::with_seed(4);
        for (name, level) in levels().into_iter().cycle().take(2000) {
            let (turn, whole) = (HIGHEST_READ_TURN * dice.f32(), dice.usize(..POSITIONS - 2));
            let halvings = dice.f32().powi(4) / SHORTEST_HALVING_SAMPLES;
            let pole = Complex64::new(-f64::from(halvings * LN_2), std::f64::consts::TAU * f64::from(turn));
            let tone = |position: f64| (pole * (position - whole as f64) + Complex64::I).exp();
            let positions = Lanes(std::array::from_fn(|_| 2.0 * dice.f32()));
            let values: [f32; LANES] = fearless_simd::dispatch!(level, simd => {
                let factor = emphasis(Vector::splat(simd, turn), Vector::splat(simd, halvings));
                let factor = Complex64::new(factor.re[0].into(), factor.im[0].into());
                let sound = std::array::from_fn(|sample| (factor * tone(sample as f64 - FIRST_SAMPLE as f64)).im as f32);
                SumReader::shared().read(&[sound; 2], whole, positions.load(simd), Vector::splat(simd, 0.5)).into()
            });
            for (value, position) in values.into_iter().zip(positions.0) {
                let error = value / 1.5 - tone(whole as f64 + f64::from(position)).im as f32;
                assert!(error.abs() < 8e-6, "{name}: {error} at {turn}");
            }
        }
    }
}
