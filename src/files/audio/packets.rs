//! What every kind of container gives: streams, and their packets of coded sound.

use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::errors::Error as Fault;

pub(super) type Outcome<T> = Result<T, Fault>;

pub(super) trait Container {
    /// A stream comes before its packets. `None` is the end of the file.
    fn next(&mut self) -> Outcome<Option<Item>>;
}

pub(super) enum Item {
    /// Joined and chained files hold several, one after another.
    Stream(Box<Stream>),
    Packets(Vec<Coded>, PacketPlace),
}

pub(super) struct Coded {
    pub bytes: Box<[u8]>,
    /// How long the container says that it is, or 0.
    pub frames: u64,
}

/// Times are in seconds, because some codecs decode at another rate than their container counts in.
#[derive(Default)]
pub(super) struct Stream {
    pub codec: AudioCodecParameters,
    /// The encoder's run-in, which comes before the sound.
    pub priming: f64,
    /// What follows this much sound is the encoder's padding.
    pub length: Option<f64>,
    /// How long the file says that it is, at least.
    pub promised: Option<f64>,
    /// How far its time stamps may stray when nothing is lost.
    pub jitter: f64,
    pub notices: Vec<String>,
}

/// Where packets lie in their stream, in seconds from the start of its priming.
#[derive(Clone, Copy)]
pub(super) enum PacketPlace {
    /// Straight after the last ones.
    Next,
    /// After this much that was lost.
    AfterLoss(f64),
    StartsAt(f64),
    EndsAt(f64),
    /// The first packets of the stream end at this time. One that was cut from a broadcast does not count from 0.
    OpensUntil(f64),
    /// The stream ends at this time, within these packets.
    ClosesAt(f64),
}

impl Item {
    pub fn stream(stream: Stream) -> Self {
        Self::Stream(Box::new(stream))
    }

    pub fn packet(bytes: impl Into<Box<[u8]>>, place: PacketPlace) -> Self {
        Self::Packets(vec![Coded { bytes: bytes.into(), frames: 0 }], place)
    }
}
