//! A score's notes over time.

use std::path::Path;

use super::axes::{Axis, Panel};
use super::canvas::{Canvas, Frame};
use super::colour::{BRONZE, GREY, INK};
use crate::error::Result;

/// Draws notes given as `(seconds, length, key)`.
pub(crate) fn piano_roll(path: &Path, title: &str, notes: &[(f64, f64, u8)]) -> Result<()> {
    let keys = || notes.iter().map(|&(_, _, key)| key);
    let (low, high) = (keys().min().unwrap_or(60).saturating_sub(2), keys().max().unwrap_or(72).saturating_add(2));
    let end = notes.iter().map(|(start, length, _)| start + length).fold(1.0, f64::max);
    let mut canvas = Canvas::new(1500, 720, title);
    let frame = Frame { left: 90, top: 64, width: 1380, height: 590 };
    let panel = Panel::draw(&mut canvas, frame, "", Axis::linear("seconds", 0.0..end), Axis::keys("key", low, high));
    for black in (low..=high).filter(|key| matches!(key % 12, 1 | 3 | 6 | 8 | 10)).map(f64::from) {
        canvas.rectangle(panel.at(0.0, black - 0.5), panel.at(end, black + 0.5), GREY.faded(0.08));
    }
    // Notes that start on the same pixel are drawn once, which bounds the size of a huge score's picture.
    let mut drawn = std::collections::HashSet::new();
    for &(start, length, key) in notes {
        let (from, to) = (panel.at(start, f64::from(key) - 0.42), panel.at(start + length, f64::from(key) + 0.42));
        if drawn.insert((from.0 as u32 / 2, key)) {
            canvas.rectangle(from, (to.0.max(from.0 + 2.0), to.1), BRONZE.faded(0.75));
            canvas.rectangle(from, (from.0 + 1.0, to.1), INK);
        }
    }
    canvas.save(path)
}
