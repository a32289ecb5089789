//! PulseAudio and PipeWire, through the server's own protocol.
//!
//! cpal's host for them takes locks in the callback, hides underruns, and is slow to recover from one.

mod choose;
mod connection;
mod streams;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use pulseaudio::protocol::{Command, ServerInfo, SinkInputInfo};

use self::choose::Endpoint;
use self::connection::{Connection, StreamThread};
use self::streams::{PlaybackStream, StreamDelay};
use super::capture::Capture;
use super::playback::BufferFiller;
use super::{Device, DeviceNeeds, DeviceState, Listing, OpenedDevice, RunningDevice, unless_default};
use crate::config::{AudioConfig, Backend};
use crate::error::{Error, Result};
use crate::live::audio::{Callback, Meters};
use crate::live::report::Reporter;

/// An idle output takes up to 2 s to ask for sound, and a Bluetooth one longer to wake.
const WAKING_TIME: Duration = Duration::from_secs(6);

struct PulseDevice {
    /// For questions only.
    server: Connection,
    stream_index: u32,
    output_index: u32,
    capture: Capture,
    delay: StreamDelay,
    state: Arc<DeviceState>,
    _playback: StreamThread,
}

pub(super) fn open(audio: &AudioConfig, meters: &Arc<Meters>) -> Result<RunningDevice> {
    let mut server = Connection::open()?;
    let name = unless_default(audio.device.as_deref());
    let output = choose::output(&mut server, name)?;
    let rate = audio.rate.unwrap_or(output.rate);
    let frames = audio.buffer.unwrap_or((rate / 200).next_power_of_two());
    let stream = PlaybackStream::create(name.map(|_| output.index), rate, frames)?;

    // The server may remember another output for tierce than its default.
    let (stream_index, granted_name) = (stream.granted.stream_index, stream.granted.sink_name.clone());
    let granted = choose::output(&mut server, Some(&choose::text(granted_name))).unwrap_or(output);
    let description =
        format!("{} {}, {rate} Hz, {} frames", server_name(&mut server), granted.name, stream.buffer_frames());
    let state = Arc::<DeviceState>::default();
    let delay = stream.delay();
    let ((callback, handover), (capture, input)) = (Callback::new(state.callbacks.clone()), Capture::new(audio, rate));
    let playback = stream.start(BufferFiller::new(callback, input, 2), state.clone(), meters.clone())?;
    wait_for_first_callback(&state, &granted.name)?;

    let device = PulseDevice {
        server,
        stream_index,
        output_index: granted.index,
        capture,
        delay,
        state: state.clone(),
        _playback: playback,
    };
    Ok((Box::new(device), OpenedDevice { handover, rate, description, state, clock_output: None }))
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
    if choose::text(name).contains("PipeWire") { "PipeWire" } else { "PulseAudio" }
}

impl PulseDevice {
    /// The desktop moves the stream when its default output changes or goes.
    fn follow_stream(&mut self, reporter: &Reporter) -> Result<()> {
        let stream: SinkInputInfo = self.server.ask(Command::GetSinkInputInfo(self.stream_index))?;
        self.state.delay_frames.store(self.delay.frames(stream.sink_latency), Relaxed);
        if stream.sink_index != self.output_index
            && let Some(output) = choose::outputs(&mut self.server)?.iter().find(|it| it.index == stream.sink_index)
        {
            reporter.news(format_args!("the sound has moved to {}", output.name));
            self.output_index = output.index;
            // The input may be the new output's monitor.
            self.capture.close();
        }
        Ok(())
    }
}

impl Device for PulseDevice {
    fn update(&mut self, needs: &DeviceNeeds, reporter: &Reporter) {
        // If the server has gone, the stream will show it.
        let _ = self.follow_stream(reporter);
        self.capture.update(needs.input, reporter, |inlet| {
            let input = choose::input(&mut self.server, unless_default(inlet.name.as_deref()), self.output_index)?;
            let (rate, frames) = (inlet.rate, inlet.buffer);
            let microphone = inlet.microphone(rate).ok_or_else(|| Error::device("the input is still in use"))?;
            let stream = streams::capture(input.index, rate, frames, microphone)?;
            Ok((Box::new(stream), format!("{}, {rate} Hz", input.name)))
        });
    }

    fn backend(&self) -> Backend {
        Backend::Pulse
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
        listing("outputs (--backend pulse --device)", choose::outputs(&mut server)),
        listing("inputs (audio.input in config.toml)", choose::inputs(&mut server)),
    ]
}
