//! Tells instruments, scores and configs apart by what is in them.

use std::path::Path;

use crate::error::{Error, Result};
use crate::files::{Source, builtin, is_input, read_bytes, shown};
use crate::schema::{Kind, Node};
use crate::score::{self, Score, musicxml};
use crate::{config, instrument, limits};

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub(crate) enum FileKind {
    Instrument,
    Score,
    Config,
}

impl FileKind {
    pub const ALL: [Self; 3] = [Self::Instrument, Self::Score, Self::Config];

    pub fn name(self) -> &'static str {
        ["instrument", "score", "config"][self as usize]
    }

    pub fn declaration(self) -> &'static Kind {
        match self {
            Self::Instrument => &instrument::KIND,
            Self::Score => &score::KIND,
            Self::Config => &config::KIND,
        }
    }

    /// The kind of a file or a built-in. What cannot be told is taken for an instrument, whose reader will explain.
    pub fn of(name: &Path) -> Result<Self> {
        let is_midi_or_musicxml = |bytes: &[u8]| Score::is_midi(name, bytes) || musicxml::is_musicxml(name, bytes);
        if !is_input(name) {
            let is_score = builtin::SCORES.get(name).is_some() || is_midi_or_musicxml(&[]);
            return Ok(if is_score { Self::Score } else { Self::Instrument });
        }
        let bytes = read_bytes(name, limits::MIDI_FILE_BYTES).map_err(|error| foreign(name).unwrap_or(error))?;
        // Spreadsheets and MuseScore's own files are zip archives, as compressed MusicXML is.
        if let Some(error) = foreign(name).filter(|_| musicxml::is_musicxml(name, &bytes)) {
            return Err(error);
        }
        if is_midi_or_musicxml(&bytes) {
            return Ok(Self::Score);
        }
        let file = Source::read(name).and_then(Node::parse).map_err(|error| foreign(name).unwrap_or(error))?;
        let named_so = name.file_name().is_some_and(|file| file.eq_ignore_ascii_case(config::FILE_NAME));
        // The kind that knows most of the keys, or failing that comes nearest to them.
        let likeness = |kind: &Self| {
            let Kind::Table(keys) = kind.declaration() else { return (0, 0, false) };
            let names = || keys.iter().map(|key| key.rule.name);
            let entries = || file.entries().iter().take(limits::MISTAKES);
            let known = entries().filter(|entry| kind.knows(&entry.key)).count();
            let near = entries().filter(|entry| crate::error::did_you_mean(&entry.key, names()).is_some()).count();
            (known, near, *kind == if named_so { Self::Config } else { Self::Instrument })
        };
        Ok(Self::ALL.into_iter().max_by_key(likeness).unwrap_or(Self::Instrument))
    }

    /// For a file that could not be read as this kind: says what it is, if it is something else.
    pub fn explain(self, name: &Path, error: Error) -> Error {
        let exists = is_input(name) || builtin::INSTRUMENTS.get(name).or(builtin::SCORES.get(name)).is_some();
        match Self::of(name) {
            Ok(kind) if exists && kind != self && kind.is_surely(name) => {
                let message = format!("this is {}, not {}", kind.with_article(), self.with_article());
                let name = shown(name);
                Error::invalid(message).in_file(name).hint(match kind {
                    Self::Instrument => format!("give it after -i, as in tierce play demo -i {}", name.display()),
                    Self::Score => format!("give it with no -i, as in tierce play {}", name.display()),
                    Self::Config => format!("give it after --config, as in tierce play --config {}", name.display()),
                })
            }
            Err(_) if exists => foreign(name).unwrap_or(error),
            _ => error,
        }
    }

    /// A TOML file must have some key that only this kind knows.
    fn is_surely(self, name: &Path) -> bool {
        let Ok(file) = Source::read(name).and_then(Node::parse) else { return true };
        let is_own = |key: &str| Self::ALL.into_iter().all(|kind| kind.knows(key) == (kind == self));
        file.entries().iter().any(|entry| is_own(&entry.key))
    }

    fn knows(self, key: &str) -> bool {
        matches!(self.declaration(), Kind::Table(keys) if keys.iter().any(|known| known.rule.name == key))
    }

    fn with_article(self) -> &'static str {
        ["an instrument", "a score", "a config"][self as usize]
    }
}

/// The error for a file that tierce has some other use for, going by its extension.
fn foreign(name: &Path) -> Option<Error> {
    let file = name.display();
    let (what, hint) = match name.extension()?.to_str()?.to_lowercase().as_str() {
        "scl" => ("a Scala scale", format!("tune an instrument to it with --set tuning.scale={file}")),
        "kbm" => ("a Scala keyboard map", format!("give it to an instrument with --set tuning.mapping={file}")),
        "csv" | "tsv" | "xlsx" | "xls" | "ods" => {
            ("a table", format!("make an instrument of it with tierce import {file} -o bells.toml"))
        }
        "wav" | "flac" | "mp3" | "ogg" | "opus" | "m4a" | "aac" | "aif" | "aiff" | "caf" => {
            ("a sound file", format!("make an instrument of it with tierce analyze {file} -o bells.toml"))
        }
        "mscz" | "mscx" | "sib" | "musx" | "dorico" => {
            ("a notation program's own file", "export it as MusicXML or MIDI".to_owned())
        }
        _ => return None,
    };
    Some(Error::invalid(format!("this is {what}, not an instrument or a score")).in_file(name).hint(hint))
}
