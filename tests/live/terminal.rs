//! `--keys` and the status line, on a real pseudo-terminal that util-linux's `script` provides.
#![cfg(target_os = "linux")]

use std::io::{Read, Write};
use std::process::{Command, Stdio};

use crate::playing::{RECORDING, pause, signal};
use crate::support::bells::{assert_near, tone};
use crate::support::{Scratch, Sound};

#[test]
fn typed_keys_ring_under_a_status_line_and_every_exit_restores_the_terminal() {
    for exit in ["q", "\x03", "TERM", "HUP"] {
        let scratch = Scratch::new();
        scratch.write("bell.toml", tone(440.0));
        let play = format!(
            "echo \\$\\$ > pid; exec \\\"\\$TIERCE\\\" play -i bell.toml --keys --backend none --record {RECORDING}"
        );
        let line = format!("stty -g > before; sh -c \"{play}\"; stty -g > after");
        let mut script = Command::new("script");
        script
            .args(["-qec", &line, "/dev/null"])
            .current_dir(scratch.path(""))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        script.envs([("TIERCE", env!("CARGO_BIN_EXE_tierce")), ("TERM", "xterm"), ("SHELL", "/bin/sh")]);
        let mut child = script.spawn().unwrap();
        let (mut keys, mut screen, mut shown) = (child.stdin.take().unwrap(), child.stdout.take().unwrap(), Vec::new());
        while !String::from_utf8_lossy(&shown).contains("ready") {
            let mut byte = [0];
            screen.read_exact(&mut byte).unwrap();
            shown.extend(byte);
        }
        keys.write_all(b"h").unwrap();
        pause(0.8);
        let read = |name| std::fs::read_to_string(scratch.path(name)).unwrap();
        match exit.len() {
            1 => keys.write_all(exit.as_bytes()).unwrap(),
            _ => signal(read("pid").trim().parse().unwrap(), exit),
        }
        screen.read_to_end(&mut shown).unwrap();
        assert!(child.wait().unwrap().success());
        let shown = String::from_utf8_lossy(&shown);
        assert!(
            ["1 ringing", "load", "peak -14 dB", "xruns", "reload"].iter().all(|word| shown.contains(word)),
            "{shown}"
        );
        assert_eq!(read("before"), read("after"));
        assert_near(Sound::read(&scratch.path(RECORDING)).since_onset().pitch(100.0..1000.0, 0.1..0.4), 440.0, 0.1);
    }
}
