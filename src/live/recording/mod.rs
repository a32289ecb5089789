//! `--record`: the sound as WAV, and what was played as MIDI. Both are written in place and stay valid as they grow.

mod midi;
mod sound;

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

pub(super) use self::midi::MidiRecorder;
pub(super) use self::sound::SoundRecorder;
use super::report::Reporter;
use crate::error::{Error, Result};

/// The files to record in.
#[derive(Default)]
pub(crate) struct Takes {
    sound: Option<PathBuf>,
    midi: Option<PathBuf>,
}

#[derive(Default)]
pub(super) struct Recorders {
    pub sound: Option<SoundRecorder>,
    pub midi: Option<MidiRecorder>,
}

impl Takes {
    /// Tells the kinds apart by their extensions. `None` if two are of one kind.
    pub fn sort(paths: Vec<PathBuf>) -> Option<Self> {
        let mut takes = Self::default();
        for path in paths {
            let is_midi = has_extension(&path, &["mid", "midi", "smf"]);
            if (if is_midi { &mut takes.midi } else { &mut takes.sound }).replace(path).is_some() {
                return None;
            }
        }
        Some(takes)
    }

    pub(super) fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.sound.iter().chain(&self.midi)
    }

    /// The recordings end after `seconds`, if not sooner.
    pub(super) fn start(&self, rate: u32, seconds: Option<f64>, reporter: &Reporter) -> Result<Recorders> {
        if let Some(path) = self.sound.as_ref().filter(|path| has_extension(path, &["flac", "ogg", "mp3", "m4a"])) {
            reporter.notice(format_args!("{} will hold WAV: a live recording is never compressed", path.display()));
        }
        let sound = self.sound.as_ref().map(|path| SoundRecorder::start(path, rate, seconds, reporter.clone()));
        let sound = sound.transpose()?;
        let midi = self.midi.as_ref().map(|path| MidiRecorder::start(path, rate, seconds, reporter.clone()));
        Ok(Recorders { sound, midi: midi.transpose()? })
    }
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|its_own| extensions.iter().any(|known| its_own.eq_ignore_ascii_case(known)))
}

/// The inner error is a full disk, which stops only the recording.
fn create(path: &Path, reporter: &Reporter) -> Result<io::Result<File>> {
    if let Some(kept) = move_aside(path).map_err(|cause| Error::io("move", path, &cause))? {
        reporter.notice(format_args!("moved the earlier {} aside as {}", path.display(), kept.display()));
    }
    match File::create(path) {
        Err(cause) if !is_full(&cause) => Err(Error::io("write", path, &cause)),
        file => Ok(file),
    }
}

/// Renames an earlier take.wav to take-1.wav, or to the first number that is free.
fn move_aside(path: &Path) -> io::Result<Option<PathBuf>> {
    if !fs::metadata(path).is_ok_and(|old| old.is_file() && old.len() > 0) {
        return Ok(None);
    }
    let path = if path.is_symlink() { fs::canonicalize(path)? } else { path.to_owned() };
    let numbered = |number: u64| {
        let mut name = path.file_stem().unwrap_or_default().to_owned();
        name.push(format!("-{number}"));
        path.extension().into_iter().for_each(|extension| name.extend([".".as_ref(), extension]));
        path.with_file_name(name)
    };
    let kept = (1..u64::MAX).map(numbered).find(|name| name.symlink_metadata().is_err());
    kept.map(|kept| fs::rename(&path, &kept).map(|()| kept)).transpose()
}

fn is_full(cause: &io::Error) -> bool {
    matches!(cause.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded)
}

fn report_failure(path: &Path, cause: &io::Error, reporter: &Reporter) {
    reporter.mistake(Error::io("write", path, cause));
    let why = if is_full(cause) { " because the disk is full" } else { "" };
    reporter.notice(format_args!("the recording has stopped{why}; the music goes on"));
}
