//! The chunks and events of a Standard MIDI File. Real files break its rules in well-known ways, so lengths and counts
//! are taken as hints, and a damaged track is read as far as it goes.

use crate::error::{Error, Result};
use crate::limits;
use crate::score::too_many_events;

const END_OF_TRACK: [u8; 3] = [0xFF, 0x2F, 0];

pub(super) struct MidiFile<'a> {
    /// Format 2: the tracks play one after another.
    pub sequential: bool,
    pub division: Division,
    pub tracks: Vec<FileTrack<'a>>,
}

#[derive(Clone, Copy)]
pub(super) enum Division {
    TicksPerBeat(f64),
    TicksPerSecond(f64),
}

#[derive(Default)]
pub(super) struct FileTrack<'a> {
    pub name: Option<String>,
    pub events: Vec<(u64, TrackEvent<'a>)>,
    pub last_tick: u64,
    /// It stops in the middle of an event, or at bytes that are no event.
    pub damaged: bool,
}

#[derive(Clone, Copy)]
pub(super) enum TrackEvent<'a> {
    Channel([u8; 3]),
    /// A SysEx without its first byte, or the first piece of one.
    Exclusive(&'a [u8]),
    /// Bytes to be sent as they are, such as a later piece of a SysEx.
    Escape(&'a [u8]),
    /// Microseconds a beat.
    Tempo(u32),
    Signature {
        count: u32,
        unit: u32,
    },
    /// Where the track's later events go. A device's name stands as a number above those of ports.
    Port(u16),
}

impl TrackEvent<'_> {
    pub fn port(&self) -> Option<u16> {
        if let Self::Port(port) = *self { Some(port) } else { None }
    }
}

/// The header may come after a RIFF or MacBinary wrapper. The zeros of its length keep text from passing for one.
pub(super) fn find_header(bytes: &[u8]) -> Option<usize> {
    find(&bytes[..bytes.len().min(1 << 16)], b"MThd\0\0")
}

pub(super) fn read(bytes: &[u8]) -> Result<MidiFile<'_>> {
    let refuse = |message: &str| Error::invalid(message).hint("export it again as a Standard MIDI File");
    let start = find_header(bytes).ok_or_else(|| match bytes {
        [] => refuse("this is not a MIDI file: it is empty"),
        _ => refuse("this is not a MIDI file: it has no MThd header"),
    })?;
    let Some((&[.., format, _, _, high, low], mut rest)) = bytes[start..].split_first_chunk::<14>() else {
        return Err(refuse("the MIDI file is cut short in its header"));
    };
    let division = division(high, low).ok_or_else(|| refuse("the MIDI file's header gives a time division of zero"))?;
    let (mut tracks, mut room) = (Vec::new(), limits::SCORE_EVENTS);
    while let Some((body, declared)) = next_track(rest) {
        let (track, used) = read_track(&body[..track_length(body, declared)], room)?;
        room = room.checked_sub(track.events.len() + 1).ok_or_else(too_many_events)?;
        tracks.push(track);
        rest = &body[used..];
    }
    if tracks.is_empty() {
        return Err(refuse("the MIDI file has no tracks: it may have been cut short"));
    }
    Ok(MidiFile { sequential: format == 2, division, tracks })
}

fn division(high: u8, low: u8) -> Option<Division> {
    if high < 0x80 {
        let ticks = u16::from_be_bytes([high, low]);
        return (ticks > 0).then_some(Division::TicksPerBeat(f64::from(ticks)));
    }
    let frames_a_second = match high.wrapping_neg() {
        29 => 30_000.0 / 1001.0,
        frames => f64::from(frames),
    };
    (low > 0).then_some(Division::TicksPerSecond(frames_a_second * f64::from(low)))
}

fn find(bytes: &[u8], mark: &[u8]) -> Option<usize> {
    bytes.windows(mark.len()).position(|window| window == mark)
}

/// Everything after the next track's header, and the length that the header declares.
fn next_track(mut rest: &[u8]) -> Option<(&[u8], usize)> {
    loop {
        let (&[a, b, c, d, length @ ..], body) = rest.split_first_chunk::<8>()?;
        let (id, length) = ([a, b, c, d], u32::from_be_bytes(length) as usize);
        rest = match (&id, body.get(length..)) {
            (b"MTrk", _) => return Some((body, length)),
            // A second file has been joined on.
            (b"MThd", _) => return None,
            (_, Some(after)) if id.iter().all(|byte| (b' '..=b'~').contains(byte)) => after,
            _ => &rest[1..],
        };
    }
}

/// A length that is too short shows in an end-of-track event further on, just before the next track or the file's end.
fn track_length(body: &[u8], declared: usize) -> usize {
    let Some((inside, after)) = body.split_at_checked(declared) else { return body.len() };
    if inside.ends_with(&END_OF_TRACK) || find(inside, b"MTrk").is_some() {
        return declared;
    }
    let longer = declared + find(after, b"MTrk").unwrap_or(after.len());
    if body[..longer].ends_with(&END_OF_TRACK) { longer } else { declared }
}

/// The track, and how many bytes it took.
fn read_track(bytes: &[u8], room: usize) -> Result<(FileTrack<'_>, usize)> {
    let mut reader = TrackReader { rest: bytes, running_status: None, track: FileTrack::default(), ended: false };
    // A track with no end and too long a length runs into the next one.
    while !(reader.ended || reader.rest.is_empty() || reader.rest.starts_with(b"MTrk\0")) {
        let before = reader.rest;
        if reader.event().is_none() {
            (reader.rest, reader.ended, reader.track.damaged) = (before, true, true);
        }
        if reader.track.events.len() > room {
            return Err(too_many_events());
        }
    }
    Ok((reader.track, bytes.len() - reader.rest.len()))
}

struct TrackReader<'a> {
    rest: &'a [u8],
    /// The standard has SysEx and meta events cancel it, but many writers carry on with it.
    running_status: Option<u8>,
    track: FileTrack<'a>,
    ended: bool,
}

impl<'a> TrackReader<'a> {
    fn event(&mut self) -> Option<()> {
        let tick = self.track.last_tick + self.quantity()? as u64;
        let status = if *self.rest.first()? < 0x80 { self.running_status? } else { self.take(1)?[0] };
        match status {
            0xFF => self.meta(tick)?,
            0xF0 | 0xF7 => {
                let bytes = self.counted()?;
                let event = if status == 0xF0 { TrackEvent::Exclusive(bytes) } else { TrackEvent::Escape(bytes) };
                self.track.events.push((tick, event));
            }
            0xF1 | 0xF3 => _ = self.take(1)?,
            0xF2 => _ = self.take(2)?,
            0xF4.. => {}
            _ => {
                self.running_status = Some(status);
                let data = self.take(if (0xC0..0xE0).contains(&status) { 1 } else { 2 })?;
                let byte = |index: usize| data.get(index).map_or(0, |&byte| byte.min(127));
                self.track.events.push((tick, TrackEvent::Channel([status, byte(0), byte(1)])));
            }
        }
        self.track.last_tick = tick;
        Some(())
    }

    fn meta(&mut self, tick: u64) -> Option<()> {
        let kind = self.take(1)?[0];
        self.ended = kind == END_OF_TRACK[1];
        match (kind, if self.ended { self.take(1).unwrap_or_default() } else { self.counted()? }) {
            (0x03, name) if self.track.name.is_none() => {
                self.track.name = Some(String::from_utf8_lossy(name).replace(char::is_control, " ").trim().to_owned());
            }
            (0x51, &[a, b, c, ..]) if [a, b, c] != [0; 3] => {
                self.track.events.push((tick, TrackEvent::Tempo(u32::from_be_bytes([0, a, b, c]))));
            }
            (0x58, &[count @ 1..=255, power @ 0..=6, ..]) => {
                self.track.events.push((tick, TrackEvent::Signature { count: count.into(), unit: 1 << power }));
            }
            (0x21, &[port]) => self.track.events.push((tick, TrackEvent::Port(port.into()))),
            (0x09, name) => {
                let hash = name.iter().fold(0u16, |hash, &byte| hash.wrapping_mul(31).wrapping_add(byte.into()));
                self.track.events.push((tick, TrackEvent::Port(hash | 0x8000)));
            }
            _ => {}
        }
        Some(())
    }

    /// A variable-length quantity: up to four bytes of seven bits.
    fn quantity(&mut self) -> Option<usize> {
        let length = 1 + self.rest.iter().take(4).position(|&byte| byte < 0x80)?;
        Some(self.take(length)?.iter().fold(0, |sum, &byte| sum << 7 | usize::from(byte & 0x7F)))
    }

    fn counted(&mut self) -> Option<&'a [u8]> {
        let length = self.quantity()?;
        self.take(length)
    }

    fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.rest.split_off(..count)
    }
}
