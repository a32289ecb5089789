//! A bell engine.

mod bell;
mod cli;
mod error;
mod files;
mod limits;

pub use bell::{Bell, Mode, Partial};
#[doc(hidden)]
pub use cli::run as run_command_line;
pub use error::{Error, ErrorKind, Result};
