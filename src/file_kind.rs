//! Tells instruments, scores and configs apart by what is in them.

use std::path::Path;

use crate::error::Result;
use crate::files::{Source, builtin, is_input, read_bytes};
use crate::schema::{Kind, Node};
use crate::score::{self, Score};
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
        if !is_input(name) {
            let is_score = builtin::SCORES.get(name).is_some() || Score::is_midi(name, &[]);
            return Ok(if is_score { Self::Score } else { Self::Instrument });
        }
        let bytes = read_bytes(name, limits::MIDI_FILE_BYTES)?;
        if Score::is_midi(name, &bytes) {
            return Ok(Self::Score);
        }
        let file = Node::parse(Source::read(name)?)?;
        let named_so = name.file_name().is_some_and(|file| file.eq_ignore_ascii_case(config::FILE_NAME));
        // The kind that knows most of the keys, or failing that comes nearest to them.
        let likeness = |kind: &Self| {
            let Kind::Table(keys) = kind.declaration() else { return (0, 0, false) };
            let names = || keys.iter().map(|key| key.rule.name);
            let entries = || file.entries().iter().take(limits::MISTAKES);
            let known = entries().filter(|entry| names().any(|name| name == entry.key)).count();
            let near = entries().filter(|entry| crate::error::did_you_mean(&entry.key, names()).is_some()).count();
            (known, near, *kind == if named_so { Self::Config } else { Self::Instrument })
        };
        Ok(Self::ALL.into_iter().max_by_key(likeness).unwrap_or(Self::Instrument))
    }
}
