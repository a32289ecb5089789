//! What the JACK server calls.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use jack::{AudioIn, AudioOut, Client, ClientStatus, Control, MidiIn, Port, PortId, ProcessScope};

use super::clock_output::ClockOutput;
use super::sources::{SourceList, SourceReader};
use super::transport::ReadyFrame;
use crate::live::audio::{Callback, Meters};
use crate::live::device::DeviceState;

/// What the server has said of its ports.
pub(super) struct Graph {
    pub arrivals: (Sender<PortId>, Receiver<PortId>),
    pub changed: AtomicBool,
    is_freewheeling: AtomicBool,
    is_closing: AtomicBool,
    is_in_callback: AtomicBool,
}

impl Default for Graph {
    fn default() -> Self {
        Self {
            arrivals: crossbeam_channel::bounded(1024),
            changed: true.into(),
            is_freewheeling: false.into(),
            is_closing: false.into(),
            is_in_callback: false.into(),
        }
    }
}

impl Graph {
    /// JACK 2 closes a client by cancelling its thread, which aborts the program if that is within a callback.
    pub fn end_callbacks(&self) {
        const PATIENCE: Duration = Duration::from_secs(3);
        self.is_closing.store(true, SeqCst);
        let began = Instant::now();
        while self.is_in_callback.load(SeqCst) && began.elapsed() < PATIENCE {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

pub(super) struct ProcessCallback {
    pub midi: Port<MidiIn>,
    pub outputs: [Port<AudioOut>; 2],
    pub input: Port<AudioIn>,
    pub sources: SourceReader,
    pub clock_output: Option<ClockOutput>,
    pub transport: Option<ReadyFrame>,
    pub callback: Callback,
    pub graph: Arc<Graph>,
}

impl jack::ProcessHandler for ProcessCallback {
    fn process(&mut self, client: &Client, scope: &ProcessScope) -> Control {
        let [left, right] = self.outputs.each_mut().map(|port| port.as_mut_slice(scope));
        self.graph.is_in_callback.store(true, SeqCst);
        let is_open = || !self.graph.is_closing.load(SeqCst);
        self.callback.keep_in_step(|| self.graph.is_freewheeling.load(Relaxed) && is_open(), left.len());
        let served = is_open()
            && self.callback.serve(left.len(), |renderer| {
                self.transport.iter().for_each(|transport| transport.follow(client, renderer, scope.n_frames()));
                self.clock_output.iter_mut().for_each(|output| output.write(scope, renderer));
                self.sources.read(scope, renderer);
                self.midi.iter(scope).for_each(|message| renderer.midi(message.time, message.bytes));
                renderer.render(self.input.as_slice(scope), [left, right]);
            });
        if !served {
            left.fill(0.0);
            right.fill(0.0);
            self.clock_output.iter_mut().for_each(|output| output.clear(scope));
        }
        self.graph.is_in_callback.store(false, SeqCst);
        Control::Continue
    }
}

pub(super) struct Notifications {
    pub rate: u32,
    pub client_name: String,
    pub sources: SourceList,
    pub graph: Arc<Graph>,
    pub state: Arc<DeviceState>,
    pub meters: Arc<Meters>,
}

impl jack::NotificationHandler for Notifications {
    // The trait marks this unsafe because it may run as a signal handler does, where storing an atomic is allowed.
    #[allow(unsafe_code)]
    unsafe fn shutdown(&mut self, _: ClientStatus, _: &str) {
        self.state.lost.store(true, Relaxed);
    }

    /// PipeWire can change its rate while running, which takes a new engine.
    fn sample_rate(&mut self, _: &Client, rate: u32) -> Control {
        self.state.lost.fetch_or(rate != self.rate, Relaxed);
        Control::Continue
    }

    fn freewheel(&mut self, _: &Client, is_on: bool) {
        self.graph.is_freewheeling.store(is_on, Relaxed);
    }

    fn port_registration(&mut self, _: &Client, port: PortId, registered: bool) {
        if registered {
            let _ = self.graph.arrivals.0.try_send(port);
        } else {
            self.sources.remove(port);
        }
        self.graph.changed.store(true, Relaxed);
    }

    fn ports_connected(&mut self, client: &Client, one: PortId, other: PortId, connected: bool) {
        let is_own = |id, own: &str| {
            let name = client.port_by_id(id).and_then(|port| port.name().ok()).unwrap_or_default();
            name.rsplit_once(':') == Some((&self.client_name, own))
        };
        let partner_of =
            |own| [(one, other), (other, one)].into_iter().find(|pair| is_own(pair.0, own)).map(|pair| pair.1);
        self.state.has_new_follower.fetch_or(connected && partner_of("midi_out").is_some(), Relaxed);
        let Some(source) = partner_of("midi_in") else { return };
        match client.port_by_id(source).filter(|_| connected) {
            Some(port) => self.sources.add(source, &port),
            None => self.sources.remove(source),
        }
        self.graph.changed.store(true, Relaxed);
    }

    fn xrun(&mut self, _: &Client) -> Control {
        self.meters.xruns.fetch_add(1, Relaxed);
        Control::Continue
    }
}
