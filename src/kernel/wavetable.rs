//! Reads a clip at any speed without aliasing.

use std::sync::{Arc, LazyLock, OnceLock};

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use super::interpolate::Interpolator;
use super::simd::{LANES, Vector, counting};
use super::spline::Spline;
use crate::bell::Clip;
use crate::resample::Sinc;

const TAPS: usize = 16;
/// The taps before a position.
const EARLIER_TAPS: usize = TAPS / 2 - 1;
/// Splines of more samples than this would take too long to make, and would not stay in the caches.
const MOST_SPLINE_SAMPLES: usize = 1 << 17;
/// A little faster than 1 only folds what is beyond hearing, and spares 48 kHz clips an octave at 44.1 kHz.
const FASTEST: f64 = 1.1;
/// So sixteen frames start within this many samples.
const FURTHEST: usize = 2 * LANES;

pub(crate) struct Wavetable {
    pub clip: Arc<Clip>,
    sinc: &'static Sinc,
    /// The same filter, for sixteen frames at once.
    interpolator: &'static Interpolator<2>,
    /// The clip at 1/2, 1/4, ... of its rate, each low-passed to fit.
    halvings: Vec<Vec<f32>>,
    /// For the clip and for each of those that is short enough.
    splines: OnceLock<Vec<Option<Spline>>>,
}

impl Wavetable {
    pub fn new(clip: Arc<Clip>) -> Self {
        static SINC: LazyLock<Sinc> = LazyLock::new(|| Sinc::new(TAPS, 1.0));
        static HALF_BAND: LazyLock<Sinc> = LazyLock::new(|| Sinc::new(4 * TAPS, 0.42));
        static INTERPOLATOR: LazyLock<Interpolator<2>> = LazyLock::new(|| {
            Interpolator::new(|fraction| {
                let weight = |tap: usize| SINC.read(&[1.0], EARLIER_TAPS as f64 - tap as f64 + fraction);
                [0, 8].map(|first| std::array::from_fn(|tap| weight(first + tap)))
            })
        });
        let mut halvings: Vec<Vec<f32>> = Vec::new();
        loop {
            let last = halvings.last().unwrap_or(&clip.samples);
            if last.len() < 4 {
                return Self { clip, sinc: &SINC, interpolator: &INTERPOLATOR, halvings, splines: OnceLock::new() };
            }
            halvings.push((0..last.len().div_ceil(2)).map(|frame| HALF_BAND.read(last, 2.0 * frame as f64)).collect());
        }
    }

    /// On the control thread, for a clip that will have many readers.
    pub fn make_splines(&self) {
        let spline = |samples: &Vec<f32>| {
            let sound = |position: f64| self.sinc.read(samples, position);
            (samples.len() <= MOST_SPLINE_SAMPLES).then(|| Spline::new(samples.len(), sound))
        };
        self.splines.get_or_init(|| [&self.clip.samples].into_iter().chain(&self.halvings).map(spline).collect());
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
        WavetableReader {
            wavetable: self,
            samples,
            octaves,
            spline: None,
            rate: self.clip.rate / (1u64 << octaves) as f64,
        }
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
    octaves: usize,
    spline: Option<&'a Spline>,
    rate: f64,
}

impl WavetableReader<'_> {
    /// The same reader, quicker if it can be when its frames may be off by `error`.
    #[inline(always)]
    pub fn within(self, error: f32) -> Self {
        let spline = self.wavetable.splines.get().and_then(|splines| splines.get(self.octaves)?.as_ref());
        Self { spline: spline.filter(|spline| spline.error < error), ..self }
    }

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
    pub fn read_frames<S: Simd>(&self, simd: S, seconds: f64, step: f64) -> Vector<S> {
        let position = seconds * self.rate;
        if let Some(spline) = self.spline
            && let Some(sound) = spline.read(simd, position, step * self.rate)
        {
            return sound;
        }
        let whole = position.floor();
        let (first, padded) = (whole as isize - EARLIER_TAPS as isize, &mut None);
        let samples = match self.samples.get(first.cast_unsigned()..).and_then(<[f32]>::first_chunk) {
            Some(samples) => samples,
            None => &*padded.insert(self.near_an_end(first)),
        };
        let positions = counting(simd).mul_add((step * self.rate) as f32, (position - whole) as f32);
        self.wavetable.interpolator.read(
            positions,
            #[inline(always)]
            |further, _| {
                let (early, late) = samples[further % FURTHEST..][..TAPS].split_at(8);
                [f32x8::from_slice(simd, early), f32x8::from_slice(simd, late)]
            },
        )
    }

    #[inline(never)]
    fn near_an_end(&self, first: isize) -> [f32; FURTHEST + TAPS] {
        let sample = |at: usize| self.samples.get(first.wrapping_add_unsigned(at).cast_unsigned());
        std::array::from_fn(|at| sample(at).copied().unwrap_or(0.0))
    }
}
