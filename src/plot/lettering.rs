//! Text as outlines from the embedded font.

use std::sync::LazyLock;

use tiny_skia::{Path, PathBuilder};
use ttf_parser::{Face, GlyphId, OutlineBuilder};

static FONT: LazyLock<Face> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("the embedded font is sound"));

/// A line of text in font units, with y upwards.
pub(super) struct Lettering {
    /// Each glyph, and where it starts.
    pub glyphs: Vec<(u16, f32)>,
    pub width: f32,
}

impl Lettering {
    pub fn new(text: &str) -> Self {
        let mut line = Self { glyphs: Vec::new(), width: 0.0 };
        for glyph in text.chars().map(|letter| FONT.glyph_index(letter).unwrap_or_default()) {
            line.glyphs.push((glyph.0, line.width));
            line.width += f32::from(FONT.glyph_hor_advance(glyph).unwrap_or(0));
        }
        line
    }
}

/// Pixels a font unit, for text that is `size` pixels high.
pub(super) fn scale(size: f64) -> f32 {
    size as f32 / f32::from(FONT.units_per_em())
}

/// A space has no outline.
pub(super) fn outline(glyph: u16) -> Option<Path> {
    let mut pen = Pen(PathBuilder::new());
    FONT.outline_glyph(GlyphId(glyph), &mut pen)?;
    pen.0.finish()
}

struct Pen(PathBuilder);

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0.quad_to(x1, y1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0.cubic_to(x1, y1, x2, y2, x, y);
    }

    fn close(&mut self) {
        self.0.close();
    }
}
