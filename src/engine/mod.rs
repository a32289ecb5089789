//! Patches and events in, samples out. Nothing here allocates, frees, locks or does I/O while sound runs.
//!
//! `plan` prepares a patch for a sample rate on the control thread, `ringing` holds what changes on the audio
//! thread, and `kernel` does the arithmetic. The engine works in quanta of its own, so its output does not depend on
//! the caller's block size.

mod effects;
mod glide;
mod kernel;
mod limiter;
mod master;
mod models;
mod plan;
mod processor;
mod remote;
mod ringing;
#[cfg(test)]
mod tests;

pub(crate) use glide::Glide;
pub(crate) use kernel::simd::instruction_set;
pub(crate) use processor::Engine;
pub(crate) use remote::{Remote, new, notices};

/// Frames that are worked on at once. Modulation moves in straight lines across a quantum.
const QUANTUM: usize = 32;
/// Frames of free ringing that are computed ahead at once. Patches change only between hops.
const HOP: usize = 512;
/// Left, right, and what some partials alone send to the belfry.
const BUSES: usize = 3;
/// Modes at or above this fraction of the sample rate are left out.
const HIGHEST_TURN: f64 = 0.49;
/// All that is dropped for having died away stays under this together: -106 dBFS.
const INAUDIBLE: f32 = 5e-6;

type Block = [f32; QUANTUM];
type Buses = [Block; BUSES];
