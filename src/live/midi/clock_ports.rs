//! Sends MIDI clock through the system's own MIDI, on a thread that keeps its time.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::JoinHandle;
use std::time::Instant;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use midir::{MidiOutput, MidiOutputConnection};

use super::{POLL_EVERY, has_midi, is_wanted};
use crate::limits;
use crate::live::names::{CLIENT_NAME, is_named};
use crate::live::report::Reporter;
use crate::live::sync::STOP;
use crate::live::system;

pub(crate) const CLOCK_PORT_NAME: &str = "tierce clock";

type DueMessage = (Instant, Vec<u8>);

/// Dropping it sends Stop.
pub(crate) struct ClockPorts {
    /// The second sends nothing: it ends the thread's wait when it is dropped.
    channels: Option<(Sender<DueMessage>, Sender<()>)>,
    has_new_follower: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

struct Followers {
    scanner: MidiOutput,
    own_port: Option<MidiOutputConnection>,
    /// With their ids.
    connections: Vec<(String, MidiOutputConnection)>,
    wanted: Vec<String>,
    has_new_follower: Arc<AtomicBool>,
    reporter: Reporter,
}

impl ClockPorts {
    /// `None` where the system has no MIDI.
    pub fn start(wanted: Vec<String>, reporter: Reporter) -> Option<Self> {
        let (scanner, has_new_follower) = (client()?, Arc::<AtomicBool>::default());
        #[cfg(unix)]
        let own_port = midir::os::unix::VirtualOutput::create_virtual(client()?, CLOCK_PORT_NAME).ok();
        #[cfg(not(unix))]
        let own_port = None;
        let connections = Vec::new();
        let mut followers =
            Followers { scanner, own_port, connections, wanted, has_new_follower: has_new_follower.clone(), reporter };
        followers.poll();
        let ((sender, messages), (alive, ended)) = (crossbeam_channel::unbounded(), crossbeam_channel::bounded(0));
        let thread = system::spawn("MIDI clock", move || followers.serve(&messages, &ended)).ok();
        Some(Self { channels: Some((sender, alive)), has_new_follower, thread })
    }

    pub fn send(&self, time: Instant, message: &[u8]) {
        let _ = self.channels.as_ref().map(|(sender, _)| sender.send((time, message.to_vec())));
    }

    pub fn take_new_follower(&self) -> bool {
        self.has_new_follower.swap(false, Relaxed)
    }
}

impl Drop for ClockPorts {
    fn drop(&mut self) {
        self.channels = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl Followers {
    fn serve(&mut self, messages: &Receiver<DueMessage>, ended: &Receiver<()>) {
        system::ask_for_real_time();
        let mut next_poll = Instant::now() + POLL_EVERY;
        for (time, message) in messages {
            if ended.recv_deadline(time) == Err(RecvTimeoutError::Disconnected) {
                break;
            }
            self.send(&message);
            // Just after a tick there is the most time for it.
            if time >= next_poll {
                self.poll();
                next_poll = time + POLL_EVERY;
            }
        }
        self.send(&[STOP]);
    }

    fn send(&mut self, message: &[u8]) {
        for connection in self.connections.iter_mut().map(|(_, connection)| connection).chain(&mut self.own_port) {
            let _ = connection.send(message);
        }
    }

    fn poll(&mut self) {
        let ports = self.scanner.ports();
        self.connections.retain(|(id, _)| ports.iter().any(|port| port.id() == *id));
        for port in ports {
            let name = self.scanner.port_name(&port).unwrap_or_default();
            let is_new = self.connections.iter().all(|(id, _)| *id != port.id());
            // Another tierce connects itself to the virtual port, as it does to any keyboard.
            let is_follower = is_wanted(&name, &self.wanted) && !is_named(&name, CLIENT_NAME);
            if is_new
                && is_follower
                && self.connections.len() < limits::MIDI_PORTS
                && let Some(connection) = client().and_then(|client| client.connect(&port, "out").ok())
            {
                self.connections.push((port.id(), connection));
                self.has_new_follower.store(true, Relaxed);
                self.reporter.news(format_args!("MIDI: sending clock to {name}"));
            }
        }
    }
}

fn client() -> Option<MidiOutput> {
    has_midi().then(|| MidiOutput::new(CLOCK_PORT_NAME).ok()).flatten()
}
