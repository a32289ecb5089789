//! Scores in TOML.

use std::sync::LazyLock;

use super::automation::{AutomateTable, Automation};
use super::note_string::{self, Defaults, WHOLE_KEYS};
use super::{Cue, INSTANT, Message, Part, Score, resolved, too_many_events};
use crate::bell::Note;
use crate::error::{Error, Result};
use crate::event::Action;
use crate::files::{Source, builtin};
use crate::limits;
use crate::schema::{self, Field, FilePath, Kind, Located, Mistakes, Node, table};

table! {
    /// A score file.
    struct ScoreTable {
        /// The version of the file format.
        format: u32 = 1, 1..=1, "";
        /// What the piece is called.
        title: String = String::new();
        /// How fast it goes.
        tempo: f64 = 60.0, 0.1..=10_000.0, "beats a minute";
        /// Whether it starts again when it ends.
        r#loop: bool = false;
        /// The length of a bar. An edit made while the score plays comes in at the next bar.
        bar: f64 = 4.0, 0.25..=1000.0, "beats";
        /// The length of the score, and so of its loop. When absent, it ends with its longest part.
        length: Option<f64> = None, 0.01..=limits::SCORE_BEATS, "beats";
        /// One table for each voice. Parts play at the same time.
        part: Vec<PartTable> = Vec::new();
        /// One table for each note that is placed by its time.
        event: Vec<EventTable> = Vec::new();
        /// One table for each value of the instrument that changes as the score goes on.
        automate: Vec<AutomateTable> = Vec::new();
    }
}

table! {
    struct PartTable {
        /// A note string, such as "G#4 F#4 E4 B3:3".
        notes: Located<String>;
        /// A built-in instrument or a path. When absent, it is the one that `-i` or the config gives.
        instrument: Option<FilePath> = None;
        /// The part's own loop: it starts again after this long. When absent, it starts again with the score.
        length: Option<f64> = None, 0.01..=limits::SCORE_BEATS, "beats";
        /// The velocity of notes that give none.
        velocity: u8 = 100, 1..=127, "";
        /// Moves every key.
        transpose: i32 = 0, -127..=127, "semitones";
        /// The MIDI channel, by which a config chooses the instrument.
        channel: u8 = 1, 1..=16, "";
        /// Keeps the part's time but strikes nothing.
        mute: bool = false;
    }
}

table! {
    struct EventTable {
        /// When the key is struck, counting from 0.
        at: f64, 0.0..=limits::SCORE_BEATS, "beats";
        /// The key: a name (C4 = 60) or a MIDI number. A list is a chord.
        note: Vec<Located<Note>>;
        /// How hard it is struck.
        velocity: u8 = 100, 1..=127, "";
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
    if table.part.is_empty() && table.event.is_empty() && table.automate.is_empty() {
        return Err(file.place.error("the score has no notes").hint("add a [[part]] with notes = \"C5 E5 G5\""));
    }
    if let Some(extra) = table.part.get(limits::SCORE_PARTS) {
        let error = extra.notes.place.error(format!("there are more parts than the limit of {}", limits::SCORE_PARTS));
        return Err(error.hint("join some of them"));
    }
    let mut draft = Draft::default();
    table.part.iter().for_each(|part| draft.add_part(part));
    table.event.iter().for_each(|event| draft.add_event(event, table.part.len()));
    let Draft { parts, beats, mut mistakes, .. } = draft;
    let written = &parts[..table.part.len()];
    let automation: Vec<_> =
        table.automate.iter().filter_map(|lane| Automation::new(lane, &parts, written, &mut mistakes)).collect();
    let beats = table.length.unwrap_or(automation.iter().map(|lane| lane.points.end()).fold(beats, f64::max));
    let ScoreTable { title, tempo, bar, r#loop: looped, .. } = table;
    let mut score = Score { title, looped, tempo, bar, beats, parts, automation, notices: Vec::new() };
    trim(&mut score, table.length);
    mistakes.keep(check_size(&score).map_err(|error| file.place.point(error)));
    mistakes.or(Some(score))
}

#[derive(Default)]
struct Draft {
    parts: Vec<Part>,
    beats: f64,
    cues: usize,
    mistakes: Mistakes,
}

impl Draft {
    fn add_part(&mut self, table: &PartTable) {
        let defaults = Defaults { velocity: table.velocity, transpose: table.transpose, channel: table.channel - 1 };
        let mut part = Part { instrument: loadable(&table.instrument), loop_beats: table.length, cues: Vec::new() };
        let room = limits::SCORE_EVENTS - self.cues;
        if let Some(phrase) = self.mistakes.keep(note_string::parse(&table.notes, &table.notes.place, defaults, room)) {
            self.beats = self.beats.max(table.length.unwrap_or(phrase.beats));
            self.cues += phrase.cues.len();
            part.cues = if table.mute { Vec::new() } else { phrase.cues };
        }
        self.parts.push(part);
    }

    /// Events make one more part for each instrument, after the `written` ones.
    fn add_event(&mut self, event: &EventTable, written: usize) {
        let instrument = loadable(&event.instrument);
        let plays = |part: &Part| resolved(part.instrument.as_ref()) == resolved(instrument.as_ref());
        let index = self.parts[written..].iter().position(plays).map_or(self.parts.len(), |at| written + at);
        if index > written + limits::INSTRUMENTS {
            return; // The score is already past the limit on instruments.
        }
        if index == self.parts.len() {
            self.parts.push(Part { instrument, ..Part::default() });
        }
        self.beats = self.beats.max(event.at + event.length);
        for note in &event.note {
            let Some(key) = note.key() else {
                self.mistakes.at::<()>(&note.place, format!("{} lies between two keys", note.0), WHOLE_KEYS);
                continue;
            };
            let message = Message::Action(Action::Strike { key, velocity: event.velocity });
            self.parts[index].cues.push(Cue {
                beat: event.at,
                held: event.length,
                channel: event.channel - 1,
                message,
            });
        }
    }
}

/// Makes `resolved` the name of a built-in when that is what the path means.
pub(super) fn loadable(instrument: &Option<FilePath>) -> Option<FilePath> {
    let mut path = instrument.clone()?;
    let in_a_file = path.written.place.source.path.is_some();
    if !(in_a_file && path.resolved.is_file()) && builtin::INSTRUMENTS.get(&path.written).is_some() {
        path.resolved = path.written.value.clone();
    }
    Some(path)
}

/// Sorts the cues, and drops those that a `length` leaves out.
fn trim(score: &mut Score, length: Option<f64>) {
    let mut dropped = 0;
    for part in &mut score.parts {
        part.cues.sort_by(|a, b| a.beat.total_cmp(&b.beat));
        if let Some(length) = part.loop_beats.or(length) {
            let kept = part.cues.partition_point(|cue| cue.beat < length - INSTANT);
            dropped += part.cues.drain(kept..).count();
        }
    }
    if dropped > 0 {
        score.notices.push(format!("{dropped} of the score's notes lie beyond a length, and are not played"));
    }
}

fn check_size(score: &Score) -> Result<()> {
    let cues = score.parts.iter().map(|part| part.cues.len().saturating_mul(part.passes(score.beats)));
    if cues.fold(0, usize::saturating_add) > limits::SCORE_EVENTS {
        return Err(too_many_events());
    }
    if score.instruments().len() > limits::INSTRUMENTS {
        let message = format!("the score has more instruments than the limit of {}", limits::INSTRUMENTS);
        return Err(Error::invalid(message).hint("let some parts share an instrument"));
    }
    Ok(())
}
