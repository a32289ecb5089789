//! A bell engine.

mod bell;
mod cli;
mod config;
mod engine;
mod ensemble;
mod error;
mod event;
mod files;
mod foundry;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;
mod instrument;
mod limits;
mod patch;
mod plot;
mod resample;
mod schema;
mod score;
mod waveguide;

#[cfg(test)]
#[global_allocator]
static ALLOCATOR: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;

pub use bell::{Bell, Mode, Partial};
#[doc(hidden)]
pub use cli::run as run_command_line;
pub use error::{Error, ErrorKind, Result};
pub use instrument::Instrument;
pub use score::Score;
