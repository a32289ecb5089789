//! `tierce check`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::console;
use crate::config::Config;
use crate::engine;
use crate::ensemble::{Ensemble, Lineup, pitch_notices};
use crate::error::{Error, Result, counted};
use crate::file_kind::FileKind;
use crate::files::Source;
use crate::foundry::scala::{Mapping, Scale};
use crate::patch::Patch;
use crate::score::Score;

/// Waveguides are tried at the rate that `render` uses unless told otherwise.
const RATE: u32 = 48_000;

/// Reports every mistake in instruments, scores and configs, and in the files that they name
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tierce check config.toml instruments/*.toml scores/*")]
pub(super) struct Args {
    /// Instruments, scores, MIDI files, configs or Scala files
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
}

pub(super) fn run(args: Args) -> Result<()> {
    let mut failures = Vec::new();
    for file in &args.files {
        match check(file) {
            Ok((what, notices)) => {
                console::notices(notices.iter().map(|notice| format!("{}: {notice}", file.display())));
                console::data(format_args!("{}: ok, {what}\n", file.display()))?;
            }
            Err(error) => failures.push(error),
        }
    }
    Error::all(failures)
}

/// What the file is, and the notices that using it would give.
fn check(file: &Path) -> Result<(String, Vec<String>)> {
    match file.extension().map(|extension| extension.to_ascii_lowercase()).as_ref().and_then(|name| name.to_str()) {
        Some("scl") => return Scale::parse(&Source::read(file)?).map(|_| ("a scale".to_owned(), Vec::new())),
        Some("kbm") => return Mapping::parse(&Source::read(file)?).map(|_| ("a keyboard map".to_owned(), Vec::new())),
        _ => {}
    }
    let notices = |lineup| Ensemble::load(lineup, &mut Vec::new()).map(|mut ensemble| ensemble.take_notices());
    match FileKind::of(file)? {
        FileKind::Instrument => {
            let patch = Patch::load(file, &[], &mut Vec::new())?;
            let what = format!("an instrument with {}", counted(patch.tower.bells.len(), "playable key"));
            Ok((
                what,
                [pitch_notices(file, &[], &patch), patch.tower.notices.clone(), engine::notices(&patch, RATE)].concat(),
            ))
        }
        FileKind::Score => {
            let score = Score::load(file, &mut Vec::new())?;
            let what = match score.is_endless() {
                true => "a score of patterns, with no end".to_owned(),
                false => format!("a score of {} and {:.1} s", counted(score.notes().len(), "note"), score.seconds()),
            };
            Ok((what, notices(Lineup { score: Some(Arc::new(score)), ..Lineup::default() })?))
        }
        FileKind::Config => {
            Ok(("a config".to_owned(), notices(Lineup { config: Config::load(file)?, ..Lineup::default() })?))
        }
    }
}
