//! What a player does, whether it comes from a keyboard, a score or the network.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Action {
    /// Keys are 0 to 127, and velocities 1 to 127.
    Strike {
        key: u8,
        velocity: u8,
    },
    Release {
        key: u8,
    },
    Pedal {
        down: bool,
    },
    Bend {
        semitones: f32,
    },
    /// A factor on the level of the channel's bells.
    Volume {
        gain: f32,
    },
    /// Lets go of the channel's keys and its pedal.
    ReleaseAll,
    /// Stops the bells that the channel struck, with a quick fade.
    Silence,
}

/// An action for one of the engine's instruments.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Event {
    /// Which instrument, below `limits::INSTRUMENTS`.
    pub slot: u8,
    /// Keys, pedal, bend and volume are kept apart for each channel. 0 to 15 are MIDI's, and the rest up to
    /// [`CHANNELS`] are for other sources.
    pub channel: u8,
    pub action: Action,
}

pub(crate) const CHANNELS: usize = 64;
