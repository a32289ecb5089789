//! MIDI bytes to actions, for files, live input and plug-in hosts alike. It all runs on the audio thread too, so
//! nothing here allocates or panics.

mod channel;
mod controllers;
mod interpreter;
mod makers;
mod sysex;
#[cfg(test)]
mod tests;
mod tuning;
mod universal;
mod zones;

pub(crate) use self::interpreter::Interpreter;
use crate::event::Action;

/// The channels of one port.
const CHANNELS: usize = 16;
pub(crate) const PAN: u8 = 10;
pub(crate) const SOSTENUTO: u8 = 66;

/// What a MIDI message means for one channel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Message {
    Action(Action),
    /// A strike on a channel that plays drums, where keys are not pitches.
    Drum {
        key: u8,
        velocity: u8,
    },
    /// A controller that a config may give a meaning.
    Controller {
        number: u8,
        value: u8,
    },
    /// `None` goes back to the channel's own instrument.
    Program(Option<u8>),
}

/// Whether putting a faded channel's volume back would make its ringing bells leap out, by 10 dB or more.
pub(crate) fn is_leap(from_gain: f32, to_gain: f32) -> bool {
    to_gain > 3.16 * from_gain
}
