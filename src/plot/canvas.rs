//! A sheet that collects marks, and saves them as PNG or SVG.

use std::path::Path;

use tiny_skia::{FillRule, LineJoin, Paint, PathBuilder, Pixmap, PixmapPaint, Rect, Stroke, Transform};

use super::colour::{Colour, INK, PAPER};
use super::lettering::{self, Lettering};
use super::mark::Mark;
use super::svg;
use crate::error::{Error, Result};
use crate::files::write_whole;

/// Pixels from the top left.
pub(super) type Point = (f64, f64);

/// A rectangle in whole pixels.
#[derive(Clone, Copy, Debug)]
pub(super) struct Frame {
    pub left: u32,
    pub top: u32,
    pub width: u32,
    pub height: u32,
}

/// Which part of a text stands at its point.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// The middle, with the text reading upwards.
    Upright,
    /// The start, with the text reading upwards.
    Rising,
}

pub(super) struct Canvas {
    width: u32,
    height: u32,
    marks: Vec<Mark>,
}

/// Refuses a name that ends in neither .png nor .svg, so that no long work is done for nothing.
pub(crate) fn check_path(path: &Path) -> Result<()> {
    if has_extension(path, "png") || has_extension(path, "svg") {
        return Ok(());
    }
    Err(Error::invalid("pictures are PNG or SVG").in_file(path).hint("end the name in .png or .svg"))
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

impl Canvas {
    pub fn new(width: u32, height: u32, title: &str) -> Self {
        let mut canvas = Self { width, height, marks: Vec::new() };
        canvas.rectangle((0.0, 0.0), (f64::from(width), f64::from(height)), PAPER);
        let room = width as usize / 13;
        let title: String = title.chars().take(room).chain((title.chars().count() > room).then_some('…')).collect();
        canvas.text(&title, (24.0, 30.0), Anchor::Start, 22.0, INK);
        canvas
    }

    /// Fills between two opposite corners.
    pub fn rectangle(&mut self, a: Point, b: Point, colour: Colour) {
        let [left, top, right, bottom] = [a.0.min(b.0), a.1.min(b.1), a.0.max(b.0), a.1.max(b.1)].map(|at| at as f32);
        let path = Rect::from_ltrb(left, top, right, bottom).map(PathBuilder::from_rect);
        self.marks.extend(path.map(|path| Mark::Fill(path, colour)));
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = Point>, width: f32, colour: Colour) {
        let mut path = PathBuilder::new();
        for (x, y) in points.into_iter().filter(|(x, y)| x.is_finite() && y.is_finite()) {
            if path.is_empty() { path.move_to(x as f32, y as f32) } else { path.line_to(x as f32, y as f32) }
        }
        self.marks.extend(path.finish().map(|path| Mark::Stroke(path, width, colour)));
    }

    pub fn dot(&mut self, (x, y): Point, radius: f64, colour: Colour) {
        self.marks.push(Mark::Dot { x: x as f32, y: y as f32, radius: radius as f32, colour });
    }

    /// One line of text, `size` pixels high and centred vertically on the point.
    pub fn text(&mut self, text: &str, (x, y): Point, anchor: Anchor, size: f64, colour: Colour) {
        let text = text.replace(|letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'), " ");
        let scale = lettering::scale(size);
        let back = [0.0, 0.5, 1.0, 0.5, 0.0][anchor as usize] * scale * Lettering::new(&text).width;
        let (x, y, drop) = (x as f32, y as f32, 0.36 * size as f32);
        let place = match anchor {
            Anchor::Upright | Anchor::Rising => Transform::from_row(0.0, -scale, -scale, 0.0, x + drop, y + back),
            _ => Transform::from_row(scale, 0.0, 0.0, -scale, x - back, (y + drop).round()),
        };
        self.marks.push(Mark::Text(text, place, colour));
    }

    /// Fills `frame` with the heat of `level(column, row from the bottom)`, from 0 to 1.
    pub fn heat_map(&mut self, frame: Frame, level: impl Fn(usize, usize) -> f64) {
        let Some(mut image) = Pixmap::new(frame.width, frame.height) else { return };
        let (width, height) = (frame.width as usize, frame.height as usize);
        for (index, pixel) in image.data_mut().as_chunks_mut::<4>().0.iter_mut().enumerate() {
            *pixel = Colour::heat(level(index % width, height - 1 - index / width)).0;
        }
        self.marks.push(Mark::Image(frame.left as i32, frame.top as i32, image));
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        check_path(path)?;
        if has_extension(path, "svg") {
            return write_whole(path, svg::document(self.width, self.height, &self.marks).as_bytes());
        }
        let png = Pixmap::new(self.width, self.height).and_then(|mut sheet| {
            self.marks.iter().for_each(|mark| paint(mark, &mut sheet));
            sheet.encode_png().ok()
        });
        write_whole(path, &png.ok_or_else(|| Error::invalid("the picture could not be encoded").in_file(path))?)
    }
}

fn paint(mark: &Mark, sheet: &mut Pixmap) {
    let brush = |&Colour([red, green, blue, opacity]): &Colour| {
        let mut brush = Paint::default();
        brush.set_color_rgba8(red, green, blue, opacity);
        brush
    };
    let as_is = Transform::identity();
    match mark {
        Mark::Fill(path, colour) => sheet.fill_path(path, &brush(colour), FillRule::Winding, as_is, None),
        Mark::Stroke(path, width, colour) => {
            let stroke = Stroke { width: *width, line_join: LineJoin::Round, ..Stroke::default() };
            sheet.stroke_path(path, &brush(colour), &stroke, as_is, None);
        }
        Mark::Dot { x, y, radius, colour } => {
            if let Some(path) = PathBuilder::from_circle(*x, *y, *radius) {
                sheet.fill_path(&path, &brush(colour), FillRule::Winding, as_is, None);
            }
        }
        Mark::Text(text, place, colour) => {
            for (glyph, x) in Lettering::new(text).glyphs {
                if let Some(path) = lettering::outline(glyph) {
                    sheet.fill_path(&path, &brush(colour), FillRule::Winding, place.pre_translate(x, 0.0), None);
                }
            }
        }
        Mark::Image(x, y, image) => sheet.draw_pixmap(*x, *y, image.as_ref(), &PixmapPaint::default(), as_is, None),
    }
}
