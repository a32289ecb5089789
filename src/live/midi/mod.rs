//! MIDI keyboards: connects them as they come, and lets go of their notes as they leave.

#[cfg(target_os = "linux")]
mod alsa_listener;
mod clock_ports;
#[cfg(target_os = "linux")]
mod departures;
mod feed;
#[cfg(not(target_os = "linux"))]
mod midir_listener;

use std::sync::Arc;
use std::time::{Duration, Instant};

use midir::MidiInput;

#[cfg(target_os = "linux")]
use self::alsa_listener::AlsaListener as MidiListener;
pub(super) use self::clock_ports::{CLOCK_PORT_NAME, ClockPorts};
use self::feed::MidiFeed;
#[cfg(not(target_os = "linux"))]
use self::midir_listener::MidirListener as MidiListener;
use super::audio::{AudioCommand, AudioLink, Meters};
use super::names::is_named;
use super::report::Reporter;
use super::system;
use crate::limits;

/// midir has no event for a new port.
const POLL_EVERY: Duration = Duration::from_millis(400);

pub(super) struct MidiPorts {
    scanner: Option<MidiInput>,
    #[cfg(target_os = "linux")]
    departures: Option<departures::Departures>,
    /// Windows has no virtual ports.
    #[cfg(unix)]
    own_port: Option<MidiListener>,
    keyboards: Vec<KeyboardConnection>,
    next_poll: Instant,
    meters: Arc<Meters>,
    reporter: Reporter,
}

struct KeyboardConnection {
    id: String,
    name: String,
    /// Absent if it refused. It is tried again at each poll, but reported once.
    connection: Option<MidiListener>,
}

impl MidiPorts {
    pub fn new(meters: Arc<Meters>, reporter: Reporter) -> Self {
        Self {
            scanner: None,
            #[cfg(target_os = "linux")]
            departures: None,
            #[cfg(unix)]
            own_port: None,
            keyboards: Vec::new(),
            next_poll: Instant::now(),
            meters,
            reporter,
        }
    }

    /// Keeps the ports that match `wanted` connected, or every keyboard if it is empty.
    /// `served` gives the names of ports to leave alone, such as the keyboards that JACK brings with it.
    pub fn poll(&mut self, wanted: &[String], served: impl FnOnce() -> Vec<String>, link: &mut AudioLink) {
        if Instant::now() < self.next_poll {
            return;
        }
        self.next_poll = Instant::now() + POLL_EVERY;
        if self.scanner.is_none() {
            self.start();
            #[cfg(unix)]
            self.offer_own_port(link);
        }
        let mut present = self.scanner.as_ref().map(ids_and_names).unwrap_or_default();
        let served = served();
        present.retain(|(_, name)| is_wanted(name, wanted) && !is_clock_lead(name) && !is_among(name, &served));
        present.truncate(limits::MIDI_PORTS);
        let departed = self.departed();
        let gone = |known: &mut KeyboardConnection| {
            departed.contains(&known.id) || !present.iter().any(|(id, name)| (id, name) == (&known.id, &known.name))
        };
        for keyboard in self.keyboards.extract_if(.., gone).filter(|keyboard| keyboard.connection.is_some()) {
            self.reporter.news(format_args!("MIDI: {} has gone", keyboard.name));
        }
        present.into_iter().for_each(|(id, name)| self.connect(id, name, link));
    }

    fn start(&mut self) {
        self.scanner = client(SCANNER_NAME);
        #[cfg(target_os = "linux")]
        if self.scanner.is_some() {
            self.departures = departures::Departures::new();
        }
    }

    #[cfg(unix)]
    fn offer_own_port(&mut self, link: &mut AudioLink) {
        if self.scanner.is_some() {
            let (feed, ring) = MidiFeed::new(self.meters.clone());
            self.own_port = MidiListener::offer(super::names::CLIENT_NAME, feed);
            link.send(AudioCommand::Connect(ring));
        }
    }

    fn departed(&self) -> Vec<String> {
        #[cfg(target_os = "linux")]
        if let Some(departures) = &self.departures {
            return departures.take();
        }
        Vec::new()
    }

    fn connect(&mut self, id: String, name: String, link: &mut AudioLink) {
        let known = self.keyboards.iter().position(|keyboard| keyboard.id == id);
        if known.is_some_and(|at| self.keyboards[at].connection.is_some()) {
            return;
        }
        let (feed, ring) = MidiFeed::new(self.meters.clone());
        let connection = MidiListener::connect(LISTENER_NAME, &id, feed);
        if connection.is_some() {
            link.send(AudioCommand::Connect(ring));
            self.reporter.news(format_args!("MIDI: connected {name}"));
        } else if known.is_none() {
            self.reporter.notice(format_args!("cannot connect {name}: is another program using it?"));
        }
        self.keyboards.retain(|keyboard| keyboard.id != id);
        self.keyboards.push(KeyboardConnection { id, name, connection });
    }
}

/// Other programs find the virtual port by the plain name, so the other clients have longer ones.
const SCANNER_NAME: &str = "tierce scanner";
const LISTENER_NAME: &str = "tierce listener";

/// The names of the MIDI inputs, or `None` where the system has no MIDI.
pub(super) fn list() -> Option<Vec<String>> {
    Some(ids_and_names(&client(SCANNER_NAME)?).into_iter().map(|(_, name)| name).collect())
}

fn is_wanted(name: &str, wanted: &[String]) -> bool {
    if wanted.is_empty() { !is_through(name) } else { wanted.iter().any(|part| is_named(name, part)) }
}

/// ALSA's "Midi Through" is no keyboard, and would double what another program also sends directly.
pub(super) fn is_through(name: &str) -> bool {
    letters(name).contains("midithrough")
}

/// A tierce that sends clock has a port for each instrument too. Hearing them as well would multiply its ticks.
fn is_clock_lead(name: &str) -> bool {
    name.strip_prefix(CLOCK_PORT_NAME).is_some_and(|rest| rest.starts_with(":out "))
}

/// Whether JACK has this ALSA port too, so that connecting it would double every note. Each of JACK's bridges names
/// its ports in its own way, but all put the device's name in, which midir gives before the colon.
fn is_among(name: &str, jack_names: &[String]) -> bool {
    let device = letters(name.split(':').next().unwrap_or(name));
    jack_names.iter().any(|known| letters(known).contains(&device))
}

fn letters(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_lowercase()).collect()
}

fn has_midi() -> bool {
    system::hush_alsa();
    // Finding this out through ALSA costs far more, at every poll.
    !cfg!(target_os = "linux") || std::path::Path::new("/dev/snd/seq").exists()
}

fn client(name: &str) -> Option<MidiInput> {
    has_midi().then(|| MidiInput::new(name).ok())?
}

fn ids_and_names(scanner: &MidiInput) -> Vec<(String, String)> {
    scanner.ports().iter().filter_map(|port| Some((port.id(), scanner.port_name(port).ok()?))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_keyboards_that_jack_bridges_are_left_to_it() {
        for bridged in [
            "a2j:Keystation 49 [20] (capture): Keystation 49 MIDI 1",
            "alsa_pcm:Keystation-49/midi_playback_1",
            "in-hw-1-0-0-Keystation-49-MIDI-1",
            "Midi-Bridge:Keystation 49 3:(capture_0) Keystation 49 MIDI 1",
        ] {
            let names = ["sequencer:out".to_owned(), bridged.to_owned()];
            assert!(is_among("Keystation 49:Keystation 49 MIDI 1 20:0", &names), "{bridged}");
            assert!(!is_among("Pedalboard:Pedalboard MIDI 1 24:0", &names), "{bridged}");
        }
    }
}
