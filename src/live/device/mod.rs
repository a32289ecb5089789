//! Sound devices: opening one, noticing that it has gone, and waiting for it to come back.

mod capture;
#[cfg(all(target_os = "linux", feature = "jack"))]
mod jack;
mod own_clock;
mod playback;
#[cfg(target_os = "linux")]
mod pulse;
mod sound_card;
mod watcher;

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};
use std::sync::{Arc, Mutex};
use std::time::Duration;

pub(super) use self::own_clock::OwnClock;
pub(super) use self::watcher::{DeviceEvent, DeviceWatcher};
use super::audio::{Meters, MidiWriter, RendererHandover};
use super::report::Reporter;
use crate::config::{AudioConfig, Backend};
use crate::error::{Error, Result};
use crate::limits;

/// A device that is running, and plays silence until the renderer is handed over.
pub(crate) struct OpenedDevice {
    pub handover: RendererHandover,
    pub rate: u32,
    pub description: String,
    pub state: Arc<DeviceState>,
    /// The device's own output for MIDI clock, timed in the engine's frames.
    pub clock_output: Option<MidiWriter<u64>>,
}

#[derive(Default)]
pub(super) struct DeviceState {
    /// Counts callbacks, because a dead device may send no error.
    pub callbacks: Arc<AtomicU64>,
    pub lost: AtomicBool,
    /// From the start of a callback until its first frame is heard, as far as the device can tell.
    pub delay_frames: AtomicU32,
    /// The names of the MIDI keyboards that the device brings with it.
    pub keyboards: Mutex<Vec<String>>,
    /// Something has been connected to its output for MIDI clock.
    pub has_new_follower: AtomicBool,
}

/// What the performance wants of the device at present.
#[derive(Clone, Default, PartialEq)]
pub(super) struct DeviceNeeds {
    pub input: bool,
    pub midi_ports: Vec<String>,
    pub follows_transport: bool,
    pub sends_clock: bool,
}

/// Dropping it closes the device.
trait Device: Send {
    /// Called a few times a second, to follow the needs and whatever has been plugged in.
    fn update(&mut self, needs: &DeviceNeeds, reporter: &Reporter);

    /// The back end to wait for if it fails.
    fn backend(&self) -> Backend;

    /// It is taken for lost after this long with no callback.
    fn longest_silence(&self) -> Duration {
        Duration::from_millis(1400)
    }
}

type RunningDevice = (Box<dyn Device>, OpenedDevice);

fn open(audio: &AudioConfig, needs: &DeviceNeeds, meters: &Arc<Meters>) -> Result<RunningDevice> {
    let running = match audio.backend {
        Backend::Jack => jack::open(audio, needs, meters),
        Backend::Pulse | Backend::Pipewire => pulse::open(audio, meters),
        // The quickest route first. A sound server usually holds the card, so it comes before that.
        Backend::Auto => jack::open(audio, needs, meters)
            .or_else(|_| pulse::open(audio, meters))
            .or_else(|_| sound_card::open(audio, meters)),
        _ => sound_card::open(audio, meters),
    }?;
    if !limits::SAMPLE_RATES.contains(&running.1.rate) {
        let (low, high) = limits::SAMPLE_RATES.into_inner();
        let error = Error::device(format!("the device runs at {} Hz", running.1.rate));
        return Err(error.hint(format!("set it to a rate from {low} to {high} Hz")));
    }
    Ok(running)
}

/// What one back end offers, for `tierce devices`.
pub(crate) struct Listing {
    pub heading: String,
    pub names: Vec<String>,
}

impl Listing {
    /// From names with their descriptions. Of those that share a name, only the first can be chosen.
    fn described(heading: String, devices: impl Iterator<Item = (String, String)>) -> Self {
        let mut seen = std::collections::BTreeSet::new();
        let distinct = devices.filter(|(name, _)| seen.insert(name.clone()));
        Self { heading, names: distinct.map(|(name, description)| format!("{name:<28} {description}")).collect() }
    }
}

pub(crate) fn list() -> Vec<Listing> {
    let midi = Listing { heading: "MIDI inputs (--midi)".to_owned(), names: super::midi::list().unwrap_or_default() };
    jack::list().into_iter().chain(pulse::list()).chain(sound_card::list()).chain([midi]).collect()
}

fn unless_default(name: Option<&str>) -> Option<&str> {
    name.filter(|name| !name.eq_ignore_ascii_case("default"))
}

fn no_such_device(name: &str) -> Error {
    Error::device(format!("there is no sound device called {name}")).hint("tierce devices lists them")
}

/// Stands in for a back end that this build lacks.
#[cfg(not(all(target_os = "linux", feature = "jack")))]
macro_rules! absent {
    ($module:ident, $name:literal $(, $needs:ty)?) => {
        mod $module {
            use super::{Arc, AudioConfig, Error, Listing, Meters, Result, RunningDevice};

            pub(super) fn open(_: &AudioConfig, $(_: $needs,)? _: &Arc<Meters>) -> Result<RunningDevice> {
                Err(Error::device(concat!("this tierce was built without ", $name)).hint("use --backend auto"))
            }

            pub(super) fn list() -> Vec<Listing> {
                Vec::new()
            }
        }
    };
}
#[cfg(not(target_os = "linux"))]
absent!(pulse, "PulseAudio and PipeWire");
#[cfg(not(all(target_os = "linux", feature = "jack")))]
absent!(jack, "JACK", &super::DeviceNeeds);
