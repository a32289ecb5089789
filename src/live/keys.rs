//! `--keys`: the computer's keyboard as an octave and a half of batons.

use std::io::{self, IsTerminal, Read};
use std::time::Instant;

use crossbeam_channel::Sender;
use crossterm::terminal;

use super::message::ControlMessage;
use super::report::Reporter;
use super::request::{ChannelKey, LiveRequest, Timing};
use super::system;
use crate::bell::Note;
use crate::error::{Error, Result};

/// The home row is the white keys from C, and the row above it the black ones.
const BATONS: &[u8] = b"awsedftgyhujkolp;'";
const HELP: &str =
    "keys: a s d f ... are C D E F ..., w e t y u the sharps; z x octave, c v velocity, space silence, q quit";
const CONTROL_C: u8 = 3;
const CONTROL_D: u8 = 4;
const ESCAPE: u8 = 27;
const CONTROL_BACKSLASH: u8 = 28;

/// Gives the terminal back as it was when dropped, which a panic does too.
pub(super) struct ComputerKeys;

impl ComputerKeys {
    pub fn start(messages: Sender<ControlMessage>, reporter: Reporter) -> Result<Self> {
        if io::stdin().is_terminal() {
            terminal::enable_raw_mode().map_err(|cause| Error::device(format!("cannot read single keys: {cause}")))?;
        }
        let keys = Self;
        reporter.news(HELP);
        system::spawn("keys", move || {
            let (mut state, mut typed) = (KeyState { lowest: 60, velocity: 96, reporter }, [0; 256]);
            while let Ok(count @ 1..) = io::stdin().read(&mut typed) {
                // Arrows and function keys arrive as an escape and some letters, which are not notes.
                for &byte in typed[..count].iter().take_while(|&&byte| byte != ESCAPE) {
                    if let Some(message) = state.press(byte.to_ascii_lowercase()) {
                        let _ = messages.send(message);
                    }
                }
            }
        })?;
        Ok(keys)
    }
}

impl Drop for ComputerKeys {
    fn drop(&mut self) {
        let _ = terminal::disable_raw_mode();
    }
}

struct KeyState {
    lowest: u8,
    velocity: u8,
    reporter: Reporter,
}

impl KeyState {
    fn press(&mut self, byte: u8) -> Option<ControlMessage> {
        let now = |request| Some(ControlMessage::Request(Timing::Played(Instant::now()), request));
        match byte {
            b'q' | CONTROL_C | CONTROL_D | CONTROL_BACKSLASH => return Some(ControlMessage::Stop),
            b' ' => return now(LiveRequest::Panic),
            b'z' => self.lowest = self.lowest.saturating_sub(12),
            b'x' => self.lowest = (self.lowest + 12).min(108),
            b'c' => self.velocity = (self.velocity.next_multiple_of(16) - 16).max(16),
            b'v' => self.velocity = (self.velocity + 16).min(127),
            _ => {
                let number = self.lowest + BATONS.iter().position(|&baton| baton == byte)? as u8;
                return now(LiveRequest::Strike {
                    key: ChannelKey { number, channel: None },
                    detune: 0.0,
                    velocity: self.velocity,
                    held: None,
                });
            }
        }
        self.reporter.news(format_args!("keys: a is {}, velocity {}", Note(self.lowest.into()), self.velocity));
        None
    }
}
