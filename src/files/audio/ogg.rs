//! Ogg, holding Vorbis, Opus or FLAC. Chained streams are read in turn, and a damaged page leaves a gap of its length.

use symphonia::core::checksum::Crc32;
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_FLAC, CODEC_ID_OPUS, CODEC_ID_VORBIS};
use symphonia::core::errors::Error as Fault;
use symphonia::core::io::Monitor;

use super::opus;
use super::packets::{Coded, Container, Item, Outcome, PacketPlace, Stream};
use super::view::{big_endian, find, little_endian};

pub(super) const MARK: &[u8] = b"OggS";
const HEADER_BYTES: usize = 27;
const CONTINUES: u8 = 1;
const FIRST: u8 = 2;
const LAST: u8 = 4;

struct Page<'a> {
    flags: u8,
    /// The frames up to the end of its last whole packet.
    position: i64,
    serial: u64,
    sequence: u64,
    /// The lengths of the pieces of `body`. One under 255 ends a packet.
    pieces: &'a [u8],
    body: &'a [u8],
}

/// The stream that is being read.
struct Link {
    serial: u64,
    sequence: u64,
    rate: f64,
    /// Until all its header packets have come.
    unannounced: Option<AudioCodecParameters>,
    headers_due: usize,
    /// The start of a packet that goes on in the next page. Absent if that start was lost.
    unfinished: Option<Vec<u8>>,

    has_lost_pages: bool,
    has_sounded: bool,
    has_ended: bool,
}

struct Ogg {
    bytes: Vec<u8>,
    at: usize,
    link: Option<Link>,
    waiting: Option<Item>,
}

pub(super) fn open(bytes: Vec<u8>) -> Box<dyn Container> {
    Box::new(Ogg { bytes, at: 0, link: None, waiting: None })
}

impl<'a> Page<'a> {
    /// The page that starts `bytes`, if it is whole and its checksum is right.
    fn read(bytes: &'a [u8]) -> Option<Self> {
        let (header, rest) = bytes.split_at_checked(HEADER_BYTES)?;
        let (pieces, rest) = rest.split_at_checked(header[26].into())?;
        let body = rest.get(..pieces.iter().map(|&piece| usize::from(piece)).sum())?;
        let mut checksum = Crc32::new(0);
        for part in [&header[..22], &[0; 4], &header[26..], pieces, body] {
            checksum.process_buf_bytes(part);
        }
        let field = |at, width| little_endian(header, at, width);
        let (position, serial, sequence) = (field(6, 8) as i64, field(14, 4), field(18, 4));
        let page = Self { flags: header[5], position, serial, sequence, pieces, body };
        (u64::from(checksum.crc()) == field(22, 4)).then_some(page)
    }
}

impl Link {
    /// The stream that a first page starts, if it is sound.
    fn start(page: &Page<'_>) -> Option<Self> {
        let head = page.body;
        let (id, rate, setup, headers_due) = match head.get(..5)? {
            b"\x01vorb" => (CODEC_ID_VORBIS, little_endian(head, 12, 4), head, 2),
            b"OpusH" => (CODEC_ID_OPUS, opus::RATE.into(), head, 1),
            b"\x7fFLAC" => (CODEC_ID_FLAC, big_endian(head, 27, 3) >> 4, head.get(17..)?, 1),
            _ => return None,
        };
        let mut codec = AudioCodecParameters::new();
        codec.for_codec(id).with_sample_rate(rate as u32).with_extra_data(setup.into());
        Some(Self {
            serial: page.serial,
            sequence: page.sequence,
            rate: rate.max(1) as f64,
            unannounced: Some(codec),
            headers_due,
            unfinished: None,
            has_lost_pages: false,
            has_sounded: false,
            has_ended: false,
        })
    }

    /// The packets that end in this page.
    fn packets(&mut self, page: &Page<'_>) -> Vec<Box<[u8]>> {
        if page.sequence != std::mem::replace(&mut self.sequence, page.sequence) + 1 {
            (self.unfinished, self.has_lost_pages) = (None, true);
        }
        if page.flags & CONTINUES == 0 {
            self.unfinished = Some(Vec::new());
        }
        let (mut packets, mut body) = (Vec::new(), page.body);
        for &length in page.pieces {
            let piece = body.split_off(..usize::from(length)).unwrap_or_default();
            self.unfinished.iter_mut().for_each(|packet| packet.extend_from_slice(piece));
            if length < 255 {
                packets.extend(self.unfinished.replace(Vec::new()).map(Vec::into_boxed_slice));
            }
        }
        packets
    }

    /// Takes the header packets out, and gives the stream once they have all come.
    fn announce(&mut self, packets: &mut Vec<Box<[u8]>>) -> Option<Stream> {
        let codec = self.unannounced.as_mut()?;
        for header in packets.drain(..self.headers_due.min(packets.len())) {
            self.headers_due -= 1;
            if header.starts_with(b"\x05vorbis") {
                codec.extra_data = codec.extra_data.take().map(|first| [first, header].concat().into());
            }
        }
        let codec = self.unannounced.take_if(|_| self.headers_due == 0)?;
        Some(Stream { priming: opus::priming(&codec).unwrap_or(0.0), codec, ..Stream::default() })
    }

    fn place(&mut self, page: &Page<'_>) -> PacketPlace {
        let seconds = page.position as f64 / self.rate;
        let is_first = !std::mem::replace(&mut self.has_sounded, true);
        match (std::mem::take(&mut self.has_lost_pages), self.has_ended) {
            (true, _) => PacketPlace::EndsAt(seconds),
            (false, true) => PacketPlace::ClosesAt(seconds),
            (false, false) if is_first => PacketPlace::OpensUntil(seconds),
            (false, false) => PacketPlace::Next,
        }
    }
}

impl Container for Ogg {
    fn next(&mut self) -> Outcome<Option<Item>> {
        while self.waiting.is_none() {
            let Some(skipped) = find(&self.bytes[self.at..], MARK) else {
                return match &self.link {
                    None => Err(Fault::LimitError("the file has no sound track that tierce can read")),
                    Some(link) if link.has_ended => Ok(None),
                    Some(_) => Err(Fault::IoError(std::io::ErrorKind::UnexpectedEof.into())),
                };
            };
            let Some(page) = Page::read(&self.bytes[self.at + skipped..]) else {
                self.at += skipped + 1;
                continue;
            };
            self.at += skipped + HEADER_BYTES + page.pieces.len() + page.body.len();
            if page.flags & FIRST != 0 {
                // A film's tracks all start together, and the first that is sound is kept.
                if self.link.as_ref().is_none_or(|link| link.unannounced.is_none()) {
                    self.link = Link::start(&page).or(self.link.take());
                }
                continue;
            }
            let Some(link) = self.link.as_mut().filter(|link| link.serial == page.serial) else { continue };
            link.has_ended = page.flags & LAST != 0;
            let mut packets = link.packets(&page);
            let stream = link.announce(&mut packets);
            // FLAC may have more headers than the one that it must have, and they stand where no time has passed.
            if !packets.is_empty() && (page.position > 0 || packets[0].first() == Some(&0xff)) {
                self.waiting = Some(Item::Packets(
                    packets.into_iter().map(|bytes| Coded { bytes, frames: 0 }).collect(),
                    link.place(&page),
                ));
            }
            if let Some(stream) = stream {
                return Ok(Some(Item::stream(stream)));
            }
        }
        Ok(self.waiting.take())
    }
}
