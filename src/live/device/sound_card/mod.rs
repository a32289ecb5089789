//! Sound through cpal: ALSA, PulseAudio and PipeWire, CoreAudio and WASAPI.

mod capture;
mod choose;
mod playback;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{BufferSize, ErrorKind, Host, HostId, Stream, StreamConfig};

use self::capture::Capture;
use self::choose::Direction;
use self::playback::Playback;
use super::{Device, Health, Listing, Needs, Opened, Running};
use crate::config::{Audio, Backend};
use crate::error::{Error, Result};
use crate::live::audio::{Callback, Meters};
use crate::live::report::Reporter;
use crate::live::system;

const OPENING_TIME: Option<Duration> = Some(Duration::from_secs(2));

struct SoundCard {
    host: Host,
    capture: Capture,
    _output: Stream,
}

impl Device for SoundCard {
    fn update(&mut self, needs: &Needs, reporter: &Reporter) {
        self.capture.update(&self.host, needs.input, reporter);
    }

    fn backend(&self) -> Backend {
        backend_of(self.host.id())
    }
}

pub(super) fn open(audio: &Audio, meters: &Arc<Meters>) -> Result<Running> {
    let mut outcome = Err(Error::device("that back end is not available here").hint("use --backend auto"));
    for id in hosts().filter(|&id| [Backend::Auto, backend_of(id)].contains(&audio.backend)) {
        outcome = outcome.or_else(|_| open_on(id, audio, meters));
    }
    outcome
}

fn open_on(id: HostId, audio: &Audio, meters: &Arc<Meters>) -> Result<Running> {
    let host = cpal::host_from_id(id).map_err(|cause| failure(id.name(), &cause))?;
    let device = choose::device(&host, Direction::Output, audio.device.as_deref())?;
    let format = choose::format(&device, Direction::Output, audio.rate)?;
    let rate = format.sample_rate();
    // A sound server needs more slack than a card.
    let usual = (rate / if backend_of(id) == Backend::Pulse { 100 } else { 200 }).next_power_of_two();
    let health = Arc::<Health>::default();
    let (output, (handover, capture)) = start(&device, format.config(), audio.buffer.unwrap_or(usual), |config| {
        let ((callback, handover), (capture, input)) =
            (Callback::new(health.callbacks.clone()), Capture::new(audio, rate));
        let mut playback = Playback::new(callback, input, &config);
        let fill = move |data: &mut cpal::Data, _: &_| playback.fill(data);
        let on_error = on_error(health.clone(), Some(meters.clone()));
        Ok((
            device.build_output_stream_raw(config, format.sample_format(), fill, on_error, OPENING_TIME)?,
            (handover, capture),
        ))
    })?;
    let frames = output.buffer_size().map(|frames| format!(", {frames} frames")).unwrap_or_default();
    let description = format!("{} {}, {rate} Hz{frames}", id.name(), choose::id(&device));
    Ok((Box::new(SoundCard { host, capture, _output: output }), Opened { handover, rate, description, health }))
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

fn on_error(health: Arc<Health>, meters: Option<Arc<Meters>>) -> impl FnMut(cpal::Error) + Send {
    move |error| match error.kind() {
        ErrorKind::Xrun => drop(meters.as_ref().map(|meters| meters.xruns.fetch_add(1, Relaxed))),
        ErrorKind::DeviceNotAvailable | ErrorKind::HostUnavailable | ErrorKind::StreamInvalidated => {
            health.lost.store(true, Relaxed);
        }
        // cpal tries again at once, for ever. If the trouble lasts, the lack of callbacks will show it.
        _ => std::thread::sleep(Duration::from_millis(1)),
    }
}

pub(super) fn list() -> Vec<Listing> {
    system::hush_alsa();
    let mut listings = Vec::new();
    for host in hosts().filter_map(|id| cpal::host_from_id(id).ok()) {
        let flag = match backend_of(host.id()) {
            Backend::Alsa => "--backend alsa --device",
            Backend::Pulse => "--backend pulse --device",
            _ => "--device",
        };
        let mut add = |what: String, devices: Option<Vec<cpal::Device>>| {
            let names = devices.iter().flatten().map(|device| format!("{:<28} {device}", choose::id(device)));
            listings.push(Listing { heading: format!("{} {what}", host.id().name()), names: names.collect() });
        };
        add(format!("outputs ({flag})"), host.output_devices().ok().map(Iterator::collect));
        add("inputs (audio.input in config.toml)".to_owned(), host.input_devices().ok().map(Iterator::collect));
    }
    listings
}

/// A sound server comes first, since it usually holds the card.
fn hosts() -> impl Iterator<Item = HostId> {
    let mut hosts = cpal::available_hosts();
    hosts.sort_by_key(|&id| backend_of(id) != Backend::Pulse);
    hosts.into_iter()
}

fn backend_of(host: HostId) -> Backend {
    match host.name().to_lowercase().as_str() {
        "alsa" => Backend::Alsa,
        "pulseaudio" => Backend::Pulse,
        _ => Backend::Auto,
    }
}

fn failure(device: &str, cause: &cpal::Error) -> Error {
    Error::device(format!("cannot open the sound device {device}: {cause}"))
        .hint("tierce devices lists the others, and --backend none plays without one")
}
