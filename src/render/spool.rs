//! A render that is kept on disk as floats, to be read again as often as measuring and encoding need.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::files::Output;

const BLOCK_FRAMES: u64 = 4096;

pub(super) struct Spool {
    /// Never committed, so it is removed when dropped.
    scratch: Output,
    beside: PathBuf,
    pub channels: usize,
    pub frames: u64,
}

impl Spool {
    /// It lies beside the file that it is for, where there must be room anyway.
    pub fn new(beside: &Path, channels: usize) -> Result<Self> {
        Ok(Self { scratch: Output::create(beside)?, beside: beside.to_owned(), channels, frames: 0 })
    }

    /// Adds interleaved frames. All of them are written before any is read.
    pub fn append(&mut self, samples: &[f32]) -> Result<()> {
        let bytes: Vec<u8> = samples.iter().flat_map(|sample| sample.to_le_bytes()).collect();
        self.frames += (samples.len() / self.channels) as u64;
        self.scratch.file().write_all(&bytes).map_err(|cause| self.failed(&cause))
    }

    /// `count` interleaved frames from `start` on, with silence after the end.
    pub fn read(&self, start: u64, count: u64) -> Result<Vec<f32>> {
        let frame_bytes = 4 * self.channels as u64;
        let mut bytes = vec![0; (count * frame_bytes) as usize];
        let held = (self.frames.saturating_sub(start).min(count) * frame_bytes) as usize;
        let mut file = self.scratch.file();
        let read = file.seek(SeekFrom::Start(start * frame_bytes)).and_then(|_| file.read_exact(&mut bytes[..held]));
        read.map_err(|cause| self.failed(&cause))?;
        Ok(bytes.as_chunks::<4>().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect())
    }

    /// Shows each block in turn, with its first frame's number.
    pub fn each_block(&self, mut take: impl FnMut(u64, &mut [f32]) -> Result<()>) -> Result<()> {
        let mut starts = (0..self.frames).step_by(BLOCK_FRAMES as usize);
        starts.try_for_each(|start| take(start, &mut self.read(start, BLOCK_FRAMES.min(self.frames - start))?))
    }

    fn failed(&self, cause: &io::Error) -> Error {
        Error::io("write", &self.beside, cause)
    }
}
