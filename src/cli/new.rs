//! `tierce new`.

use std::path::{Path, PathBuf};

use super::console;
use crate::error::{Error, Result};
use crate::file_kind::FileKind;
use crate::files::{make_folder, refuse_existing, write_whole};
use crate::{config, reference};

/// Writes a folder with a config, instruments and scores to edit
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tierce new my-bells && cd my-bells && tierce play scores/my-tune.toml")]
pub(super) struct Args {
    /// The folder. It is made if it is not there
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Replaces files that are already there
    #[arg(long)]
    force: bool,
}

const TEMPLATES: [(&str, FileKind, &str); 5] = [
    ("instruments/my-carillon.toml", FileKind::Instrument, include_str!("../../templates/my-carillon.toml")),
    ("instruments/my-bell.toml", FileKind::Instrument, include_str!("../../templates/my-bell.toml")),
    ("scores/my-tune.toml", FileKind::Score, include_str!("../../templates/my-tune.toml")),
    ("scores/my-patterns.toml", FileKind::Score, include_str!("../../templates/my-patterns.toml")),
    ("scores/westminster.toml", FileKind::Score, include_str!("../../scores/westminster.toml")),
];

pub(super) fn run(Args { folder, force }: Args) -> Result<()> {
    let files: Vec<_> = files().map(|(name, text)| (folder.join(name), text)).collect();
    // All are checked before any is written, so a refusal changes nothing.
    Error::all(files.iter().filter_map(|(path, _)| refuse_existing(path, force).err()))?;
    for (path, text) in &files {
        make_folder(path.parent().unwrap_or(Path::new(".")))?;
        write_whole(path, text.as_bytes())?;
        console::status(format_args!("wrote {}", path.display()));
    }
    console::status(
        "In that folder, run `tierce play scores/my-tune.toml`, and edit instruments/my-carillon.toml as it plays.",
    );
    console::status("For live coding, play scores/my-patterns.toml, and edit that.");
    Ok(())
}

fn files() -> impl Iterator<Item = (String, String)> {
    let schema_file = |kind: FileKind| format!("schemas/{}.schema.json", kind.name());
    let config =
        config::EXAMPLE.replacen("# instrument = \"carillon\"", "instrument = \"instruments/my-carillon.toml\"", 1);
    // Editors with TOML support read this first line, and then complete and check the keys.
    let headed = move |name: &str, kind: FileKind, text: &str| {
        (
            name.to_owned(),
            format!("#:schema {}{}\n{text}", if name.contains('/') { "../" } else { "./" }, schema_file(kind)),
        )
    };
    let schemas = FileKind::ALL.map(|kind| (schema_file(kind), reference::json_schema(kind)));
    let templates = TEMPLATES.map(|(name, kind, text)| headed(name, kind, text));
    [headed(config::FILE_NAME, FileKind::Config, &config)].into_iter().chain(templates).chain(schemas)
}
