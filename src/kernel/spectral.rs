//! The kernel for modes whose pitch and decay hold still for a hop. Each adds its [footprint](super::footprint) to a
//! spectrum, and one inverse FFT turns them all into sound, so a mode costs eight bins for 512 frames.

use std::f32::consts::{LN_2, TAU};
use std::sync::{Arc, LazyLock};

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8};
use num_complex::Complex32;
use rustfft::{Fft, FftPlanner, FftPlannerScalar};

use super::footprint::{self, SIZE, TERMS, WIDTH};
use super::series::{ORDERS, Series};
use super::simd::{LANES, LEVEL, Lanes, Phasor, Vector, counting, each, exp2, nearest_whole};
use super::{BUSES, HOP};

/// From a little below 0 Hz to a little above half the rate.
pub(super) const BINS: usize = SIZE / 2 + WIDTH + 1;
/// Real and imaginary parts.
pub(super) type Spectrum = [[f32; BINS]; 2];

pub(super) const MIDDLE: f64 = (HOP / 2) as f64;
/// A mode that keeps this much of its amplitude over half a hop has a good footprint, however loud it is.
const NEVER_BRIEF: f32 = 0.78;

pub(super) struct GriddingTables {
    pub untaper: [f32; HOP],
    pub(super) polynomials: [[f32; WIDTH]; TERMS],
}

static TABLES: LazyLock<GriddingTables> =
    LazyLock::new(|| GriddingTables { untaper: footprint::untaper(), polynomials: footprint::polynomials() });

pub(crate) struct Spectral {
    pub(super) level: Level,
    pub(super) inverse: Arc<dyn Fft<f32>>,
    pub(super) tables: &'static GriddingTables,
    pub series: &'static Series,
    /// For each polynomial of the series. Steady modes have only the first.
    pub(super) spectra: Box<[[Spectrum; BUSES]; ORDERS]>,
    /// Brief modes are added here directly.
    pub(super) sound: [[f32; HOP]; BUSES],
    /// Buses that have had something added since the last `finish`.
    buses: usize,
    pub(super) orders: usize,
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
    /// For just this frequency and decay, if they have been worked out.
    pub footprints: Option<&'a Footprints>,
}

/// The footprints of sixteen modes, for as long as nothing bends or damps them.
#[repr(align(64))]
pub(crate) struct Footprints {
    /// Real and imaginary parts.
    bins: [[[f32; WIDTH]; 2]; LANES],
    first_bins: [i32; LANES],
}

impl Footprints {
    /// On the control thread.
    pub fn new(turn: &[f64; LANES], halvings: &Lanes) -> Self {
        let (turn, mut bins) = (turn.map(|turn| turn.min(0.5)), [[[0.0; WIDTH]; 2]; LANES]);
        let first_bins = dispatch!(LEVEL.1, simd => {
            let places = Places::new(&turn, halvings.load(simd));
            for (lane, bins) in bins.iter_mut().enumerate() {
                let (a, b) = places.footprint(&TABLES.polynomials, lane);
                *bins = [a.mul_add(places.z.re[lane], b).into(), (a * places.z.im[lane]).into()];
            }
            places.first_bins
        });
        Self { bins, first_bins }
    }
}

/// Where the footprints of sixteen modes lie.
pub(super) struct Places<S: Simd> {
    pub first_bins: [i32; LANES],
    /// From the footprint's middle, in bins.
    pub(super) z: Phasor<S>,
    /// `z` is a root of `x^2 - sum x - less_product`.
    sum: [f32; LANES],
    less_product: [f32; LANES],
}

impl<S: Simd> Places<S> {
    #[inline(always)]
    pub(super) fn new(turn: &[f64; LANES], halvings: Vector<S>) -> Self {
        let (simd, mut first_bins, mut between) = (halvings.simd, [0.0; LANES], [0.0; LANES]);
        for lane in 0..LANES {
            let first = turn[lane] * SIZE as f64 + 0.5;
            (first_bins[lane], between[lane]) = (nearest_whole(first) as f32, (first - nearest_whole(first)) as f32);
        }
        let z = Phasor { re: Vector::simd_from(simd, between), im: halvings * (LN_2 * SIZE as f32 / TAU) };
        Self {
            first_bins: Vector::simd_from(simd, first_bins).to_int::<fearless_simd::i32x16<S>>().into(),
            z,
            sum: (z.re + z.re).into(),
            less_product: (-z.re.mul_add(z.re, z.im * z.im)).into(),
        }
    }

    /// One mode's footprint is `a z + b`, which is what dividing its polynomials by that real quadratic leaves.
    #[inline(always)]
    pub(super) fn footprint(&self, polynomials: &[[f32; WIDTH]; TERMS], lane: usize) -> (f32x8<S>, f32x8<S>) {
        let (simd, [lower @ .., next, top]) = (self.z.re.simd, polynomials);
        let (mut a, mut b) = (f32x8::simd_from(simd, *top), f32x8::simd_from(simd, *next));
        for term in lower.iter().rev() {
            (a, b) = (a.mul_add(self.sum[lane], b), a.mul_add(self.less_product[lane], f32x8::simd_from(simd, *term)));
        }
        (a, b)
    }
}

impl Spectral {
    /// On the control thread.
    pub fn new((name, level): (&str, Level)) -> Self {
        static PORTABLE: LazyLock<Arc<dyn Fft<f32>>> = LazyLock::new(|| FftPlannerScalar::new().plan_fft_inverse(SIZE));
        static BEST: LazyLock<Arc<dyn Fft<f32>>> = LazyLock::new(|| FftPlanner::new().plan_fft_inverse(SIZE));
        let inverse = if name == "portable" { PORTABLE.clone() } else { BEST.clone() };
        Self {
            level,
            scratch: vec![Complex32::ZERO; inverse.get_inplace_scratch_len()],
            inverse,
            tables: &TABLES,
            series: Series::shared(),
            spectra: Box::new([[[[0.0; BINS]; 2]; BUSES]; ORDERS]),
            sound: [[0.0; HOP]; BUSES],
            buses: 0,
            orders: 1,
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

    /// The first `buses` buses, for sound that needs no transform.
    #[inline(always)]
    pub fn sound(&mut self, buses: usize) -> &mut [[f32; HOP]] {
        self.open(buses);
        &mut self.sound[..buses]
    }

    /// Adds the modes that are above `floor` to the first `buses` buses.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, modes: &SteadyModes<'_, S>, buses: usize, floor: f32) {
        let later = modes.elapsed + MIDDLE;
        let middle = modes.state.scaled(exp2(modes.halvings * -later as f32));
        let mut audible = (middle.re.abs() + middle.im.abs()).simd_gt(NEVER_BRIEF * floor).to_bitmask();
        if modes.halvings.simd_gt(NEVER_BRIEF.log2() / -MIDDLE as f32).any_true() {
            audible = self.add_brief(simd, modes, buses, floor);
        }
        if audible == 0 {
            return;
        }
        self.open(buses);
        let middle = middle.times(Phasor::after(simd, &modes.turn, later));
        match buses {
            1 => self.add_footprints::<S, 1>(modes, middle, audible),
            2 => self.add_footprints::<S, 2>(modes, middle, audible),
            _ => self.add_footprints::<S, BUSES>(modes, middle, audible),
        }
    }

    /// Adds the audible modes that are too brief for a footprint, and returns a bit for each of the other audible ones.
    #[inline(always)]
    fn add_brief<S: Simd>(&mut self, simd: S, modes: &SteadyModes<'_, S>, buses: usize, floor: f32) -> u64 {
        let start = modes.state.scaled(exp2(modes.halvings * -modes.elapsed as f32));
        let size = start.re.abs() + start.im.abs();
        let audible = size.simd_gt(floor).to_bitmask();
        let brief = audible & is_too_brief(size, exp2(modes.halvings * -MIDDLE as f32));
        if brief != 0 {
            self.open(buses);
            let start = start.times(Phasor::after(simd, &modes.turn, modes.elapsed));
            for lane in each(brief) {
                self.add_directly(simd, Phasor::splat(simd, start.re[lane], start.im[lane]), modes, lane);
            }
        }
        audible & !brief
    }

    #[inline(always)]
    fn add_footprints<S: Simd, const COUNT: usize>(
        &mut self,
        modes: &SteadyModes<'_, S>,
        middle: Phasor<S>,
        lanes: u64,
    ) {
        let (simd, [re, im]): (_, [[f32; LANES]; 2]) = (middle.re.simd, [middle.re.into(), middle.im.into()]);
        if let Some(known) = modes.footprints {
            return self.add_bins::<S, COUNT>(
                simd,
                &known.first_bins,
                modes.gains,
                lanes,
                #[inline(always)]
                |lane| {
                    let (real, imaginary) =
                        (f32x8::simd_from(simd, known.bins[lane][0]), f32x8::simd_from(simd, known.bins[lane][1]));
                    [real.mul_sub(re[lane], imaginary * im[lane]), real.mul_add(im[lane], imaginary * re[lane])]
                },
            );
        }
        let (places, polynomials) = (Places::new(&modes.turn, modes.halvings), self.tables.polynomials);
        let turned = middle.times(places.z);
        let [z_re, z_im]: [[f32; LANES]; 2] = [turned.re.into(), turned.im.into()];
        self.add_bins::<S, COUNT>(
            simd,
            &places.first_bins,
            modes.gains,
            lanes,
            #[inline(always)]
            |lane| {
                let (a, b) = places.footprint(&polynomials, lane);
                [a.mul_add(z_re[lane], b * re[lane]), a.mul_add(z_im[lane], b * im[lane])]
            },
        );
    }

    #[inline(always)]
    fn add_bins<S: Simd, const COUNT: usize>(
        &mut self,
        simd: S,
        firsts: &[i32; LANES],
        gains: &[[f32; LANES]; BUSES],
        lanes: u64,
        bins: impl Fn(usize) -> [f32x8<S>; 2],
    ) {
        let is_dense = firsts[0].abs_diff(firsts[LANES - 1]) < WIDTH as u32;
        let mut open = OpenBins::<S, COUNT>::new(simd, &mut self.spectra[0], firsts[0] as usize);
        for lane in each(lanes) {
            let lane = lane % LANES;
            // Among scattered modes, asking would cost more than it saves.
            if !is_dense || firsts[lane] as usize != open.first {
                open.move_to(firsts[lane] as usize);
            }
            open.add(bins(lane), [gains[0][lane], gains[1][lane], gains[2][lane]]);
        }
        open.store();
    }

    /// The formula itself, sixteen frames at once.
    #[inline(always)]
    fn add_directly<S: Simd>(&mut self, simd: S, start: Phasor<S>, modes: &SteadyModes<'_, S>, lane: usize) {
        let (sound, buses) = (&mut self.sound, self.buses);
        each_chunk(
            start,
            (modes.turn[lane], modes.halvings[lane]),
            #[inline(always)]
            |first, state| {
                for (bus, gains) in sound.iter_mut().zip(modes.gains).take(buses) {
                    let sums = &mut bus[first..first + LANES];
                    state.im.mul_add(gains[lane], Vector::from_slice(simd, sums)).store_slice(sums);
                }
            },
        );
    }

    /// The hop's sound on each bus that was added to. The next `add` starts afresh.
    pub fn finish(&mut self) -> &[[f32; HOP]] {
        let buses = std::mem::take(&mut self.buses);
        for order in 0..std::mem::replace(&mut self.orders, 1) {
            // Two real signals ride one complex transform, as its real and imaginary parts.
            for first in (0..buses).step_by(2) {
                dispatch!(self.level, _simd => self.pack(order, first, buses));
                self.inverse.process_with_scratch(&mut self.transform, &mut self.scratch);
                dispatch!(self.level, _simd => self.unpack(order, first, buses));
            }
        }
        &self.sound[..buses]
    }

    #[inline(always)]
    fn pack(&mut self, order: usize, first: usize, buses: usize) {
        const SILENT: &Spectrum = &[[0.0; BINS]; 2];
        const BELOW: usize = WIDTH / 2;
        let spectra = &mut self.spectra[order];
        let ([a_re, a_im], [b_re, b_im]) = (&spectra[first], spectra[..buses].get(first + 1).unwrap_or(SILENT));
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
        spectra[first..buses.min(first + 2)].iter_mut().for_each(|spectrum| spectrum.as_flattened_mut().fill(0.0));
    }

    #[inline(always)]
    fn unpack(&mut self, order: usize, first: usize, buses: usize) {
        // The hop's middle is the transform's time zero.
        for (half, from) in [(0..HOP / 2, SIZE - HOP / 2), (HOP / 2..HOP, 0)] {
            let (untaper, shape) = (&self.tables.untaper[half.clone()], &self.series.shapes[order][half.clone()]);
            let values = || self.transform[from..from + HOP / 2].iter().zip(untaper.iter().zip(shape));
            for (sample, (value, (untaper, shape))) in self.sound[first][half.clone()].iter_mut().zip(values()) {
                *sample += value.re * (untaper * shape);
            }
            if first + 1 < buses {
                for (sample, (value, (untaper, shape))) in self.sound[first + 1][half.clone()].iter_mut().zip(values())
                {
                    *sample += value.im * (untaper * shape);
                }
            }
        }
    }
}

/// One footprint's bins on some buses, held in registers. Neighbouring modes often share their bins, and each would
/// otherwise wait for the last one's write to memory.
pub(super) struct OpenBins<'a, S: Simd, const COUNT: usize> {
    spectra: &'a mut [Spectrum; BUSES],
    pub first: usize,
    sums: [[f32x8<S>; 2]; COUNT],
}

impl<'a, S: Simd, const COUNT: usize> OpenBins<'a, S, COUNT> {
    #[inline(always)]
    pub fn new(simd: S, spectra: &'a mut [Spectrum; BUSES], first: usize) -> Self {
        let mut open = Self { spectra, first: 0, sums: [[f32x8::splat(simd, 0.0); 2]; COUNT] };
        open.load(first);
        open
    }

    #[inline(always)]
    fn load(&mut self, first: usize) {
        self.first = first.min(BINS - WIDTH);
        for (sums, [re, im]) in self.sums.iter_mut().zip(&*self.spectra) {
            let (simd, bins) = (sums[0].simd, self.first..self.first + WIDTH);
            *sums = [f32x8::from_slice(simd, &re[bins.clone()]), f32x8::from_slice(simd, &im[bins])];
        }
    }

    /// It has to be called last.
    #[inline(always)]
    pub fn store(&mut self) {
        let first = self.first.min(BINS - WIDTH);
        for (sums, [re, im]) in self.sums.iter().zip(&mut *self.spectra) {
            sums[0].store_slice(&mut re[first..first + WIDTH]);
            sums[1].store_slice(&mut im[first..first + WIDTH]);
        }
    }

    #[inline(always)]
    pub fn move_to(&mut self, first: usize) {
        self.store();
        self.load(first);
    }

    #[inline(always)]
    pub fn add(&mut self, bins: [f32x8<S>; 2], gains: [f32; BUSES]) {
        for (sums, gain) in self.sums.iter_mut().zip(gains) {
            *sums = [bins[0].mul_add(gain, sums[0]), bins[1].mul_add(gain, sums[1])];
        }
    }
}

/// One mode's states over a hop, sixteen frames at a time, for as long as it can be heard.
#[inline(always)]
pub(super) fn each_chunk<S: Simd>(
    start: Phasor<S>,
    (turn, halvings): (f64, f32),
    mut work: impl FnMut(usize, Phasor<S>),
) {
    let (simd, frames) = (start.re.simd, counting(start.re.simd));
    let mut state = start.times(Phasor::turned(frames * turn as f32)).scaled(exp2(frames * -halvings));
    let kept = exp2(Vector::splat(simd, -halvings * LANES as f32));
    let step = Phasor::after(simd, &[turn; LANES], LANES as f64).scaled(kept);
    let audible_frames = (32.0 / halvings).min(HOP as f32) as usize;
    for chunk in 0..=audible_frames.min(HOP - LANES) / LANES {
        work(chunk * LANES, state);
        state = state.times(step);
    }
}

/// A bit for each mode whose footprint would be wrong by more than -130 dBFS. `kept` is what half a hop leaves of it,
/// and the error grows as its fourth power falls: see the [footprint](super::footprint).
#[inline(always)]
pub(super) fn is_too_brief<S: Simd>(size: Vector<S>, kept: Vector<S>) -> u64 {
    let square = kept * kept;
    (kept.simd_lt(0.05) | (kept.simd_lt(NEVER_BRIEF) & (size * 4.0).simd_gt(square * square))).to_bitmask()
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
                let halvings = Lanes([units::decay_rate(mode.t60) as f32 / 48_000.0 / LN_2; LANES]);
                let footprints = dice.bool().then(|| Footprints::new(&[mode.hz / 48_000.0; LANES], &halvings));
                dispatch!(level.1, simd => {
                    let sixteen = SteadyModes {
                        state: Phasor::splat(simd, mode.gain as f32, 0.0),
                        elapsed,
                        turn: [mode.hz / 48_000.0; LANES],
                        halvings: halvings.load(simd),
                        footprints: footprints.as_ref(),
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
