//! What a player does, whether it comes from a keyboard, a score or the network.

/// What a player does on one channel.
///
/// Volume, pan, bend and tuning belong to a channel's own strikes, also on a bell that other channels have struck.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant says what its fields are")]
pub enum Action {
    /// Keys are 0 to 127, and velocities 1 to 127.
    Strike { key: u8, velocity: u8 },
    /// Lets go of a key.
    Release { key: u8 },
    /// The sustain pedal.
    Pedal { down: bool },
    /// Holds the keys that are down at the moment when it is pressed, and no others.
    Sostenuto { down: bool },
    /// Moves the pitch of all keys.
    Bend { semitones: f32 },
    /// An offset on one key's pitch, on top of the bend. It holds for later strikes, and if `moves_ringing` also for
    /// those that still sound.
    Tune { key: u8, semitones: f32, moves_ringing: bool },
    /// A factor on the level, from 0 to 1.
    Volume { gain: f32 },
    /// From -1 (left only) to 1 (right only), at constant power. At 0 the bells stay where the instrument has them.
    Pan { place: f32 },
    /// Lets go of the channel's keys. Its pedals go on holding what they hold.
    ReleaseKeys,
    /// Lets go of the channel's keys and its pedals.
    ReleaseAll,
    /// Stops the bells that the channel struck, with a quick fade.
    Silence,
    /// A metronome's tick, which is the same for every slot and channel.
    Click { accented: bool },
}

/// An action for one of the engine's instruments.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Event {
    /// Which instrument, below `limits::INSTRUMENTS`.
    pub slot: u8,
    /// Below [`CHANNELS`]. Keys, pedals and controllers are kept apart for each channel.
    pub channel: u16,
    pub action: Action,
}

/// Sixteen for each of a file's sixteen ports, and as many again for the other sources.
pub(crate) const CHANNELS: usize = 512;
