//! Files, pipes and standard input. A pipe gives its bytes only once, so they are kept for the next reader.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crate::error::{Error, Result};

/// The name that stands for standard input, or for standard output.
pub(super) const STANDARD_STREAM: &str = "-";

static PIPES: Mutex<BTreeMap<PathBuf, Pipe>> = Mutex::new(BTreeMap::new());

struct Pipe {
    kept: Vec<u8>,
    /// Absent once the pipe has ended.
    unread: Option<Box<dyn Read + Send>>,
}

pub(crate) fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == STANDARD_STREAM
}

/// Whether `path` is something to read from: a file, a pipe, or `-`.
pub(crate) fn is_input(path: &Path) -> bool {
    path.is_file() || is_pipe(path)
}

/// `-`, a named pipe or a device: whatever is read or written once, from start to end.
pub(crate) fn is_pipe(path: &Path) -> bool {
    is_standard_stream(path) || fs::metadata(path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

/// What messages call an input.
pub(crate) fn shown(path: &Path) -> &Path {
    if is_standard_stream(path) { Path::new("standard input") } else { path }
}

/// Reads a whole file or pipe, or refuses one of more than `limit` bytes without holding it.
pub(crate) fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let read = if is_pipe(path) { read_pipe(path, limit + 1) } else { read_file(path, limit + 1) };
    let bytes = read.map_err(|cause| Error::io("read", shown(path), &cause))?;
    if bytes.len() as u64 > limit {
        let error = Error::invalid(format!("the file is larger than the limit of {} MiB", limit >> 20));
        return Err(error.in_file(shown(path)).hint("check that this is the file that you meant, or split it"));
    }
    Ok(bytes)
}

fn read_file(path: &Path, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(most).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn read_pipe(path: &Path, most: u64) -> io::Result<Vec<u8>> {
    let mut pipes = PIPES.lock().unwrap_or_else(PoisonError::into_inner);
    let pipe = match pipes.entry(path.to_owned()) {
        Entry::Occupied(known) => known.into_mut(),
        Entry::Vacant(place) => {
            let reader: Box<dyn Read + Send> =
                if is_standard_stream(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
            place.insert(Pipe { kept: Vec::new(), unread: Some(reader) })
        }
    };
    if let Some(reader) = &mut pipe.unread {
        reader.take(most.saturating_sub(pipe.kept.len() as u64)).read_to_end(&mut pipe.kept)?;
        if (pipe.kept.len() as u64) < most {
            pipe.unread = None;
        }
    }
    Ok(pipe.kept.clone())
}
