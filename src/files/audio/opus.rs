//! Opus, through libopus as translated to Rust. That keeps its C interface, which is wrapped here.

#![allow(unsafe_code, reason = "the library takes raw pointers")]

use std::ptr::NonNull;

use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::CODEC_ID_OPUS;
use symphonia::core::errors::Error as Fault;
use unsafe_libopus::{
    OpusMSDecoder, opus_multistream_decode_float, opus_multistream_decoder_create, opus_multistream_decoder_destroy,
};

use super::packets::Outcome;
use super::view::{big_endian, little_endian};

pub(super) const RATE: u32 = 48_000;
/// 120 ms.
const LONGEST_PACKET_FRAMES: usize = 5760;

pub(super) struct Opus {
    state: NonNull<OpusMSDecoder>,
    pub channels: usize,
    gain: f32,
    last_frames: Option<usize>,
}

/// The seconds that an Opus stream's header says to skip.
pub(super) fn priming(codec: &AudioCodecParameters) -> Option<f64> {
    Some(f64::from(pair_at(header(codec)?, 10)) / f64::from(RATE))
}

fn header(codec: &AudioCodecParameters) -> Option<&[u8]> {
    codec.extra_data.as_deref().filter(|header| codec.codec == CODEC_ID_OPUS && header.starts_with(b"OpusHead"))
}

/// MP4 has the header as version 0, with its numbers the other way round.
fn pair_at(header: &[u8], at: usize) -> u16 {
    (if header.get(8) == Some(&0) { big_endian(header, at, 2) } else { little_endian(header, at, 2) }) as u16
}

impl Opus {
    pub fn new(codec: &AudioCodecParameters) -> Outcome<Self> {
        // CAF has no header, and holds only mono and stereo.
        let mut plain = [0; 19];
        plain[9] = codec.channels.as_ref().map_or(0, |channels| channels.count() as u8);
        let header = header(codec).unwrap_or(&plain);
        let impossible = || Fault::DecodeError("its Opus header is impossible");
        let channels = *header.get(9).ok_or_else(impossible)?;
        let (streams, coupled, mapping) = match header.get(18..) {
            Some([0, ..]) => (1, u8::from(channels == 2), [0, 1].as_slice()),
            Some([1 | 2 | 255, streams, coupled, mapping @ ..]) => (*streams, *coupled, mapping),
            _ => return Err(Fault::Unsupported("this layout of Opus channels")),
        };
        let mapping = mapping.get(..channels.into()).ok_or_else(impossible)?;
        let [count, streams, coupled] = [channels, streams, coupled].map(i32::from);
        // SAFETY: `mapping` has an entry for each channel. The library checks the numbers, and gives null if they clash.
        let state =
            unsafe { opus_multistream_decoder_create(RATE as i32, count, streams, coupled, mapping.as_ptr(), &mut 0) };
        let gain_db = f32::from(pair_at(header, 16) as i16) / 256.0;
        let state = NonNull::new(state).ok_or_else(impossible)?;
        Ok(Self { state, channels: channels.into(), gain: 10f32.powf(gain_db / 20.0), last_frames: None })
    }

    /// Puts the packet's interleaved frames in `samples`. `stated_frames` is the container's word for how many, or 0.
    pub fn decode(&mut self, packet: &[u8], stated_frames: u64, samples: &mut Vec<f32>) -> Outcome<()> {
        let invalid = || Fault::DecodeError("an Opus packet is invalid");
        let bytes = i32::try_from(packet.len()).map_err(|_| invalid())?;
        samples.resize(LONGEST_PACKET_FRAMES * self.channels, 0.0);
        let (state, room) = (self.state.as_ptr(), LONGEST_PACKET_FRAMES as i32);
        // SAFETY: the state is alive and ours alone, `packet` has `bytes` bytes, and `samples` has `room` frames.
        let frames =
            unsafe { opus_multistream_decode_float(state, packet.as_ptr(), bytes, samples.as_mut_ptr(), room, 0) };
        let frames = usize::try_from(frames).map_err(|_| invalid())?;
        // Almost any bytes decode, but damaged ones seldom have the right length.
        let is_as_stated = stated_frames == 0 || stated_frames == frames as u64;
        if !is_as_stated && self.last_frames.is_some_and(|last| last != frames) {
            return Err(invalid());
        }
        self.last_frames = Some(frames);
        samples.truncate(frames * self.channels);
        samples.iter_mut().for_each(|sample| *sample *= self.gain);
        Ok(())
    }
}

impl Drop for Opus {
    fn drop(&mut self) {
        // SAFETY: the state came from the library, and is not used again.
        unsafe { opus_multistream_decoder_destroy(self.state.as_ptr()) }
    }
}
