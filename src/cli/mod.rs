//! The command line: one file a command, which reads flags, calls the library and prints.

mod analyze;
mod builtins;
mod check;
mod clock;
mod console;
mod devices;
mod export;
mod flags;
mod generate;
mod import;
mod inspect;
mod interrupt;
mod json;
mod live_log;
mod new;
mod play;
mod render;
mod unpack;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

const EXAMPLES: &str = "Examples:
  tierce play                                  play the carillon from a MIDI keyboard
  tierce new my-bells                          files to edit while they ring
  tierce render westminster -o quarters.wav    a built-in score to a file
  tierce analyze *.wav -o tower.toml           your own recordings to an instrument";

/// A bell engine: play carillons live, render scores, and turn recordings of bells into instruments.
#[derive(Parser)]
#[command(name = "tierce", version, arg_required_else_help = true, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Play(play::Args),
    Clock(clock::Args),
    Render(render::Args),
    Analyze(analyze::Args),
    Inspect(inspect::Args),
    Check(check::Args),
    Import(import::Args),
    Export(export::Args),
    Unpack(unpack::Args),
    Devices(devices::Args),
    New(new::Args),
    Builtins(builtins::Args),
    Reference(generate::Reference),
    Schema(generate::Schema),
    Completions(generate::Completions),
    Man(generate::Man),
}

/// Ends with status 2, for a clash of flags that clap cannot see.
fn wrong_usage(command: &str, message: &str) -> ! {
    let mut whole = Cli::command();
    whole.build();
    let mut command = whole.find_subcommand(command).unwrap_or(&whole).clone();
    command.error(clap::error::ErrorKind::ArgumentConflict, message).exit()
}

/// Runs the `tierce` command with the process's arguments.
pub fn run() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Play(args) => play::run(args),
        Command::Clock(args) => clock::run(args),
        Command::Render(args) => render::run(args),
        Command::Analyze(args) => analyze::run(args),
        Command::Inspect(args) => inspect::run(args),
        Command::Check(args) => check::run(args),
        Command::Import(args) => import::run(args),
        Command::Export(args) => export::run(args),
        Command::Unpack(args) => unpack::run(args),
        Command::Devices(args) => devices::run(args),
        Command::New(args) => new::run(args),
        Command::Builtins(args) => builtins::run(args),
        Command::Reference(args) => generate::reference(args),
        Command::Schema(args) => generate::schema(args),
        Command::Completions(args) => generate::completions(args),
        Command::Man(args) => generate::man(args),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console::status(error);
            ExitCode::FAILURE
        }
    }
}
