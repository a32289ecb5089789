//! MP4, M4A and MOV: what the general reader does not know about them, which is where the sound starts and ends.

use std::ops::Range;

use symphonia::core::codecs::audio::AudioCodecId;
use symphonia::core::errors::Error as Fault;

use super::chunks::{self, Layout};
use super::packets::{Container, Outcome, Stream};
use super::view::{FileView, big_endian, find};
use super::{container, limits};

/// What the format calls a box.
#[derive(Clone)]
struct Atom {
    name: [u8; 4],
    start: usize,
    content: Range<usize>,
}

/// The `moov` atom, which lists the tracks and their packets.
struct Index {
    bytes: Vec<u8>,
    whole: Atom,
}

pub(super) fn starts(head: &[u8]) -> bool {
    head.get(4..8) == Some(b"ftyp")
}

pub(super) fn open(mut view: FileView) -> Outcome<Box<dyn Container>> {
    let (start, index) = Index::find(&mut view)?;
    // Pictures and makers' notes are hidden, so that nothing in them can stop the sound from being read.
    let is_fragmented = index.at(&index.whole, &[b"mvex"]).is_some();
    let is_unwanted = |atom: &Atom| match &atom.name {
        b"trak" => !is_fragmented && index.content(atom, &[b"mdia", b"hdlr"]).get(8..12) != Some(b"soun"),
        name => name == b"udta" || name == b"meta",
    };
    for atom in index.children(&index.whole).filter(is_unwanted) {
        view.repair(start + atom.start as u64 + 4, b"free");
    }
    container::open(view, |track, stream| {
        let Some(track) = index.track(track) else { return };
        stream.codec.codec = index.big_endian_codec(&track).unwrap_or(stream.codec.codec);
        // Every packet is in the index, so a loss shows as a packet that fails, never in the time stamps.
        stream.jitter = f64::INFINITY;
        if let Some((priming, length)) = index.edit(&track).or_else(|| index.apple_note(stream)) {
            let length = (length > 0.0 && !is_fragmented).then_some(length);
            (stream.priming, stream.length) = (priming, length);
            stream.promised = stream.promised.map(|all| length.unwrap_or(f64::INFINITY).min(all - priming));
        }
    })
}

impl Atom {
    /// The atom at `start` whose first bytes are `header`. It reaches no further than `end`.
    fn read(header: &[u8], start: usize, end: usize) -> Option<Self> {
        let name = header.get(4..8)?.try_into().ok()?;
        let (width, size) = match big_endian(header, 0, 4) {
            0 => (8, usize::MAX),
            1 => (16, big_endian(header, 8, 8) as usize),
            size => (8, size as usize),
        };
        let content = start + width..start.saturating_add(size).min(end);
        (content.start <= content.end).then_some(Self { name, start, content })
    }

    /// Makes its header claim no more than the file holds.
    fn end_in_time(&self, view: &mut FileView) {
        let size = (self.content.end - self.start) as u64;
        match (self.content.start - self.start, u32::try_from(size)) {
            (16, _) => view.repair(self.start as u64 + 8, &size.to_be_bytes()),
            (_, size) => view.repair(self.start as u64, &size.unwrap_or(0).to_be_bytes()),
        }
    }
}

impl Index {
    /// The index, and where it starts in the file.
    fn find(view: &mut FileView) -> Outcome<(u64, Self)> {
        let mut at = 0;
        let mut found = None;
        while let Some(atom) = Atom::read(&view.bytes(at as u64, 16)?, at, view.length as usize) {
            if &atom.name == b"mdat" && atom.content.end as u64 == view.length {
                atom.end_in_time(view);
            }
            if &atom.name == b"moov" && found.is_none() {
                let bytes = view.bytes(at as u64, ((atom.content.end - at) as u64).min(limits::INDEX_BYTES))?;
                let whole = Atom { start: 0, content: atom.content.start - at..bytes.len(), ..atom };
                found = Some((at as u64, Self { bytes, whole }));
            }
            at = atom.content.end;
        }
        found.ok_or(Fault::DecodeError("it has no index, so the recording or its copying was never finished"))
    }

    fn children(&self, parent: &Atom) -> impl Iterator<Item = Atom> + use<'_> {
        let end = parent.content.end;
        let read = move |at: usize| Atom::read(&self.bytes[at..end], at, end);
        std::iter::successors(read(parent.content.start), move |last| read(last.content.end))
    }

    fn at(&self, parent: &Atom, path: &[&[u8; 4]]) -> Option<Atom> {
        path.iter().try_fold(parent.clone(), |atom, name| self.children(&atom).find(|child| &child.name == *name))
    }

    /// Empty if there is no such atom.
    fn content(&self, parent: &Atom, path: &[&[u8; 4]]) -> &[u8] {
        self.at(parent, path).map_or(&[], |atom| &self.bytes[atom.content])
    }

    /// The number after a header's two dates: the ticks in a second, or a track's id.
    fn after_dates(&self, parent: &Atom, path: &[&[u8; 4]]) -> u64 {
        let header = self.content(parent, path);
        big_endian(header, if header.first() == Some(&1) { 20 } else { 12 }, 4)
    }

    fn track(&self, id: u32) -> Option<Atom> {
        let is_it = |atom: &Atom| &atom.name == b"trak" && self.after_dates(atom, &[b"tkhd"]) == u64::from(id);
        self.children(&self.whole).find(is_it)
    }

    /// QuickTime's wide samples have their high byte first, unless an `enda` atom says otherwise.
    fn big_endian_codec(&self, track: &Atom) -> Option<AudioCodecId> {
        let description = self.content(track, &[b"mdia", b"minf", b"stbl", b"stsd"]);
        let (is_float, bytes) = match description.get(12..16)? {
            b"in24" => (false, 3),
            b"in32" => (false, 4),
            b"fl32" => (true, 4),
            b"fl64" => (true, 8),
            _ => return None,
        };
        chunks::codec(Layout::BigEndian, is_float, bytes).filter(|_| find(description, b"enda\0\x01").is_none())
    }

    /// The seconds that a track's edit list skips, and those that it plays. With several edits, it plays to the end.
    fn edit(&self, track: &Atom) -> Option<(f64, f64)> {
        let list = self.content(track, &[b"edts", b"elst"]);
        let width = if *list.first()? == 1 { 8 } else { 4 };
        // An edit that starts at -1 is a wait before the sound.
        let mut edits = list.get(8..)?.chunks_exact(2 * width + 4).filter(|edit| edit[width] < 0x80);
        let edit = edits.next()?;
        let ticks_played = if edits.next().is_none() { big_endian(edit, 0, width) } else { 0 };
        let film_rate = self.after_dates(&self.whole, &[b"mvhd"]).max(1) as f64;
        let track_rate = self.after_dates(track, &[b"mdia", b"mdhd"]).max(1) as f64;
        Some((big_endian(edit, width, width) as f64 / track_rate, ticks_played as f64 / film_rate))
    }

    /// Apple's encoders write the same in a tag, as hexadecimal frames: nothing, priming, padding and length.
    fn apple_note(&self, stream: &Stream) -> Option<(f64, f64)> {
        let tag = &self.bytes[find(&self.bytes, b"iTunSMPB")?..];
        let text = String::from_utf8_lossy(tag.get(24..24 + 45)?);
        let numbers: Vec<_> = text.split_whitespace().map_while(|word| u64::from_str_radix(word, 16).ok()).collect();
        let rate = f64::from(stream.codec.sample_rate?);
        Some((*numbers.get(1)? as f64 / rate, *numbers.get(3)? as f64 / rate))
    }
}
