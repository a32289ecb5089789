//! A touch as ringers learn it: the rows in columns, with the treble's path in red and a working bell's in blue.

use std::path::Path;

use super::canvas::{Anchor, Canvas, Point};
use super::colour::{BLUE, GREY, INK, RED, RULE};
use crate::error::Result;
use crate::score::ringing::{Call, RungTouch, symbol};

const PLACE_WIDTH: f64 = 18.0;
const ROW_HEIGHT: f64 = 16.0;
/// Room between columns, for the calls.
const GUTTER: f64 = 64.0;
const TOP: f64 = 96.0;
/// A column holds whole leads where it can, and about this many changes.
const COLUMN_CHANGES: usize = 48;
const COLUMNS_ACROSS: usize = 10;
const MOST_COLUMNS: usize = 40;

pub(crate) fn blue_line(path: &Path, title: &str, ringing: &RungTouch) -> Result<()> {
    let touch = &ringing.composition;
    let whole_leads = COLUMN_CHANGES / touch.lead_changes * touch.lead_changes;
    let column_changes = if whole_leads > 0 { whole_leads } else { COLUMN_CHANGES }.min(touch.changes());
    let columns = touch.changes().div_ceil(column_changes).min(MOST_COLUMNS);
    let (width, height) =
        (touch.rows[0].0.len() as f64 * PLACE_WIDTH + GUTTER, (column_changes + 3) as f64 * ROW_HEIGHT);
    let (across, down) = (columns.min(COLUMNS_ACROSS) as f64, columns.div_ceil(COLUMNS_ACROSS) as f64);
    let mut canvas = Canvas::new((GUTTER + across * width).max(760.0) as u32, (TOP + down * height) as u32, title);

    let (blue, drawn) = (blue_bell(ringing), (columns * column_changes).min(touch.changes()));
    let part = if drawn < touch.changes() { format!(" The first {drawn} changes are drawn.") } else { String::new() };
    let caption = format!("{}. Bell {} is blue.{part}", ringing.summary(), blue + 1);
    canvas.text(&caption, (24.0, 60.0), Anchor::Start, 14.0, GREY);
    for column in 0..columns {
        let corner =
            (GUTTER + (column % COLUMNS_ACROSS) as f64 * width, TOP + (column / COLUMNS_ACROSS) as f64 * height);
        let first = column * column_changes;
        draw_column(&mut canvas, ringing, first..(first + column_changes).min(drawn) + 1, corner, blue);
    }
    canvas.save(path)
}

/// The learner's bell, or else the heaviest that changes.
fn blue_bell(ringing: &RungTouch) -> u8 {
    let stage = ringing.composition.rows[0].0.len() as u8;
    ringing.silent.iter().copied().find(|&bell| bell < stage).unwrap_or(stage - 1)
}

/// A column starts with the row that the one before it ends on.
fn draw_column(canvas: &mut Canvas, ringing: &RungTouch, changes: std::ops::Range<usize>, corner: Point, blue: u8) {
    let rows = &ringing.composition.rows[changes.clone()];
    let at = |row: f64, place: f64| (corner.0 + place * PLACE_WIDTH, corner.1 + row * ROW_HEIGHT);
    for (index, (row, change)) in rows.iter().zip(changes).enumerate() {
        let line = index as f64;
        if let Some(call) = ringing.composition.lead_end(change).filter(|_| index > 0) {
            canvas.line([at(line - 0.5, -0.5), at(line - 0.5, row.0.len() as f64 - 0.5)], 1.5, RULE);
            if call != Call::Plain {
                canvas.text(call.name(), at(line - 1.0, -0.7), Anchor::End, 12.0, INK);
            }
        }
        for (place, &bell) in row.0.iter().enumerate().filter(|&(_, &bell)| index == 0 || (bell != 0 && bell != blue)) {
            canvas.text(&symbol(bell).to_string(), at(line, place as f64), Anchor::Middle, 12.0, GREY);
        }
    }
    for (bell, thickness, colour) in [(0, 1.5, RED), (blue, 3.0, BLUE)] {
        let places = rows.iter().filter_map(|row| row.0.iter().position(|&other| other == bell));
        canvas.line(places.enumerate().map(|(row, place)| at(row as f64, place as f64)), thickness, colour);
    }
}
