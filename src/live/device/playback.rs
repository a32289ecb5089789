//! Fills a device's buffer of interleaved frames, in any sample format and number of channels.

use cpal::{FromSample, SizedSample};

use super::capture::CapturedInput;

use crate::live::audio::Callback;

const CHUNK_FRAMES: usize = 1024;
/// Exactly 1 would wrap round in 24 bits.
const FULL_SCALE: f32 = 0.999_999;

pub(super) struct BufferFiller {
    callback: Callback,
    input: CapturedInput,
    channels: usize,
    /// The input, left and right.
    chunks: Box<[[f32; CHUNK_FRAMES]; 3]>,
}

impl BufferFiller {
    pub fn new(callback: Callback, input: CapturedInput, channels: usize) -> Self {
        Self { callback, input, channels, chunks: Box::new([[0.0; CHUNK_FRAMES]; 3]) }
    }

    #[cfg(target_os = "linux")]
    pub fn is_sounding(&self) -> bool {
        self.callback.has_renderer()
    }

    pub fn fill<T: SizedSample + FromSample<f32>>(&mut self, samples: &mut [T]) {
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
