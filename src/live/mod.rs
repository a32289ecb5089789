//! Playing live: sound devices, MIDI, OSC, edits while the bells ring, and recording.
//!
//! One audio thread runs the [`audio::Renderer`], and the control thread runs the [`Supervisor`]. Devices, the file
//! watcher, OSC, keys and signals wait on threads of their own, and send the control thread a [`Message`].

mod audio;
mod device;
mod edits;
mod keys;
mod limits;
mod midi;
mod monitor;
mod osc;
mod output;
mod recording;
mod report;
mod request;
mod shutdown;
mod signals;
mod supervisor;
mod sync;
mod system;
pub(crate) mod tower_clock;
mod watcher;

use std::path::PathBuf;
use std::sync::Arc;

use crossbeam_channel::Receiver;

use self::audio::{Meters, Summary};
pub(crate) use self::device::list as list_devices;
use self::device::{DeviceWatcher, Needs, Opened};
use self::edits::Edits;
use self::keys::Keys;
use self::midi::Ports;
use self::monitor::Monitor;
use self::output::{AudioOutput, Destination};
pub(crate) use self::recording::Takes;
pub(crate) use self::report::{Reload, Report, Reporter, Status};
use self::request::{Request, RequestQueue, Timing};
use self::shutdown::Shutdown;
use self::supervisor::Supervisor;
pub(crate) use self::sync::Leader;
use crate::config::{Audio, Backend, Osc};
use crate::ensemble::Ensemble;
use crate::error::{Error, Result};
use crate::files::refuse_input;
use crate::schema::Setting;
use crate::score;

/// What JACK and MIDI programs see.
const CLIENT_NAME: &str = "tierce";
const USUAL_RATE: u32 = 48_000;
const MESSAGE_QUEUE: usize = 8192;

/// The flags of `tierce play` and `tierce clock`. Those that are given win over the config.
#[derive(Default)]
pub(crate) struct Options {
    pub score: Option<PathBuf>,
    /// The practice flags, and `--pattern`.
    pub request: score::Request,
    pub instrument: Option<PathBuf>,
    pub config: Option<PathBuf>,
    pub settings: Vec<Setting>,
    pub looping: bool,
    pub wait: bool,
    pub seconds: Option<f64>,
    pub record: Takes,
    pub backend: Option<Backend>,
    pub device: Option<String>,
    pub buffer: Option<u32>,
    pub rate: Option<u32>,
    pub midi: Vec<String>,
    pub osc: Option<Osc>,
    pub keys: bool,
    pub sync: Option<Leader>,
    pub sends_clock: bool,
    pub is_tower_clock: bool,
}

enum Message {
    Stop,
    FileChanged,
    Request(Timing, Request),
    Device(Result<Opened>),
    DeviceLost,
}

/// Plays until the score, `--seconds` or a signal ends it. Once it sounds, nothing but those does.
pub(crate) fn play(options: Options, reporter: Reporter) -> Result<Summary> {
    let ((sender, messages), meters) = (crossbeam_channel::bounded(MESSAGE_QUEUE), Arc::new(Meters::new()));
    let waker = sender.clone();
    let wake = move || drop(waker.try_send(Message::FileChanged));
    let (edits, mut ensemble) = Edits::load(&options, wake, reporter.clone())?;
    options.record.paths().try_for_each(|path| refuse_input(path, edits.files(&ensemble)))?;
    signals::listen(sender.clone(), options.keys)?;

    let audio = options.audio(&ensemble);
    system::prefer_pipewire_buffer(audio.buffer, audio.rate);
    let watch = || {
        DeviceWatcher::start(audio.clone(), options.needs(&ensemble), sender.clone(), meters.clone(), reporter.clone())
    };
    let device_watcher = (audio.backend != Backend::None).then(watch).transpose()?;
    let Some(destination) = first_destination(&audio, &messages, &meters, &reporter)? else {
        return Ok(meters.summary());
    };
    if let Some(osc) = options.osc.as_ref().or(ensemble.lineup().config.osc.as_ref()) {
        osc::listen(osc, sender.clone(), reporter.clone())?;
    }
    let _keys = options.keys.then(|| Keys::start(sender, reporter.clone())).transpose()?;
    // Last, because it moves earlier takes aside.
    let recorders = options.record.start(destination.1.rate, options.seconds, &reporter)?;

    // A leader may go back to the top at any time.
    let ends_with_score = ensemble.lineup().score.is_some() && !options.wait && options.sync.is_none();
    let mut supervisor = Supervisor {
        output: AudioOutput::new(destination, recorders, &options, &mut ensemble, meters.clone(), reporter.clone()),
        ports: Ports::new(meters.clone(), reporter.clone()),
        requests: RequestQueue::new(),
        shutdown: Shutdown::new(options.seconds, ends_with_score),
        monitor: Monitor::new(meters.clone(), reporter.clone()),
        tower_clock: Default::default(),
        refusals: Default::default(),
        meters: meters.clone(),
        options,
        ensemble,
        edits,
        device_watcher,
        reporter,
    };
    let outcome = supervisor.run(&messages);
    supervisor.output.finish_recordings();
    outcome.map(|()| meters.summary())
}

/// The device, or its own clock where none was asked for by name. `None` if it is stopped first.
fn first_destination(
    audio: &Audio,
    messages: &Receiver<Message>,
    meters: &Arc<Meters>,
    reporter: &Reporter,
) -> Result<Option<Destination>> {
    if audio.backend != Backend::None {
        let opened = messages.iter().find_map(|message| match message {
            Message::Device(opened) => Some(Some(opened)),
            Message::Stop => Some(None),
            _ => None,
        });
        match opened.flatten() {
            None => return Ok(None),
            Some(Ok(opened)) => return Ok(Some((None, opened))),
            Some(Err(error)) if audio.backend != Backend::Auto || audio.device.is_some() => return Err(error),
            Some(Err(error)) => reporter.notice(no_device(&error)),
        }
    }
    AudioOutput::own_clock(audio.rate.unwrap_or(USUAL_RATE), audio.buffer, meters).map(Some)
}

fn no_device(error: &Error) -> String {
    let error = error.to_string();
    let why = error.lines().next().unwrap_or_default().trim_start_matches("error: ");
    format!("there is no sound device, so tierce plays on its own clock until one appears ({why})")
}

impl Options {
    fn audio(&self, ensemble: &Ensemble) -> Audio {
        let audio = ensemble.lineup().config.audio.clone();
        Audio {
            backend: if self.sync == Some(Leader::Jack) {
                Backend::Jack
            } else {
                self.backend.unwrap_or(audio.backend)
            },
            device: self.device.clone().or(audio.device),
            buffer: self.buffer.or(audio.buffer),
            rate: self.rate.or(audio.rate),
            ..audio
        }
    }

    fn midi_ports<'a>(&'a self, ensemble: &'a Ensemble) -> &'a [String] {
        if self.midi.is_empty() { &ensemble.lineup().config.midi.ports } else { &self.midi }
    }

    fn needs(&self, ensemble: &Ensemble) -> Needs {
        Needs {
            input: ensemble.listens(),
            midi_ports: self.midi_ports(ensemble).to_vec(),
            follows_transport: self.sync == Some(Leader::Jack),
            sends_clock: self.sends_clock,
        }
    }
}

/// People name a device or a port by any part of its name, in any letter case.
fn is_named(name: &str, part: &str) -> bool {
    name.to_lowercase().contains(&part.to_lowercase())
}
