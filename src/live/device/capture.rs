//! The audio input for `effects.resonate`. The microphone is open only while an instrument listens.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use assert_no_alloc::assert_no_alloc;
use crossbeam_channel::Receiver;
use rtrb::{Consumer, Producer, RingBuffer};

use super::DeviceState;
use crate::config::AudioConfig;
use crate::error::Result;
use crate::live::audio::Lent;
use crate::live::report::Reporter;
use crate::live::system;
use crate::resample::Resampler;

const RING_FRAMES: usize = 1 << 16;
const CHECK_EVERY: Duration = Duration::from_millis(1500);
pub(super) const INPUT_HINT: &str = "effects.resonate needs an input: name one as audio.input in config.toml";

/// Dropping it closes the input.
pub(super) type InputStream = Box<dyn Send>;

pub(super) struct Capture {
    inlet: InputSetup,
    stream: Option<InputStream>,
    next_check: Instant,
    has_complained: bool,
}

/// What a back end needs to open an input.
pub(super) struct InputSetup {
    pub name: Option<String>,
    /// The output's.
    pub rate: u32,
    pub buffer: u32,
    /// The ring's end comes back here whenever no stream has it.
    returned: Receiver<Producer<f32>>,
    burst: Arc<AtomicUsize>,
    state: Arc<DeviceState>,
}

impl Capture {
    pub fn new(audio: &AudioConfig, rate: u32) -> (Self, CapturedInput) {
        let ((producer, ring), burst) = (RingBuffer::new(RING_FRAMES), Arc::<AtomicUsize>::default());
        let inlet = InputSetup {
            name: audio.input.clone(),
            rate,
            buffer: audio.buffer.unwrap_or(256),
            returned: Lent::new(producer).1,
            burst: burst.clone(),
            state: Arc::default(),
        };
        let capture = Self { inlet, stream: None, next_check: Instant::now(), has_complained: false };
        (capture, CapturedInput { ring, burst, is_flowing: false })
    }

    pub fn close(&mut self) {
        (self.stream, self.has_complained, self.next_check) = (None, false, Instant::now());
    }

    /// `open` gives a running stream and its description.
    pub fn update(
        &mut self,
        wanted: bool,
        reporter: &Reporter,
        open: impl FnOnce(&mut InputSetup) -> Result<(InputStream, String)>,
    ) {
        if !wanted {
            return self.close();
        }
        if Instant::now() < self.next_check {
            return;
        }
        let state = &self.inlet.state;
        if self.stream.take_if(|_| state.lost.load(Relaxed) || state.callbacks.swap(0, Relaxed) == 0).is_some() {
            reporter.notice("lost the audio input; waiting for it to come back");
        }
        if self.stream.is_none() {
            match open(&mut self.inlet) {
                Ok((stream, description)) => {
                    self.stream = Some(stream);
                    reporter.news(format_args!("input from {description}"));
                }
                Err(error) if !self.has_complained => reporter.mistake(error.hint(INPUT_HINT)),
                Err(_) => {}
            }
            self.has_complained = true;
        }
        self.next_check = Instant::now() + CHECK_EVERY;
    }
}

impl InputSetup {
    /// For an input at `rate`. `None` while an earlier stream has not let go.
    pub fn microphone(&mut self, rate: u32) -> Option<Microphone> {
        let (ring, returned) = Lent::new(self.returned.recv_timeout(Duration::from_millis(100)).ok()?);
        // An idle input may take until the second check to deliver.
        (self.returned, self.state) =
            (returned, Arc::new(DeviceState { callbacks: Arc::new(1.into()), ..DeviceState::default() }));
        let (resampler, burst, state) = (Resampler::new(rate, self.rate), self.burst.clone(), self.state.clone());
        Some(Microphone { ring, resampler, burst, state, has_asked_for_priority: false })
    }
}

/// The input's callback.
pub(super) struct Microphone {
    ring: Lent<Producer<f32>>,
    resampler: Resampler,
    /// How many frames its last callback brought.
    burst: Arc<AtomicUsize>,
    pub state: Arc<DeviceState>,
    has_asked_for_priority: bool,
}

impl Microphone {
    pub fn hear(&mut self, samples: impl Iterator<Item = f32>) {
        if !std::mem::replace(&mut self.has_asked_for_priority, true) {
            system::ask_for_real_time();
        }
        let Some(ring) = self.ring.as_mut() else { return };
        let mut count = 0;
        assert_no_alloc(|| {
            for sample in samples {
                self.resampler.push(sample, |sample| count += usize::from(ring.push(sample).is_ok()));
            }
        });
        self.burst.store(count, Relaxed);
        self.state.callbacks.fetch_add(1, Relaxed);
    }
}

/// The output callback's end of the ring. The two devices keep their own time, so it holds a little in hand.
pub(super) struct CapturedInput {
    ring: Consumer<f32>,
    burst: Arc<AtomicUsize>,
    is_flowing: bool,
}

impl CapturedInput {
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
