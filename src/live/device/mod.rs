//! Sound devices: opening one, noticing that it has gone, and waiting for it to come back.

#[cfg(all(target_os = "linux", feature = "jack"))]
mod jack;
mod own_clock;
mod sound_card;
mod watcher;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

pub(super) use self::own_clock::OwnClock;
pub(super) use self::watcher::DeviceWatcher;
use super::audio::{Handover, Meters};
use super::report::Reporter;
use crate::config::{Audio, Backend};
use crate::error::{Error, Result};
use crate::limits;

/// A device that is running, and plays silence until the renderer is handed over.
pub(super) struct Opened {
    pub handover: Handover,
    pub rate: u32,
    pub description: String,
    pub health: Arc<Health>,
}

#[derive(Default)]
pub(super) struct Health {
    /// Counts callbacks, because a dead device may send no error.
    pub callbacks: Arc<AtomicU64>,
    pub lost: AtomicBool,
    /// The device brings the system's MIDI keyboards with it, so connecting them again would double every note.
    pub has_keyboards: AtomicBool,
}

/// What the performance wants of the device at present.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Needs {
    pub input: bool,
    pub midi_ports: Vec<String>,
}

/// Dropping it closes the device.
trait Device: Send {
    /// Called a few times a second, to follow the needs and whatever has been plugged in.
    fn update(&mut self, needs: &Needs, reporter: &Reporter);

    /// The back end to wait for if it fails.
    fn backend(&self) -> Backend;
}

type Running = (Box<dyn Device>, Opened);

fn open(audio: &Audio, meters: &Arc<Meters>) -> Result<Running> {
    let running = match audio.backend {
        Backend::Jack => jack::open(audio, meters),
        Backend::Auto => jack::open(audio, meters).or_else(|_| sound_card::open(audio, meters)),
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

pub(crate) fn list() -> Vec<Listing> {
    let midi = Listing { heading: "MIDI inputs (--midi)".to_owned(), names: super::midi::list().unwrap_or_default() };
    jack::list().into_iter().chain(sound_card::list()).chain([midi]).collect()
}

#[cfg(not(all(target_os = "linux", feature = "jack")))]
mod jack {
    use super::{Arc, Audio, Error, Listing, Meters, Result, Running};

    pub(super) fn open(_: &Audio, _: &Arc<Meters>) -> Result<Running> {
        Err(Error::device("this tierce was built without JACK").hint("use --backend auto"))
    }

    pub(super) fn list() -> Vec<Listing> {
        Vec::new()
    }
}
