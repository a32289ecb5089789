//! What OSC and the computer's keyboard can ask for.

use std::time::{Duration, Instant};

use crate::schema::Setting;

pub(super) enum LiveRequest {
    /// `detune` is in semitones, for a note between two keys.
    Strike {
        key: ChannelKey,
        detune: f32,
        velocity: u8,
        held: Option<Duration>,
    },
    Release(ChannelKey),
    Set(Setting),
    Change(PerformanceChange),
    Panic,
}

/// A change to the performance as a whole.
pub(super) enum PerformanceChange {
    Tempo(f64),
    GainDb(f64),
    /// For one MIDI channel, from 0, or else as the main instrument.
    Instrument {
        name: String,
        channel: Option<u8>,
    },
    /// The part goes by its number or its name.
    Pattern {
        part: String,
        text: String,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct ChannelKey {
    pub number: u8,
    /// The MIDI channel whose instrument it plays, from 0. The main instrument when absent.
    pub channel: Option<u8>,
}

#[derive(Clone, Copy)]
pub(super) enum Timing {
    /// As soon as it can be, having arrived at this time.
    Played(Instant),
    Tagged(Instant),
}
