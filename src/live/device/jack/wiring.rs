//! Connects the JACK client to loudspeakers, keyboards and a microphone, as they come and go.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use jack::{AudioIn, Client, MidiIn, PortFlags, PortSpec};

use super::callbacks::Graph;
use crate::config::Audio;
use crate::live::device::{Health, Needs};
use crate::live::is_named;
use crate::live::report::Reporter;

/// From one port to another.
type Cable = (String, String);

pub(super) struct Wiring {
    audio: Audio,
    needs: Needs,
    /// Each is connected once, so that the user can undo it.
    made: BTreeSet<Cable>,
    graph: Arc<Graph>,
    health: Arc<Health>,
}

impl Wiring {
    pub fn new(audio: Audio, graph: Arc<Graph>, health: Arc<Health>) -> Self {
        Self { audio, needs: Needs::default(), made: BTreeSet::new(), graph, health }
    }

    pub fn update(&mut self, client: &Client, needs: &Needs, reporter: &Reporter) {
        if !self.graph.changed.swap(false, Relaxed) && self.needs == *needs {
            return;
        }
        self.needs = needs.clone();
        let keyboards = chosen::<MidiIn>(client, PortFlags::IS_OUTPUT, &needs.midi_ports);
        self.health.has_keyboards.store(!keyboards.is_empty(), Relaxed);
        // A port that was unplugged and plugged in again has its old name, but not its cables.
        for name in self.graph.arrivals.1.try_iter().filter_map(|id| client.port_by_id(id)?.name().ok()) {
            self.made.retain(|(from, to)| *from != name && *to != name);
        }
        let wanted = if self.audio.connect { self.cables(client, keyboards) } else { BTreeSet::new() };
        for (from, to) in self.made.extract_if(.., |cable| !wanted.contains(cable)) {
            let _ = client.disconnect_ports_by_name(&from, &to);
        }
        for (from, to) in &wanted - &self.made {
            match client.connect_ports_by_name(&from, &to) {
                Ok(()) if to.ends_with(":midi_in") => reporter.news(format_args!("MIDI: connected {from}")),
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

    fn cables(&self, client: &Client, keyboards: Vec<String>) -> BTreeSet<Cable> {
        let own = |port: &str| format!("{}:{port}", client.name());
        let speakers = speakers(client, self.audio.device.as_ref()).into_iter().cycle();
        let microphones = chosen::<AudioIn>(client, PortFlags::IS_OUTPUT, self.audio.input.as_slice());
        let outputs = [own("out_1"), own("out_2")].into_iter().zip(speakers);
        let input = microphones.into_iter().take(self.needs.input.into()).map(|port| (port, own("in_1")));
        outputs.chain(input).chain(keyboards.into_iter().map(|port| (port, own("midi_in")))).collect()
    }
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
    let matches = |port: &String| {
        let aliases = client.port_by_name(port).and_then(|port| port.aliases().ok()).unwrap_or_default();
        aliases.iter().chain([port]).any(|known| names.iter().any(|name| is_named(known, name)))
    };
    ports::<Type>(client, direction).into_iter().filter(matches).collect()
}
