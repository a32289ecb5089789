//! `tierce completions`, `man`, `schema` and `reference`: what follows from the declarations of flags and keys.

use std::fmt::Write;

use clap::CommandFactory;

use super::{Cli, console};
use crate::error::{Error, Result};
use crate::file_kind::FileKind;
use crate::reference;

/// Prints a script that completes tierce's commands and flags in your shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tierce completions bash > ~/.local/share/bash-completion/completions/tierce")]
pub(super) struct Completions {
    /// The shell
    #[arg(ignore_case = true)]
    shell: clap_complete::Shell,
}

/// Prints the man page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tierce man > ~/.local/share/man/man1/tierce.1")]
pub(super) struct Man {}

/// Prints the JSON Schema of a kind of file, for editors
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tierce schema instrument > instrument.schema.json")]
pub(super) struct Schema {
    /// The kind of file
    #[arg(ignore_case = true)]
    kind: FileKind,
}

/// Prints every key of a kind of file, with its unit, default and range; or, with no kind, every flag
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tierce reference instrument")]
pub(super) struct Reference {
    /// The kind of file
    #[arg(ignore_case = true)]
    kind: Option<FileKind>,
}

pub(super) fn completions(args: Completions) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "tierce", &mut script);
    console::data(String::from_utf8_lossy(&script))
}

pub(super) fn schema(args: Schema) -> Result<()> {
    console::data(reference::json_schema(args.kind))
}

pub(super) fn reference(args: Reference) -> Result<()> {
    console::data(args.kind.map_or_else(flags_page, reference::keys_page))
}

/// Each command with its help, as `--help` gives it.
fn commands() -> Vec<(String, String)> {
    let mut root = Cli::command().term_width(110).disable_help_subcommand(true);
    root.build();
    root.get_subcommands_mut()
        .map(|command| (command.get_name().to_owned(), command.render_help().to_string()))
        .collect()
}

fn flags_page() -> String {
    let mut page =
        "# Command line\n\n`tierce reference` prints this page. Data goes to standard output and status to standard \
        error. The exit status is 0, 1 for a\nfailure, or 2 for wrong usage.\n"
            .to_owned();
    for (name, help) in commands() {
        let lines: Vec<_> = help.lines().map(str::trim_end).collect();
        let _ = write!(page, "\n## {name}\n\n```text\n{}\n```\n", lines.join("\n"));
    }
    page
}

/// One page for all the commands, so that there is only one file to install.
pub(super) fn man(_: Man) -> Result<()> {
    let (man, mut page) = (clap_mangen::Man::new(Cli::command()), Vec::new());
    man.render_title(&mut page)
        .and_then(|()| man.render_name_section(&mut page))
        .and_then(|()| man.render_synopsis_section(&mut page))
        .and_then(|()| man.render_description_section(&mut page))
        .map_err(|cause| Error::io("write", "the man page".as_ref(), &cause))?;
    let mut roff = clap_mangen::roff::Roff::new();
    for (name, help) in commands() {
        roff.control("SH", [format!("TIERCE {}", name.to_uppercase()).as_str()]).control("nf", []);
        for line in help.lines() {
            roff.text([clap_mangen::roff::roman(line)]);
        }
        roff.control("fi", []);
    }
    console::data(format_args!("{}{}", String::from_utf8_lossy(&page), roff.to_roff()))
}
