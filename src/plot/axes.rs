//! A panel with two labelled axes.

use std::ops::Range;

use super::canvas::{Anchor, Canvas, Frame, Point};
use super::colour::{Colour, GREY, INK, RULE};
use crate::bell::Note;

pub(super) const LABEL_SIZE: f64 = 14.0;

#[derive(Clone)]
pub(super) struct Axis {
    label: &'static str,
    pub range: Range<f64>,
    logarithmic: bool,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// With four to eight ticks at round numbers.
    pub fn linear(label: &'static str, range: Range<f64>) -> Self {
        let rough = (range.end - range.start).max(1e-6) / 8.0;
        let decade = 10f64.powf(rough.log10().floor());
        let step = decade * [1.0, 2.0, 5.0].into_iter().find(|step| step * decade >= rough).unwrap_or(10.0);
        let digits = (-step.log10()).ceil().max(0.0) as usize;
        let values = ((range.start / step).ceil() as i64..=(range.end / step).floor() as i64).map(|n| n as f64 * step);
        let ticks = values.map(|value| (value, format!("{value:.digits$}"))).collect();
        Self { label, range, logarithmic: false, ticks }
    }

    /// With ticks at 1, 2 and 5 times each power of ten.
    pub fn logarithmic(label: &'static str, range: Range<f64>) -> Self {
        let values = (-3..7).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)));
        let text =
            |value: f64| if value < 1000.0 { (value as f32).to_string() } else { format!("{}k", value / 1000.0) };
        let ticks = values.filter(|value| (range.start..=range.end).contains(value)).map(|at| (at, text(at))).collect();
        Self { label, range, logarithmic: true, ticks }
    }

    /// Keys from `low` to `high`, by their note names.
    pub fn keys(label: &'static str, low: u8, high: u8) -> Self {
        let named = |key: &u8| high - low <= 24 || key.is_multiple_of(12) || (high - low <= 72 && key % 12 == 7);
        let ticks = (low..=high).filter(named).map(|key| (f64::from(key), Note(key.into()).to_string())).collect();
        Self { label, range: f64::from(low) - 1.0..f64::from(high) + 1.0, logarithmic: false, ticks }
    }

    /// How far along the axis a value lies: 0 to 1 when it is in range.
    fn fraction(&self, value: f64) -> f64 {
        let warp = |value: f64| if self.logarithmic { value.ln() } else { value };
        (warp(value) - warp(self.range.start)) / (warp(self.range.end) - warp(self.range.start))
    }

    /// The value at a fraction of the axis.
    pub fn value(&self, fraction: f64) -> f64 {
        let Range { start, end } = self.range;
        if self.logarithmic { start * (end / start).powf(fraction) } else { start + (end - start) * fraction }
    }
}

pub(super) struct Panel {
    pub frame: Frame,
    pub x: Axis,
    pub y: Axis,
}

impl Panel {
    /// Draws the heading, grid and labels. They take 70 pixels to the left, 30 above and 50 below `frame`.
    pub fn draw(canvas: &mut Canvas, frame: Frame, heading: &str, x: Axis, y: Axis) -> Self {
        let panel = Self { frame, x, y };
        let (left, bottom) = panel.at(panel.x.range.start, panel.y.range.start);
        let (right, top) = panel.at(panel.x.range.end, panel.y.range.end);
        for (value, text) in &panel.x.ticks {
            let x = panel.at(*value, panel.y.range.start).0.floor() + 0.5;
            canvas.line([(x, top), (x, bottom + 5.0)], 1.0, RULE);
            canvas.text(text, (x, bottom + 16.0), Anchor::Middle, LABEL_SIZE, INK);
        }
        for (value, text) in &panel.y.ticks {
            let y = panel.at(panel.x.range.start, *value).1.floor() + 0.5;
            canvas.line([(left - 5.0, y), (right, y)], 1.0, RULE);
            canvas.text(text, (left - 9.0, y), Anchor::End, LABEL_SIZE, INK);
        }
        canvas.line([(left - 0.5, top), (left - 0.5, bottom + 0.5), (right, bottom + 0.5)], 1.0, GREY);
        canvas.text(heading, (left, top - 16.0), Anchor::Start, 16.0, INK);
        canvas.text(panel.x.label, (left.midpoint(right), bottom + 38.0), Anchor::Middle, LABEL_SIZE, GREY);
        canvas.text(panel.y.label, (left - 58.0, top.midpoint(bottom)), Anchor::Upright, LABEL_SIZE, GREY);
        panel
    }

    /// The pixel of a value, or the nearest one inside the panel.
    pub fn at(&self, x: f64, y: f64) -> Point {
        let Frame { left, top, width, height } = self.frame;
        let (across, up) = (self.x.fraction(x).clamp(0.0, 1.0), self.y.fraction(y).clamp(0.0, 1.0));
        (f64::from(left) + f64::from(width) * across, f64::from(top) + f64::from(height) * (1.0 - up))
    }

    pub fn curve(&self, canvas: &mut Canvas, values: impl IntoIterator<Item = Point>, width: f32, colour: Colour) {
        canvas.line(values.into_iter().map(|(x, y)| self.at(x, y)), width, colour);
    }

    /// Names colours in a column to the right of the panel.
    pub fn legend<'a>(&self, canvas: &mut Canvas, entries: impl IntoIterator<Item = (&'a str, Colour)>) {
        let (right, top) = self.at(self.x.range.end, self.y.range.end);
        for (row, (name, colour)) in entries.into_iter().enumerate() {
            let y = top + 10.0 + 22.0 * row as f64;
            canvas.dot((right + 18.0, y), 5.0, colour);
            canvas.text(name, (right + 30.0, y), Anchor::Start, LABEL_SIZE, INK);
        }
    }

    /// The scale of a heat map, to the right of the panel. It takes 100 pixels.
    pub fn heat_scale(&self, canvas: &mut Canvas, db: Range<f64>) {
        let frame = Frame { left: self.frame.left + self.frame.width + 14, width: 12, ..self.frame };
        canvas.heat_map(frame, |_, row| row as f64 / f64::from(frame.height));
        let scale = Self { frame, x: Axis::linear("", 0.0..1.0), y: Axis::linear("", db) };
        for (value, text) in &scale.y.ticks {
            let (x, y) = scale.at(1.0, *value);
            canvas.text(&format!("{text} dB"), (x + 6.0, y), Anchor::Start, 13.0, GREY);
        }
    }
}
