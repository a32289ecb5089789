//! What WAV and AIFF share: named chunks whose sizes may be wrong, and plain samples in one of them.

use std::ops::Range;

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::{AudioCodecId, AudioCodecParameters, well_known as codecs};
use symphonia::core::errors::Error as Fault;

use super::limits;
use super::packets::{Container, Item, Outcome, PacketPlace, Stream};
use super::view::{FileView, big_endian, little_endian};

const PACKET_FRAMES: u64 = 4096;
/// No real file has so many chunks.
const MOST_CHUNKS: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layout {
    LittleEndian,
    BigEndian,
    /// Sony's Wave64: names of 16 bytes, and sizes of 8 that count the header too.
    Wave64,
}

#[derive(Clone, Copy)]
pub(super) struct Chunk {
    pub name: [u8; 4],
    /// Of its content.
    pub start: u64,
    pub size: u64,
}

impl Layout {
    pub fn number(self, bytes: &[u8], at: usize, width: usize) -> u64 {
        if self == Self::BigEndian { big_endian(bytes, at, width) } else { little_endian(bytes, at, width) }
    }

    /// The chunks, as far as they can be followed. The size of the whole is ignored, since it is often wrong.
    pub fn chunks(self, view: &mut FileView) -> Outcome<Vec<Chunk>> {
        let mut chunks = Vec::new();
        let mut next = self.chunk_at(view, if self == Self::Wave64 { 40 } else { 12 })?;
        while let Some(chunk) = next.filter(|_| chunks.len() < MOST_CHUNKS) {
            chunks.push(chunk);
            next = self.chunk_after(view, chunk)?;
        }
        Ok(chunks)
    }

    fn chunk_after(self, view: &mut FileView, chunk: Chunk) -> Outcome<Option<Chunk>> {
        let end = chunk.start.saturating_add(chunk.size).min(view.length);
        let padded = end.next_multiple_of(if self == Self::Wave64 { 8 } else { 2 });
        // Some writers leave out the padding.
        match self.chunk_at(view, padded)? {
            Some(next) if next.size <= view.length || padded == end => Ok(Some(next)),
            doubtful => Ok(self.chunk_at(view, end)?.or(doubtful)),
        }
    }

    fn chunk_at(self, view: &mut FileView, at: u64) -> Outcome<Option<Chunk>> {
        let width = if self == Self::Wave64 { 24 } else { 8 };
        let header = view.bytes(at, width)?;
        let size = match self {
            Self::Wave64 => little_endian(&header, 16, 8).saturating_sub(width),
            _ => self.number(&header, 4, 4),
        };
        let name = header.first_chunk::<4>().filter(|_| header.len() as u64 == width);
        let is_text = |name: &&[u8; 4]| name.iter().all(|byte| (b' '..=b'~').contains(byte));
        Ok(name.filter(is_text).map(|&name| Chunk { name, start: at + width, size }))
    }

    /// Where the sound really is, and a notice if its chunk says otherwise.
    pub fn extent(self, view: &mut FileView, sound: Chunk) -> Outcome<(Range<u64>, Option<String>)> {
        const LONGEST_STRAY_BYTES: u64 = 256;
        let claimed_end = sound.start.saturating_add(sound.size);
        let to_the_end = sound.start.min(view.length)..view.length;
        if claimed_end >= view.length {
            return Ok((to_the_end, None));
        }
        let next = self.chunk_after(view, sound)?;
        let after = view.bytes(claimed_end, 4096)?;
        let is_chunk = next.is_some_and(|next| next.size <= view.length - next.start);
        let is_stray = view.length - claimed_end <= LONGEST_STRAY_BYTES || after.iter().all(|&byte| byte == 0);
        let is_tag = after.starts_with(b"ID3") || next.is_some_and(|next| &next.name == b"LIST");
        if is_chunk || is_tag || (is_stray && sound.size > 0) {
            let is_joined = next.is_some_and(|next| matches!(&next.name, b"RIFF" | b"FORM"));
            let notice = is_joined.then(|| "another file is joined on after this one, and is not read".to_owned());
            return Ok((sound.start..claimed_end, notice));
        }
        let notice = "the recorder did not finish the file's header, so the sound is read to the end of the file";
        Ok((to_the_end, Some(notice.to_owned())))
    }
}

/// How plain samples are stored.
pub(super) struct Samples {
    pub codec: AudioCodecId,
    pub bytes: u64,
    pub channels: u64,
    pub rate: u32,
}

/// The codec of whole or floating-point numbers of so many bytes. Single bytes are signed.
pub(super) fn codec(layout: Layout, is_float: bool, bytes: u64) -> Option<AudioCodecId> {
    let [little, big] = match (is_float, bytes) {
        (false, 1) => [codecs::CODEC_ID_PCM_S8; 2],
        (false, 2) => [codecs::CODEC_ID_PCM_S16LE, codecs::CODEC_ID_PCM_S16BE],
        (false, 3) => [codecs::CODEC_ID_PCM_S24LE, codecs::CODEC_ID_PCM_S24BE],
        (false, 4) => [codecs::CODEC_ID_PCM_S32LE, codecs::CODEC_ID_PCM_S32BE],
        (true, 4) => [codecs::CODEC_ID_PCM_F32LE, codecs::CODEC_ID_PCM_F32BE],
        (true, 8) => [codecs::CODEC_ID_PCM_F64LE, codecs::CODEC_ID_PCM_F64BE],
        _ => return None,
    };
    Some(if layout == Layout::BigEndian { big } else { little })
}

pub(super) struct PlainSound {
    view: FileView,
    unread: Range<u64>,
    frame_bytes: u64,
    stream: Option<Stream>,
}

impl PlainSound {
    pub fn open(mut view: FileView, layout: Layout, sound: Chunk, samples: Samples) -> Outcome<Box<dyn Container>> {
        if !(1..=limits::CHANNELS as u64).contains(&samples.channels) {
            return Err(Fault::DecodeError("its number of channels is impossible"));
        }
        let (unread, notice) = layout.extent(&mut view, sound)?;
        let frame_bytes = samples.bytes * samples.channels;
        let mut codec = AudioCodecParameters::new();
        codec
            .for_codec(samples.codec)
            .with_sample_rate(samples.rate)
            .with_channels(Channels::Discrete(samples.channels as u16))
            .with_max_frames_per_packet(PACKET_FRAMES);
        // Programs that write to a pipe claim about 2 or 4 GiB, or the most that 64 bits can hold.
        let is_unknown =
            [1 << 31, 1 << 32].iter().any(|most| sound.size.abs_diff(*most) < 1 << 25) || sound.size > 1 << 48;
        let promised = (!is_unknown).then(|| (sound.size / frame_bytes) as f64 / f64::from(samples.rate));
        let stream = Stream { codec, promised, notices: notice.into_iter().collect(), ..Stream::default() };
        Ok(Box::new(Self { view, unread, frame_bytes, stream: Some(stream) }))
    }
}

impl Container for PlainSound {
    fn next(&mut self) -> Outcome<Option<Item>> {
        if let Some(stream) = self.stream.take() {
            return Ok(Some(Item::stream(stream)));
        }
        let frames = ((self.unread.end - self.unread.start) / self.frame_bytes).min(PACKET_FRAMES);
        let bytes = self.view.bytes(self.unread.start, frames * self.frame_bytes)?;
        self.unread.start += bytes.len() as u64;
        Ok((!bytes.is_empty()).then(|| Item::packet(bytes, PacketPlace::Next)))
    }
}
