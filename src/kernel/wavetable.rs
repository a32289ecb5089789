//! Reads a clip at any speed without aliasing.

use std::sync::Arc;

use fearless_simd::prelude::*;

use super::interpolate::{FIRST_SAMPLE, Interpolator};
use super::simd::{LANES, Vector, counting};
use crate::bell::Clip;
use crate::resample::Sinc;

const TAPS: usize = LANES;
/// A little faster than 1 only folds what is beyond hearing, and spares 48 kHz clips an octave at 44.1 kHz.
const FASTEST: f64 = 1.1;
/// So sixteen frames start within this many samples.
const FURTHEST: usize = 2 * LANES;

pub(crate) struct Wavetable {
    pub clip: Arc<Clip>,
    sinc: &'static Sinc,
    /// The same filter, for sixteen frames at once.
    interpolator: &'static Interpolator,
    /// The clip at 1/2, 1/4, ... of its rate, each low-passed to fit.
    halvings: Vec<Vec<f32>>,
}

impl Wavetable {
    pub fn new(clip: Arc<Clip>) -> Self {
        static SINC: std::sync::LazyLock<Sinc> = std::sync::LazyLock::new(|| Sinc::new(TAPS, 1.0));
        static HALF_BAND: std::sync::LazyLock<Sinc> = std::sync::LazyLock::new(|| Sinc::new(4 * TAPS, 0.42));
        static INTERPOLATOR: std::sync::LazyLock<Interpolator> = std::sync::LazyLock::new(|| {
            Interpolator::new(|fraction| {
                std::array::from_fn(|tap| SINC.read(&[1.0], FIRST_SAMPLE as f64 - tap as f64 + fraction))
            })
        });
        let mut halvings: Vec<Vec<f32>> = Vec::new();
        loop {
            let last = halvings.last().unwrap_or(&clip.samples);
            if last.len() < 4 {
                return Self { clip, sinc: &SINC, interpolator: &INTERPOLATOR, halvings };
            }
            halvings.push((0..last.len().div_ceil(2)).map(|frame| HALF_BAND.read(last, 2.0 * frame as f64)).collect());
        }
    }

    pub fn seconds(&self) -> f64 {
        self.clip.samples.len() as f64 / self.clip.rate
    }

    /// A reader for going through the clip at `step` seconds a frame.
    #[inline]
    pub fn reader(&self, step: f64) -> WavetableReader<'_> {
        let too_fast = (step * self.clip.rate / FASTEST).min(1e9);
        let octaves = if too_fast > 1.0 { (too_fast.next_down() as u32).ilog2() as usize + 1 } else { 0 };
        let samples = match octaves.checked_sub(1) {
            None => self.clip.samples.as_slice(),
            Some(index) => self.halvings.get(index).map_or(&[][..], Vec::as_slice),
        };
        WavetableReader { wavetable: self, samples, rate: self.clip.rate / (1u64 << octaves) as f64 }
    }
}

/// A plan keeps one wavetable for each sound, so two are the same only if they are one.
impl PartialEq for Wavetable {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

pub(crate) struct WavetableReader<'a> {
    wavetable: &'a Wavetable,
    samples: &'a [f32],
    rate: f64,
}

impl WavetableReader<'_> {
    #[inline(always)]
    pub fn read(&self, seconds: f64) -> f32 {
        self.wavetable.sinc.read(self.samples, seconds * self.rate)
    }

    /// How far the filter reaches, in seconds.
    #[inline(always)]
    pub fn reach(&self) -> f64 {
        TAPS as f64 / self.rate
    }

    /// Whether it is so fast that nothing of the clip is left under half the rate.
    pub fn is_silent(&self) -> bool {
        self.samples.is_empty()
    }

    /// Sixteen frames from `seconds` on. There is silence before and after the clip.
    #[inline(always)]
    pub fn read_frames<S: Simd, const ROUGH: bool>(&self, simd: S, seconds: f64, step: f64) -> Vector<S> {
        let position = seconds * self.rate;
        let whole = position.floor();
        let (first, padded) = (whole as isize - FIRST_SAMPLE as isize, &mut None);
        let samples = match self.samples.get(first.cast_unsigned()..).and_then(<[f32]>::first_chunk) {
            Some(samples) => samples,
            None => &*padded.insert(self.near_an_end(first)),
        };
        let positions = counting(simd).mul_add((step * self.rate) as f32, (position - whole) as f32);
        self.wavetable.interpolator.read_windows::<S, ROUGH>(
            positions,
            #[inline(always)]
            |further, _| Vector::from_slice(simd, &samples[further % FURTHEST..][..LANES]),
        )
    }

    #[inline(never)]
    fn near_an_end(&self, first: isize) -> [f32; FURTHEST + LANES] {
        let sample = |at: usize| self.samples.get(first.wrapping_add_unsigned(at).cast_unsigned());
        std::array::from_fn(|at| sample(at).copied().unwrap_or(0.0))
    }
}
