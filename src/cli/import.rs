//! `tierce import`.

use std::path::PathBuf;

use super::console;
use crate::bell::Note;
use crate::error::{Error, Result, counted};
use crate::files::{refuse_existing, refuse_input, write_whole};
use crate::tables::{Decay, Import};

/// Makes an instrument from tables of modes or a tuner's figures: CSV, TSV or xlsx
#[derive(clap::Args)]
#[command(after_help = "Examples:
  tierce import tower.xlsx -o tower.toml               one table with a note column, or a sheet for each bell
  tierce import C5.csv E5.csv G5.csv -o chime.toml     one file for each bell
  tierce import modes.csv --note F4 --decay tau -o bell.toml")]
pub(super) struct Args {
    /// Tables with a row for each mode, or for each bell. With no header, the columns are frequency, amplitude, decay and phase
    #[arg(value_name = "TABLE", required = true)]
    tables: Vec<PathBuf>,
    /// The instrument file to write. When absent, it goes to standard output
    #[arg(short, long, value_name = "INSTRUMENT")]
    output: Option<PathBuf>,
    /// The bell's note, or one for each bell in order (C5,D5). When absent, it comes from the table, its name or its
    /// partials
    #[arg(long, value_delimiter = ',')]
    note: Vec<Note>,
    /// What the decay column holds, where its heading does not say
    #[arg(long, ignore_case = true)]
    decay: Option<DecayFlag>,
    /// Replaces the instrument file if it exists
    #[arg(long)]
    force: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum DecayFlag {
    /// Seconds to fall by 60 dB
    T60,
    /// Seconds to fall to 1/e
    Tau,
    /// The a in exp(-a t), in 1/s
    Rate,
}

pub(super) fn run(args: Args) -> Result<()> {
    if let Some(output) = &args.output {
        refuse_input(output, &args.tables)?;
        refuse_existing(output, args.force)?;
    }
    let mut import = Import::new(args.decay.map(|flag| [Decay::T60, Decay::Tau, Decay::Rate][flag as usize]));
    Error::all(args.tables.iter().filter_map(|table| import.add_file(table).err()))?;
    let imported = import.finish(&args.note.iter().map(|note| note.0).collect::<Vec<_>>())?;
    console::notices(&imported.notices);

    let name = args.output.as_ref().unwrap_or(&args.tables[0]).file_stem().unwrap_or_default().to_string_lossy();
    let sources: Vec<_> =
        args.tables.iter().map(|table| table.file_name().unwrap_or_default().to_string_lossy()).collect();
    let text = imported.to_toml(&name, &format!("Imported from {}", sources.join(", ")))?;
    let Some(output) = &args.output else { return console::data(text) };
    write_whole(output, text.as_bytes())?;
    let (bells, modes) = (imported.bells.len(), imported.bells.iter().map(|bell| bell.modes.len()).sum::<usize>());
    console::status(format_args!("wrote {}: {}, {}", output.display(), counted(bells, "bell"), counted(modes, "mode")));
    Ok(())
}
