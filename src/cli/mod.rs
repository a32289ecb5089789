//! The command line: one file a command, which reads flags, calls the library and prints.

mod console;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// A bell engine: play carillons live, render scores, and turn recordings of bells into instruments.
#[derive(Parser)]
#[command(name = "tierce", version, arg_required_else_help = true)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {}

/// Runs the `tierce` command with the process's arguments.
pub fn run() -> ExitCode {
    let outcome: crate::Result<()> = match Cli::parse().command {};
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console::status(error);
            ExitCode::FAILURE
        }
    }
}
