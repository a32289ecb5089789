//! All that runs on the audio thread. Its memory comes from `control`.
//!
//! The engine has a slot for each instrument, a slot holds a tower, and a tower holds bells. A bell has a part for each
//! channel and key that has struck it, which follows that channel's controllers, and a voice for each strike. Voices
//! that can no longer be told apart become one. A voice is steady, and computed a hop ahead, whenever nothing moves it.
//! It is warped while all its modes move alike, it drifts while they move smoothly, and else it is swept.

pub(super) mod ahead;
mod alike;
pub(super) mod bell;
pub(super) mod chamber;
pub(super) mod clang;
mod closed_form;
mod context;
mod drift;
mod fm;
mod handover;
pub(super) mod hiss;
pub(super) mod keys;
mod limiter;
pub(super) mod listener;
pub(super) mod master;
pub(super) mod metronome;
mod moment;
pub(super) mod part;
mod path;
pub(super) mod processor;
pub(super) mod queue;
pub(super) mod slot;
mod steady;
pub(super) mod striking;
mod survey;
mod sweep;
mod texture;
pub(super) mod tower;
mod turns;
pub(super) mod voice;
pub(super) mod warp;
pub(super) mod waveguide;
pub(super) mod workspace;
