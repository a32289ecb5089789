//! AIFF and AIFF-C.

use symphonia::core::errors::Error as Fault;

use super::chunks::{self, Chunk, Layout, PlainSound, Samples};
use super::container;
use super::packets::{Container, Outcome};
use super::view::{FileView, big_endian};

pub(super) fn starts(head: &[u8]) -> bool {
    head.starts_with(b"FORM") && matches!(head.get(8..12), Some(b"AIFF" | b"AIFC"))
}

pub(super) fn open(mut view: FileView) -> Outcome<Box<dyn Container>> {
    let chunks = Layout::BigEndian.chunks(&mut view)?;
    let named = |name: &[u8; 4]| chunks.iter().find(|chunk| &chunk.name == name).copied();
    let format = named(b"COMM").ok_or(Fault::DecodeError("it does not say how its samples are stored"))?;
    let sound = named(b"SSND").ok_or(Fault::DecodeError("it ends before any sound"))?;
    let format = view.bytes(format.start, format.size.min(22))?;
    let (channels, bytes) = (big_endian(&format, 0, 2), big_endian(&format, 6, 2).div_ceil(8));
    let (layout, is_float, bytes) = match format.get(18..22).unwrap_or(b"NONE") {
        b"NONE" | b"twos" | b"in24" | b"in32" => (Layout::BigEndian, false, bytes),
        b"sowt" => (Layout::LittleEndian, false, bytes),
        b"fl32" | b"FL32" => (Layout::BigEndian, true, 4),
        b"fl64" | b"FL64" => (Layout::BigEndian, true, 8),
        _ => return container::open(view, |_, _| ()),
    };
    let codec = chunks::codec(layout, is_float, bytes).ok_or(Fault::DecodeError("its sample size is impossible"))?;
    let lead_in = 8 + big_endian(&view.bytes(sound.start, 4)?, 0, 4);
    let sound = Chunk { start: sound.start + lead_in, size: sound.size.saturating_sub(lead_in), ..sound };
    PlainSound::open(view, Layout::BigEndian, sound, Samples { codec, bytes, channels, rate: rate(&format) })
}

/// The rate is a floating-point number of 80 bits.
fn rate(format: &[u8]) -> u32 {
    const EXPONENT_BIAS: i32 = 16_383 + 63;
    let exponent = big_endian(format, 8, 2) as i32 - EXPONENT_BIAS;
    (big_endian(format, 10, 8) as f64 * 2f64.powi(exponent)).round() as u32
}
