//! The kernel for modes that ring freely. Each mode adds its footprint to a spectrum once a hop, and one inverse FFT
//! turns them all into sound, so a mode costs eight bins for 512 frames whatever its frequency.

use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8};
use num_complex::{Complex32, Complex64};
use rustfft::{Fft, FftPlanner, FftPlannerScalar};

use super::pole::{Pole, SIZE, WIDTH, untaper};
use crate::engine::{BUSES, HOP};

/// From a little below 0 Hz to a little above half the rate.
const BINS: usize = SIZE / 2 + WIDTH + 1;
/// Real and imaginary parts.
type Spectrum = [[f32; BINS]; 2];

pub(in crate::engine) type Hop = [[f32; HOP]; BUSES];

pub(in crate::engine) struct Spectral {
    level: Level,
    inverse: Arc<dyn Fft<f32>>,
    untaper: [f32; HOP],
    gathered: Box<Gathered>,
    /// The spectrum of the input that `listen` was last given.
    heard: Spectrum,
    transform: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

/// A hop's modes, on their way to becoming sound.
pub(in crate::engine) struct Gathered {
    spectra: [Spectrum; BUSES],
    /// Brief modes are added here directly.
    sound: Hop,
    /// Buses that have had something added since the last `finish`.
    buses: usize,
}

impl Gathered {
    pub fn new() -> Box<Self> {
        Box::new(Self { spectra: [[[0.0; BINS]; 2]; BUSES], sound: [[0.0; HOP]; BUSES], buses: 0 })
    }

    pub fn clear(&mut self) {
        let used = &mut self.spectra[..std::mem::take(&mut self.buses)];
        used.as_flattened_mut().as_flattened_mut().fill(0.0);
    }
}

impl Spectral {
    pub fn new((name, level): (&str, Level)) -> Self {
        let inverse = match name {
            "portable" => FftPlannerScalar::new().plan_fft_inverse(SIZE),
            _ => FftPlanner::new().plan_fft_inverse(SIZE),
        };
        Self {
            level,
            scratch: vec![Complex32::ZERO; inverse.get_inplace_scratch_len()],
            inverse,
            untaper: untaper(),
            gathered: Gathered::new(),
            heard: [[0.0; BINS]; 2],
            transform: vec![Complex32::ZERO; SIZE],
        }
    }

    /// Goes on with another gathering, and leaves the present one in its place.
    pub fn exchange(&mut self, other: &mut Box<Gathered>) {
        std::mem::swap(&mut self.gathered, other);
    }

    /// Adds modes to the first `buses` buses. `start` gives each one's state at the hop's first frame, or zero to
    /// leave it out; a mode sounds as its gain times the imaginary part of its state.
    #[inline]
    pub fn add(&mut self, poles: &[Pole], gains: &[[f32; BUSES]], buses: usize, start: impl FnMut(usize) -> Complex32) {
        if self.gathered.buses == 0 {
            self.gathered.sound.as_flattened_mut().fill(0.0);
        }
        self.gathered.buses = self.gathered.buses.max(buses);
        dispatch!(self.level, simd => self.scatter(simd, poles, gains, buses, start));
    }

    #[inline(always)]
    fn scatter<S: Simd>(
        &mut self,
        simd: S,
        poles: &[Pole],
        gains: &[[f32; BUSES]],
        buses: usize,
        mut start: impl FnMut(usize) -> Complex32,
    ) {
        for (index, (pole, gains)) in poles.iter().zip(gains).enumerate() {
            let state = start(index);
            if state == Complex32::ZERO {
                continue;
            }
            let Some(first) = pole.first_bin.map(usize::from).filter(|first| first + WIDTH <= BINS) else {
                self.add_directly(pole, gains, state);
                continue;
            };
            let (re, im) = (f32x8::simd_from(simd, pole.footprint[0]), f32x8::simd_from(simd, pole.footprint[1]));
            let turned = [re.mul_sub(state.re, im * state.im), re.mul_add(state.im, im * state.re)];
            for (spectrum, &gain) in self.gathered.spectra.iter_mut().zip(gains).take(buses) {
                for (part, turned) in spectrum.iter_mut().zip(turned) {
                    let bins = &mut part[first..first + WIDTH];
                    turned.mul_add(gain, f32x8::from_slice(simd, bins)).store_slice(bins);
                }
            }
        }
    }

    /// The formula itself, in four interleaved strands so that each multiplication need not wait for the last.
    fn add_directly(&mut self, pole: &Pole, gains: &[f32; BUSES], state: Complex32) {
        let state = Complex64::new(state.re.into(), state.im.into());
        let (mut strands, step) = ([0, 1, 2, 3].map(|frame| state * pole.after(frame)), pole.after(4));
        let mut wave = [0.0; HOP];
        for frames in wave.as_chunks_mut().0 {
            *frames = strands.map(|strand| strand.im as f32);
            strands = strands.map(|strand| strand * step);
        }
        for (bus, gain) in self.gathered.sound.iter_mut().zip(gains).take(self.gathered.buses) {
            bus.iter_mut().zip(wave).for_each(|(sample, wave)| *sample += gain * wave);
        }
    }

    /// The hop's sound on each bus that was added to. The next `add` starts afresh.
    pub fn finish(&mut self) -> &[[f32; HOP]] {
        let buses = std::mem::take(&mut self.gathered.buses);
        // Two real signals ride one complex transform, as its real and imaginary parts.
        for first in (0..buses).step_by(2) {
            dispatch!(self.level, _simd => self.pack(first, buses));
            self.inverse.process_with_scratch(&mut self.transform, &mut self.scratch);
            dispatch!(self.level, _simd => self.unpack(first, buses));
        }
        &self.gathered.sound[..buses]
    }

    #[inline(always)]
    fn pack(&mut self, first: usize, buses: usize) {
        const SILENT: &Spectrum = &[[0.0; BINS]; 2];
        const BELOW: usize = WIDTH / 2;
        let ([a_re, a_im], [b_re, b_im]) =
            (&self.gathered.spectra[first], self.gathered.spectra[..buses].get(first + 1).unwrap_or(SILENT));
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
        self.gathered.spectra[first..buses.min(first + 2)]
            .iter_mut()
            .for_each(|spectrum| spectrum.as_flattened_mut().fill(0.0));
    }

    #[inline(always)]
    fn unpack(&mut self, first: usize, buses: usize) {
        // The hop's middle is the transform's time zero.
        for (half, from) in [(0..HOP / 2, SIZE - HOP / 2), (HOP / 2..HOP, 0)] {
            let values = || self.transform[from..from + HOP / 2].iter().zip(&self.untaper[half.clone()]);
            for (sample, (value, untaper)) in self.gathered.sound[first][half.clone()].iter_mut().zip(values()) {
                *sample += value.re * untaper;
            }
            if first + 1 < buses {
                for (sample, (value, untaper)) in self.gathered.sound[first + 1][half.clone()].iter_mut().zip(values())
                {
                    *sample += value.im * untaper;
                }
            }
        }
    }

    /// Takes a hop of input, for `driven` to tell what it does to each mode: the same gridding, run backwards.
    pub fn listen(&mut self, input: &[f32; HOP]) {
        self.transform.fill(Complex32::ZERO);
        for (ago, (sample, untaper)) in input.iter().rev().zip(self.untaper).enumerate() {
            self.transform[(SIZE + ago - HOP / 2) % SIZE].re = sample * untaper;
        }
        self.inverse.process_with_scratch(&mut self.transform, &mut self.scratch);
        for bin in 0..BINS {
            let value = self.transform[(SIZE + bin - WIDTH / 2) % SIZE];
            (self.heard[0][bin], self.heard[1][bin]) = (value.re, value.im);
        }
    }

    /// Tells `each` the state that the input alone leaves in each mode at the hop's last frame. Not for brief modes.
    pub fn driven(&self, poles: &[Pole], mut each: impl FnMut(usize, Complex32)) {
        dispatch!(self.level, simd => {
            for (index, pole) in poles.iter().enumerate() {
                let first = pole.first_bin.map_or(0, usize::from).min(BINS - WIDTH);
                let (re, im) = (f32x8::simd_from(simd, pole.footprint[0]), f32x8::simd_from(simd, pole.footprint[1]));
                let heard_re = f32x8::from_slice(simd, &self.heard[0][first..first + WIDTH]);
                let heard_im = f32x8::from_slice(simd, &self.heard[1][first..first + WIDTH]);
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
    use crate::bell::Mode;
    use crate::engine::kernel::simd::levels;

    fn modes() -> impl Iterator<Item = (Mode, Pole)> {
        let mut random = fastrand::Rng::with_seed(1);
        let edges = [0.1, 30.0, 46.875, 23_519.0].into_iter();
        edges.chain(std::iter::repeat_with(move || 23_500.0 * random.f64()).take(60)).flat_map(|hz| {
            [0.002, 0.07, Pole::shortest_t60(48_000.0), 0.3, 200.0]
                .map(|t60| (Mode { phase: hz, ..Mode::new(hz, t60, 1.0) }, Pole::new(hz, t60, 48_000.0)))
        })
    }

    #[test]
    fn a_hop_follows_the_formula_on_every_bus_and_instruction_set() {
        for level in levels() {
            let mut spectral = Spectral::new(level);
            for (index, (mode, pole)) in modes().enumerate() {
                let gains = [1.0, -0.5, 0.25];
                let start = Complex32::new(mode.phase.cos() as f32, mode.phase.sin() as f32);
                spectral.add(&[pole], &[gains], 1 + index % BUSES, |_| start);
                let sound = spectral.finish();
                assert_eq!(sound.len(), 1 + index % BUSES);
                for (bus, gain) in sound.iter().zip(gains) {
                    for (frame, &sample) in bus.iter().enumerate() {
                        let error = f64::from(sample) - f64::from(gain) * mode.at(frame as f64 / 48_000.0);
                        assert!(error.abs() < 2e-6, "{} {mode:?} frame {frame}: {error}", level.0);
                    }
                }
            }
        }
    }

    #[test]
    fn an_input_drives_a_mode_as_the_plain_recurrence_does() {
        let mut random = fastrand::Rng::with_seed(2);
        let input: [f32; HOP] = std::array::from_fn(|_| 0.1 * (random.f32() - 0.5));
        for level in levels() {
            let mut spectral = Spectral::new(level);
            spectral.listen(&input);
            for (mode, pole) in modes().filter(|(_, pole)| pole.first_bin.is_some()) {
                let plain = input.iter().fold(Complex64::ZERO, |state, &sample| state * pole.frame + f64::from(sample));
                let mut quick = Complex64::ZERO;
                spectral.driven(&[pole], |_, state| quick = Complex64::new(state.re.into(), state.im.into()));
                assert!((quick - plain).norm() < 2e-6, "{} {mode:?}: {quick} for {plain}", level.0);
            }
        }
    }
}
