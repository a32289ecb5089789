//! Band-limited reading between samples, and a stream converter built on it.

use std::f64::consts::{PI, TAU};

/// A windowed sinc, tabulated at fractions of a sample.
pub(crate) struct Sinc {
    taps: usize,
    rows: Vec<f32>,
}

const PHASES: usize = 256;

impl Sinc {
    /// `taps` is a multiple of 8, and `cutoff` a fraction of half the rate.
    pub fn new(taps: usize, cutoff: f64) -> Self {
        let weight = |index: usize| {
            let x = (index % taps) as f64 - (taps / 2 - 1) as f64 - (index / taps) as f64 / PHASES as f64;
            let angle = TAU * x / taps as f64;
            let blackman = 0.42 + 0.5 * angle.cos() + 0.08 * (2.0 * angle).cos();
            (blackman * if x == 0.0 { cutoff } else { (PI * cutoff * x).sin() / (PI * x) }) as f32
        };
        Self { taps, rows: (0..(PHASES + 1) * taps).map(weight).collect() }
    }

    /// The signal at `position`, with silence before and after `samples`.
    #[inline]
    pub fn read(&self, samples: &[f32], position: f64) -> f32 {
        // Casts round toward zero, so the position is shifted to be positive.
        let scaled = (position + self.taps as f64).max(0.0) * PHASES as f64;
        let (whole, row) = (scaled as usize / PHASES, scaled as usize % PHASES);
        let between = (scaled - (scaled as usize) as f64) as f32;
        let (before, after) = self.rows[row * self.taps..(row + 2) * self.taps].split_at(self.taps);
        let first = whole.wrapping_sub(self.taps + self.taps / 2 - 1);
        let Some(window) = samples.get(first..first.wrapping_add(self.taps)).filter(|window| window.len() == self.taps)
        else {
            let sample = |tap: usize| samples.get(first.wrapping_add(tap)).copied().unwrap_or(0.0);
            return (0..self.taps).map(|tap| sample(tap) * (before[tap] + between * (after[tap] - before[tap]))).sum();
        };
        let mut sums = [0.0; 8];
        let eights = |values| <[f32]>::as_chunks::<8>(values).0.iter();
        for ((samples, before), after) in eights(window).zip(eights(before)).zip(eights(after)) {
            sums = std::array::from_fn(|tap| {
                sums[tap] + samples[tap] * (before[tap] + between * (after[tap] - before[tap]))
            });
        }
        sums.iter().sum()
    }
}

/// Converts one channel from one sample rate to another. It never allocates after `new`.
pub(crate) struct Resampler {
    sinc: Sinc,
    step: f64,
    recent: Vec<f32>,
    /// Where in `recent` the next output lies.
    position: f64,
}

impl Resampler {
    pub fn new(from_rate: u32, to_rate: u32) -> Self {
        let step = f64::from(from_rate) / f64::from(to_rate);
        let taps = ((64.0 * step.max(1.0)) as usize).next_multiple_of(8);
        let sinc = if from_rate == to_rate { Sinc::new(8, 1.0) } else { Sinc::new(taps, 0.92 / step.max(1.0)) };
        Self { recent: Vec::with_capacity(4 * sinc.taps), sinc, step, position: 0.0 }
    }

    /// Takes one sample and gives `emit` each output that is now known. The first output is at the first input's time.
    pub fn push(&mut self, sample: f32, mut emit: impl FnMut(f32)) {
        if self.recent.len() == self.recent.capacity() {
            let old = self.recent.len() - 2 * self.sinc.taps;
            self.recent.drain(..old);
            self.position -= old as f64;
        }
        self.recent.push(sample);
        while self.position + ((self.sinc.taps / 2) as f64) < self.recent.len() as f64 {
            emit(self.sinc.read(&self.recent, self.position));
            self.position += self.step;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn convert(hz: f64, from: u32, to: u32) -> Vec<f32> {
        let (mut resampler, mut out) = (Resampler::new(from, to), Vec::new());
        for frame in 0..from / 10 {
            resampler.push((TAU * hz * f64::from(frame) / f64::from(from)).sin() as f32, |sample| out.push(sample));
        }
        out
    }

    #[test]
    fn a_tone_keeps_its_pitch_level_and_time() {
        for (from, to) in [(44_100, 48_000), (96_000, 44_100), (8_000, 48_000), (48_000, 48_000)] {
            for (frame, &sample) in convert(1234.0, from, to).iter().enumerate().skip(400) {
                let error = f64::from(sample) - (TAU * 1234.0 * frame as f64 / f64::from(to)).sin();
                assert!(error.abs() < 1e-4, "{from} to {to}, frame {frame}: {error}");
            }
        }
    }

    #[test]
    fn what_the_new_rate_cannot_hold_does_not_fold_down() {
        assert!(convert(30_000.0, 96_000, 44_100)[400..].iter().all(|sample| sample.abs() < 1e-4));
    }
}
