//! Pictures, as PNG or SVG. Letters are drawn from an embedded font, so they need none from the system.

mod analysis;
mod axes;
mod blue_line;
mod canvas;
mod colour;
mod lettering;
mod mark;
mod piano_roll;
mod spectrogram;
mod svg;
mod tower;

pub(crate) use analysis::{batch, bell};
pub(crate) use blue_line::blue_line;
pub(crate) use canvas::check_path;
pub(crate) use piano_roll::piano_roll;
pub(crate) use spectrogram::Spectrogram;
pub(crate) use tower::tower;
