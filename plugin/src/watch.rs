//! Tells when files have been saved. It looks at them in turn, so it needs no thread and none of the system's watches.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

#[derive(Default)]
pub struct Watch {
    files: Vec<PathBuf>,
    /// The files as they were when they were read, and at the last look.
    read: Vec<Option<Stamp>>,
    seen: Vec<Option<Stamp>>,
}

/// When a file was written, and its length.
type Stamp = (SystemTime, u64);

fn stamp(file: &Path) -> Option<Stamp> {
    fs::metadata(file).and_then(|about| Ok((about.modified()?, about.len()))).ok()
}

impl Watch {
    /// For files whose reading began at `start`. One that was written meanwhile counts as saved.
    pub fn new(files: Vec<PathBuf>, start: SystemTime) -> Self {
        let reading = start..=SystemTime::now();
        let read = files.iter().map(|file| stamp(file).filter(|(written, _)| !reading.contains(written)));
        Self { read: read.collect(), seen: Vec::new(), files }
    }

    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    fn stamps(&self) -> Vec<Option<Stamp>> {
        self.files.iter().map(|file| stamp(file)).collect()
    }

    pub fn has_changed(&self) -> bool {
        self.stamps() != self.read
    }

    /// Half a file can be valid TOML, so a change counts only once it has stood from one look to the next.
    pub fn is_saved(&mut self) -> bool {
        let now = self.stamps();
        let before = std::mem::replace(&mut self.seen, now);
        self.seen == before && self.seen != self.read
    }
}
