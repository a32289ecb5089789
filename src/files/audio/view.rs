//! A sound file's bytes, with repairs laid over them. The file itself is never changed.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use symphonia::core::io::MediaSource;

use super::limits;
use crate::error::{Error, Result};
use crate::files::{is_pipe, read_bytes};

pub(super) struct FileView {
    source: Box<dyn MediaSource>,
    pub length: u64,
    position: u64,
    repairs: Vec<(u64, Vec<u8>)>,
    /// It is read straight through, so that a reader does not look for an end that has been lost.
    pub is_streamed: bool,
}

impl FileView {
    pub fn open(path: &Path) -> Result<Self> {
        if is_pipe(path) {
            return Ok(Self::of_bytes(read_bytes(path, limits::HELD_BYTES)?.into()));
        }
        let file = if path.is_dir() { Err(io::ErrorKind::IsADirectory.into()) } else { File::open(path) };
        Ok(Self::of(Box::new(file.map_err(|cause| Error::io("read", path, &cause))?)))
    }

    pub fn of_bytes(bytes: Cow<'static, [u8]>) -> Self {
        Self::of(Box::new(Cursor::new(bytes)))
    }

    fn of(source: Box<dyn MediaSource>) -> Self {
        Self { length: source.byte_len().unwrap_or(0), source, position: 0, repairs: Vec::new(), is_streamed: false }
    }

    /// From now on the bytes at `at` read as `bytes`.
    pub fn repair(&mut self, at: u64, bytes: &[u8]) {
        self.repairs.push((at, bytes.to_vec()));
    }

    /// `count` bytes from `at` on, or fewer where the file ends.
    pub fn bytes(&mut self, at: u64, count: u64) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; count.min(self.length.saturating_sub(at)) as usize];
        self.seek(SeekFrom::Start(at.min(self.length)))?;
        self.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// Everything from `at` on.
    pub fn rest(&mut self, at: u64) -> io::Result<Vec<u8>> {
        if self.length > limits::HELD_BYTES {
            let message = format!("it is larger than the limit of {} MiB for its kind", limits::HELD_BYTES >> 20);
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
        }
        self.bytes(at, self.length)
    }
}

impl Read for FileView {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        let repaired = self.repairs.iter().flat_map(|(at, bytes)| (*at..).zip(bytes));
        for (at, &byte) in repaired.filter(|(at, _)| (self.position..self.position + count as u64).contains(at)) {
            buffer[(at - self.position) as usize] = byte;
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for FileView {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = self.source.seek(to)?;
        Ok(self.position)
    }
}

impl MediaSource for FileView {
    fn is_seekable(&self) -> bool {
        !self.is_streamed
    }

    fn byte_len(&self) -> Option<u64> {
        (!self.is_streamed).then_some(self.length)
    }
}

/// The number in `width` bytes at `at`, most significant first. Bytes beyond the end are left out.
pub(super) fn big_endian(bytes: &[u8], at: usize, width: usize) -> u64 {
    bytes.iter().skip(at).take(width).fold(0, |number, &byte| number << 8 | u64::from(byte))
}

pub(super) fn little_endian(bytes: &[u8], at: usize, width: usize) -> u64 {
    bytes.iter().skip(at).take(width).rfold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// Where `wanted` first stands in `bytes`.
pub(super) fn find(bytes: &[u8], wanted: &[u8]) -> Option<usize> {
    bytes.windows(wanted.len()).position(|window| window == wanted)
}
