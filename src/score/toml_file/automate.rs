//! `[[automate]]`.

use std::path::Path;

use super::loadable;
use crate::bell::Note;
use crate::error::{Result, counted, did_you_mean};
use crate::instrument::Instrument;
use crate::schema::{FilePath, Key, Kind, Located, Mistakes, Points, Setting, table};
use crate::score::automation::{AutomatedInstrument, AutomatedValue, Automation};
use crate::score::pattern::{Fraction, Pattern, Refusal, StepValue, note_number, number_within};
use crate::score::{Part, Score};

table! {
    struct AutomateTable {
        /// The dotted path of a value in an instrument, such as "effects.stagger.step".
        path: Located<String>;
        /// Pairs of `[beat, value]`, joined by straight lines. Two points on one beat make a step.
        points: Option<Located<Points>> = None;
        /// In place of `points`, a pattern of numbers or option words, such as "<0.1 0.5>". A rest keeps the value.
        pattern: Option<Located<String>> = None;
        /// The length of the pattern's cycle.
        cycle: f64 = 4.0, super::part::CYCLES, "beats";
        /// Changes only this instrument, named as its parts name it. When absent, it changes all of them.
        instrument: Option<FilePath> = None;
        /// Changes only the instrument of this part, counting from 1.
        part: Option<Located<u32>> = None, 1..=1_000_000, "";
    }
}

impl AutomateTable {
    /// The first `written` of the score's parts have a `[[part]]` table.
    pub(super) fn read(&self, score: &Score, written: usize, mistakes: &mut Mistakes) -> Option<Automation> {
        let key = mistakes.keep(Instrument::key(&Setting::number(&self.path, 0.0, &self.path.place)))?;
        let motion = match (&self.points, &self.pattern) {
            (Some(points), None) => self.line(points, &key),
            (None, Some(pattern)) => self.steps(pattern, &key, !score.seed_of_part(score.automation.len())),
            (Some(points), Some(_)) => Err(points.place.error("both points and pattern are given").hint("keep one")),
            (None, None) => Err(self
                .path
                .place
                .error("points is missing")
                .hint("add points = [[0, 1], [8, 2]], or pattern = \"1 2\"")),
        };
        let (motion, target) = (mistakes.keep(motion)?, self.target(&score.parts, written, mistakes)?);
        Some(Automation { path: self.path.clone(), motion, target })
    }

    fn line(&self, points: &Located<Points>, key: &Key) -> Result<AutomatedValue> {
        let Some(range) = range_of(key) else { return Err(self.not_a_number()) };
        if let Some([beat, value]) = points.0.iter().find(|point| !range.contains(&point[1])) {
            let hint = format!("use values from {} to {} {}", range.start(), range.end(), key.rule.unit);
            let message = format!("{} cannot be {value}, as it is at beat {beat}", self.path.value);
            return Err(points.place.error(message).hint(hint.trim_end()));
        }
        Ok(AutomatedValue::Line { points: points.value.clone(), whole: self.is_whole(key) })
    }

    fn steps(&self, text: &Located<String>, key: &Key, seed: u64) -> Result<AutomatedValue> {
        let options: &[&str] = match key.kind {
            Kind::Choice(words) => words,
            Kind::Bool => &["true", "false"],
            _ => &[],
        };
        let range = range_of(key);
        if range.is_none() && options.is_empty() {
            return Err(self.not_a_number());
        }
        let read = |word: &str| -> std::result::Result<StepValue, Refusal> {
            if let Some(index) = options.iter().position(|option| option.eq_ignore_ascii_case(word)) {
                return Ok(StepValue::named(index as i64));
            }
            let note = note_number(word).map(|key| Note(key as f64)).filter(|_| matches!(key.kind, Kind::Note));
            match (note, &range) {
                (Some(Note(key @ 0.0..128.0)), _) => Ok(StepValue::number(Fraction::near(key))),
                (_, Some(range)) => {
                    number_within(word, range, self.is_whole(key), &format!("a value for {}", self.path.value))
                }
                (_, None) => {
                    let hint = did_you_mean(word, options.iter().copied());
                    let hint = hint.unwrap_or_else(|| format!("use one of {}", options.join(", ")));
                    Err((format!("{} cannot be \"{word}\"", self.path.value), hint))
                }
            }
        };
        let words = options.iter().map(|&word| word.to_owned()).collect();
        Ok(AutomatedValue::Steps { pattern: Pattern::parse(text, read)?, words, cycle: self.cycle, seed })
    }

    fn is_whole(&self, key: &Key) -> bool {
        matches!(key.kind, Kind::Whole) || matches!(key.kind, Kind::Note) && self.path.starts_with("keyboard.")
    }

    fn not_a_number(&self) -> crate::Error {
        let error = self.path.place.error(format!("{} is not a number", self.path.value));
        error.hint("automate a key that takes a number, such as foundry.decay; option words need a pattern")
    }

    fn target(&self, parts: &[Part], written: usize, mistakes: &mut Mistakes) -> Option<AutomatedInstrument> {
        let part = match (loadable(&self.instrument), &self.part) {
            (None, None) => return Some(AutomatedInstrument::Every),
            (Some(_), Some(number)) => mistakes.at(&number.place, "both part and instrument are given", "keep one"),
            (None, Some(number)) => parts[..written].get(number.value as usize - 1).or_else(|| {
                let hint = format!("the score has {}", counted(written, "[[part]] table"));
                mistakes.at(&number.place, format!("there is no part {}", number.value), hint)
            }),
            (Some(named), None) => {
                parts.iter().find(|part| part.instrument_name() == Some(&named.resolved)).or_else(|| {
                    mistakes.at(&named.written.place, "no part plays this instrument", "name it as its part does")
                })
            }
        };
        Some(AutomatedInstrument::One(part?.instrument_name().map(Path::to_owned)))
    }
}

/// `None` for a key that takes no number.
fn range_of(key: &Key) -> Option<std::ops::RangeInclusive<f64>> {
    match key.kind {
        Kind::Number | Kind::Whole | Kind::Curve => Some(key.rule.range.clone().unwrap_or(f64::MIN..=f64::MAX)),
        Kind::Note => Some(0.0..=127.0),
        Kind::Bool => Some(0.0..=1.0),
        _ => None,
    }
}
