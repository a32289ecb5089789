//! The control thread's half of the engine. All the audio thread's memory is allocated here, and freed here.

mod allocate;
pub(super) mod remote;
