//! A patch worked out for one sample rate. Plans are built on the control thread and never change.

pub(super) mod bell;
pub(super) mod body;
pub(super) mod change;
pub(super) mod clang;
pub(super) mod fm;
pub(super) mod listener;
pub(super) mod loops;
mod matching;
pub(super) mod tower;
mod wavetables;
