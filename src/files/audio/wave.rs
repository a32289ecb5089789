//! WAV, with its relatives: Broadcast WAV, RF64, BW64, RIFX and Wave64.

use symphonia::core::codecs::audio::well_known::{CODEC_ID_PCM_ALAW, CODEC_ID_PCM_MULAW, CODEC_ID_PCM_U8};
use symphonia::core::errors::Error as Fault;

use super::chunks::{self, Chunk, Layout, PlainSound, Samples};
use super::packets::{Container, Outcome};
use super::view::{FileView, little_endian};
use super::{container, mpeg};

const INTEGERS: u64 = 1;
const FLOATS: u64 = 3;
const A_LAW: u64 = 6;
const MU_LAW: u64 = 7;
const MPEG: u64 = 0x50;
const MP3: u64 = 0x55;
const EXTENSIBLE: u64 = 0xfffe;

/// The layout of a file that starts with `head`, if it is of this family.
pub(super) fn layout(head: &[u8]) -> Option<Layout> {
    match (head.get(..4)?, head.get(8..12)?) {
        (b"RIFF" | b"RF64" | b"BW64", b"WAVE") => Some(Layout::LittleEndian),
        (b"RIFX", b"WAVE") => Some(Layout::BigEndian),
        (b"riff", _) => Some(Layout::Wave64),
        _ => None,
    }
}

pub(super) fn open(mut view: FileView, layout: Layout) -> Outcome<Box<dyn Container>> {
    let chunks = layout.chunks(&mut view)?;
    let named = |name: &[u8; 4]| chunks.iter().find(|chunk| &chunk.name == name).copied();
    let format = named(b"fmt ").ok_or(Fault::DecodeError("it does not say how its samples are stored"))?;
    let mut sound = named(b"data").ok_or(Fault::DecodeError("it ends before any sound"))?;
    if let Some(long_sizes) = named(b"ds64").filter(|_| sound.size == u64::from(u32::MAX)) {
        sound.size = little_endian(&view.bytes(long_sizes.start, 16)?, 8, 8);
    }
    let format = view.bytes(format.start, format.size.min(40))?;
    let field = |at, width| layout.number(&format, at, width);
    let kind = if field(0, 2) == EXTENSIBLE { field(24, 4) & 0xffff } else { field(0, 2) };
    let (channels, rate) = (field(2, 2), field(4, 4) as u32);
    // 20 or 24 bits may be stored in more bytes than they need, and only the size of a frame tells.
    let least_bytes = field(14, 2).div_ceil(8);
    let stored_bytes = field(12, 2).checked_div(channels).filter(|bytes| (least_bytes..=4).contains(bytes));
    let bytes = stored_bytes.filter(|_| least_bytes > 2).unwrap_or(least_bytes);
    let codec = match (kind, bytes) {
        (INTEGERS, 1) => Some(CODEC_ID_PCM_U8),
        (INTEGERS | FLOATS, _) => chunks::codec(layout, kind == FLOATS, bytes),
        (A_LAW, 1) => Some(CODEC_ID_PCM_ALAW),
        (MU_LAW, 1) => Some(CODEC_ID_PCM_MULAW),
        (MPEG | MP3, _) => return mpeg::open(view.rest(sound.start)?),
        _ => None,
    };
    match codec {
        Some(codec) => PlainSound::open(view, layout, sound, Samples { codec, bytes, channels, rate }),
        None => {
            let counted = named(b"fact").map(|count| view.bytes(count.start, 4)).transpose()?;
            let seconds = counted.map(|count| layout.number(&count, 0, 4) as f64 / f64::from(rate));
            open_compressed(view, layout, sound, seconds)
        }
    }
}

/// ADPCM, from dictaphones, is left to the general reader once the sizes are right. Its last block is padded, and
/// `seconds` is how long the file says that it is without that.
fn open_compressed(
    mut view: FileView,
    layout: Layout,
    sound: Chunk,
    seconds: Option<f64>,
) -> Outcome<Box<dyn Container>> {
    let (extent, notice) = layout.extent(&mut view, sound)?;
    view.repair(4, &((extent.end - 8) as u32).to_le_bytes());
    view.repair(sound.start - 4, &((extent.end - extent.start) as u32).to_le_bytes());
    container::open(view, |_, stream| {
        const LONGEST_BLOCK_SECONDS: f64 = 0.5;
        stream.length =
            seconds.filter(|seconds| stream.promised.is_some_and(|all| all - seconds < LONGEST_BLOCK_SECONDS));
        stream.promised = stream.length.or(stream.promised);
        stream.notices.extend(notice);
    })
}
