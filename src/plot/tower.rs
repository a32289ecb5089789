//! Every bell's partials over its key, after figure 8 of Canfield-Dafilou and Werner (2017).

use std::path::Path;

use super::axes::{Axis, LABEL_SIZE, Panel};
use super::canvas::{Anchor, Canvas, Frame};
use super::colour::{Colour, GREY};
use crate::bell::{Bell, Mode, Partial, units};
use crate::error::Result;

/// Modes further below their bell's strongest are not drawn.
const RANGE_DB: f64 = 50.0;
const MODES_DRAWN: usize = 100;

pub(crate) fn tower(path: &Path, title: &str, bells: &[(u8, &Bell)]) -> Result<()> {
    let mut canvas = Canvas::new(1500, 1000, title);
    draw(&mut canvas, Frame { left: 90, top: 84, width: 1250, height: 850 }, bells);
    canvas.save(path)
}

/// Gives back the axis of keys. The partials' names take 150 pixels to the right of `frame`.
pub(super) fn draw(canvas: &mut Canvas, frame: Frame, bells: &[(u8, &Bell)]) -> Axis {
    let keys = || bells.iter().map(|&(key, _)| key);
    let (low, high) = (keys().min().unwrap_or(60), keys().max().unwrap_or(72));
    let heading = "Each dot is a mode, sized by its energy in the first second. Lines mark the ideal partials.";
    let semitones = Axis::linear("semitones above the bell's note", -16.0..44.0);
    let panel = Panel::draw(canvas, frame, heading, Axis::keys("key", low, high), semitones);
    for partial in Partial::ALL {
        let (ideal, colour) = (units::cents(partial.ideal_ratio()) / 100.0, Colour::of(Some(partial)));
        panel.curve(canvas, [(panel.x.range.start, ideal), (panel.x.range.end, ideal)], 1.0, colour.faded(0.6));
        let (x, y) = panel.at(panel.x.range.end, ideal);
        canvas.text(partial.name(), (x + 10.0, y), Anchor::Start, LABEL_SIZE, colour);
    }
    let largest = (0.48 * f64::from(frame.width) / (f64::from(high - low) + 2.0)).clamp(4.0, 10.0);
    for &(key, bell) in bells {
        for (mode, size) in sized(&bell.modes) {
            let semitones = units::hz_note(mode.hz) - bell.note;
            let colour = if mode.partial.is_some() { Colour::of(mode.partial).faded(0.8) } else { GREY.faded(0.45) };
            if panel.y.range.contains(&semitones) {
                canvas.dot(panel.at(key.into(), semitones), 1.0 + (largest - 1.0) * size * size, colour);
            }
        }
    }
    panel.x
}

/// The modes worth drawing, strongest first, each with a size from 0 to 1.
fn sized(modes: &[Mode]) -> Vec<(&Mode, f64)> {
    let db = |mode: &Mode| {
        let rate = 2.0 * units::decay_rate(mode.t60);
        units::db(mode.gain) + 10.0 * (-(-rate).exp_m1() / rate).log10()
    };
    let top = modes.iter().map(db).fold(f64::MIN, f64::max);
    let mut sized: Vec<_> = modes.iter().map(|mode| (mode, 1.0 + (db(mode) - top) / RANGE_DB)).collect();
    sized.retain(|&(mode, size)| size > 0.0 || mode.partial.is_some());
    sized.sort_by(|a, b| b.1.total_cmp(&a.1));
    sized.into_iter().take(MODES_DRAWN).map(|(mode, size)| (mode, size.max(0.0))).collect()
}
