//! FLAC, written a frame at a time. It holds the same samples as the WAV file would.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};

use flacenc::bitsink::ByteSink;
use flacenc::component::{BitRepr, StreamInfo};
use flacenc::config;
use flacenc::error::{Verified, Verify};
use flacenc::source::{Context, Fill, FrameBuf};

use super::Encoder;
use crate::files::{Rounding, SampleFormat, WavSpec};

/// The encoder's own limit.
pub(super) const HIGHEST_RATE: u32 = 96_000;
const BLOCK_FRAMES: usize = 4096;
/// The mark, and the header of a STREAMINFO block of 34 bytes.
const START: &[u8] = b"fLaC\0\0\0\x22";
/// A block of tags that is the last before the sound.
const LAST_TAGS: u32 = 0x84 << 24;
const LONGEST_TITLE: usize = 1000;

pub(super) struct Flac<'a> {
    file: BufWriter<&'a File>,
    spec: WavSpec,
    settings: Verified<config::Encoder>,
    info: StreamInfo,
    /// One block's samples, and the checksum of all so far.
    block: (FrameBuf, Context),
    blocks: usize,
    waiting: Vec<i32>,
    rounding: Rounding,
}

fn refused(cause: impl Display) -> io::Error {
    io::Error::other(cause.to_string())
}

fn bytes_of(part: &impl BitRepr) -> io::Result<Vec<u8>> {
    let mut sink = ByteSink::new();
    part.write(&mut sink).map_err(refused)?;
    Ok(sink.as_slice().to_vec())
}

fn tags(title: &str) -> Vec<u8> {
    let counted = |text: &str| [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat();
    let title = &title[..title.floor_char_boundary(LONGEST_TITLE)];
    let tags: Vec<_> = (!title.is_empty()).then(|| counted(&format!("TITLE={title}"))).into_iter().collect();
    let content = [counted("tierce"), (tags.len() as u32).to_le_bytes().into(), tags.concat()].concat();
    [(LAST_TAGS | content.len() as u32).to_be_bytes().into(), content].concat()
}

impl<'a> Flac<'a> {
    pub fn new(file: &'a File, spec: WavSpec, title: &str) -> io::Result<Self> {
        let bits = if spec.format == SampleFormat::S16 { 16 } else { 24 };
        let mut file = BufWriter::new(file);
        file.write_all(&[START, &[0; 34], &tags(title)].concat())?;
        Ok(Self {
            file,
            spec,
            settings: config::Encoder::default().into_verified().map_err(|(_, cause)| refused(cause))?,
            info: StreamInfo::new(spec.rate as usize, spec.channels, bits).map_err(refused)?,
            block: (
                FrameBuf::with_size(spec.channels, BLOCK_FRAMES).map_err(refused)?,
                Context::new(bits, spec.channels),
            ),
            blocks: 0,
            waiting: Vec::new(),
            rounding: Rounding::new(),
        })
    }

    fn write_block(&mut self) -> io::Result<()> {
        self.block.fill_interleaved(&self.waiting).map_err(refused)?;
        self.waiting.clear();
        let frame = flacenc::encode_fixed_size_frame(&self.settings, &self.block.0, self.blocks, &self.info);
        let frame = frame.map_err(refused)?;
        self.blocks += 1;
        self.info.update_frame_info(&frame);
        self.file.write_all(&bytes_of(&frame)?)
    }
}

impl Encoder for Flac<'_> {
    fn add(&mut self, samples: &[f32]) -> io::Result<()> {
        for &sample in samples {
            let is_short = self.spec.format == SampleFormat::S16;
            self.waiting.push(if is_short {
                self.rounding.dither_to_16_bits(sample)
            } else {
                Rounding::to_24_bits(sample)
            });
            if self.waiting.len() == BLOCK_FRAMES * self.spec.channels {
                self.write_block()?;
            }
        }
        Ok(())
    }

    fn close(mut self: Box<Self>) -> io::Result<()> {
        if !self.waiting.is_empty() {
            self.write_block()?;
        }
        // The last block may be shorter, and does not count. Equal sizes tell players that the others are alike.
        self.info.set_block_sizes(BLOCK_FRAMES, BLOCK_FRAMES).map_err(refused)?;
        self.info.set_md5_digest(&self.block.1.md5_digest());
        self.file.seek(SeekFrom::Start(START.len() as u64))?;
        self.file.write_all(&bytes_of(&self.info)?)?;
        self.file.flush()
    }
}
