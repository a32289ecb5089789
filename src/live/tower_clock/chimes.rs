//! The built-in quarter chimes and the strokes of the hour, as scores.

use std::sync::Arc;

use crate::bell::Note;
use crate::error::Result;
use crate::files::Source;
use crate::score::Score;

/// The nth quarter plays the next n changes, going round as the pins on a clock's barrel do.
pub(super) struct Chime {
    tempo: f64,
    changes: &'static [&'static str],
}

/// Cambridge, 1793.
pub(super) const WESTMINSTER: Chime = Chime {
    tempo: 72.0,
    changes: &["G#4 F#4 E4 B3:3", "E4 G#4 F#4 B3:3", "E4 F#4 G#4 E4:3", "G#4 E4 F#4 B3:3", "B3 F#4 G#4 E4:3"],
};

/// Two bells a fourth apart.
pub(super) const TING_TANG: Chime = Chime { tempo: 72.0, changes: &["E4 B3:2"] };

impl Chime {
    pub fn quarters(&self) -> Result<Vec<Arc<Score>>> {
        let mut changes = self.changes.iter().copied().cycle();
        (1..=4).map(|count| score(self.tempo, &changes.by_ref().take(count).collect::<Vec<_>>().join(" "))).collect()
    }
}

/// For one o'clock to twelve.
pub(super) fn hours(bell: Note, stroke_seconds: f64) -> Result<Vec<Arc<Score>>> {
    (1..=12).map(|strokes| score(60.0, &format!("{bell}:{stroke_seconds}@120 ").repeat(strokes))).collect()
}

fn score(tempo: f64, notes: &str) -> Result<Arc<Score>> {
    let text = format!("tempo = {tempo}\n[[part]]\nnotes = '{notes}'");
    Score::from_source(Source::named("the clock's chime", &text)).map(Arc::new)
}
