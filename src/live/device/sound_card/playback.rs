//! cpal's output callback, for any sample format and number of channels.

use std::time::{Duration, Instant};

use cpal::{Data, FromSample, SizedSample, StreamConfig};

use super::capture::Input;
use super::choose::for_format;
use crate::live::audio::Callback;

const CHUNK_FRAMES: usize = 1024;
/// Exactly 1 would wrap round in 24 bits.
const FULL_SCALE: f32 = 0.999_999;

pub(super) struct Playback {
    callback: Callback,
    input: Input,
    channels: usize,
    /// The input, left and right.
    chunks: Box<[[f32; CHUNK_FRAMES]; 3]>,
    pace: Pace,
}

impl Playback {
    pub fn new(callback: Callback, input: Input, config: &StreamConfig) -> Self {
        let pace = Pace { rate: config.sample_rate, start: None, played: Duration::ZERO, has_no_clock: false };
        Self { callback, input, channels: config.channels.into(), chunks: Box::new([[0.0; CHUNK_FRAMES]; 3]), pace }
    }

    pub fn fill(&mut self, data: &mut Data) {
        self.pace.keep(data.len() / self.channels);
        for_format!(data.sample_format(), self.fill_as(data));
    }

    fn fill_as<T: SizedSample + FromSample<f32>>(&mut self, data: &mut Data) {
        let Some(samples) = data.as_slice_mut::<T>() else { return };
        samples.fill(T::EQUILIBRIUM);
        let (channels, [heard, left, right]) = (self.channels, &mut *self.chunks);
        let sample = |value: f32| T::from_sample(value.clamp(-FULL_SCALE, FULL_SCALE));
        self.callback.serve(samples.len() / channels, |renderer| {
            self.input.begin(samples.len() / channels);
            for chunk in samples.chunks_mut(CHUNK_FRAMES * channels) {
                let frames = chunk.len() / channels;
                renderer.render(self.input.read(&mut heard[..frames]), [&mut left[..frames], &mut right[..frames]]);
                for (frame, (&left, &right)) in chunk.chunks_mut(channels).zip(left.iter().zip(right.iter())) {
                    match frame {
                        [first, second, ..] => (*first, *second) = (sample(left), sample(right)),
                        mono => mono.fill(sample(f32::midpoint(left, right))),
                    }
                }
            }
        });
    }
}

/// ALSA's `null` and `file` devices take sound as fast as it comes. They, and only they, are made to wait.
struct Pace {
    rate: u32,
    start: Option<Instant>,
    played: Duration,
    has_no_clock: bool,
}

impl Pace {
    fn keep(&mut self, frames: usize) {
        let block = Duration::from_secs(frames as u64) / self.rate;
        let elapsed = self.start.get_or_insert_with(Instant::now).elapsed();
        // A real device takes a few buffers at once when it starts, but never runs at twice its rate.
        if !self.has_no_clock && self.played > 2 * elapsed + 8 * block + Duration::from_millis(50) {
            (self.has_no_clock, self.played) = (true, elapsed);
        }
        if self.has_no_clock {
            std::thread::sleep(self.played.saturating_sub(elapsed));
        }
        self.played += block;
    }
}
