//! A real PulseAudio or PipeWire server that nothing else can see, with null sinks for loudspeakers.

use std::io::Read;
use std::process::{Child, Command, Stdio};
use std::rc::Rc;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::playing::{Playing, is_installed, wait_until};
use crate::support::{Scratch, Sound};

const RATE: f64 = 48_000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    PulseAudio,
    PipeWire,
}

impl Kind {
    pub fn installed() -> impl Iterator<Item = Self> {
        [Self::PulseAudio, Self::PipeWire].into_iter().filter(|kind| kind.is_installed())
    }

    pub fn is_installed(self) -> bool {
        let programs: &[&str] = match self {
            Self::PulseAudio => &["pulseaudio", "pactl"],
            Self::PipeWire => &["pipewire", "pipewire-pulse", "wireplumber", "dbus-daemon", "pactl"],
        };
        programs.iter().all(|program| is_installed(program))
    }
}

pub struct Desktop {
    processes: Vec<Process>,
    pub scratch: Rc<Scratch>,
    _turn: MutexGuard<'static, ()>,
}

struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A session manager that leaves the computer's real devices alone. The first is for WirePlumber 0.4.
const NO_HARDWARE: [(&str, &str); 3] = [
    (
        ".config/wireplumber/main.lua.d/89-none.lua",
        "for _, it in ipairs({alsa_monitor, v4l2_monitor, libcamera_monitor}) do it.enable = function() end end",
    ),
    (".config/wireplumber/bluetooth.lua.d/90-enable-all.lua", ""),
    (
        ".config/wireplumber/wireplumber.conf.d/none.conf",
        "wireplumber.profiles = { main = { hardware.audio = disabled, hardware.bluetooth = disabled, hardware.video-capture = disabled } }",
    ),
];

impl Desktop {
    /// It has one output, `room`.
    pub fn start(kind: Kind) -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        let mut desktop = Self { processes: Vec::new(), scratch: Scratch::new().into(), _turn };
        desktop.restart(kind);
        desktop
    }

    /// Kills the server, if it runs, and starts it.
    pub fn restart(&mut self, kind: Kind) {
        self.processes.clear();
        for leftover in ["bus", "pipewire-0", "pulse/native", "pulse/pid"] {
            let _ = std::fs::remove_file(self.scratch.path(leftover));
        }
        match kind {
            Kind::PulseAudio => {
                self.launch("pulseaudio -n --exit-idle-time=-1 -L module-native-protocol-unix", "pulse/native")
            }
            Kind::PipeWire => {
                NO_HARDWARE.iter().for_each(|(name, text)| _ = self.scratch.write(name, text));
                self.launch("dbus-daemon --session --address=unix:runtime=yes", "bus");
                self.launch("pipewire", "pipewire-0");
                self.launch("wireplumber", "pipewire-0");
                self.launch("pipewire-pulse", "pulse/native");
            }
        }
        wait_until("the server answers", || !self.pactl("info").is_empty());
        self.plug_in("room");
        self.make_default("room");
    }

    fn launch(&mut self, line: &str, socket: &str) {
        self.processes.push(Process(self.command(line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()));
        wait_until(line, || self.scratch.path(socket).exists());
    }

    /// Nothing of the user's own session reaches it.
    pub fn command(&self, line: &str) -> Command {
        let home = self.scratch.path("");
        let mut words = line.split(' ').map(|word| if word == "tierce" { env!("CARGO_BIN_EXE_tierce") } else { word });
        let mut command = Command::new(words.next().unwrap());
        command.args(words).current_dir(&home).env_clear().env("PATH", std::env::var_os("PATH").unwrap());
        command.env("HOME", &home).env("XDG_RUNTIME_DIR", &home).env("JACK_DEFAULT_SERVER", "tierce-test-none");
        for (bus, socket) in [("DBUS_SESSION_BUS_ADDRESS", "bus"), ("DBUS_SYSTEM_BUS_ADDRESS", "no-bus")] {
            command.env(bus, format!("unix:path={}", self.scratch.path(socket).display()));
        }
        command
    }

    pub fn pactl(&self, line: &str) -> String {
        String::from_utf8(self.command(&format!("pactl {line}")).output().unwrap().stdout).unwrap()
    }

    /// Gives the module's number, for [`Self::unplug`].
    pub fn plug_in(&self, name: &str) -> String {
        self.pactl(&format!("load-module module-null-sink sink_name={name} rate={RATE}")).trim().to_owned()
    }

    pub fn unplug(&self, module: &str) {
        self.pactl(&format!("unload-module {module}"));
    }

    pub fn make_default(&self, name: &str) {
        wait_until("the default output is set", || {
            self.pactl(&format!("set-default-sink {name}"));
            self.pactl("get-default-sink").trim() == name
        });
    }

    /// Plays bell.toml, with OSC.
    pub fn play(&self, flags: &str) -> Playing<'_> {
        Playing::spawn(&self.scratch, self.command(format!("tierce play -i bell.toml --osc 0 {flags}").trim_end()))
    }

    /// Records an output from the server's side.
    pub fn listen(&self, output: &str) -> Monitor {
        let line = format!("parec -d {output}.monitor --format=float32le --channels=1 --rate={RATE} --latency-msec=20");
        Monitor(Process(self.command(&line).stdout(Stdio::piped()).spawn().unwrap()))
    }
}

pub struct Monitor(Process);

impl Monitor {
    /// The next `seconds`, with nothing left out since the last call.
    pub fn hear(&mut self, seconds: f64) -> Sound {
        let mut bytes = vec![0; 4 * (seconds * RATE) as usize];
        self.0.0.stdout.as_mut().unwrap().read_exact(&mut bytes).unwrap();
        let samples = bytes.as_chunks().0.iter().map(|&sample| f64::from(f32::from_le_bytes(sample)));
        Sound { rate: RATE, channels: vec![samples.collect()] }
    }

    /// When the next sound began. The last frame of what the server hands over is taken to be the present.
    pub fn next_onset(&mut self) -> Instant {
        let (mut bytes, began) = (vec![0; 1 << 16], Instant::now());
        while began.elapsed() < Duration::from_secs(5) {
            let (count, now) = (self.0.0.stdout.as_mut().unwrap().read(&mut bytes).unwrap(), Instant::now());
            let samples = bytes[..count].as_chunks().0;
            if let Some(onset) = samples.iter().position(|&sample| f32::from_le_bytes(sample).abs() > 0.01) {
                return now - Duration::from_secs_f64((samples.len() - onset) as f64 / RATE);
            }
        }
        panic!("nothing sounded");
    }

    #[track_caller]
    pub fn wait_for_sound(&mut self) {
        wait_until("it sounds", || self.hear(0.1).peak() > 0.01);
    }
}
