//! The library's public surface, which the main manifest and core/ share.

pub use crate::bell::{Bell, Mode, Partial};
pub use crate::error::{Error, ErrorKind, Result};
pub use crate::event::Action;
pub use crate::instrument::Instrument;
pub use crate::instrument::declaration::Declaration;
pub use crate::player::{Editor, Player};
