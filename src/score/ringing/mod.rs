//! English change ringing: a method and its calls to rows, and the rows to strikes.

mod composition;
mod limits;
mod listing;
mod methods;
mod notation;
mod table;

use std::sync::Arc;

pub(crate) use self::composition::Call;
use self::composition::Composition;
use self::notation::BellRow;
pub(crate) use self::notation::symbol;
pub(super) use self::table::RingingTable;
use super::{Bar, Bars, Cue, Metre, Part, Score};
use crate::error::{Result, counted};
use crate::schema::Located;

const INSTRUMENT: &str = "ring";

/// One touch, as it is rung.
#[derive(Debug)]
pub(crate) struct RungTouch {
    pub name: String,
    pub composition: Composition,
    opening_rounds: usize,
    /// From the treble down, with any cover.
    keys: Vec<u8>,
    /// The treble is 0.
    pub silent: Vec<u8>,
    blow_seconds: f64,
    velocity: u8,
}

impl RungTouch {
    fn stage(&self) -> usize {
        self.composition.rows[0].0.len()
    }

    /// Every row that is struck.
    fn rows(&self) -> impl Iterator<Item = &BellRow> {
        let rows = &self.composition.rows;
        std::iter::repeat_n(&rows[0], self.opening_rounds).chain(&rows[1..])
    }

    fn row_count(&self) -> usize {
        self.opening_rounds + self.composition.changes()
    }

    /// When a row starts. The first is a handstroke, and each later handstroke waits for one blow.
    fn row_seconds(&self, row: usize) -> f64 {
        (row * self.keys.len() + row / 2) as f64 * self.blow_seconds
    }

    /// The blows of one row: the bell, and its time.
    fn blows<'a>(&'a self, number: usize, row: &'a BellRow) -> impl Iterator<Item = (u8, f64)> + 'a {
        let cover = (self.stage()..self.keys.len()).map(|bell| bell as u8);
        let bells = row.0.iter().copied().chain(cover).zip(0u8..);
        bells.map(move |(bell, place)| (bell, self.row_seconds(number) + f64::from(place) * self.blow_seconds))
    }
}

/// Adds a part for each bell, with the touches one after another, and gives the beat on which they end.
/// In a score that has nothing else, each row is a bar and the bells are the built-in ring.
pub(super) fn add_to(score: &mut Score, tables: &[Located<RingingTable>]) -> Result<f64> {
    let (mut bells, mut bars) = (Vec::<Part>::new(), Vec::new());
    let (mut start, mut end) = (0.0, 0.0);
    for table in tables {
        let ringing = table.read(&table.place, limits::ROWS - bars.len())?;
        let beat = |seconds: f64| score.tempo.beat(start + seconds);
        let new_bell = |bell: usize| Part { name: (bell + 1).to_string(), muted: true, ..Part::default() };
        bells.extend((bells.len()..ringing.keys.len()).map(new_bell));
        for (number, row) in ringing.rows().enumerate() {
            for (bell, seconds) in ringing.blows(number, row) {
                let (at, key) = (beat(seconds), ringing.keys[usize::from(bell)]);
                let cue = Cue::strike(at, beat(seconds + ringing.blow_seconds) - at, 0, key, ringing.velocity);
                add_blow(&mut bells[usize::from(bell)], cue, ringing.silent.contains(&bell));
            }
            let [first, next] = [number, number + 1].map(|row| beat(ringing.row_seconds(row)));
            let click = beat(ringing.row_seconds(number) + ringing.blow_seconds) - first;
            let metre = Metre { beats: next - first, click };
            bars.push(Bar { start: first, number: bars.len() as u32 + 1, metre, missing: 0.0 });
        }
        end = beat(ringing.row_seconds(ringing.row_count()));
        // The bells stand for a whole pull, and start again at handstroke.
        start += ringing.row_seconds(ringing.row_count().next_multiple_of(2) + 2);
        if ringing.composition.unmade_calls > 0 {
            let (changes, unmade) = (ringing.composition.changes(), counted(ringing.composition.unmade_calls, "call"));
            score.notices.push(format!("{} comes round after {changes} changes, with {unmade} not made", ringing.name));
        }
        score.ringing.push(Arc::new(ringing));
    }
    if score.parts.is_empty() {
        (score.bars, score.usual_instrument) = (Bars::new(bars), Some(INSTRUMENT));
    }
    score.parts.extend(bells);
    Ok(end)
}

/// A bell that is always silent keeps its blows in a muted part, so that `--solo` can still play them.
fn add_blow(bell: &mut Part, cue: Cue, is_silent: bool) {
    if bell.muted && !is_silent {
        (bell.cues, bell.muted) = (Vec::new(), false);
    }
    if bell.muted == is_silent {
        bell.cues.push(cue);
    }
}
