//! The audio thread, and the rings and meters that join it to the control thread.

mod callback;
mod frame_timer;
mod keyboards;
mod knobs;
mod link;
mod meters;
mod overload;
mod renderer;

pub(super) use callback::{Callback, Handover, Lent};
pub(super) use keyboards::MidiPacket;
pub(super) use link::{Command, Link};
pub(super) use meters::Meters;
pub(crate) use meters::Summary;
pub(super) use renderer::Renderer;
