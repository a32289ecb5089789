//! `[[part]]`.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::loadable;
use super::shape::{EveryTable, OFFSETS, SPEEDS, ShapeKeys};
use crate::error::Result;
use crate::limits::SCORE_BEATS;
use crate::schema::{FilePath, Located, Patterned, Place, table};
use crate::score::note_string::{self, Defaults, Phrase};
use crate::score::pattern::{Material, Shaping, key_pattern};
use crate::score::{Cue, INSTANT, Part, limits};

pub(super) const CYCLES: RangeInclusive<f64> = 0.0625..=10_000.0;

table! {
    struct PartTable {
        /// What `--solo`, `--mute` and OSC may call the part, beside its number.
        name: String = String::new();
        /// A note string, such as "G#4 F#4 E4 B3:3".
        notes: Option<Located<String>> = None;
        /// In place of `notes`, a pattern, such as "<c4 [e4 g4]>(3,8)".
        pattern: Option<Located<String>> = None;
        /// The length of a cycle, for all the part's patterns and for `every`.
        cycle: f64 = 4.0, CYCLES, "beats";
        /// A built-in instrument or a path. When absent, it is the one that `-i` or the config gives.
        instrument: Option<FilePath> = None;
        /// The own loop of a part with `notes`: it starts again after this long. When absent, it starts again with
        /// the score.
        length: Option<Located<f64>> = None, 0.01..=SCORE_BEATS, "beats";
        /// The velocity of notes that give none.
        velocity: Patterned<u8> = Patterned::Steady(Cue::USUAL_VELOCITY), 1..=127, "";
        /// Moves every key.
        transpose: Patterned<i32> = Patterned::Steady(0), -127..=127, "semitones";
        /// Makes the pattern's numbers degrees of a scale, such as "D4 dorian". 0 is the root.
        scale: Option<Located<String>> = None;
        /// Delays the middle of each beat by this much of half a beat. 0.33 gives triplets.
        swing: f64 = 0.0, 0.0..=1.0, "";
        /// Each strike strays up to this far from its time, and by twice this share of its velocity.
        humanize: f64 = 0.0, 0.0..=1.0, "beats";
        /// Plays each cycle of the pattern backwards, or all the notes.
        reverse: bool = false;
        /// 2 is twice as fast.
        speed: f64 = 1.0, SPEEDS, "";
        /// Moves the part later.
        offset: f64 = 0.0, OFFSETS, "beats";
        /// A change on each nth cycle. It may be a list of them.
        every: Vec<Located<EveryTable>> = Vec::new();
        /// The MIDI channel, by which a config chooses the instrument.
        channel: u8 = 1, 1..=16, "";
        /// Keeps the part's time but strikes nothing, unless `--solo` asks for it.
        mute: bool = false;
    }
}

impl PartTable {
    /// The part, and its length in beats unless it is a pattern. `room` is how many notes it may have.
    pub(super) fn read(&self, place: &Place, seed: u64, room: usize) -> Result<(Part, Option<f64>)> {
        let shaping = Arc::new(self.shaping(seed)?);
        let (name, instrument) = (self.name.trim().to_owned(), loadable(&self.instrument));
        let part = Part { name, instrument, muted: self.mute, shaping, ..Part::default() };
        match (&self.notes, &self.pattern) {
            (Some(notes), None) => self.with_notes(part, notes, room).map(|(part, beats)| (part, Some(beats))),
            (None, Some(pattern)) => self.with_pattern(part, pattern).map(|part| (part, None)),
            (Some(_), Some(pattern)) => {
                Err(pattern.place.error("both notes and pattern are given").hint("keep one, or make two parts"))
            }
            (None, None) => {
                Err(place.error("notes is missing").hint("add notes = \"C5 E5 G5\", or pattern = \"c5 [e5 g5]\""))
            }
        }
    }

    /// Its notes have to be worked out cycle by cycle.
    pub(super) fn varies(&self) -> bool {
        let is_steady = self.velocity.steady().is_some() && self.transpose.steady().is_some();
        !is_steady || self.swing > 0.0 || self.humanize > 0.0 || !self.every.is_empty()
    }

    fn shaping(&self, seed: u64) -> Result<Shaping> {
        let keys = ShapeKeys {
            velocity: Some(&self.velocity),
            transpose: Some(&self.transpose),
            scale: self.scale.as_ref(),
            swing: Some(self.swing),
            humanize: Some(self.humanize),
            reverse: Some(self.reverse),
            speed: Some(self.speed),
            offset: self.offset,
        };
        let mut shaping =
            Shaping { cycle: self.cycle, shape: keys.read()?, every: Vec::new(), channel: self.channel - 1, seed };
        if let Some(extra) = self.every.get(limits::EVERY_TABLES) {
            let message = format!("the part has more every tables than the limit of {}", limits::EVERY_TABLES);
            return Err(extra.place.error(message).hint("share them among several parts"));
        }
        shaping.every = self.every.iter().map(|every| every.read(shaping.is_relative())).collect::<Result<_>>()?;
        Ok(shaping)
    }

    fn with_pattern(&self, part: Part, pattern: &Located<String>) -> Result<Part> {
        if let Some(length) = &self.length {
            let hint = "cycle is the length of one round; to end the piece, put length above the first [[part]]";
            return Err(length.place.error("a pattern has no length of its own").hint(hint));
        }
        let pattern = key_pattern(pattern, part.shaping.is_relative())?;
        Ok(Part { material: Some(Material::Pattern(Arc::new(pattern))), ..part })
    }

    fn with_notes(&self, part: Part, notes: &Located<String>, room: usize) -> Result<(Part, f64)> {
        if let Some(scale) = &self.scale {
            return Err(scale
                .place
                .error("a scale needs a pattern")
                .hint("write pattern = \"0 2 4\" in place of notes"));
        }
        let (velocity, transpose) = match (self.varies(), self.velocity.steady(), self.transpose.steady()) {
            (false, Some(velocity), Some(transpose)) => (velocity, transpose),
            _ => (0, 0),
        };
        let Phrase { mut cues, beats } =
            note_string::parse(notes, Defaults { velocity, transpose, channel: self.channel - 1 }, room)?;
        let own_loop = self.length.as_ref().map(|length| length.value);
        let beats = own_loop.unwrap_or(beats);
        let loop_beats = own_loop.map(|beats| beats / self.speed);
        // Notes beyond a length stay where they are, to be counted and dropped.
        for cue in &mut cues {
            let is_inside = cue.beat < beats - INSTANT;
            let beat = if self.reverse && is_inside { (beats - cue.beat - cue.held).max(0.0) } else { cue.beat };
            (cue.beat, cue.held) = (beat / self.speed, cue.held / self.speed);
            cue.beat = match loop_beats {
                _ if self.offset == 0.0 || !is_inside => cue.beat,
                Some(period) => (cue.beat + self.offset + INSTANT / 2.0).rem_euclid(period) - INSTANT / 2.0,
                None => cue.beat + self.offset,
            };
        }
        cues.retain(|cue| cue.beat > -INSTANT);
        Ok((Part { cues, loop_beats, ..part }, loop_beats.unwrap_or((beats / self.speed + self.offset).max(0.0))))
    }
}
