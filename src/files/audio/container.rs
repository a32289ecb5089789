//! The containers that symphonia reads for us: FLAC, MP4, Matroska and CAF.

use std::io::ErrorKind::UnexpectedEof;
use std::io::Seek;

use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::errors::Error as Fault;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::well_known::{FORMAT_ID_ISOMP4, FORMAT_ID_MKV};
use symphonia::core::formats::{FormatOptions, FormatReader, Track, TrackFlags};
use symphonia::core::io::MediaSourceStream;
use symphonia::core::meta::MetadataOptions;
use symphonia::core::units::TimeBase;

use super::decoder::Decoder;
use super::opus;
use super::packets::{Coded, Container, Item, Outcome, PacketPlace, Stream};
use super::view::FileView;

/// Phones and browsers stamp packets by a clock, not by counting samples.
const CLOCK_JITTER_SECONDS: f64 = 0.05;
/// A film's pictures may run on this long after its sound.
const PICTURE_OVERRUN_SECONDS: f64 = 0.5;

struct General {
    format: Box<dyn FormatReader>,
    track: u32,
    seconds_a_tick: f64,
    rate: f64,
    /// A browser's recording states no length, and simply stops.
    is_open_ended: bool,
    /// The time stamp of the stream's start.
    origin: Option<i64>,
    stream: Option<Stream>,
}

/// `amend` is given the id of the track that was chosen, and adds what the caller knows about it.
pub(super) fn open(mut view: FileView, amend: impl FnOnce(u32, &mut Stream)) -> Outcome<Box<dyn Container>> {
    view.rewind()?;
    let source = MediaSourceStream::new(Box::new(view), Default::default());
    let (options, metadata) = (FormatOptions::default(), MetadataOptions::default());
    let format = symphonia::default::get_probe().probe(&Hint::new(), source, options, metadata)?;
    let (track, codec) = sound_track(format.tracks())?;
    let rate = f64::from(codec.sample_rate.unwrap_or(1));
    let seconds_a_tick = track.time_base.map_or(rate.recip(), tick_seconds);
    let counted = track.num_frames.filter(|&frames| frames > 0).map(|frames| frames as f64 / rate);
    let mut stream = Stream {
        codec: codec.clone(),
        priming: opus::priming(codec).unwrap_or(f64::from(track.delay.unwrap_or(0)) / rate),
        length: counted.filter(|_| track.padding.is_some()),
        promised: counted,
        ..Stream::default()
    };
    let kind = format.format_info().format;
    let is_film = kind == FORMAT_ID_MKV || kind == FORMAT_ID_ISOMP4;
    if is_film {
        stream.jitter = CLOCK_JITTER_SECONDS;
    }
    if kind == FORMAT_ID_MKV {
        let whole = format.media_info().duration.zip(format.media_info().time_base);
        let overrun = if format.tracks().len() > 1 { PICTURE_OVERRUN_SECONDS } else { 0.0 };
        stream.promised = whole.map(|(ticks, base)| ticks.get() as f64 * tick_seconds(base) - overrun);
    }
    let is_open_ended = kind == FORMAT_ID_MKV && stream.promised.is_none();
    amend(track.id, &mut stream);
    // A FLAC file's first frames may be the damaged ones, so only a film starts wherever its sound does.
    let origin = (!is_film).then(|| -i64::from(track.delay.unwrap_or(0)));
    Ok(Box::new(General { track: track.id, format, seconds_a_tick, rate, is_open_ended, origin, stream: Some(stream) }))
}

fn tick_seconds(base: TimeBase) -> f64 {
    f64::from(base.numer.get()) / f64::from(base.denom.get())
}

/// Of the tracks that can be decoded, the default one or else the first. Phones add others, such as spatial sound.
fn sound_track(tracks: &[Track]) -> Outcome<(&Track, &AudioCodecParameters)> {
    let sounds = tracks.iter().filter_map(|track| Some((track, track.codec_params.as_ref()?.audio()?)));
    let drawbacks = |(track, codec): &(&Track, &AudioCodecParameters)| {
        (Decoder::new(codec).is_err(), !track.flags.contains(TrackFlags::DEFAULT))
    };
    sounds.min_by_key(drawbacks).ok_or(Fault::LimitError("the file has no sound track that tierce can read"))
}

impl Container for General {
    fn next(&mut self) -> Outcome<Option<Item>> {
        if let Some(stream) = self.stream.take() {
            return Ok(Some(Item::stream(stream)));
        }
        loop {
            let packet = match self.format.next_packet() {
                Ok(Some(packet)) if packet.track_id == self.track => packet,
                Ok(Some(_)) => continue,
                Err(Fault::IoError(cause)) if self.is_open_ended && cause.kind() == UnexpectedEof => return Ok(None),
                end => return end.map(|_| None),
            };
            let ticks = packet.pts.get().saturating_sub(*self.origin.get_or_insert(packet.pts.get()));
            let frames = (packet.block_dur().get() as f64 * self.seconds_a_tick * self.rate).round() as u64;
            let place = PacketPlace::StartsAt(ticks as f64 * self.seconds_a_tick);
            return Ok(Some(Item::Packets(vec![Coded { bytes: packet.data, frames }], place)));
        }
    }
}
