//! Modes that an input drives. Their pitch never moves, so their footprints are worked out once.

use std::f64::consts::TAU;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x8};
use num_complex::{Complex32, Complex64};

use super::footprint::{SIZE, WIDTH, bump};
use super::spectral::{BINS, OpenBins, Spectral, Spectrum};
use super::{BUSES, HOP};
use crate::bell::units;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pole {
    /// Real and imaginary parts of the bins.
    footprint: [[f32; WIDTH]; 2],
    /// What a frame multiplies the mode's state by.
    pub frame: Complex64,
    /// What a hop multiplies it by.
    pub hop: Complex64,
    /// Where the footprint starts, counting from `WIDTH / 2` bins below 0 Hz.
    first_bin: usize,
}

impl Pole {
    /// `hz` is under half of `rate`, and `t60` is at least [`Self::shortest_t60`].
    pub fn new(hz: f64, t60: f64, rate: f64) -> Self {
        let exponent = Complex64::new(-units::decay_rate(t60), TAU * hz) / rate;
        let half_hop = (exponent * (HOP / 2) as f64).exp();
        let centre = Complex64::new(exponent.im, -exponent.re) * (SIZE as f64 / TAU);
        let bins = bump(centre - (centre.re.floor() + 0.5)).map(|bump| half_hop * bump);
        Self {
            footprint: [bins.map(|bin| bin.re as f32), bins.map(|bin| bin.im as f32)],
            frame: exponent.exp(),
            hop: half_hop * half_hop,
            first_bin: centre.re as usize + 1,
        }
    }

    /// The shortest decay whose footprint is right to -115 dB.
    pub fn shortest_t60(rate: f64) -> f64 {
        units::decay_rate(1.5 * rate / SIZE as f64)
    }
}

impl Spectral {
    /// Adds modes to one bus or two. `start` gives each one's state at the hop's first frame, or zero to
    /// leave it out.
    pub fn add_poles(
        &mut self,
        poles: &[Pole],
        gains: &[[f32; BUSES]],
        buses: usize,
        mut start: impl FnMut(usize) -> Complex32,
    ) {
        self.open(buses);
        dispatch!(self.level, simd => match buses {
            1 => self.scatter::<_, 1>(simd, poles, gains, &mut start),
            _ => self.scatter::<_, 2>(simd, poles, gains, &mut start),
        });
    }

    #[inline(always)]
    fn scatter<S: Simd, const COUNT: usize>(
        &mut self,
        simd: S,
        poles: &[Pole],
        gains: &[[f32; BUSES]],
        start: &mut impl FnMut(usize) -> Complex32,
    ) {
        let mut open = OpenBins::<S, COUNT>::new(simd, &mut self.spectra[0], 0);
        for (index, (pole, gains)) in poles.iter().zip(gains).enumerate() {
            let state = start(index);
            if state != Complex32::ZERO {
                if pole.first_bin != open.first {
                    open.move_to(pole.first_bin);
                }
                let (re, im) = (f32x8::simd_from(simd, pole.footprint[0]), f32x8::simd_from(simd, pole.footprint[1]));
                open.add([re.mul_sub(state.re, im * state.im), re.mul_add(state.im, im * state.re)], *gains);
            }
        }
        open.store();
    }

    /// Takes a hop of input, and tells `each` the state that it alone leaves in each mode at the hop's last frame.
    /// This is the same gridding, run backwards.
    pub fn drive(&mut self, input: &[f32; HOP], poles: &[Pole], mut each: impl FnMut(usize, Complex32)) {
        self.transform.fill(Complex32::ZERO);
        for (ago, (sample, untaper)) in input.iter().rev().zip(self.tables.untaper).enumerate() {
            self.transform[(SIZE + ago - HOP / 2) % SIZE].re = sample * untaper;
        }
        self.inverse.process_with_scratch(&mut self.transform, &mut self.scratch);
        let mut heard: Spectrum = [[0.0; BINS]; 2];
        let [heard_re, heard_im] = &mut heard;
        for (bin, (re, im)) in heard_re.iter_mut().zip(heard_im).enumerate() {
            Complex32 { re: *re, im: *im } = self.transform[(SIZE + bin - WIDTH / 2) % SIZE];
        }
        dispatch!(self.level, simd => {
            for (index, pole) in poles.iter().enumerate() {
                let first = pole.first_bin.min(BINS - WIDTH);
                let (re, im) = (f32x8::simd_from(simd, pole.footprint[0]), f32x8::simd_from(simd, pole.footprint[1]));
                let heard_re = f32x8::from_slice(simd, &heard[0][first..first + WIDTH]);
                let heard_im = f32x8::from_slice(simd, &heard[1][first..first + WIDTH]);
                let product = (re.mul_sub(heard_re, im * heard_im), re.mul_add(heard_im, im * heard_re));
                each(index, Complex32::new(product.0.reduce_sum(), product.1.reduce_sum()));
            }
        });
    }

    /// Replaces a transform's worth of values with their inverse FFT, unscaled.
    pub fn invert(&mut self, values: &mut [Complex32; SIZE]) {
        self.inverse.process_with_scratch(values, &mut self.scratch);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::simd::levels;

    #[test]
    fn an_input_drives_a_mode_as_the_plain_recurrence_does() {
        let mut dice = fastrand::Rng::with_seed(2);
        let input: [f32; HOP] = std::array::from_fn(|_| 0.1 * (dice.f32() - 0.5));
        let pitches = [0.1, 30.0, 46.875, 23_519.0].into_iter().chain((0..60).map(|_| 23_500.0 * dice.f64()));
        let decays = [Pole::shortest_t60(48_000.0), 0.3, 200.0];
        let poles: Vec<Pole> = pitches.flat_map(|hz| decays.map(|t60| Pole::new(hz, t60, 48_000.0))).collect();
        for level in levels() {
            Spectral::new(level).drive(&input, &poles, |index, quick| {
                let pole = &poles[index];
                let plain = input.iter().fold(Complex64::ZERO, |state, &sample| state * pole.frame + f64::from(sample));
                let quick = Complex64::new(quick.re.into(), quick.im.into());
                assert!((quick - plain).norm() < 2e-6, "{} {pole:?}: {quick} for {plain}", level.0);
            });
        }
    }
}
