//! The audio thread, and the rings and meters that join it to the control thread.

mod callback;
mod exchange;
mod frame_timer;
mod keyboards;
mod knobs;
mod link;
mod meters;
mod midi_ring;
mod overload;
mod renderer;
mod source;

pub(super) use callback::{Callback, Lent, RendererHandover};
pub(super) use exchange::AudioCommand;
pub(super) use link::AudioLink;
pub(crate) use meters::LoadSummary;
pub(super) use meters::Meters;
pub(super) use midi_ring::{MidiReader, MidiWriter, midi_ring};
pub(super) use renderer::Renderer;
