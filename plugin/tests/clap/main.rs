//! The plug-in in a real CLAP host, clack-host. Every block is processed under a guard against allocation.
//!
//! The sound is compared with that of the `tierce` command in the same target folder, or the one that `TIERCE` names.

#![allow(unsafe_code, reason = "a host loads foreign code")]

mod guest;
mod host;
mod knobs;
mod own_instruments;
mod projects;
mod same_sound;
mod support;

#[global_allocator]
static ALLOCATOR: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;
