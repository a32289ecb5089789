//! Note strings: `G#4 F#4:2@90 | r [E3 E4]:4 (C5:1/3 D5:2/3)*4`.

use std::ops::Range;

use super::{Cue, too_many_events};
use crate::bell::Note;
use crate::error::{Error, Result};
use crate::limits;
use crate::schema::Located;

pub(super) const EXAMPLE: &str = "a note is KEY[:BEATS][@VELOCITY], as in \"C5 E5:2 G5:0.5@80 r [C5 E5] (C5 D5)*2\"";
pub(super) const WHOLE_KEYS: &str =
    "use whole keys; an instrument with tuning.edo = 24 has a key for each quarter tone";
const SHORTEST_BEATS: f64 = 1e-6;

/// What a part gives to all its notes.
#[derive(Clone, Copy)]
pub(super) struct Defaults {
    pub velocity: u8,
    pub transpose: i32,
    pub channel: u8,
}

impl Default for Defaults {
    fn default() -> Self {
        Self { velocity: Cue::USUAL_VELOCITY, transpose: 0, channel: 0 }
    }
}

pub(super) struct Phrase {
    pub cues: Vec<Cue>,
    pub beats: f64,
}

/// `room` is how many notes it may come to.
pub(super) fn parse(text: &Located<String>, defaults: Defaults, room: usize) -> Result<Phrase> {
    let mut parser = NoteStringParser { text, defaults, room, at: 0, elapsed: BeatCount::default(), cues: Vec::new() };
    parser.sequence(0)?;
    if parser.peek().is_some() {
        return Err(parser.error_here("this ) closes nothing", "remove it, or open a repeat with ("));
    }
    Ok(Phrase { beats: parser.elapsed.now(), cues: parser.cues })
}

/// A sum of lengths that keeps what rounding drops, so that long scores do not drift.
#[derive(Default)]
struct BeatCount {
    sum: f64,
    dropped: f64,
}

impl BeatCount {
    fn add(&mut self, beats: f64) {
        let (larger, smaller) = (self.sum.max(beats), self.sum.min(beats));
        self.sum += beats;
        self.dropped += (larger - self.sum) + smaller;
    }

    fn now(&self) -> f64 {
        self.sum + self.dropped
    }
}

/// What may follow a key or a chord.
#[derive(Clone, Copy, Default)]
struct Marks {
    beats: Option<f64>,
    velocity: Option<u8>,
}

struct NoteStringParser<'a> {
    text: &'a Located<String>,
    defaults: Defaults,
    room: usize,
    at: usize,
    elapsed: BeatCount,
    cues: Vec<Cue>,
}

impl<'a> NoteStringParser<'a> {
    /// Reads up to a closing bracket or the end.
    fn sequence(&mut self, depth: usize) -> Result<()> {
        while self.skip_blanks().is_some_and(|next| next != ')') {
            let (start, first_cue, first_beat) = (self.at, self.cues.len(), self.elapsed.now());
            if self.eat('(') {
                self.group(start, depth + 1)?;
            } else if self.eat('[') {
                self.chord(start)?;
            } else {
                let note = (self.key()?, self.marks()?);
                self.strike(&[note], Marks::default());
            }
            self.repeat(first_cue, first_beat)?;
            if self.cues.len() > self.room {
                return Err(self.text.point_within(start..self.at, too_many_events()));
            }
            if self.elapsed.now() > limits::SCORE_BEATS {
                let message = format!("the score is longer than the limit of {} beats", limits::SCORE_BEATS);
                return Err(self.error(start..self.at, message, "use fewer repeats; a score can loop"));
            }
        }
        Ok(())
    }

    fn group(&mut self, start: usize, depth: usize) -> Result<()> {
        if depth > limits::NOTE_NESTING {
            let message = format!("repeats nest deeper than the limit of {}", limits::NOTE_NESTING);
            return Err(self.error(start..self.at, message, "write some of them out"));
        }
        self.sequence(depth)?;
        if !self.eat(')') {
            return Err(self.error(start..start + 1, "this ( is never closed", "end the repeat with )*2 or the like"));
        }
        Ok(())
    }

    fn chord(&mut self, start: usize) -> Result<()> {
        let mut notes = Vec::new();
        while self.skip_blanks().is_some_and(|next| !"[]()".contains(next)) && notes.len() <= self.room {
            notes.push((self.key()?, self.marks()?));
        }
        if notes.len() > self.room {
            return Err(self.text.point_within(start..self.at, too_many_events()));
        }
        if !self.eat(']') || notes.is_empty() {
            let message =
                if self.text[..self.at].ends_with(']') { "the chord is empty" } else { "this [ is never closed" };
            return Err(self.error(start..start + 1, message, "a chord holds notes only, as in [C5 E5 G5]:2"));
        }
        let marks = self.marks()?;
        self.strike(&notes, marks);
        Ok(())
    }

    /// A note's own marks win over its chord's. A chord with no length lasts as long as its longest note.
    fn strike(&mut self, notes: &[(Option<u8>, Marks)], chord: Marks) {
        let held = |marks: &Marks| marks.beats.or(chord.beats).unwrap_or(1.0);
        for (key, marks) in notes {
            let velocity = marks.velocity.or(chord.velocity).unwrap_or(self.defaults.velocity);
            let (beat, channel) = (self.elapsed.now(), self.defaults.channel);
            self.cues.extend(key.map(|key| Cue::strike(beat, held(marks), channel, key, velocity)));
        }
        self.elapsed.add(chord.beats.unwrap_or_else(|| notes.iter().map(|note| held(&note.1)).fold(0.0, f64::max)));
    }

    /// Reads `*N`, if it is there, and repeats what came since `first_cue` and `first_beat`.
    fn repeat(&mut self, first_cue: usize, first_beat: f64) -> Result<()> {
        self.skip_blanks();
        if !(self.eat('*') || self.eat('×')) {
            return Ok(());
        }
        self.skip_blanks();
        let (word, span) = self.word();
        let Some(times) = word.parse::<usize>().ok().filter(|times| (1..=limits::NOTE_REPEATS).contains(times)) else {
            let hint = format!("use a whole number from 1 to the limit of {}", limits::NOTE_REPEATS);
            return Err(self.error(span, format!("\"{word}\" is not a number of repeats"), hint));
        };
        let (count, beats) = (self.cues.len() - first_cue, self.elapsed.now() - first_beat);
        if first_cue.saturating_add(count.saturating_mul(times)) > self.room {
            return Err(self.text.point_within(span, too_many_events()));
        }
        for copy in count..count * times {
            let cue = self.cues[first_cue + copy % count];
            self.cues.push(Cue { beat: cue.beat + (copy / count) as f64 * beats, ..cue });
        }
        self.elapsed.add((times - 1) as f64 * beats);
        Ok(())
    }

    /// `None` is a rest.
    fn key(&mut self) -> Result<Option<u8>> {
        let (word, span) = self.word();
        if word.is_empty() {
            return Err(self.error_here(format!("a note was expected, not {}", self.peek().unwrap_or(' ')), EXAMPLE));
        }
        if word.eq_ignore_ascii_case("r") {
            return Ok(None);
        }
        let hint = if word.contains(',') { "separate notes with spaces, not commas" } else { EXAMPLE };
        let note: Note = word.parse().map_err(|message: String| self.error(span.clone(), message, hint))?;
        match note.key().map(|key| u8::try_from(i32::from(key) + self.defaults.transpose)) {
            Some(Ok(key @ 0..128)) => Ok(Some(key)),
            Some(_) => Err(self.error(span, format!("{note} is off the keyboard once transposed"), "transpose less")),
            None => Err(self.error(span, format!("{word} lies between two keys"), WHOLE_KEYS)),
        }
    }

    fn marks(&mut self) -> Result<Marks> {
        let mut marks = Marks::default();
        loop {
            if marks.beats.is_none() && self.eat(':') {
                marks.beats = Some(self.beats()?);
            } else if marks.velocity.is_none() && self.eat('@') {
                let (word, span) = self.word();
                let whole = word.parse::<f64>().ok().filter(|n| n.fract() == 0.0 && (1.0..=127.0).contains(n));
                let refusal = || self.error(span, format!("\"{word}\" is not a velocity"), "use 1 to 127, as in C5@80");
                marks.velocity = Some(whole.ok_or_else(refusal)? as u8);
            } else {
                return Ok(marks);
            }
        }
    }

    fn beats(&mut self) -> Result<f64> {
        let (word, span) = self.word();
        let (above, below) = word.split_once('/').unwrap_or((word, "1"));
        let beats = above.parse::<f64>().ok().zip(below.parse::<f64>().ok()).map(|(above, below)| above / below);
        let hint = match word.contains(',') {
            true => "a decimal comma is not a number here: write a point, as in C5:0.5".to_owned(),
            false => {
                format!("use a number above 0 and within the limit of {}, as in C5:0.5 or C5:1/3", limits::SCORE_BEATS)
            }
        };
        beats
            .filter(|beats| (SHORTEST_BEATS..=limits::SCORE_BEATS).contains(beats))
            .ok_or_else(|| self.error(span, format!("\"{word}\" is not a length in beats"), hint))
    }

    fn word(&mut self) -> (&'a str, Range<usize>) {
        let (start, rest) = (self.at, &self.text.value[self.at..]);
        self.at += rest.find(|c: char| c.is_whitespace() || "()[]|:@*×".contains(c)).unwrap_or(rest.len());
        (&self.text.value[start..self.at], start..self.at)
    }

    /// Passes spaces, bar lines and comments, and gives the character after them.
    fn skip_blanks(&mut self) -> Option<char> {
        loop {
            self.at += match self.peek()? {
                '#' => self.text[self.at..].find('\n').unwrap_or(self.text.len() - self.at),
                blank if blank.is_whitespace() || blank == '|' => blank.len_utf8(),
                other => return Some(other),
            };
        }
    }

    fn peek(&self) -> Option<char> {
        self.text[self.at..].chars().next()
    }

    fn eat(&mut self, wanted: char) -> bool {
        let found = self.peek() == Some(wanted);
        self.at += if found { wanted.len_utf8() } else { 0 };
        found
    }

    fn error_here(&self, message: impl Into<String>, hint: &str) -> Error {
        self.error(self.at..self.at + 1, message, hint)
    }

    fn error(&self, span: Range<usize>, message: impl Into<String>, hint: impl Into<String>) -> Error {
        self.text.point_within(span, Error::invalid(message).hint(hint))
    }
}
