//! A bell engine. The `tierce` command plays, renders and analyses bells; this library reads its instruments and
//! rings them from your own program.
//!
//! ```
//! use tierce::{Instrument, Player};
//!
//! let mut carillon = Instrument::open("carillon")?;
//! carillon.set("foundry.third", "major")?;
//! let mut player = Player::new(&carillon, 48_000)?;
//! player.strike(60, 110);
//! let (mut left, mut right) = (vec![0.0; 48_000], vec![0.0; 48_000]);
//! player.fill(&mut left, &mut right);
//! assert!(left.iter().any(|sample| sample.abs() > 0.01));
//! # Ok::<(), tierce::Error>(())
//! ```

mod analysis;
mod bell;
mod cli;
mod config;
mod effects;
mod engine;
mod ensemble;
mod error;
mod event;
mod file_kind;
mod files;
mod foundry;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;
mod instrument;
mod kernel;
mod limits;
mod live;
mod midi;
mod patch;
mod player;
mod plot;
mod public;
mod reference;
mod render;
mod resample;
mod schema;
mod score;
mod tables;
mod waveguide;

#[cfg(test)]
#[global_allocator]
static ALLOCATOR: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;

#[doc(hidden)]
pub use cli::run as run_command_line;
pub use public::*;
