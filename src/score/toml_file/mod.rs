//! Scores in TOML.

mod automate;
mod part;
mod shape;

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use self::automate::AutomateTable;
use self::part::PartTable;
use super::note_string::WHOLE_KEYS;
use super::pattern::Material;
use super::ringing::{self, RingingTable};
use super::{Bars, Cue, ENDLESS_CYCLES, INSTANT, Part, Score, TempoMap, too_many_events, too_many_parts};
use crate::bell::Note;
use crate::error::{Error, Result, counted};
use crate::files::Source;
use crate::limits;
use crate::schema::{self, Curve, Field, FilePath, Kind, Located, Mistakes, Node, table};

/// In beats a minute.
pub(crate) const TEMPOS: RangeInclusive<f64> = 0.1..=10_000.0;

table! {
    /// A score file.
    struct ScoreTable {
        /// The version of the file format.
        format: u32 = 1, 1..=1, "";
        /// What the piece is called.
        title: String = String::new();
        /// How fast it goes: a number, or `[beat, bpm]` points joined by straight lines. Two points on one beat make
        /// a jump.
        tempo: Curve = Curve::steady(60.0), TEMPOS, "beats a minute";
        /// Whether it starts again when it ends.
        r#loop: bool = false;
        /// The length of a bar. An edit made while the score plays comes in at the next bar.
        bar: f64 = 4.0, 0.25..=1000.0, "beats";
        /// The length of the score, and so of its loop. When absent, it ends with its longest part; with only
        /// patterns, it has no end.
        length: Option<f64> = None, 0.01..=limits::SCORE_BEATS, "beats";
        /// Another number gives other luck to `?`, `|` and `humanize`.
        seed: u32 = 0, 0..=u32::MAX, "";
        /// One table for each voice. Parts play at the same time.
        part: Vec<Located<PartTable>> = Vec::new();
        /// One table for each touch of change ringing. They are rung one after another.
        ringing: Vec<Located<RingingTable>> = Vec::new();
        /// One table for each note that is placed by its time.
        event: Vec<EventTable> = Vec::new();
        /// One table for each value of the instrument that changes as the score goes on.
        automate: Vec<AutomateTable> = Vec::new();
    }
}

table! {
    struct EventTable {
        /// When the key is struck, counting from 0.
        at: f64, 0.0..=limits::SCORE_BEATS, "beats";
        /// The key: a name (C4 = 60) or a MIDI number. A list is a chord.
        note: Vec<Located<Note>>;
        /// How hard it is struck.
        velocity: u8 = Cue::USUAL_VELOCITY, 1..=127, "";
        /// How long the key is held.
        length: f64 = 1.0, 0.000_001..=limits::SCORE_BEATS, "beats";
        /// A built-in instrument or a path. When absent, it is the one that `-i` or the config gives.
        instrument: Option<FilePath> = None;
        /// The MIDI channel, by which a config chooses the instrument.
        channel: u8 = 1, 1..=16, "";
    }
}

pub(crate) static KIND: LazyLock<Kind> = LazyLock::new(ScoreTable::kind);

pub(super) fn read(source: Source) -> Result<Score> {
    let file = Node::parse(source)?;
    let table: ScoreTable = schema::read(&file)?;
    if table.part.is_empty() && table.event.is_empty() && table.automate.is_empty() && table.ringing.is_empty() {
        return Err(file.place.error("the score has no notes").hint("add a [[part]] with notes = \"C5 E5 G5\""));
    }
    if let Some(extra) = table.part.get(limits::SCORE_PARTS) {
        return Err(extra.place.point(too_many_parts()));
    }
    let mut draft = Draft::new(&table);
    table.part.iter().for_each(|part| draft.add_part(part));
    table.event.iter().for_each(|event| draft.add_event(event, table.part.len()));
    draft.add_ringing(&table.ringing);
    table.automate.iter().for_each(|lane| draft.add_automation(lane, table.part.len()));
    draft.set_length(&table);
    draft.trim(table.length);
    table.part.iter().enumerate().for_each(|(index, part)| draft.try_cycles(index, part));
    let Draft { score, mut mistakes, .. } = draft;
    mistakes.keep(check_size(&score).map_err(|error| file.place.point(error)));
    mistakes.or(Some(score))
}

struct Draft {
    score: Score,
    /// The end of the longest part that has an end.
    written_beats: Option<f64>,
    cues: usize,
    mistakes: Mistakes,
}

impl Draft {
    fn new(table: &ScoreTable) -> Self {
        let score = Score {
            title: table.title.clone(),
            looped: table.r#loop,
            tempo: TempoMap::lines(&table.tempo.0.0),
            bars: Bars::even(table.bar),
            seed: table.seed.into(),
            ..Score::default()
        };
        Self { score, written_beats: None, cues: 0, mistakes: Mistakes::default() }
    }

    fn last_until(&mut self, beat: f64) {
        self.written_beats = Some(self.written_beats.unwrap_or(0.0).max(beat));
    }

    fn add_part(&mut self, table: &Located<PartTable>) {
        let (seed, room) = (self.score.seed_of_part(self.score.parts.len()), limits::SCORE_EVENTS - self.cues);
        let (part, beats) = self.mistakes.keep(table.read(&table.place, seed, room)).unwrap_or_default();
        beats.into_iter().for_each(|beats| self.last_until(beats));
        self.cues += part.cues.len();
        self.score.parts.push(part);
    }

    /// Events make one more part for each instrument, after the `written` ones.
    fn add_event(&mut self, event: &EventTable, written: usize) {
        let own = Part { name: "events".to_owned(), instrument: loadable(&event.instrument), ..Part::default() };
        let parts = &mut self.score.parts;
        let plays = |part: &Part| part.instrument_name() == own.instrument_name();
        let index = parts[written..].iter().position(plays).map_or(parts.len(), |at| written + at);
        if index > written + limits::INSTRUMENTS {
            return; // The score is already past the limit on instruments.
        }
        if index == parts.len() {
            parts.push(own);
        }
        for note in &event.note {
            match note.key() {
                Some(key) => {
                    parts[index].cues.push(Cue::strike(event.at, event.length, event.channel - 1, key, event.velocity))
                }
                None => {
                    _ = self.mistakes.at::<()>(&note.place, format!("{} lies between two keys", note.0), WHOLE_KEYS)
                }
            }
        }
        self.last_until(event.at + event.length);
    }

    fn add_ringing(&mut self, tables: &[Located<RingingTable>]) {
        if !tables.is_empty()
            && let Some(end) = self.mistakes.keep(ringing::add_to(&mut self.score, tables))
        {
            self.last_until(end);
        }
    }

    fn add_automation(&mut self, table: &AutomateTable, written: usize) {
        let lane = table.read(&self.score, written, &mut self.mistakes);
        self.score.automation.extend(lane);
    }

    /// Patterns last for the score's `length`, else as long as the other parts, else for ever.
    fn set_length(&mut self, table: &ScoreTable) {
        let of_parts = table.part.iter().filter(|part| part.pattern.is_some()).map(|part| part.cycle);
        let of_lanes = table.automate.iter().filter(|lane| lane.pattern.is_some()).map(|lane| lane.cycle);
        let longest_cycle = of_parts.reduce(f64::max).or_else(|| of_lanes.reduce(f64::max));
        let ends = table.automate.iter().filter_map(|lane| lane.points.as_ref()).map(|points| points.end());
        self.score.beats = match (table.length, self.written_beats, longest_cycle) {
            (Some(length), ..) => length,
            (None, None, Some(cycle)) => {
                (self.score.endless, self.score.looped) = (true, true);
                ENDLESS_CYCLES * cycle
            }
            (None, written, _) => ends.fold(written.unwrap_or(0.0), f64::max),
        };
    }

    /// Sorts the cues, and drops those that a `length` leaves out.
    fn trim(&mut self, length: Option<f64>) {
        let mut dropped = 0;
        for part in &mut self.score.parts {
            part.cues.sort_by(|a, b| a.beat.total_cmp(&b.beat));
            if let Some(length) = part.loop_beats.or(length) {
                let kept = part.cues.partition_point(|cue| cue.beat < length - INSTANT);
                dropped += part.cues.drain(kept..).filter(|_| !part.muted).count();
            }
        }
        if dropped > 0 {
            self.score.notices.push(format!("a length leaves out {} of the score", counted(dropped, "note")));
        }
    }

    /// Turns notes that vary from cycle to cycle into material, and works out the first cycles of any material.
    fn try_cycles(&mut self, index: usize, table: &Located<PartTable>) {
        let part = &mut self.score.parts[index];
        if table.varies() && !part.cues.is_empty() {
            let period = part.loop_beats.take().unwrap_or(self.score.beats);
            part.material = Some(Material::Phrase { cues: std::mem::take(&mut part.cues).into(), period });
        }
        let Some(material) = &part.material else { return };
        let place = table.pattern.as_ref().map_or(&table.place, |pattern| &pattern.place);
        if self.mistakes.keep(part.shaping.loses_notes(material).map_err(|error| place.point(error))) == Some(true) {
            self.score
                .notices
                .push(format!("some notes of part {} lie off the keyboard, and are not played", index + 1));
        }
    }
}

/// Makes `resolved` the name of a built-in when that is what the path means.
fn loadable(instrument: &Option<FilePath>) -> Option<FilePath> {
    instrument.as_ref().map(|path| FilePath { resolved: path.instrument().to_owned(), ..path.clone() })
}

fn check_size(score: &Score) -> Result<()> {
    let passes = |part: &Part| part.loop_beats.map_or(1, |own| (score.beats / own).ceil() as usize);
    let cues = score.parts.iter().filter(|part| !part.muted).map(|part| part.cues.len().saturating_mul(passes(part)));
    if cues.fold(0, usize::saturating_add) > limits::SCORE_EVENTS {
        return Err(too_many_events());
    }
    if score.instruments().len() > limits::INSTRUMENTS {
        let message = format!("the score has more instruments than the limit of {}", limits::INSTRUMENTS);
        return Err(Error::invalid(message).hint("let some parts share an instrument"));
    }
    Ok(())
}
