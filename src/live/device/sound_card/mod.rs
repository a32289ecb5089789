//! Sound through cpal: ALSA, CoreAudio and WASAPI.

mod choose;
mod input;
mod output;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{BufferSize, ErrorKind, Host, Stream, StreamConfig};

use self::choose::StreamDirection;
use self::output::OutputCallback;
use super::capture::Capture;
use super::playback::BufferFiller;
use super::{Device, DeviceNeeds, DeviceState, Listing, OpenedDevice, RunningDevice};
use crate::config::{AudioConfig, Backend};
use crate::error::{Error, Result};
use crate::live::audio::{Callback, Meters};
use crate::live::report::Reporter;
use crate::live::system;

const BACKEND: Backend = if cfg!(target_os = "linux") { Backend::Alsa } else { Backend::Auto };
const OPENING_TIME: Option<Duration> = Some(Duration::from_secs(2));

struct SoundCard {
    host: Host,
    capture: Capture,
    _output: Stream,
}

impl Device for SoundCard {
    fn update(&mut self, needs: &DeviceNeeds, reporter: &Reporter) {
        self.capture.update(needs.input, reporter, |inlet| input::open(&self.host, inlet));
    }

    fn backend(&self) -> Backend {
        BACKEND
    }
}

pub(super) fn open(audio: &AudioConfig, meters: &Arc<Meters>) -> Result<RunningDevice> {
    if ![Backend::Auto, BACKEND].contains(&audio.backend) {
        return Err(Error::device("that back end is not available here").hint("use --backend auto"));
    }
    let host = host()?;
    let device = choose::device(&host, StreamDirection::Output, audio.device.as_deref())?;
    let format = choose::format(&device, StreamDirection::Output, audio.rate)?;
    let rate = format.sample_rate();
    let usual = (rate / 200).next_power_of_two();
    let state = Arc::<DeviceState>::default();
    let (output, (handover, capture)) = start(&device, format.config(), audio.buffer.unwrap_or(usual), |config| {
        let ((callback, handover), (capture, input)) =
            (Callback::new(state.callbacks.clone()), Capture::new(audio, rate));
        let playback = BufferFiller::new(callback, input, config.channels.into());
        let mut output = OutputCallback::new(playback, &config, state.clone());
        let fill = move |data: &mut cpal::Data, info: &_| output.fill(data, info);
        let on_error = on_error(state.clone(), Some(meters.clone()));
        Ok((
            device.build_output_stream_raw(config, format.sample_format(), fill, on_error, OPENING_TIME)?,
            (handover, capture),
        ))
    })?;
    let frames = output.buffer_size().map(|frames| format!(", {frames} frames")).unwrap_or_default();
    let description = format!("{} {}, {rate} Hz{frames}", host.id().name(), choose::id(&device));
    Ok((
        Box::new(SoundCard { host, capture, _output: output }),
        OpenedDevice { handover, rate, description, state, clock_output: None },
    ))
}

/// Asks for a buffer size and falls back, because a device's own choice can be over a second long.
fn start<T>(
    device: &cpal::Device,
    config: StreamConfig,
    frames: u32,
    mut build: impl FnMut(StreamConfig) -> std::result::Result<(Stream, T), cpal::Error>,
) -> Result<(Stream, T)> {
    let larger = [256, 512, 1024, 2048, 4096].into_iter().filter(|&larger| larger > frames).map(BufferSize::Fixed);
    let mut attempt = |buffer_size| {
        let (stream, rest) = build(StreamConfig { buffer_size, ..config })?;
        stream.play().map(|()| (stream, rest))
    };
    let first = attempt(BufferSize::Fixed(frames));
    let started = larger.chain([BufferSize::Default]).fold(first, |outcome, size| outcome.or_else(|_| attempt(size)));
    started.map_err(|cause| failure(&choose::id(device), &cause))
}

fn on_error(state: Arc<DeviceState>, meters: Option<Arc<Meters>>) -> impl FnMut(cpal::Error) + Send {
    move |error| match error.kind() {
        ErrorKind::Xrun => drop(meters.as_ref().map(|meters| meters.xruns.fetch_add(1, Relaxed))),
        ErrorKind::DeviceNotAvailable | ErrorKind::HostUnavailable | ErrorKind::StreamInvalidated => {
            state.lost.store(true, Relaxed);
        }
        // cpal tries again at once, for ever. If the trouble lasts, the lack of callbacks will show it.
        _ => std::thread::sleep(Duration::from_millis(1)),
    }
}

pub(super) fn list() -> Vec<Listing> {
    system::hush_alsa();
    let Ok(host) = host() else { return Vec::new() };
    let flag = if BACKEND == Backend::Alsa { "--backend alsa --device" } else { "--device" };
    let listing = |what: String, devices: Option<Vec<cpal::Device>>| {
        let described = devices.into_iter().flatten().map(|device| (choose::id(&device), device.to_string()));
        Listing::described(format!("{} {what}", host.id().name()), described)
    };
    vec![
        listing(format!("outputs ({flag})"), host.output_devices().ok().map(Iterator::collect)),
        listing("inputs (audio.input in config.toml)".to_owned(), host.input_devices().ok().map(Iterator::collect)),
    ]
}

fn host() -> Result<Host> {
    #[cfg(target_os = "linux")]
    return cpal::host_from_id(cpal::HostId::Alsa).map_err(|cause| failure("ALSA", &cause));
    #[cfg(not(target_os = "linux"))]
    Ok(cpal::default_host())
}

fn failure(device: &str, cause: &cpal::Error) -> Error {
    Error::device(format!("cannot open the sound device {device}: {cause}"))
        .hint("tierce devices lists the others, and --backend none plays without one")
}
