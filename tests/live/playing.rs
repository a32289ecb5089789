//! A running `tierce play`.

use std::io::{BufRead, BufReader};
use std::net::UdpSocket;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rosc::{OscMessage, OscPacket, OscType};

use crate::support::{Scratch, Sound};

pub const RECORDING: &str = "live.wav";
const PATIENCE: Duration = Duration::from_secs(30);

pub struct Playing<'a> {
    scratch: &'a Scratch,
    child: Child,
    lines: Receiver<String>,
    /// Every line that has been read so far.
    pub log: String,
    pub osc_port: u16,
    _turn: MutexGuard<'static, ()>,
}

pub fn pause(seconds: f64) {
    std::thread::sleep(Duration::from_secs_f64(seconds));
}

/// Says that a test is skipped if it is not. A desktop's own sound server is never replaced for the tests' sake.
pub fn is_installed(program: &str) -> bool {
    let paths = std::env::var_os("PATH").unwrap_or_default();
    let found = std::env::split_paths(&paths).any(|folder| folder.join(program).is_file());
    if !found {
        // Straight to the stream, which the test harness does not capture.
        std::io::Write::write_all(&mut std::io::stderr(), format!("skipped: a test needs {program}\n").as_bytes())
            .unwrap();
    }
    found
}

#[track_caller]
pub fn wait_until(what: &str, mut is_true: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !is_true() {
        assert!(Instant::now() < deadline, "waited in vain until {what}");
        pause(0.02);
    }
}

pub fn signal(process: u32, name: &str) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {process}")]).status().unwrap().success());
}

pub fn message(address: &str, args: Vec<OscType>) -> OscPacket {
    OscPacket::Message(OscMessage { addr: format!("/tierce/{address}"), args })
}

impl<'a> Playing<'a> {
    /// Plays on its own clock with OSC and a recording, and waits until it sounds.
    pub fn start(scratch: &'a Scratch, args: &[&str]) -> Self {
        let usual = ["play", "--backend", "none", "--buffer", "256", "--osc", "0", "--record", RECORDING];
        Self::spawn(scratch, scratch.command(&[&usual, args].concat()))
    }

    pub fn spawn(scratch: &'a Scratch, command: Command) -> Self {
        Self::spawn_in_turn(scratch, || command)
    }

    /// For a command that depends on when it starts.
    pub fn spawn_in_turn(scratch: &'a Scratch, command: impl FnOnce() -> Command) -> Self {
        // One at a time, so that none makes another late.
        static TURN: Mutex<()> = Mutex::new(());
        let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        let mut child = command().stdin(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let ((sender, lines), stderr) = (mpsc::channel(), BufReader::new(child.stderr.take().unwrap()));
        std::thread::spawn(move || stderr.lines().map_while(Result::ok).try_for_each(|line| sender.send(line)));
        let mut playing = Self { scratch, child, lines, log: String::new(), osc_port: 0, _turn };
        playing.expect("ready");
        let port = playing.log.lines().find_map(|line| line.strip_prefix("listening for OSC on 127.0.0.1:"));
        playing.osc_port = port.map_or(0, |port| port.parse().unwrap());
        playing
    }

    /// Waits for the next line with `words` in it.
    #[track_caller]
    pub fn expect(&mut self, words: &str) -> &mut Self {
        let deadline = Instant::now() + PATIENCE;
        while let Ok(line) = self.lines.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
            self.log += &format!("{line}\n");
            if line.contains(words) {
                return self;
            }
        }
        panic!("no {words:?} came after:\n{}", self.log);
    }

    pub fn send(&self, packet: &OscPacket) {
        let bytes = rosc::encoder::encode(packet).unwrap();
        UdpSocket::bind("127.0.0.1:0").unwrap().send_to(&bytes, ("127.0.0.1", self.osc_port)).unwrap();
    }

    pub fn strike(&self, note: &str) -> Instant {
        self.send(&message("strike", vec![note.into(), 127.into()]));
        Instant::now()
    }

    #[cfg(all(target_os = "linux", feature = "jack"))]
    pub fn resident_kilobytes(&self) -> f64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap();
        line.trim_end_matches("kB").trim().parse().unwrap()
    }

    /// Stops the process for a moment, as a busy computer does.
    #[cfg(target_os = "linux")]
    pub fn stall(&self, seconds: f64) {
        let send = |number| {
            // SAFETY: it only sends a signal, to a child that has not been waited for.
            #[allow(unsafe_code)]
            let sent = unsafe { libc::kill(self.child.id() as i32, number) };
            assert_eq!(sent, 0);
        };
        send(libc::SIGSTOP);
        pause(seconds);
        send(libc::SIGCONT);
    }

    pub fn signal(&mut self, name: &str) -> &mut Self {
        signal(self.child.id(), name);
        self
    }

    /// Waits for it to end well, and reads its recording.
    #[track_caller]
    pub fn finish(&mut self) -> Sound {
        self.expect("stopped");
        assert!(self.child.wait().unwrap().success(), "{}", self.log);
        Sound::read(&self.scratch.path(RECORDING))
    }

    #[track_caller]
    pub fn stop(&mut self) -> Sound {
        self.signal("INT").finish()
    }
}

impl Drop for Playing<'_> {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
