//! One JACK client with MIDI and audio in the same callback, so that a note sounds at its own frame.

mod callbacks;
mod clock_output;
mod latency;
mod sources;
mod transport;
mod wiring;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use jack::{AudioIn, AudioOut, Client, MidiIn, MidiOut, Port, PortFlags};

use self::callbacks::{Graph, Notifications, ProcessCallback};
use self::clock_output::ClockOutput;
use self::latency::Latency;
use self::transport::ReadyFrame;
use self::wiring::{Wiring, ports, speakers};
use super::{Device, DeviceNeeds, DeviceState, Listing, OpenedDevice, RunningDevice};
use crate::config::{AudioConfig, Backend};
use crate::error::{Error, Result};
use crate::live::audio::{Callback, Meters, midi_ring};
use crate::live::names::CLIENT_NAME;
use crate::live::report::Reporter;

pub(super) fn open(audio: &AudioConfig, needs: &DeviceNeeds, meters: &Arc<Meters>) -> Result<RunningDevice> {
    let client = connect(CLIENT_NAME)?;
    if let Some(name) = audio.device.as_ref().filter(|name| speakers(&client, Some(name)).is_empty()) {
        return Err(Error::device(format!("JACK has no port called {name}")).hint("tierce devices lists them"));
    }
    let refused = |cause: jack::Error| Error::device(format!("the JACK server refused: {cause}"));
    let (state, graph) = (Arc::<DeviceState>::default(), Arc::<Graph>::default());
    let (callback, handover) = Callback::new(state.callbacks.clone());
    let output = |name| client.register_port(name, AudioOut::default()).map_err(refused);
    let (source_list, sources) = sources::new();
    let transport = needs.follows_transport.then(|| ReadyFrame::register(&client));
    let (clock_output, clock_messages) = needs.sends_clock.then(midi_ring).unzip();
    let clock_port = |messages| Ok(ClockOutput::new(client.register_port("midi_out", MidiOut::default())?, messages));
    let process = ProcessCallback {
        midi: client.register_port("midi_in", MidiIn::default()).map_err(refused)?,
        outputs: [output("out_1")?, output("out_2")?],
        input: client.register_port("in_1", AudioIn::default()).map_err(refused)?,
        clock_output: clock_messages.map(clock_port).transpose().map_err(refused)?,
        transport: transport.clone(),
        sources,
        callback,
        graph: graph.clone(),
    };
    let inputs = [process.midi.clone_unowned(), process.input.clone_unowned()];
    let latency = Latency { inputs, outputs: process.outputs.each_ref().map(Port::clone_unowned) }.report_to(&client);
    let (rate, name) = (client.sample_rate(), client.name().to_owned());
    let description = format!("JACK as {name}, {rate} Hz, {} frames", client.buffer_size());

    let notifications = Notifications {
        rate,
        client_name: name,
        sources: source_list,
        graph: graph.clone(),
        state: state.clone(),
        meters: meters.clone(),
    };
    let client = client.activate_async(notifications, process).map_err(refused)?;
    let wiring = Wiring::new(audio.clone(), graph.clone(), state.clone());
    Ok((
        Box::new(JackDevice { client, wiring, latency, _transport: transport, graph, state: state.clone() }),
        OpenedDevice { handover, rate, description, state, clock_output },
    ))
}

pub(super) fn list() -> Vec<Listing> {
    let Ok(client) = connect("tierce-devices") else { return Vec::new() };
    let listing = |what: &str, names| Listing { heading: format!("JACK {what}"), names };
    vec![
        listing("outputs (--backend jack --device)", ports::<AudioIn>(&client, PortFlags::IS_INPUT)),
        listing("inputs (audio.input in config.toml)", ports::<AudioIn>(&client, PortFlags::IS_OUTPUT)),
        listing("MIDI inputs (--midi)", ports::<MidiIn>(&client, PortFlags::IS_OUTPUT)),
    ]
}

fn connect(name: &str) -> Result<Client> {
    // Every other call into the crate panics where the library is absent.
    if jack::jack_sys::library().is_err() {
        return Err(
            Error::device("JACK is not installed: libjack is missing").hint("install it, or use --backend auto")
        );
    }
    jack::set_logger(jack::LoggerType::None);
    let opened = Client::new(name, jack::ClientOptions::NO_START_SERVER);
    Ok(opened.map_err(|_| Error::device("no JACK server is running").hint("start one, or use --backend auto"))?.0)
}

struct JackDevice {
    client: jack::AsyncClient<Notifications, ProcessCallback>,
    wiring: Wiring,
    /// These two come after the client, which uses them until it is dropped.
    latency: Box<Latency>,
    _transport: Option<ReadyFrame>,
    graph: Arc<Graph>,
    state: Arc<DeviceState>,
}

impl Drop for JackDevice {
    fn drop(&mut self) {
        self.graph.end_callbacks();
    }
}

impl Device for JackDevice {
    fn update(&mut self, needs: &DeviceNeeds, reporter: &Reporter) {
        self.wiring.update(self.client.as_client(), needs, reporter);
        self.state.delay_frames.store(self.latency.playback_frames(), Relaxed);
    }

    fn backend(&self) -> Backend {
        Backend::Jack
    }
}
