//! Reads a clip at any speed without aliasing.

use std::sync::Arc;

use crate::bell::Clip;
use crate::resample::Sinc;

const TAPS: usize = 16;
/// A little faster than 1 only folds what is beyond hearing, and spares 48 kHz clips an octave at 44.1 kHz.
const FASTEST: f64 = 1.1;

pub(crate) struct Wavetable {
    pub clip: Arc<Clip>,
    sinc: &'static Sinc,
    /// The clip at 1/2, 1/4, ... of its rate, each low-passed to fit.
    halvings: Vec<Vec<f32>>,
}

impl Wavetable {
    pub fn new(clip: Arc<Clip>) -> Self {
        static SINC: std::sync::LazyLock<Sinc> = std::sync::LazyLock::new(|| Sinc::new(TAPS, 1.0));
        static HALF_BAND: std::sync::LazyLock<Sinc> = std::sync::LazyLock::new(|| Sinc::new(4 * TAPS, 0.42));
        let mut halvings: Vec<Vec<f32>> = Vec::new();
        loop {
            let last = halvings.last().unwrap_or(&clip.samples);
            if last.len() < 4 {
                return Self { clip, sinc: &SINC, halvings };
            }
            halvings.push((0..last.len().div_ceil(2)).map(|frame| HALF_BAND.read(last, 2.0 * frame as f64)).collect());
        }
    }

    pub fn seconds(&self) -> f64 {
        self.clip.samples.len() as f64 / self.clip.rate
    }

    /// A reader for going through the clip at `step` seconds a frame.
    pub fn reader(&self, step: f64) -> WavetableReader<'_> {
        let octaves = (step * self.clip.rate / FASTEST).log2().ceil().clamp(0.0, 40.0) as usize;
        let samples = match octaves.checked_sub(1) {
            None => self.clip.samples.as_slice(),
            Some(index) => self.halvings.get(index).map_or(&[][..], Vec::as_slice),
        };
        WavetableReader { sinc: self.sinc, samples, rate: self.clip.rate / (1u64 << octaves) as f64 }
    }
}

/// A plan keeps one wavetable for each sound, so two are the same only if they are one.
impl PartialEq for Wavetable {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

pub(crate) struct WavetableReader<'a> {
    sinc: &'a Sinc,
    samples: &'a [f32],
    rate: f64,
}

impl WavetableReader<'_> {
    #[inline(always)]
    pub fn read(&self, seconds: f64) -> f32 {
        self.sinc.read(self.samples, seconds * self.rate)
    }
}
