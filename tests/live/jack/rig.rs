//! A real JACK server, with one client that plays into tierce and another that listens to it.

use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use jack::contrib::ClosureProcessHandler;
use jack::{AudioIn, AudioOut, Client, ClientOptions, Control, MidiOut, ProcessScope, RawMidi};

use crate::playing::{pause, signal};
use crate::support::Sound;

/// libjack takes the server's name from the environment, so a process has one server at a time.
pub struct Server {
    process: Child,
    _turn: MutexGuard<'static, ()>,
}

impl Server {
    #[allow(unsafe_code)]
    pub fn start(rate: u32, frames: u32) -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        static NAMED: Once = Once::new();
        let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: Rust's own readers of the environment take a lock, and libjack is only called by whoever has the turn.
        NAMED.call_once(|| unsafe {
            std::env::set_var("JACK_DEFAULT_SERVER", format!("tierce-test-{}", std::process::id()));
            std::env::set_var("JACK_NO_AUDIO_RESERVATION", "1");
            std::env::set_var("JACK_NO_START_SERVER", "1");
            jack::set_logger(jack::LoggerType::None);
        });
        Self { process: launch(rate, frames), _turn: turn }
    }

    pub fn kill(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }

    pub fn restart(&mut self, rate: u32, frames: u32) {
        self.process = launch(rate, frames);
    }
}

fn launch(rate: u32, frames: u32) -> Child {
    let line = format!("-n {} -S -d dummy -r {rate} -p {frames}", std::env::var("JACK_DEFAULT_SERVER").unwrap());
    let process = Command::new("jackd").args(line.split(' ')).stdout(Stdio::null()).stderr(Stdio::null()).spawn();
    let answers = |_| {
        pause(0.05);
        Client::new("knock", ClientOptions::NO_START_SERVER).is_ok()
    };
    assert!((0..200).any(answers), "jackd did not start");
    process.unwrap()
}

impl Drop for Server {
    fn drop(&mut self) {
        // A server that is killed outright keeps one of the system's eight places.
        if self.process.try_wait().unwrap().is_none() {
            signal(self.process.id(), "TERM");
            self.process.wait().unwrap();
        }
    }
}

pub type Callback = Box<dyn FnMut(&Client, &ProcessScope) -> Control + Send>;
pub type Active = jack::AsyncClient<(), ClosureProcessHandler<(), Callback>>;

pub fn client(name: &str) -> Client {
    Client::new(name, ClientOptions::NO_START_SERVER).unwrap().0
}

/// A MIDI port into `tierce:midi_in`, and a steady tone for its input.
pub struct Keyboard {
    client: Active,
    messages: Sender<Vec<u8>>,
    /// The server's frame of each message.
    pub frames: Receiver<u32>,
}

impl Keyboard {
    pub const TONE_HZ: f64 = 440.0;

    /// It is not connected to anything.
    pub fn plug_in() -> Self {
        // Well inside a buffer, so that a note that waited for a buffer's edge would show.
        const OFFSET: u32 = 200;
        let client = client("keyboard");
        let mut port = client.register_port("out", MidiOut::default()).unwrap();
        let mut tone = client.register_port("tone", AudioOut::default()).unwrap();
        let ((messages, waiting), (sent, frames)) = (mpsc::channel::<Vec<u8>>(), mpsc::channel());
        let (mut phase, step) = (0.0, std::f64::consts::TAU * Self::TONE_HZ / f64::from(client.sample_rate()));
        let process: Callback = Box::new(move |_, scope| {
            let mut writer = port.writer(scope);
            for bytes in waiting.try_iter().take(500) {
                writer.write(&RawMidi { time: OFFSET, bytes: &bytes }).unwrap();
                let _ = sent.send(scope.last_frame_time() + OFFSET);
            }
            for sample in tone.as_mut_slice(scope) {
                phase += step;
                *sample = 0.2 * f64::sin(phase) as f32;
            }
            Control::Continue
        });
        Self { client: client.activate_async((), ClosureProcessHandler::new(process)).unwrap(), messages, frames }
    }

    pub fn connected() -> Self {
        let keyboard = Self::plug_in();
        keyboard.connect("out", "tierce:midi_in");
        keyboard
    }

    pub fn connect(&self, own: &str, other: &str) {
        let client = self.client.as_client();
        client.connect_ports_by_name(&format!("{}:{own}", client.name()), other).unwrap();
        pause(0.1);
    }

    pub fn port_named(&self, pattern: &str) -> String {
        self.client.as_client().ports(Some(pattern), None, jack::PortFlags::empty()).remove(0)
    }

    pub fn send(&self, bytes: &[u8]) {
        self.messages.send(bytes.to_vec()).unwrap();
    }
}

pub struct Listener {
    client: Active,
    /// Each buffer, with the server's frame at its start.
    buffers: Receiver<(u32, Vec<f32>)>,
}

impl Listener {
    /// Listens to the first output port whose name matches.
    pub fn to(pattern: &str) -> Self {
        let client = client("listener");
        let (port, (heard, buffers)) = (client.register_port("in", AudioIn::default()).unwrap(), mpsc::channel());
        let process: Callback = Box::new(move |_, scope| {
            let _ = heard.send((scope.last_frame_time(), port.as_slice(scope).to_vec()));
            Control::Continue
        });
        let client = client.activate_async((), ClosureProcessHandler::new(process)).unwrap();
        let ports = client.as_client().ports(Some(pattern), None, jack::PortFlags::IS_OUTPUT);
        client.as_client().connect_ports_by_name(&ports[0], "listener:in").unwrap();
        pause(0.1);
        Self { client, buffers }
    }

    /// The next `seconds`, and the server's frame at which they first sound.
    pub fn hear(&self, seconds: f64) -> (Sound, Option<u32>) {
        let rate = f64::from(self.client.as_client().sample_rate());
        let (mut samples, mut first) = (Vec::new(), None);
        while (samples.len() as f64) < seconds * rate {
            let (frame, buffer) = self.buffers.recv_timeout(std::time::Duration::from_secs(20)).unwrap();
            first = first.or(buffer.iter().position(|sample| sample.abs() > 1e-4).map(|at| frame + at as u32));
            samples.extend(buffer.into_iter().map(f64::from));
        }
        (Sound { rate, channels: vec![samples] }, first)
    }

    /// What sounds once `act` has had time to work.
    pub fn after(&self, act: impl FnOnce()) -> Sound {
        act();
        self.buffers.try_iter().for_each(drop);
        self.hear(0.35);
        self.hear(0.2).0
    }
}
