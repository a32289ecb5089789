//! Ogg Vorbis.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::num::NonZero;

use vorbis_rs::{VorbisBitrateManagementStrategy, VorbisEncoder, VorbisEncoderBuilder};

use super::Encoder;
use crate::files::WavSpec;

pub(super) const HIGHEST_RATE: u32 = 192_000;
/// What oggenc calls 7. A clapper's sharp attack is smeared at the usual settings.
const QUALITY: f32 = 0.7;
/// Fixed, so that the same command gives the same file.
const SERIAL: i32 = 0x6265_6c6c;

pub(super) struct Vorbis<'a> {
    encoder: VorbisEncoder<BufWriter<&'a File>>,
    channels: usize,
}

impl<'a> Vorbis<'a> {
    pub fn new(file: &'a File, spec: WavSpec, title: &str) -> io::Result<Self> {
        let shape = NonZero::new(spec.rate).zip(NonZero::new(spec.channels as u8));
        let (rate, channels) = shape.ok_or(io::ErrorKind::InvalidInput)?;
        let mut builder = VorbisEncoderBuilder::new_with_serial(rate, channels, BufWriter::new(file), SERIAL);
        builder.bitrate_management_strategy(VorbisBitrateManagementStrategy::QualityVbr { target_quality: QUALITY });
        builder.comment_tags((!title.is_empty()).then_some(("TITLE", title))).map_err(io::Error::other)?;
        Ok(Self { encoder: builder.build().map_err(io::Error::other)?, channels: spec.channels })
    }
}

impl Encoder for Vorbis<'_> {
    fn add(&mut self, samples: &[f32]) -> io::Result<()> {
        let plane = |first: usize| samples.iter().skip(first).step_by(self.channels).copied().collect::<Vec<_>>();
        let planes: Vec<_> = (0..self.channels).map(plane).collect();
        self.encoder.encode_audio_block(planes).map_err(io::Error::other)
    }

    fn close(self: Box<Self>) -> io::Result<()> {
        self.encoder.finish().map_err(io::Error::other)?.flush()
    }
}
