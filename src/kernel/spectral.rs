//! The kernel for modes whose pitch and decay hold still for a hop. Each adds its [footprint](super::footprint) to a
//! spectrum, and one inverse FFT turns them all into sound, so a mode costs eight bins for 512 frames.

use std::f32::consts::{LN_2, TAU};
use std::sync::{Arc, LazyLock};

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8};
use num_complex::Complex32;
use rustfft::{Fft, FftPlanner, FftPlannerScalar};

use super::footprint::{self, SIZE, TERMS, WIDTH};
use super::simd::{LANES, Phasor, Vector, counting, each, exp2, nearest_whole};
use super::{BUSES, HOP};

/// From a little below 0 Hz to a little above half the rate.
pub(super) const BINS: usize = SIZE / 2 + WIDTH + 1;
/// Real and imaginary parts.
pub(super) type Spectrum = [[f32; BINS]; 2];

pub(super) struct GriddingTables {
    pub untaper: [f32; HOP],
    polynomials: [[f32; WIDTH]; TERMS],
}

pub(crate) struct Spectral {
    pub(super) level: Level,
    pub(super) inverse: Arc<dyn Fft<f32>>,
    pub(super) tables: &'static GriddingTables,
    spectra: [Spectrum; BUSES],
    /// Brief modes are added here directly.
    sound: [[f32; HOP]; BUSES],
    /// Buses that have had something added since the last `finish`.
    buses: usize,
    pub(super) transform: Vec<Complex32>,
    pub(super) scratch: Vec<Complex32>,
}

/// Sixteen modes. Each sounds as the imaginary part of its state, times its gain on each bus.
pub(crate) struct SteadyModes<'a, S: Simd> {
    /// As it was `elapsed` frames before the hop's first.
    pub state: Phasor<S>,
    pub elapsed: f64,
    /// Frequency, in turns a frame, up to 0.5.
    pub turn: [f64; LANES],
    /// Decay, in halvings a frame.
    pub halvings: Vector<S>,
    pub gains: &'a [[f32; LANES]; BUSES],
}

impl Spectral {
    /// On the control thread.
    pub fn new((name, level): (&str, Level)) -> Self {
        static TABLES: LazyLock<GriddingTables> =
            LazyLock::new(|| GriddingTables { untaper: footprint::untaper(), polynomials: footprint::polynomials() });
        static PORTABLE: LazyLock<Arc<dyn Fft<f32>>> = LazyLock::new(|| FftPlannerScalar::new().plan_fft_inverse(SIZE));
        static BEST: LazyLock<Arc<dyn Fft<f32>>> = LazyLock::new(|| FftPlanner::new().plan_fft_inverse(SIZE));
        let inverse = if name == "portable" { PORTABLE.clone() } else { BEST.clone() };
        Self {
            level,
            scratch: vec![Complex32::ZERO; inverse.get_inplace_scratch_len()],
            inverse,
            tables: &TABLES,
            spectra: [[[0.0; BINS]; 2]; BUSES],
            sound: [[0.0; HOP]; BUSES],
            buses: 0,
            transform: vec![Complex32::ZERO; SIZE],
        }
    }

    #[inline(always)]
    pub(super) fn open(&mut self, buses: usize) {
        if buses > self.buses {
            self.sound[self.buses..buses].as_flattened_mut().fill(0.0);
            self.buses = buses;
        }
    }

    /// Adds the modes that are above `floor` to the first `buses` buses.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, modes: &SteadyModes<'_, S>, buses: usize, floor: f32) {
        const MIDDLE: f64 = (HOP / 2) as f64;
        let start = modes.state.scaled(exp2(modes.halvings * -modes.elapsed as f32));
        let size = start.re.abs() + start.im.abs();
        let audible = size.simd_gt(floor).to_bitmask();
        if audible == 0 {
            return;
        }
        self.open(buses);
        let kept = exp2(modes.halvings * -MIDDLE as f32);
        let brief = audible & is_too_brief(size, kept);
        if brief != 0 {
            let start = start.times(Phasor::after(simd, &modes.turn, modes.elapsed));
            for lane in each(brief) {
                self.add_directly(simd, Phasor::splat(simd, start.re[lane], start.im[lane]), modes, lane);
            }
        }
        let middle = start.times(Phasor::after(simd, &modes.turn, modes.elapsed + MIDDLE)).scaled(kept);
        let (mut first_bins, mut between) = ([0.0; LANES], [0.0; LANES]);
        for lane in 0..LANES {
            let first = modes.turn[lane] * SIZE as f64 + 0.5;
            (first_bins[lane], between[lane]) = (nearest_whole(first) as f32, (first - nearest_whole(first)) as f32);
        }
        let z = Phasor { re: Vector::simd_from(simd, between), im: modes.halvings * (LN_2 * SIZE as f32 / TAU) };
        let first_bins: [i32; LANES] = Vector::simd_from(simd, first_bins).to_int::<fearless_simd::i32x16<S>>().into();
        let (sum, less_product): ([f32; LANES], [f32; LANES]) =
            ((z.re + z.re).into(), (-z.re.mul_add(z.re, z.im * z.im)).into());
        let turned = middle.times(z);
        let [re, im, z_re, z_im]: [[f32; LANES]; 4] =
            [middle.re.into(), middle.im.into(), turned.re.into(), turned.im.into()];
        for lane in each(audible & !brief) {
            let lane = lane % LANES;
            // Dividing by the real quadratic that has z for a root leaves a z + b, in real arithmetic.
            let [lower @ .., next, top] = &self.tables.polynomials;
            let (mut a, mut b) = (f32x8::simd_from(simd, *top), f32x8::simd_from(simd, *next));
            for term in lower.iter().rev() {
                (a, b) = (a.mul_add(sum[lane], b), a.mul_add(less_product[lane], f32x8::simd_from(simd, *term)));
            }
            let bins = [a.mul_add(z_re[lane], b * re[lane]), a.mul_add(z_im[lane], b * im[lane])];
            let gains = [modes.gains[0][lane], modes.gains[1][lane], modes.gains[2][lane]];
            self.add_bins(first_bins[lane] as usize, bins, gains, buses);
        }
    }

    #[inline(always)]
    pub(super) fn add_bins<S: Simd>(&mut self, first: usize, bins: [f32x8<S>; 2], gains: [f32; BUSES], buses: usize) {
        let first = first.min(BINS - WIDTH);
        for (bus, (spectrum, gain)) in self.spectra.iter_mut().zip(gains).enumerate() {
            if bus == 0 || bus < buses {
                for (part, bins) in spectrum.iter_mut().zip(bins) {
                    let sums = &mut part[first..first + WIDTH];
                    bins.mul_add(gain, f32x8::from_slice(bins.simd, sums)).store_slice(sums);
                }
            }
        }
    }

    /// The formula itself, sixteen frames at once.
    #[inline(always)]
    fn add_directly<S: Simd>(&mut self, simd: S, start: Phasor<S>, modes: &SteadyModes<'_, S>, lane: usize) {
        let (turn, halvings, frames) = (modes.turn[lane], modes.halvings[lane], counting(simd));
        let mut state = start.times(Phasor::turned(frames * turn as f32)).scaled(exp2(frames * -halvings));
        let kept = exp2(Vector::splat(simd, -halvings * LANES as f32));
        let step = Phasor::after(simd, &[turn; LANES], LANES as f64).scaled(kept);
        let audible_frames = (32.0 / halvings).min(HOP as f32) as usize;
        for first in (0..=audible_frames.min(HOP - LANES)).step_by(LANES) {
            for (bus, gains) in self.sound.iter_mut().zip(modes.gains).take(self.buses) {
                let sums = &mut bus[first..first + LANES];
                state.im.mul_add(gains[lane], Vector::from_slice(simd, sums)).store_slice(sums);
            }
            state = state.times(step);
        }
    }

    /// The hop's sound on each bus that was added to. The next `add` starts afresh.
    pub fn finish(&mut self) -> &[[f32; HOP]] {
        let buses = std::mem::take(&mut self.buses);
        // Two real signals ride one complex transform, as its real and imaginary parts.
        for first in (0..buses).step_by(2) {
            dispatch!(self.level, _simd => self.pack(first, buses));
            self.inverse.process_with_scratch(&mut self.transform, &mut self.scratch);
            dispatch!(self.level, _simd => self.unpack(first, buses));
        }
        &self.sound[..buses]
    }

    #[inline(always)]
    fn pack(&mut self, first: usize, buses: usize) {
        const SILENT: &Spectrum = &[[0.0; BINS]; 2];
        const BELOW: usize = WIDTH / 2;
        let ([a_re, a_im], [b_re, b_im]) =
            (&self.spectra[first], self.spectra[..buses].get(first + 1).unwrap_or(SILENT));
        // The imaginary part of a signal has the spectrum (X[k] - conj X[-k]) / 2i.
        let rising = |bin: usize| Complex32::new(a_im[bin] + b_re[bin], b_im[bin] - a_re[bin]) * 0.5;
        let falling = |bin: usize| Complex32::new(a_im[bin] - b_re[bin], b_im[bin] + a_re[bin]) * 0.5;
        let (positive, negative) = self.transform[..SIZE].split_at_mut(SIZE / 2);
        positive.iter_mut().enumerate().for_each(|(bin, value)| *value = rising(BELOW + bin));
        negative.iter_mut().rev().enumerate().for_each(|(bin, value)| *value = falling(BELOW + 1 + bin));
        // Footprints reach past 0 Hz and past half the rate, and wrap round there.
        for bin in (0..BELOW).chain(BELOW + SIZE / 2..BINS) {
            self.transform[(SIZE + bin - BELOW) % SIZE] += rising(bin);
        }
        for bin in (0..=BELOW).chain(BELOW + SIZE / 2 + 1..BINS) {
            self.transform[(SIZE + BELOW - bin) % SIZE] += falling(bin);
        }
        self.spectra[first..buses.min(first + 2)].iter_mut().for_each(|spectrum| spectrum.as_flattened_mut().fill(0.0));
    }

    #[inline(always)]
    fn unpack(&mut self, first: usize, buses: usize) {
        // The hop's middle is the transform's time zero.
        for (half, from) in [(0..HOP / 2, SIZE - HOP / 2), (HOP / 2..HOP, 0)] {
            let values = || self.transform[from..from + HOP / 2].iter().zip(&self.tables.untaper[half.clone()]);
            for (sample, (value, untaper)) in self.sound[first][half.clone()].iter_mut().zip(values()) {
                *sample += value.re * untaper;
            }
            if first + 1 < buses {
                for (sample, (value, untaper)) in self.sound[first + 1][half.clone()].iter_mut().zip(values()) {
                    *sample += value.im * untaper;
                }
            }
        }
    }
}

/// A bit for each mode whose footprint would be wrong by more than -130 dBFS. `kept` is what half a hop leaves of it,
/// and the error grows as its fourth power falls: see the [footprint](super::footprint).
#[inline(always)]
fn is_too_brief<S: Simd>(size: Vector<S>, kept: Vector<S>) -> u64 {
    let square = kept * kept;
    (kept.simd_lt(0.05) | (kept.simd_lt(0.78) & (size * 4.0).simd_gt(square * square))).to_bitmask()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bell::{Mode, units};
    use crate::kernel::simd::levels;

    #[test]
    fn a_hop_follows_the_formula_on_every_bus_and_instruction_set() {
        let (mut dice, gains) = (fastrand::Rng::with_seed(1), [1.0, -0.5, 0.25]);
        let pitches = [0.1, 30.0, 46.875, 24_000.0].into_iter().chain((0..40).map(|_| 23_500.0 * dice.f64()));
        let decays = [0.0001, 0.002, 0.02, 0.07, 0.15, 0.3, 200.0];
        let modes = pitches.flat_map(|hz| decays.map(|t60| [1.0, 1e-3].map(|gain| Mode::new(hz, t60, gain))));
        let modes: Vec<Mode> = modes.flatten().collect();
        for level in levels() {
            let mut spectral = Spectral::new(level);
            for (index, mode) in modes.iter().enumerate() {
                let (buses, elapsed) = (1 + index % BUSES, if mode.t60 > 1.0 { 480_000.0 } else { 0.0 });
                dispatch!(level.1, simd => {
                    let sixteen = SteadyModes {
                        state: Phasor::splat(simd, mode.gain as f32, 0.0),
                        elapsed,
                        turn: [mode.hz / 48_000.0; LANES],
                        halvings: Vector::splat(simd, units::decay_rate(mode.t60) as f32 / 48_000.0 / LN_2),
                        gains: &gains.map(|gain| [gain / LANES as f32; LANES]),
                    };
                    spectral.add(simd, &sixteen, buses, 0.0);
                });
                let sound = spectral.finish();
                assert_eq!(sound.len(), buses);
                for (bus, gain) in sound.iter().zip(gains) {
                    for (frame, &sample) in bus.iter().enumerate() {
                        let error = f64::from(sample) - f64::from(gain) * mode.at((elapsed + frame as f64) / 48_000.0);
                        assert!(error.abs() < 3e-6, "{} {mode:?} frame {frame}: {error}", level.0);
                    }
                }
            }
        }
    }
}
