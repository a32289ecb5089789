//! Writes the performance to a WAV file on a thread of its own, keeping the file valid as it grows.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use rtrb::{Consumer, Producer, RingBuffer};

use super::{create, report_failure};
use crate::engine::Engine;
use crate::error::Result;
use crate::files::{SampleFormat, WavSpec, WavWriter};
use crate::live::report::Reporter;
use crate::live::system;
use crate::resample::Resampler;

/// A killed process loses no more than this.
const WRITE_EVERY: Duration = Duration::from_millis(100);
/// How long a disk may stall before sound is lost.
const RING_SECONDS: usize = 8;
const BLOCK_FRAMES: usize = 8192;

pub(crate) struct SoundRecorder {
    feeds: Sender<SoundFeed>,
    thread: JoinHandle<()>,
}

/// One engine's output.
struct SoundFeed {
    ring: Consumer<[f32; 2]>,
    /// For each channel, when the device has come back at another rate than the file's.
    resamplers: Option<[Resampler; 2]>,
    rate: u32,
    latency_left: usize,
}

impl SoundRecorder {
    /// Starts a file that ends after `seconds`, if not sooner. A full disk is only reported.
    pub fn start(path: &Path, rate: u32, seconds: Option<f64>, reporter: Reporter) -> Result<Self> {
        let file = create(path, &reporter)?;
        let spec = WavSpec { rate, channels: 2, format: SampleFormat::F32 };
        let wanted_frames = seconds.map_or(u64::MAX, |seconds| (seconds * f64::from(rate)).round() as u64);
        let (feeds, arrivals) = crossbeam_channel::unbounded();
        let path = path.to_owned();
        let thread = system::spawn("recorder", move || match file.and_then(|file| WavWriter::new(file, spec)) {
            Ok(writer) => SoundTake { writer, spec, wanted_frames, path }.record(&arrivals, &reporter),
            Err(cause) => report_failure(&path, &cause, &reporter),
        })?;
        Ok(Self { feeds, thread })
    }

    /// A ring for an engine at this rate. It takes over from the one before.
    pub fn feed(&self, rate: u32) -> Producer<[f32; 2]> {
        let (producer, ring) = RingBuffer::new(RING_SECONDS * rate.min(96_000) as usize);
        let _ = self.feeds.send(SoundFeed { ring, resamplers: None, rate, latency_left: Engine::LATENCY_FRAMES });
        producer
    }

    /// Writes what is left.
    pub fn finish(self) {
        drop(self.feeds);
        let _ = self.thread.join();
    }
}

struct SoundTake {
    writer: WavWriter<File>,
    spec: WavSpec,
    wanted_frames: u64,
    path: PathBuf,
}

impl SoundTake {
    fn record(mut self, arrivals: &Receiver<SoundFeed>, reporter: &Reporter) {
        let written = self.follow(arrivals);
        let seconds = self.writer.frames() as f64 / f64::from(self.spec.rate);
        // After a failure this also cuts off half a frame. Devices such as /dev/null cannot be cut, which is no loss.
        let finished = self.writer.finish().or_else(|cause| if self.path.is_file() { Err(cause) } else { Ok(()) });
        if let Err(cause) = written.and(finished) {
            report_failure(&self.path, &cause, reporter);
        }
        reporter.news(format_args!("recorded {seconds:.1} s in {}", self.path.display()));
    }

    fn follow(&mut self, arrivals: &Receiver<SoundFeed>) -> io::Result<()> {
        let mut feed: Option<SoundFeed> = None;
        loop {
            let arrival = arrivals.recv_timeout(WRITE_EVERY);
            if let Some(feed) = &mut feed {
                self.drain(feed)?;
            }
            match arrival {
                Ok(next) => feed = Some(next.at_rate(self.spec.rate)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
        }
    }

    fn drain(&mut self, feed: &mut SoundFeed) -> io::Result<()> {
        while !feed.ring.is_empty() {
            let frames = feed.next_block();
            let wanted = (frames.len() as u64).min(self.wanted_frames - self.writer.frames());
            self.writer.write(frames[..wanted as usize].as_flattened())?;
        }
        self.writer.sync()
    }
}

impl SoundFeed {
    fn at_rate(self, file_rate: u32) -> Self {
        let resampler = |_| Resampler::new(self.rate, file_rate);
        Self { resamplers: (self.rate != file_rate).then(|| [0, 1].map(resampler)), ..self }
    }

    fn next_block(&mut self) -> Vec<[f32; 2]> {
        let mut frames: Vec<_> = std::iter::from_fn(|| self.ring.pop().ok()).take(BLOCK_FRAMES).collect();
        self.latency_left -= frames.drain(..self.latency_left.min(frames.len())).len();
        let Some([left, right]) = &mut self.resamplers else { return frames };
        let resample = |resampler: &mut Resampler, channel: usize| {
            let mut samples = Vec::new();
            frames
                .iter()
                .for_each(|frame| resampler.push(frame[channel], |sample| samples.push(sample.clamp(-1.0, 1.0))));
            samples
        };
        resample(left, 0).into_iter().zip(resample(right, 1)).map(<[f32; 2]>::from).collect()
    }
}
