//! The audio input for `effects.resonate`. The microphone is open only while an instrument listens.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use assert_no_alloc::assert_no_alloc;
use cpal::traits::DeviceTrait;
use cpal::{Data, FromSample, Host, Sample, SizedSample, Stream};
use crossbeam_channel::Receiver;
use rtrb::{Consumer, Producer, RingBuffer};

use super::choose::{self, Direction, for_format};
use crate::config::Audio;
use crate::error::Result;
use crate::live::audio::Lent;
use crate::live::device::Health;
use crate::live::report::Reporter;
use crate::resample::Resampler;

const RING_FRAMES: usize = 1 << 16;
const CHECK_EVERY: Duration = Duration::from_millis(1500);

pub(super) struct Capture {
    name: Option<String>,
    rate: u32,
    buffer: u32,
    /// The ring's end comes home here whenever no stream has it.
    home: Receiver<Producer<f32>>,
    burst: Arc<AtomicUsize>,
    stream: Option<(Stream, Arc<Health>)>,
    next_check: Instant,
    has_complained: bool,
}

impl Capture {
    /// `rate` is the output's.
    pub fn new(audio: &Audio, rate: u32) -> (Self, Input) {
        let ((producer, ring), burst) = (RingBuffer::new(RING_FRAMES), Arc::<AtomicUsize>::default());
        let capture = Self {
            name: audio.input.clone(),
            rate,
            buffer: audio.buffer.unwrap_or(256),
            home: Lent::new(producer).1,
            burst: burst.clone(),
            stream: None,
            next_check: Instant::now(),
            has_complained: false,
        };
        (capture, Input { ring, burst, is_flowing: false })
    }

    pub fn update(&mut self, host: &Host, wanted: bool, reporter: &Reporter) {
        if !wanted {
            (self.stream, self.has_complained, self.next_check) = (None, false, Instant::now());
        } else if Instant::now() >= self.next_check {
            let is_dead = |health: &Health| health.lost.load(Relaxed) || health.callbacks.swap(0, Relaxed) == 0;
            if self.stream.take_if(|(_, health)| is_dead(health)).is_some() {
                reporter.notice("lost the audio input; waiting for it to come back");
                self.has_complained = true;
            }
            if self.stream.is_none() {
                match self.open(host) {
                    Ok(description) => reporter.news(format_args!("input from {description}")),
                    Err(error) if !self.has_complained => {
                        reporter.mistake(
                            error.hint("effects.resonate needs an input: name one as audio.input in config.toml"),
                        );
                    }
                    Err(_) => {}
                }
                self.has_complained = true;
            }
            self.next_check = Instant::now() + CHECK_EVERY;
        }
    }

    fn open(&mut self, host: &Host) -> Result<String> {
        let device = choose::device(host, Direction::Input, self.name.as_deref())?;
        let format = choose::format(&device, Direction::Input, Some(self.rate));
        let format = format.or_else(|_| choose::format(&device, Direction::Input, None))?;
        let health = Arc::<Health>::default();
        let (stream, ()) = super::start(&device, format.config(), self.buffer, |config| {
            let producer =
                self.home.recv_timeout(Duration::from_millis(100)).map_err(|_| cpal::ErrorKind::DeviceBusy)?;
            let (ring, home) = Lent::new(producer);
            self.home = home;
            let resampler = Resampler::new(config.sample_rate, self.rate);
            let (burst, channels) = (self.burst.clone(), config.channels.into());
            let mut microphone = Microphone { ring, resampler, channels, burst, health: health.clone() };
            let hear =
                move |data: &Data, _: &_| assert_no_alloc(|| for_format!(data.sample_format(), microphone.hear(data)));
            let on_error = super::on_error(health.clone(), None);
            Ok((
                device.build_input_stream_raw(config, format.sample_format(), hear, on_error, super::OPENING_TIME)?,
                (),
            ))
        })?;
        self.stream = Some((stream, health));
        Ok(format!("{}, {} Hz", choose::id(&device), format.sample_rate()))
    }
}

/// The input's callback.
struct Microphone {
    ring: Lent<Producer<f32>>,
    resampler: Resampler,
    channels: usize,
    /// How many frames its last callback brought.
    burst: Arc<AtomicUsize>,
    health: Arc<Health>,
}

impl Microphone {
    fn hear<T: SizedSample>(&mut self, data: &Data)
    where
        f32: FromSample<T>,
    {
        let (Some(samples), Some(ring)) = (data.as_slice::<T>(), self.ring.as_mut()) else { return };
        let mut count = 0;
        for frame in samples.chunks_exact(self.channels) {
            let [first, second] = [frame[0], frame[1 % self.channels]].map(f32::from_sample);
            self.resampler.push(f32::midpoint(first, second), |sample| count += usize::from(ring.push(sample).is_ok()));
        }
        self.burst.store(count, Relaxed);
        self.health.callbacks.fetch_add(1, Relaxed);
    }
}

/// The output callback's end of the ring. The two devices keep their own time, so it holds a little in hand.
pub(super) struct Input {
    ring: Consumer<f32>,
    burst: Arc<AtomicUsize>,
    is_flowing: bool,
}

impl Input {
    /// Waits for a reserve after running dry, and drops what has piled up so that the delay stays short.
    pub fn begin(&mut self, frames: usize) {
        let (waiting, reserve) = (self.ring.slots(), (2 * (frames + self.burst.load(Relaxed))).min(RING_FRAMES / 4));
        self.is_flowing = waiting >= if self.is_flowing { frames } else { reserve };
        if waiting > 3 * reserve + 2048
            && let Ok(stale) = self.ring.read_chunk(waiting - reserve)
        {
            stale.commit_all();
        }
    }

    /// Gives an empty slice while there is no input.
    pub fn read<'a>(&mut self, buffer: &'a mut [f32]) -> &'a [f32] {
        if self.is_flowing { self.ring.pop_partial_slice(buffer).0 } else { &[] }
    }
}
