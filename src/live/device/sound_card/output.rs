//! cpal's output callback.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use cpal::{Data, FromSample, OutputCallbackInfo, SizedSample, StreamConfig};

use super::choose::for_format;
use crate::live::device::DeviceState;
use crate::live::device::playback::BufferFiller;

pub(super) struct OutputCallback {
    playback: BufferFiller,
    channels: usize,
    pace: Pace,
    state: Arc<DeviceState>,
}

impl OutputCallback {
    pub fn new(playback: BufferFiller, config: &StreamConfig, state: Arc<DeviceState>) -> Self {
        let pace = Pace { rate: config.sample_rate, start: None, played: Duration::ZERO, has_no_clock: false };
        Self { playback, channels: config.channels.into(), pace, state }
    }

    pub fn fill(&mut self, data: &mut Data, info: &OutputCallbackInfo) {
        let delay = info.timestamp().playback.duration_since(info.timestamp().callback);
        self.state.delay_frames.store((delay.as_secs_f64() * f64::from(self.pace.rate)) as u32, Relaxed);
        self.pace.keep(data.len() / self.channels);
        for_format!(data.sample_format(), self.fill_as(data));
    }

    fn fill_as<T: SizedSample + FromSample<f32>>(&mut self, data: &mut Data) {
        data.as_slice_mut::<T>().into_iter().for_each(|samples| self.playback.fill(samples));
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
