//! How a tower's bells change from note to note, in a way that one odd bell does not upset.

use super::casting::{Profile, Tone};
use crate::bell::median;

/// What a quantity may do from one semitone to the next, and what it does when too few bells tell.
struct Slopes {
    lowest: f64,
    usual: f64,
    highest: f64,
}

const CENTS: Slopes = Slopes { lowest: -4.0, usual: 0.0, highest: 4.0 };
/// Bells of one shape and bronze have one Q, so decay time halves with each octave.
const LOG2_T60: Slopes = Slopes { lowest: -1.5 / 12.0, usual: -1.0 / 12.0, highest: 0.0 };
const DB: Slopes = Slopes { lowest: -1.0, usual: 0.0, highest: 1.0 };

#[derive(Clone, Copy, Debug)]
pub(super) struct Line {
    at_zero: f64,
    pub slope: f64,
}

impl Line {
    /// Theil and Sen's line through `[note, value]` points, lowest note first. `trust` is for its slope, 0 to 1.
    fn through(points: &[[f64; 2]], slopes: &Slopes, trust: f64) -> Option<Self> {
        let pairs = points.iter().enumerate().flat_map(|(at, a)| points[..at].iter().map(move |b| (a, b)));
        let measured = median(pairs.map(|(a, b)| (a[1] - b[1]) / (a[0] - b[0]))).unwrap_or(slopes.usual);
        // A few semitones show more of each bell's own quirks than of the tower.
        let trust = trust * ((points.last()?[0] - points[0][0]) / 4.0).min(1.0);
        let slope = slopes.usual + trust * (measured.clamp(slopes.lowest, slopes.highest) - slopes.usual);
        Some(Self { at_zero: median(points.iter().map(|[note, value]| value - slope * note))?, slope })
    }

    pub fn at(self, note: f64) -> f64 {
        self.at_zero + self.slope * note
    }
}

/// One partial's lines over a run of bells.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trend {
    pub cents: Line,
    pub log2_t60: Line,
    pub db: Line,
}

impl Trend {
    pub fn of(bells: &[Profile], partial: usize, trust: f64) -> Option<Self> {
        let line = |value: fn(Tone) -> f64, slopes| {
            let points = bells.iter().filter_map(|bell| Some([bell.note, value(bell.partials[partial]?)]));
            Line::through(&points.collect::<Vec<_>>(), slopes, trust)
        };
        Some(Self {
            cents: line(|tone| tone.cents, &CENTS)?,
            log2_t60: line(|tone| tone.log2_t60, &LOG2_T60)?,
            db: line(|tone| tone.db, &DB)?,
        })
    }

    pub fn at(&self, note: f64) -> Tone {
        Tone { cents: self.cents.at(note), log2_t60: self.log2_t60.at(note), db: self.db.at(note) }
    }
}

/// The line of the bells' pitches above their notes, in cents.
pub(super) fn sharpness(bells: &[Profile], trust: f64) -> Option<Line> {
    Line::through(&bells.iter().map(|bell| [bell.note, bell.sharp_cents]).collect::<Vec<_>>(), &CENTS, trust)
}
