//! The playback and capture streams. Each has a socket and a thread to itself, so it waits for nothing else.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use assert_no_alloc::assert_no_alloc;
use pulseaudio::protocol::stream::{BufferAttr, StreamFlags};
use pulseaudio::protocol::{
    ChannelMap, Command, CreatePlaybackStreamReply, CreateRecordStreamReply, PlaybackStreamParams, Prop, Props,
    RecordStreamParams, SampleFormat, SampleSpec, SetPlaybackStreamBufferAttrParams,
};

use super::connection::{Connection, Packet, StreamThread, identity};
use super::reserve::Reserve;
use crate::error::Result;
use crate::live::audio::Meters;
use crate::live::device::DeviceState;
use crate::live::device::capture::Microphone;
use crate::live::device::playback::BufferFiller;
use crate::live::system;

const FRAME_BYTES: u32 = 2 * size_of::<f32>() as u32;
/// The server keeps this many buffers in hand: two in its queue and one on the way to the device.
const BUFFERS: u32 = 3;
/// And then these, if the sound keeps breaking.
const MORE_BUFFERS: [u32; 2] = [6, 12];
const LONGEST_WRITE_FRAMES: usize = 16_384;

pub(super) struct PlaybackStream {
    connection: Connection,
    pub granted: CreatePlaybackStreamReply,
    lengthened_frames: Arc<AtomicU32>,
}

fn queue_of(buffers: u32, frames: u32) -> BufferAttr {
    let bytes = frames * FRAME_BYTES;
    BufferAttr { target_length: buffers * bytes, minimum_request_length: bytes, ..BufferAttr::default() }
}

impl PlaybackStream {
    /// With `stays_on`, the stream ends when that output goes, and does not move to another.
    pub fn create(stays_on: Option<u32>, rate: u32, frames: u32) -> Result<Self> {
        let mut connection = Connection::open()?;
        let granted = connection.ask(Command::CreatePlaybackStream(PlaybackStreamParams {
            sample_spec: SampleSpec { format: SampleFormat::Float32Le, channels: 2, sample_rate: rate },
            channel_map: ChannelMap::stereo(),
            sink_index: stays_on,
            buffer_attr: queue_of(BUFFERS, frames),
            props: named(c"Bells"),
            flags: StreamFlags { adjust_latency: true, no_move: stays_on.is_some(), ..StreamFlags::default() },
            ..PlaybackStreamParams::default()
        }))?;
        Ok(Self { connection, granted, lengthened_frames: Arc::default() })
    }

    pub fn buffer_frames(&self) -> u32 {
        self.granted.buffer_attr.minimum_request_length / FRAME_BYTES
    }

    pub fn delay(&self) -> StreamDelay {
        let queued_frames = (self.granted.buffer_attr.target_length / FRAME_BYTES).saturating_sub(self.buffer_frames());
        StreamDelay {
            queued_frames,
            agreed_micros: self.granted.stream_latency,
            rate: self.granted.sample_spec.sample_rate,
            lengthened_frames: self.lengthened_frames.clone(),
            told_frames: 0,
        }
    }

    /// The longer queues that it may go on to.
    pub fn reserve(&mut self) -> Result<Reserve> {
        let (index, frames) = (self.granted.channel, self.buffer_frames());
        let step = |buffers| {
            let buffer_attr = queue_of(buffers, frames);
            let wish =
                SetPlaybackStreamBufferAttrParams { index, buffer_attr, adjust_latency: true, early_requests: false };
            Ok(((buffers - 1) * frames, self.connection.prepare(&Command::SetPlaybackStreamBufferAttr(wish))?))
        };
        let steps = MORE_BUFFERS.into_iter().map(step).collect::<Result<_>>()?;
        Ok(Reserve::new(steps, self.lengthened_frames.clone()))
    }

    pub fn start(
        self,
        playback: BufferFiller,
        reserve: Option<Reserve>,
        state: Arc<DeviceState>,
        meters: Arc<Meters>,
    ) -> Result<StreamThread> {
        let Self { connection, granted, .. } = self;
        let samples = vec![0.0; 2 * LONGEST_WRITE_FRAMES];
        let mut writer = SoundWriter { playback, reserve, samples, channel: granted.channel, has_started: false };
        connection.run("audio", move |connection| {
            system::ask_for_real_time();
            let _ = assert_no_alloc(|| writer.serve(connection, granted.requested_bytes as usize, &meters));
            state.lost.store(true, Relaxed);
        })
    }
}

/// From the start of a callback until its first frame is heard.
pub(super) struct StreamDelay {
    queued_frames: u32,
    agreed_micros: u64,
    rate: u32,
    lengthened_frames: Arc<AtomicU32>,
    told_frames: u32,
}

impl StreamDelay {
    /// An output can take longer than it agreed to, as a wireless one does.
    pub fn frames(&self, output_micros: u64) -> u32 {
        let micros = output_micros.max(self.agreed_micros).min(10_000_000);
        let at_first = self.queued_frames + (micros * u64::from(self.rate) / 1_000_000) as u32;
        at_first.max(self.lengthened_frames.load(Relaxed))
    }

    /// The queue's milliseconds, once each time that it has grown.
    pub fn take_growth(&mut self) -> Option<u32> {
        let frames = self.lengthened_frames.load(Relaxed);
        (std::mem::replace(&mut self.told_frames, frames) != frames).then(|| 1000 * frames / self.rate)
    }
}

struct SoundWriter {
    playback: BufferFiller,
    reserve: Option<Reserve>,
    samples: Vec<f32>,
    channel: u32,
    /// An idle output can take seconds to begin. Until then it gets silence, which counts as no callback.
    has_started: bool,
}

impl SoundWriter {
    fn serve(&mut self, connection: &mut Connection, first_bytes: usize, meters: &Meters) -> io::Result<()> {
        self.write(connection, first_bytes)?;
        loop {
            match connection.next_packet()? {
                Packet::WantsBytes(bytes) => self.write(connection, bytes)?,
                Packet::Started => self.has_started = true,
                Packet::RanDry if self.playback.is_sounding() => {
                    meters.xruns.fetch_add(1, Relaxed);
                    if let Some(command) = self.reserve.as_mut().and_then(Reserve::after_break) {
                        connection.send_prepared(command)?;
                    }
                }
                Packet::Killed => return Ok(()),
                Packet::RanDry | Packet::Sound(_) | Packet::Other => {}
            }
        }
    }

    fn write(&mut self, connection: &mut Connection, bytes: usize) -> io::Result<()> {
        let mut left = bytes.div_ceil(FRAME_BYTES as usize);
        while left > 0 {
            let samples = &mut self.samples[..2 * left.min(LONGEST_WRITE_FRAMES)];
            if self.has_started {
                self.playback.fill(samples);
            }
            connection.send_sound(self.channel, samples)?;
            left -= samples.len() / 2;
        }
        Ok(())
    }
}

/// The server mixes the input down and brings it to `rate`.
pub(super) fn capture(input: u32, rate: u32, frames: u32, mut microphone: Microphone) -> Result<StreamThread> {
    let mut connection = Connection::open()?;
    connection.ask::<CreateRecordStreamReply>(Command::CreateRecordStream(RecordStreamParams {
        sample_spec: SampleSpec { format: SampleFormat::Float32Le, channels: 1, sample_rate: rate },
        channel_map: ChannelMap::mono(),
        source_index: Some(input),
        buffer_attr: BufferAttr { fragment_size: frames * size_of::<f32>() as u32, ..BufferAttr::default() },
        props: named(c"Resonance"),
        // Moved when its input goes, it could land on tierce's own monitor.
        flags: StreamFlags { adjust_latency: true, no_move: true, ..StreamFlags::default() },
        ..RecordStreamParams::default()
    }))?;
    connection.run("input", move |connection| {
        loop {
            match connection.next_packet() {
                Ok(Packet::Sound(bytes)) => {
                    microphone.hear(bytes.as_chunks().0.iter().map(|&sample| f32::from_le_bytes(sample)));
                }
                Ok(Packet::Killed) | Err(_) => return microphone.state.lost.store(true, Relaxed),
                Ok(_) => {}
            }
        }
    })
}

fn named(name: &std::ffi::CStr) -> Props {
    let mut props = identity();
    props.set(Prop::MediaName, name);
    props
}
