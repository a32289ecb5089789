//! Patches and events in, samples out.
//!
//! | folder | thread | job |
//! |---|---|---|
//! | `plan` | control | works a patch out for one sample rate. The audio thread only reads the result |
//! | `control` | control | allocates what a plan needs to ring, sends it over, and frees what comes back |
//! | `audio` | audio | rings it, and never allocates, frees, locks or does I/O |
//!
//! The engine works in quanta of its own, so its output does not depend on the caller's block size.

mod audio;
mod clapper;
mod control;
mod plan;
#[cfg(test)]
mod tests;

pub(crate) use self::audio::processor::Engine;
pub(crate) use self::control::remote::{Remote, new, notices, single};
pub(crate) use crate::kernel::glide::Glide;
pub(crate) use crate::kernel::simd::instruction_set;
