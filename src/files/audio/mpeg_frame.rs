//! The header of one frame of MP3, MP2 or bare AAC (ADTS), and the tags that may stand between frames.

use symphonia::core::audio::layouts::{CHANNEL_LAYOUT_MONO, CHANNEL_LAYOUT_STEREO};
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_MP2, CODEC_ID_MP3};
use symphonia::core::codecs::audio::{AudioCodecId, AudioCodecParameters};

use super::view::{big_endian, little_endian};

/// What stays the same from one frame of a stream to the next.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Shape {
    codec: AudioCodecId,
    pub rate: u32,
    channels: u64,
    /// Samples in a frame, for each channel.
    pub samples: u32,
}

#[derive(Clone, Copy)]
pub(super) struct MpegFrame {
    pub shape: Shape,
    pub bytes: usize,
    /// Bytes at its start that the decoder does not take.
    pub wrapping: usize,
}

/// What an encoder says in a first frame that holds no sound.
#[derive(Clone, Copy, Default)]
pub(super) struct Summary {
    pub frames: Option<u64>,
    /// In samples.
    pub priming: u64,
    pub padding: u64,
}

impl Shape {
    pub fn codec(self) -> AudioCodecParameters {
        let mut codec = AudioCodecParameters::new();
        codec.for_codec(self.codec).with_sample_rate(self.rate);
        codec.channels = [CHANNEL_LAYOUT_MONO, CHANNEL_LAYOUT_STEREO].get(self.channels as usize - 1).cloned();
        codec
    }
}

impl MpegFrame {
    /// The frame whose header starts `bytes`.
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let header = big_endian(bytes.get(..7)?, 0, 7);
        let bits = |first: u32, count: u32| header >> (56 - first - count) & ((1 << count) - 1);
        match (bits(0, 11), bits(11, 1), bits(13, 2)) {
            (0x7ff, 1, 0) => Self::of_aac(bits),
            (0x7ff, _, 1 | 2) => Self::of_layer(bits),
            _ => None,
        }
    }

    fn of_aac(bits: impl Fn(u32, u32) -> u64) -> Option<Self> {
        const RATES: [u32; 12] = [96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000];
        let (rate, channels) = (*RATES.get(bits(18, 4) as usize)?, bits(23, 3));
        let (bytes, wrapping) = (bits(30, 13) as usize, if bits(15, 1) == 1 { 7 } else { 9 });
        let shape = Shape { codec: CODEC_ID_AAC, rate, channels, samples: 1024 };
        (bytes > wrapping && channels > 0).then_some(Self { shape, bytes, wrapping })
    }

    fn of_layer(bits: impl Fn(u32, u32) -> u64) -> Option<Self> {
        const LAYER_3: [u32; 14] = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
        const LAYER_2: [u32; 14] = [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384];
        const LOW_RATES: [u32; 14] = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];
        let divisor = [Some(4), None, Some(2), Some(1)][bits(11, 2) as usize]?;
        let rate = [44_100, 48_000, 32_000].get(bits(20, 2) as usize)? / divisor;
        let (codec, samples, kilobits) = match (bits(13, 2), divisor) {
            (1, 1) => (CODEC_ID_MP3, 1152, LAYER_3),
            (1, _) => (CODEC_ID_MP3, 576, LOW_RATES),
            (_, 1) => (CODEC_ID_MP2, 1152, LAYER_2),
            _ => (CODEC_ID_MP2, 1152, LOW_RATES),
        };
        let kilobits = kilobits.get((bits(16, 4) as usize).checked_sub(1)?)?;
        let bytes = (samples * 125 * kilobits / rate) as usize + bits(22, 1) as usize;
        let channels = if bits(24, 2) == 3 { 1 } else { 2 };
        Some(Self { shape: Shape { codec, rate, channels, samples }, bytes, wrapping: 0 })
    }

    /// The Xing, Info or VBRI summary in this frame, whose bytes start `bytes`.
    pub fn summary(self, bytes: &[u8]) -> Option<Summary> {
        const DECODER_DELAY: u64 = 529;
        let bytes = bytes.get(..self.bytes).filter(|_| self.shape.codec == CODEC_ID_MP3)?;
        if bytes.get(36..40) == Some(b"VBRI") {
            return Some(Summary::default());
        }
        let is_summary = |rest: &&[u8]| rest.starts_with(b"Xing") || rest.starts_with(b"Info");
        let tag = [13, 21, 36].into_iter().filter_map(|at| bytes.get(at..)).find(is_summary)?;
        let has = |field: usize| big_endian(tag, 4, 4) >> field & 1 == 1;
        let field_bytes = [4, 4, 100, 4].into_iter().enumerate().filter(|&(field, _)| has(field));
        let encoder = tag.get(8 + field_bytes.map(|(_, bytes)| bytes).sum::<usize>()..).unwrap_or_default();
        let frames = Some(big_endian(tag, 8, 4)).filter(|&frames| has(0) && frames > 0);
        if !matches!(encoder.get(..4), Some(b"LAME" | b"Lavf" | b"Lavc")) {
            return Some(Summary { frames, ..Summary::default() });
        }
        let trims = big_endian(encoder, 21, 3);
        let (priming, padding) = ((trims >> 12) + DECODER_DELAY, (trims & 0xfff).saturating_sub(DECODER_DELAY));
        Some(Summary { frames, priming, padding })
    }
}

/// The length of the ID3 or APE tag that starts `bytes`.
pub(super) fn tag_bytes(bytes: &[u8]) -> Option<usize> {
    match bytes {
        [b'I', b'D', b'3', 2..=4, _, flags, size @ ..] if size.len() >= 4 => {
            let content = size[..4].iter().fold(0, |sum, &byte| sum << 7 | usize::from(byte & 0x7f));
            Some(content + if flags & 0x10 == 0 { 10 } else { 20 })
        }
        [b'T', b'A', b'G', ..] => Some(128),
        _ if bytes.starts_with(b"APETAGEX") => {
            let is_header = little_endian(bytes, 20, 4) >> 29 & 1 == 1;
            Some(32 + if is_header { little_endian(bytes, 12, 4) as usize } else { 0 })
        }
        _ => None,
    }
}
