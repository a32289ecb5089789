//! `tierce export`.

use std::path::PathBuf;

use super::interrupt::Interrupt;
use super::{console, flags};
use crate::error::Result;
use crate::files::{SampleFormat, refuse_input};
use crate::patch::Patch;
use crate::render::{SampleSet, Sampling};

/// Writes an instrument as a sample set that samplers open
#[derive(clap::Args)]
#[command(after_help = "Examples:
  tierce export --sfz carillon.sfz
  tierce export -i tower.toml --set foundry.third=major --layers 5 --sfz major.sfz")]
pub(super) struct Args {
    /// An instrument file, or the name of a built-in instrument
    #[arg(short, long, default_value = "carillon")]
    instrument: PathBuf,
    #[command(flatten)]
    settings: flags::Settings,
    /// The SFZ file to write. Its samples go in a folder beside it
    #[arg(long, value_name = "FILE")]
    sfz: PathBuf,
    /// How many velocities each bell is sampled at
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..=16))]
    layers: u8,
    /// The sample rate in hertz
    #[arg(long, default_value = "48000", value_parser = flags::rate)]
    rate: u32,
    /// How samples are stored
    #[arg(long, default_value = "s24", ignore_case = true)]
    format: SampleFormat,
    /// The most seconds that a sample lasts. A bell that rings longer is faded out
    #[arg(long, default_value = "180", value_parser = flags::seconds, allow_negative_numbers = true)]
    tail: f64,
}

pub(super) fn run(args: Args) -> Result<()> {
    let mut inputs = Vec::new();
    let patch = Patch::load(&args.instrument, &args.settings.read()?, &mut inputs)?;
    console::notices(&patch.tower.notices);
    let sampling = Sampling { layers: args.layers, rate: args.rate, format: args.format, longest_seconds: args.tail };
    let set = SampleSet::new(patch, sampling, &args.sfz)?;
    set.paths().try_for_each(|path| refuse_input(&path, &inputs))?;
    let (progress, interrupt) = (console::progress("sampling", set.samples() as u64), Interrupt::watch());
    let written = set.write(|| {
        progress.inc(1);
        interrupt.check()
    });
    progress.finish_and_clear();
    let (count, megabytes) = (set.samples(), written? as f64 / 1e6);
    console::status(format_args!("wrote {} and {count} samples, {megabytes:.0} MB", args.sfz.display()));
    Ok(())
}
