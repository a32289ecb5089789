//! `tierce unpack`.

use std::path::PathBuf;

use super::console;
use crate::bell::Note;
use crate::error::Result;
use crate::files::{self, builtin};
use crate::instrument::unpack;

/// Writes an instrument's packed faint modes out as rows that can be edited
#[derive(clap::Args)]
#[command(after_help = "Examples:
  tierce unpack carillon --note C5 -o my-carillon.toml
  tierce unpack tower.toml -o tower.toml --force")]
pub(super) struct Args {
    /// An instrument file, or the name of a built-in instrument
    instrument: PathBuf,
    /// Only the bells of these notes: C5,D5
    #[arg(long, value_delimiter = ',')]
    note: Vec<Note>,
    /// The instrument file to write [default: standard output]
    #[arg(short, long, value_name = "INSTRUMENT")]
    output: Option<PathBuf>,
    /// Replaces a file that exists
    #[arg(long)]
    force: bool,
}

pub(super) fn run(args: Args) -> Result<()> {
    let source = builtin::INSTRUMENTS.open(&args.instrument, &args.instrument, &mut Vec::new())?;
    let text = unpack::text(source, &args.note)?;
    let Some(path) = &args.output else { return console::data(text) };
    files::refuse_existing(path, args.force)?;
    files::write_whole(path, text.as_bytes())?;
    console::status(format_args!("wrote {}", path.display()));
    Ok(())
}
