//! Scores of every kind as timed cues, and the sequencer that plays them.

mod automation;
mod bars;
mod cue;
mod limits;
mod listing;
mod loading;
mod midi_file;
pub(crate) mod musicxml;
mod note_string;
mod part;
mod pattern;
mod practice;
mod reader;
pub(crate) mod ringing;
mod selection;
mod sequencer;
mod tempo;
#[cfg(test)]
mod tests;
mod toml_file;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use self::automation::{Automated, Automation};
pub(crate) use self::bars::{Bar, Bars, Metre};
pub(crate) use self::cue::Cue;
pub(crate) use self::listing::PlayedNote;
pub(crate) use self::part::Part;
pub(crate) use self::pattern::note_number;
pub(crate) use self::practice::{BarRange, Request};
pub(crate) use self::sequencer::{Due, Sequencer};
pub(crate) use self::tempo::TempoMap;
pub(crate) use self::toml_file::{KIND, TEMPOS};
use crate::error::Error;
use crate::schema::FilePath;

/// Times this close, in beats, are one instant: three triplets end where the next beat starts.
const INSTANT: f64 = 1e-7;
/// What is played of an endless score, unless more is asked for.
const ENDLESS_CYCLES: f64 = 4.0;

/// A piece of music: which keys are struck when, and on what.
#[derive(Clone, Debug, Default)]
pub(crate) struct Score {
    pub(crate) title: String,
    pub(crate) looped: bool,
    pub(crate) tempo: TempoMap,
    pub(crate) bars: Bars,
    /// One pass, with its last rests.
    pub(crate) beats: f64,
    pub(crate) parts: Vec<Part>,
    pub(crate) automation: Vec<Automation>,
    pub(crate) notices: Vec<String>,
    /// The built-in that plays it when neither `-i` nor the config names an instrument.
    pub(crate) usual_instrument: Option<&'static str>,
    /// The touches that it rings, in order.
    pub(crate) ringing: Vec<Arc<ringing::RungTouch>>,
    /// Those of its parts that are written on several.
    staves: Vec<musicxml::Staff>,
    /// It has only patterns, so where another score would loop, it goes on. `beats` is what is played of it otherwise.
    endless: bool,
    /// Where the music stops, when the silence after it counts only in a loop.
    last_event: Option<f64>,
    /// Its voices are MIDI channels, not parts.
    by_channel: bool,
    seed: u64,
    /// The beats that are played, when they are not all.
    passage: Option<Range<f64>>,
    transpose: i32,
    /// One bar is counted in.
    counts_in: bool,
    clicks: bool,
}

impl Score {
    /// How long one pass takes, with any count-in, but without the ringing after it.
    pub fn seconds(&self) -> f64 {
        self.seconds_until(self.span().end)
    }

    /// When the ringing out begins, if it does not loop.
    pub(crate) fn last_event_seconds(&self) -> f64 {
        self.seconds_until(self.last_beat())
    }

    pub(crate) fn is_endless(&self) -> bool {
        self.endless
    }

    /// Each instrument that some part plays, once. `None` stands for the parts that name none.
    pub(crate) fn instruments(&self) -> Vec<Option<&FilePath>> {
        let mut firsts: Vec<&Part> = Vec::new();
        for part in &self.parts {
            if firsts.iter().all(|first| first.instrument_name() != part.instrument_name()) {
                firsts.push(part);
            }
        }
        firsts.into_iter().map(|part| part.instrument.as_ref()).collect()
    }

    /// Has one pass of an endless score take this long. Any other score has its own length.
    pub(crate) fn last_for(&mut self, seconds: f64) {
        let start = self.span().start;
        let end = self.tempo.beat(self.tempo.seconds(start) + seconds);
        match &mut self.passage {
            _ if !self.endless => {}
            Some(passage) => passage.end = end,
            None => self.beats = end,
        }
    }

    /// The beats of one pass.
    fn span(&self) -> Range<f64> {
        self.passage.clone().unwrap_or(0.0..self.beats)
    }

    fn is_cut_short(&self) -> bool {
        !self.endless && self.span().end < self.beats - INSTANT
    }

    fn last_beat(&self) -> f64 {
        let span = self.span();
        self.last_event.map_or(span.end, |beat| beat.clamp(span.start, span.end))
    }

    fn count_in_beats(&self) -> f64 {
        if self.counts_in { self.bars.at(self.span().start).0.metre.beats } else { 0.0 }
    }

    /// From the start of a performance to a beat of its first pass.
    fn seconds_until(&self, beat: f64) -> f64 {
        let start = self.span().start;
        let count_in = self.count_in_beats() * (60.0 / self.tempo.bpm(start));
        count_in + self.tempo.seconds(beat) - self.tempo.seconds(start)
    }
}

fn too_many_events() -> Error {
    Error::invalid(format!("the score has more events than the limit of {}", crate::limits::SCORE_EVENTS))
        .hint("split it, or use fewer repeats; a score can loop")
}

fn too_many_parts() -> Error {
    Error::invalid(format!("there are more parts than the limit of {}", crate::limits::SCORE_PARTS))
        .hint("join some of them")
}
