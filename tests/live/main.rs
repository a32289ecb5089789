//! Tests of `tierce play`, in real time. They have an executable of their own, so that heavier tests do not run
//! beside them. The binary is a debug build, which aborts if an audio callback allocates or frees.

mod clock;
#[cfg(target_os = "linux")]
mod desktop;
mod edits;
mod endings;
#[cfg(all(target_os = "linux", feature = "jack"))]
mod jack;
mod osc;
mod overload;
mod playing;
mod scores;
#[cfg(target_os = "linux")]
mod setup;
#[path = "../cli/support/mod.rs"]
#[allow(dead_code, reason = "the other executable uses the rest")]
mod support;
mod takes;
mod terminal;
