//! PulseAudio and PipeWire, through the PulseAudio protocol. Under PipeWire the sound itself takes a [`native`] stream.
//!
//! cpal's host for them takes locks in the callback, hides underruns, and is slow to recover from one.

mod choose;
mod connection;
mod native;
mod reserve;
mod streams;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use pulseaudio::protocol::{Command, Prop, ServerInfo, SinkInputInfo, SinkInputInfoList};

use self::choose::Endpoint;
use self::connection::{Connection, StreamThread};
use self::native::NativeStream;
use self::streams::{PlaybackStream, StreamDelay};
use super::capture::Capture;
use super::playback::BufferFiller;
use super::{Device, DeviceNeeds, DeviceState, Listing, OpenedDevice, RunningDevice, unless_default};
use crate::config::{AudioConfig, Backend};
use crate::error::{Error, Result};
use crate::live::audio::{Callback, Meters};
use crate::live::report::Reporter;

const PIPEWIRE: &str = "PipeWire";
/// An idle output takes up to 2 s to ask for sound, and a Bluetooth one longer to wake.
const WAKING_TIME: Duration = Duration::from_secs(6);
/// The server may take this long to list a stream that has begun to play.
const LISTING_TIME: Duration = Duration::from_secs(1);

struct PulseDevice {
    /// For questions only.
    server: Connection,
    stream: RunningStream,
    output_index: u32,
    capture: Capture,
    state: Arc<DeviceState>,
}

enum RunningStream {
    Socket { index: u32, delay: StreamDelay, _thread: StreamThread },
    Native { _stream: NativeStream },
}

pub(super) fn open(audio: &AudioConfig, meters: &Arc<Meters>) -> Result<RunningDevice> {
    match audio.backend {
        Backend::Auto => open_as(Backend::Pipewire, audio, meters).or_else(|_| open_as(Backend::Pulse, audio, meters)),
        backend => open_as(backend, audio, meters),
    }
}

fn open_as(backend: Backend, audio: &AudioConfig, meters: &Arc<Meters>) -> Result<RunningDevice> {
    let mut server = Connection::open()?;
    let (server_name, name) = (server_name(&mut server), unless_default(audio.device.as_deref()));
    if backend == Backend::Pipewire && server_name != PIPEWIRE {
        return Err(Error::device("the sound server is PulseAudio, not PipeWire").hint("use --backend auto"));
    }
    let output = choose::output(&mut server, name)?;
    let rate = audio.rate.unwrap_or(output.rate);
    let frames = audio.buffer.unwrap_or((rate / 200).next_power_of_two());
    let state = Arc::<DeviceState>::default();
    let ((callback, handover), (capture, input)) = (Callback::new(state.callbacks.clone()), Capture::new(audio, rate));
    let playback = BufferFiller::new(callback, input, 2);
    let (stream, frames) = if backend == Backend::Pipewire {
        let stays_on = name.map(|_| output.name.as_str());
        let _stream = NativeStream::start(stays_on, (rate, frames), playback, state.clone(), meters.clone())?;
        (RunningStream::Native { _stream }, frames)
    } else {
        let mut stream = PlaybackStream::create(name.map(|_| output.index), rate, frames)?;
        let reserve = audio.buffer.is_none().then(|| stream.reserve()).transpose()?;
        let (index, delay, frames) = (stream.granted.stream_index, stream.delay(), stream.buffer_frames());
        (
            RunningStream::Socket {
                index,
                delay,
                _thread: stream.start(playback, reserve, state.clone(), meters.clone())?,
            },
            frames,
        )
    };
    wait_for_first_callback(&state, &output.name)?;

    // The server may remember another output for tierce than its default.
    let output = stream.wait_for_output(&mut server).unwrap_or(output);
    let description = format!("{server_name} {}, {rate} Hz, {frames} frames", output.name);
    let device = PulseDevice { server, stream, output_index: output.index, capture, state: state.clone() };
    Ok((Box::new(device), OpenedDevice { handover, rate, description, state, clock_output: None }))
}

impl RunningStream {
    fn as_listed(&self, server: &mut Connection) -> Option<SinkInputInfo> {
        if let Self::Socket { index, .. } = self {
            return server.ask(Command::GetSinkInputInfo(*index)).ok();
        }
        let process = format!("{}\0", std::process::id());
        let streams = server.ask::<SinkInputInfoList>(Command::GetSinkInputInfoList).ok()?;
        streams.into_iter().find(|stream| stream.props.get(Prop::ApplicationProcessId) == Some(process.as_bytes()))
    }

    fn wait_for_output(&self, server: &mut Connection) -> Option<Endpoint> {
        let began = Instant::now();
        loop {
            let output = self.as_listed(server).and_then(|listed| output_of(&listed, server));
            if output.is_some() || began.elapsed() > LISTING_TIME {
                return output;
            }
            std::thread::sleep(Duration::from_millis(20));
        }
    }
}

fn output_of(stream: &SinkInputInfo, server: &mut Connection) -> Option<Endpoint> {
    choose::outputs(server).ok()?.into_iter().find(|output| output.index == stream.sink_index)
}

fn wait_for_first_callback(state: &DeviceState, output: &str) -> Result<()> {
    let deadline = Instant::now() + WAKING_TIME;
    while state.callbacks.load(Relaxed) == 0 {
        if state.lost.load(Relaxed) || Instant::now() > deadline {
            let error = Error::device(format!("the sound server's output {output} asks for no sound"));
            return Err(error.hint("check that it is switched on, or choose another from tierce devices"));
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    Ok(())
}

fn server_name(server: &mut Connection) -> &'static str {
    let name = server.ask::<ServerInfo>(Command::GetServerInfo).ok().and_then(|info| info.server_name);
    if choose::text(name).contains(PIPEWIRE) { PIPEWIRE } else { "PulseAudio" }
}

impl PulseDevice {
    /// The desktop moves the stream when its default output changes or goes.
    fn follow_stream(&mut self, reporter: &Reporter) {
        // If the server has gone, the stream will show it.
        let Some(listed) = self.stream.as_listed(&mut self.server) else { return };
        if let RunningStream::Socket { delay, .. } = &mut self.stream {
            self.state.delay_frames.store(delay.frames(listed.sink_latency), Relaxed);
            if let Some(ms) = delay.take_growth() {
                reporter.notice(format_args!(
                    "the sound kept breaking, so {ms} ms of it are now kept in hand; --buffer sets a size that stays"
                ));
            }
        }
        if listed.sink_index != self.output_index
            && let Some(output) = output_of(&listed, &mut self.server)
        {
            reporter.news(format_args!("the sound has moved to {}", output.name));
            self.output_index = output.index;
            // The input may be the new output's monitor.
            self.capture.close();
        }
    }
}

impl Device for PulseDevice {
    fn update(&mut self, needs: &DeviceNeeds, reporter: &Reporter) {
        self.follow_stream(reporter);
        self.capture.update(needs.input, reporter, |inlet| {
            let input = choose::input(&mut self.server, unless_default(inlet.name.as_deref()), self.output_index)?;
            let (rate, frames) = (inlet.rate, inlet.buffer);
            let microphone = inlet.microphone(rate).ok_or_else(|| Error::device("the input is still in use"))?;
            let stream = streams::capture(input.index, rate, frames, microphone)?;
            Ok((Box::new(stream), format!("{}, {rate} Hz", input.name)))
        });
    }

    fn backend(&self) -> Backend {
        match self.stream {
            RunningStream::Socket { .. } => Backend::Pulse,
            RunningStream::Native { .. } => Backend::Pipewire,
        }
    }

    fn longest_silence(&self) -> Duration {
        WAKING_TIME
    }
}

pub(super) fn list() -> Vec<Listing> {
    let Ok(mut server) = Connection::open() else { return Vec::new() };
    let server_name = server_name(&mut server);
    let listing = |what: &str, endpoints: Result<Vec<Endpoint>>| {
        let described = endpoints.into_iter().flatten().map(|endpoint| (endpoint.name, endpoint.description));
        Listing::described(format!("{server_name} {what}"), described)
    };
    vec![
        listing("outputs (--device)", choose::outputs(&mut server)),
        listing("inputs (audio.input in config.toml)", choose::inputs(&mut server)),
    ]
}
