//! What a picture is made of, whether it is saved as PNG or as SVG.

use tiny_skia::{Pixmap, Transform};

use super::colour::Colour;

pub(super) enum Mark {
    Fill(tiny_skia::Path, Colour),
    Stroke(tiny_skia::Path, f32, Colour),
    Dot { x: f32, y: f32, radius: f32, colour: Colour },
    Text(String, Transform, Colour),
    Image(i32, i32, Pixmap),
}
