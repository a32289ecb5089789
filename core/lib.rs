//! The instruments and the player of the tierce bell engine, with no devices and no command line.

#[path = "../src/bell/mod.rs"]
mod bell;
#[path = "../src/effects/mod.rs"]
mod effects;
#[path = "../src/engine/mod.rs"]
mod engine;
#[path = "../src/error.rs"]
mod error;
#[path = "../src/event.rs"]
mod event;
#[path = "../src/files/mod.rs"]
mod files;
#[path = "../src/foundry/mod.rs"]
mod foundry;
#[path = "../src/instrument/mod.rs"]
mod instrument;
#[path = "../src/kernel/mod.rs"]
mod kernel;
#[path = "../src/limits.rs"]
mod limits;
#[path = "../src/midi/mod.rs"]
mod midi;
#[path = "../src/patch.rs"]
mod patch;
#[path = "../src/player.rs"]
mod player;
#[path = "../src/resample.rs"]
mod resample;
#[path = "../src/schema/mod.rs"]
mod schema;
#[path = "../src/waveguide/mod.rs"]
mod waveguide;
#[path = "../src/public.rs"]
mod public;

pub use public::*;
