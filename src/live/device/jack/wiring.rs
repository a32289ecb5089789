//! Connects the JACK client to loudspeakers, keyboards and a microphone, as they come and go.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use jack::{AudioIn, Client, MidiIn, PortFlags, PortSpec};

use super::callbacks::Graph;
use crate::config::AudioConfig;
use crate::live::device::capture::INPUT_HINT;
use crate::live::device::{DeviceNeeds, DeviceState};
use crate::live::midi;
use crate::live::names::is_named;
use crate::live::report::Reporter;

/// From one port to another.
type Cable = (String, String);

pub(super) struct Wiring {
    audio: AudioConfig,
    needs: DeviceNeeds,
    /// Each is connected once, so that the user can undo it.
    made: BTreeSet<Cable>,
    /// What has been said to be missing.
    lacks_speakers: bool,
    lacks_microphone: bool,
    graph: Arc<Graph>,
    state: Arc<DeviceState>,
}

impl Wiring {
    pub fn new(audio: AudioConfig, graph: Arc<Graph>, state: Arc<DeviceState>) -> Self {
        Self {
            audio,
            needs: DeviceNeeds::default(),
            made: BTreeSet::new(),
            lacks_speakers: false,
            lacks_microphone: false,
            graph,
            state,
        }
    }

    pub fn update(&mut self, client: &Client, needs: &DeviceNeeds, reporter: &Reporter) {
        if !self.graph.changed.swap(false, Relaxed) && self.needs == *needs {
            return;
        }
        self.needs = needs.clone();
        let keyboards = midi_ports(client, PortFlags::IS_OUTPUT, &needs.midi_ports);
        self.publish(client, &keyboards);
        // A port that was unplugged and plugged in again has its old name, but not its cables.
        for name in self.graph.arrivals.1.try_iter().filter_map(|id| client.port_by_id(id)?.name().ok()) {
            self.made.retain(|(from, to)| *from != name && *to != name);
        }
        let wanted = if self.audio.connect { self.cables(client, keyboards, reporter) } else { BTreeSet::new() };
        for (from, to) in self.made.extract_if(.., |cable| !wanted.contains(cable)) {
            let _ = client.disconnect_ports_by_name(&from, &to);
        }
        for (from, to) in &wanted - &self.made {
            match client.connect_ports_by_name(&from, &to) {
                Ok(()) if to.ends_with(":midi_in") => reporter.news(format_args!("MIDI: connected {from}")),
                Ok(()) if to.ends_with(":in_1") => reporter.news(format_args!("input from {from}")),
                Ok(()) if from.ends_with(":midi_out") => reporter.news(format_args!("MIDI: sending clock to {to}")),
                Ok(()) | Err(jack::Error::PortAlreadyConnected(..)) => {}
                // A port cannot be connected until its client is active.
                Err(_) => {
                    self.graph.changed.store(true, Relaxed);
                    continue;
                }
            }
            self.made.insert((from, to));
        }
    }

    /// The keyboards that JACK serves must not be connected through ALSA too.
    fn publish(&self, client: &Client, keyboards: &[String]) {
        let connected = client.port_by_name(&own(client, "midi_in")).map(|port| port.get_connections());
        let names =
            keyboards.iter().chain(connected.iter().flatten()).flat_map(|port| names_of(client, port)).collect();
        if let Ok(mut published) = self.state.keyboards.lock() {
            *published = names;
        }
    }

    fn cables(&mut self, client: &Client, keyboards: Vec<String>, reporter: &Reporter) -> BTreeSet<Cable> {
        let speakers = speakers(client, self.audio.device.as_ref());
        let microphone = microphone(client, self.audio.input.as_ref(), &speakers).filter(|_| self.needs.input);
        match (std::mem::replace(&mut self.lacks_speakers, speakers.is_empty()), speakers.first()) {
            (false, None) => reporter.notice("JACK has no output to play on; waiting for one"),
            (true, Some(port)) => reporter.news(format_args!("resumed on {port}")),
            _ => {}
        }
        let lacks_microphone = self.needs.input && microphone.is_none();
        if !std::mem::replace(&mut self.lacks_microphone, lacks_microphone) && lacks_microphone {
            reporter.notice(format_args!("{} is not connected. {INPUT_HINT}", own(client, "in_1")));
        }
        let outputs = [own(client, "out_1"), own(client, "out_2")].into_iter().zip(speakers.into_iter().cycle());
        let input = microphone.map(|port| (port, own(client, "in_1")));
        let keyboards = keyboards.into_iter().map(|port| (port, own(client, "midi_in")));
        let followers = self.needs.sends_clock.then(|| midi_ports(client, PortFlags::IS_INPUT, &self.needs.midi_ports));
        let followers = followers.into_iter().flatten().map(|port| (own(client, "midi_out"), port));
        outputs.chain(input).chain(keyboards).chain(followers).collect()
    }
}

fn own(client: &Client, port: &str) -> String {
    format!("{}:{port}", client.name())
}

/// Never the monitor of the loudspeakers, through which the bells would ring themselves louder and louder.
fn microphone(client: &Client, name: Option<&String>, speakers: &[String]) -> Option<String> {
    let is_own_sound = |port: &String| speakers.contains(&port.replace(":monitor_", ":playback_"));
    chosen::<AudioIn>(client, PortFlags::IS_OUTPUT, name.cloned().as_slice())
        .into_iter()
        .find(|port| !is_own_sound(port))
}

fn midi_ports(client: &Client, direction: PortFlags, names: &[String]) -> Vec<String> {
    let mut ports = chosen::<MidiIn>(client, direction, names);
    ports.retain(|port| !names.is_empty() || !names_of(client, port).iter().any(|name| midi::is_through(name)));
    ports
}

/// A port's aliases, and its name.
fn names_of(client: &Client, port: &str) -> Vec<String> {
    let aliases = client.port_by_name(port).and_then(|port| port.aliases().ok()).unwrap_or_default();
    aliases.into_iter().chain([port.to_owned()]).collect()
}

/// Other clients' ports of one type.
pub(super) fn ports<Type: PortSpec + Default>(client: &Client, flags: PortFlags) -> Vec<String> {
    let mut names = client.ports(None, Some(Type::default().jack_port_type()), flags);
    names.retain(|name| name.split(':').next() != Some(client.name()));
    names
}

pub(super) fn speakers(client: &Client, name: Option<&String>) -> Vec<String> {
    chosen::<AudioIn>(client, PortFlags::IS_INPUT, name.cloned().as_slice())
}

/// The ports that one of `names` matches, or the hardware's if there are no names.
fn chosen<Type: PortSpec + Default>(client: &Client, direction: PortFlags, names: &[String]) -> Vec<String> {
    if names.is_empty() {
        return ports::<Type>(client, direction | PortFlags::IS_PHYSICAL);
    }
    let matches =
        |port: &String| names_of(client, port).iter().any(|known| names.iter().any(|name| is_named(known, name)));
    ports::<Type>(client, direction).into_iter().filter(matches).collect()
}
