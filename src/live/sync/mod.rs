//! Playing in time with other programs.
//!
//! To follow, the control thread's [`Feeder`] hands out the score early, by position and not by time. The audio
//! thread's [`Follower`] hears the leader, and turns positions into frames only in the callback in which they fall.
//! So a change of tempo is heard at once, however far ahead the score has been read. To lead, [`ClockSender`] sends
//! MIDI clock on the score's own beats.

mod cues;
mod feeder;
mod follower;
mod midi_clock;
mod playhead;
mod sender;
mod smoothing;
#[cfg(all(target_os = "linux", feature = "jack"))]
mod transport;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use rtrb::RingBuffer;

pub(super) use self::feeder::Feeder;
pub(super) use self::follower::Follower;
pub(super) use self::sender::ClockSender;
#[cfg(all(target_os = "linux", feature = "jack"))]
pub(super) use self::transport::{Beat, Transport};
use super::limits;
use crate::event::Event;

const TICKS_A_BEAT: f64 = 24.0;
/// A song position counts sixteenth notes.
const TICKS_A_SIXTEENTH: u64 = 6;
const SONG_POSITION: u8 = 0xF2;
const TICK: u8 = 0xF8;
const START: u8 = 0xFA;
const CONTINUE: u8 = 0xFB;
pub(super) const STOP: u8 = 0xFC;

/// Whose tempo and position the score follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Leader {
    /// MIDI clock, with start, stop, continue and song position
    Midi,
    /// The JACK transport
    Jack,
}

/// What positions count, from the top of the score.
#[derive(Clone, Copy, Debug, PartialEq)]
enum PositionUnit {
    Beats,
    /// A JACK transport that has no tempo leaves the score its own.
    #[cfg_attr(not(all(target_os = "linux", feature = "jack")), allow(dead_code))]
    Seconds,
}

/// A stretch of the score that starts where the leader has put it, and runs until the leader moves it again.
#[derive(Clone, Copy, Debug, PartialEq)]
struct ScoreRun {
    number: u32,
    start: f64,
    unit: PositionUnit,
}

/// From the control thread, for the run with this number.
enum Supply {
    Cue(u32, PositionedEvent),
    /// All of its cues before this position have been sent.
    Until(u32, f64),
    /// The score has changed.
    Edited,
}

#[derive(Clone, Copy, Debug)]
struct PositionedEvent {
    position: f64,
    event: Event,
}

/// From the audio thread.
#[derive(Clone, Copy)]
enum SyncNews {
    Moved(ScoreRun),
    Started,
    Stopped,
    Vanished,
    Returned,
}

/// Where the leader is, and how fast it goes. Floats are kept as their bits.
#[derive(Default)]
struct LeaderProgress {
    position: AtomicU64,
    per_second: AtomicU64,
}

pub(super) fn new(leader: Leader, rate: u32) -> (Feeder, Follower) {
    let (supply, news) = (RingBuffer::new(limits::WAITING_CUES), RingBuffer::new(1024));
    let progress = Arc::<LeaderProgress>::default();
    (Feeder::new(leader, supply.0, news.1, progress.clone()), Follower::new(leader, rate, supply.1, news.0, progress))
}
