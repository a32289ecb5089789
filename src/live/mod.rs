//! Playing live: sound devices, MIDI, OSC, edits while the bells ring, and recording.
//!
//! One audio thread runs the [`audio::Renderer`], and the control thread runs the [`ControlLoop`]. Devices, the file
//! watcher, OSC, keys and signals wait on threads of their own, and send the control thread a [`ControlMessage`].

mod audio;
mod control_loop;
mod device;
mod edits;
mod held;
mod keys;
mod limits;
mod message;
mod midi;
mod monitor;
mod names;
mod options;
mod osc;
mod output;
mod recording;
mod report;
mod request;
mod request_queue;
mod shutdown;
mod signals;
mod sync;
mod system;
pub(crate) mod tower_clock;
mod watcher;

use std::sync::Arc;

use crossbeam_channel::Receiver;

use self::audio::{LoadSummary, Meters};
use self::control_loop::ControlLoop;
pub(crate) use self::device::list as list_devices;
use self::device::{DeviceEvent, DeviceWatcher};
use self::edits::Edits;
use self::keys::ComputerKeys;
use self::message::ControlMessage;
use self::midi::MidiPorts;
use self::monitor::Monitor;
pub(crate) use self::options::LiveOptions;
use self::output::{AudioOutput, Destination};
pub(crate) use self::recording::Takes;
pub(crate) use self::report::{Reload, Report, Reporter, Status};
use self::request_queue::RequestQueue;
use self::shutdown::Shutdown;
pub(crate) use self::sync::Leader;
use crate::config::{AudioConfig, Backend};
use crate::error::{Error, Result};
use crate::files::refuse_input;

const USUAL_RATE: u32 = 48_000;
const MESSAGE_QUEUE: usize = 8192;

/// Plays until the score, `--seconds` or a signal ends it. Once it sounds, nothing but those does.
pub(crate) fn play(options: LiveOptions, reporter: Reporter) -> Result<LoadSummary> {
    let ((sender, messages), meters) = (crossbeam_channel::bounded(MESSAGE_QUEUE), Arc::new(Meters::new()));
    let waker = sender.clone();
    let wake = move || drop(waker.try_send(ControlMessage::FileChanged));
    let (edits, mut ensemble) = Edits::load(&options, wake, reporter.clone())?;
    options.record.paths().try_for_each(|path| refuse_input(path, edits.files(&ensemble)))?;
    signals::listen(sender.clone(), options.keys)?;

    let audio = options.audio(&ensemble);
    system::prefer_pipewire_buffer(audio.buffer, audio.rate.unwrap_or(USUAL_RATE));
    let watch = || {
        let sender = sender.clone();
        let tell = move |event| sender.send(ControlMessage::Device(event)).ok();
        DeviceWatcher::start(audio.clone(), options.needs(&ensemble), Box::new(tell), meters.clone(), reporter.clone())
    };
    let device_watcher = (audio.backend != Backend::None).then(watch).transpose()?;
    let Some(destination) = first_destination(&audio, &messages, &meters, &reporter)? else {
        return Ok(meters.summary());
    };
    if let Some(osc) = options.osc.as_ref().or(ensemble.lineup().config.osc.as_ref()) {
        osc::listen(osc, sender.clone(), reporter.clone())?;
    }
    let _keys = options.keys.then(|| ComputerKeys::start(sender, reporter.clone())).transpose()?;
    // Last, because it moves earlier takes aside.
    let recorders = options.record.start(destination.1.rate, options.seconds, &reporter)?;

    // A leader may go back to the top at any time.
    let ends_with_score = ensemble.lineup().score.is_some() && !options.wait && options.sync.is_none();
    let mut control_loop = ControlLoop {
        output: AudioOutput::new(destination, recorders, &options, &mut ensemble, meters.clone(), reporter.clone()),
        ports: MidiPorts::new(meters.clone(), reporter.clone()),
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
    let outcome = control_loop.run(&messages);
    control_loop.output.finish_recordings();
    outcome.map(|()| meters.summary())
}

/// The device, or its own clock where none was asked for by name. `None` if it is stopped first.
fn first_destination(
    audio: &AudioConfig,
    messages: &Receiver<ControlMessage>,
    meters: &Arc<Meters>,
    reporter: &Reporter,
) -> Result<Option<Destination>> {
    if audio.backend != Backend::None {
        let opened = messages.iter().find_map(|message| match message {
            ControlMessage::Device(DeviceEvent::Opened(opened)) => Some(Some(Ok(opened))),
            ControlMessage::Device(DeviceEvent::Absent(error)) => Some(Some(Err(error))),
            ControlMessage::Stop => Some(None),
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
