//! `tierce builtins`.

use std::path::{Path, PathBuf};

use super::console;
use crate::error::Result;
use crate::files::builtin::{BuiltIns, INSTRUMENTS, SCORES};

/// Lists the built-in instruments and scores, or prints one to copy and edit
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  tierce builtins\n  tierce builtins carillon > my-tower.toml")]
pub(super) struct Args {
    /// The built-in to print
    name: Option<PathBuf>,
}

pub(super) fn run(args: Args) -> Result<()> {
    match args.name {
        Some(name) => {
            console::data(SCORES.get(&name).or(INSTRUMENTS.get(&name)).ok_or_else(|| INSTRUMENTS.missing(&name))?.text)
        }
        None => console::data(format_args!("Instruments, for -i:\n{}\nScores:\n{}", list(&INSTRUMENTS), list(&SCORES))),
    }
}

fn list(built_ins: &BuiltIns) -> String {
    let line = |name: &str| {
        let text = built_ins.get(Path::new(name)).map(|source| source.text).unwrap_or_default();
        let title = text.lines().find_map(|line| line.strip_prefix("name = ").or(line.strip_prefix("title = ")));
        format!("  {name:<21}{}\n", title.unwrap_or_default().trim_matches(['"', '\'']))
    };
    built_ins.names().into_iter().map(line).collect()
}
