//! `tierce devices`.

use super::console;
use crate::error::Result;
use crate::{engine, live};

/// Lists the audio devices and MIDI ports
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tierce devices\n  tierce play --device USB --midi Keystation")]
pub(super) struct Args {}

pub(super) fn run(_: Args) -> Result<()> {
    let sections = live::list_devices().into_iter().map(|listing| {
        let names = if listing.names.is_empty() { "none".to_owned() } else { listing.names.join("\n  ") };
        format!("{}:\n  {names}\n", listing.heading)
    });
    let processor = format!("Instruction set (TIERCE_SIMD):\n  {}\n", engine::instruction_set());
    console::data(sections.chain([processor]).collect::<Vec<_>>().join("\n"))
}
