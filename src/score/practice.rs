//! Practice: some bars of a score, some of its voices, slowly, in another key, with a metronome.

use std::ops::Range;
use std::str::FromStr;

use super::reader::transposed;
use super::{INSTANT, Score};
use crate::error::{Error, Result, counted};

/// What the command line asks of a score.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Request {
    /// In place of a score's file.
    pub pattern: Option<String>,
    pub solo: Vec<String>,
    pub mute: Vec<String>,
    /// In the score's own seconds, whatever the speed.
    pub start: Option<f64>,
    pub bars: Option<BarRange>,
    pub speed: Option<f64>,
    pub transpose: i32,
    pub click: bool,
}

/// `5-8`, `5` alone, or `5-` for all from there on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct BarRange {
    first: u32,
    last: Option<u32>,
}

impl FromStr for BarRange {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let (first, last) = text.split_once(['-', '–']).unwrap_or((text, text));
        let number = |text: &str| text.trim().parse().map_err(|_| "give the first and the last bar, as in 5-8");
        let (first, last) = (number(first)?, if last.trim().is_empty() { None } else { Some(number(last)?) });
        if last.is_some_and(|last| last < first) {
            return Err("give the earlier bar first, as in 5-8");
        }
        Ok(Self { first, last })
    }
}

impl Request {
    pub fn needs_a_score() -> Error {
        Error::invalid("--solo, --mute, --start, --bars, --speed, --transpose and --click work on a score")
            .hint("name a score; to transpose an instrument, use --set keyboard.transpose")
    }

    pub fn apply(&self, mut score: Score) -> Result<Score> {
        score.select(&self.solo, &self.mute)?;
        if let Some(bars) = self.bars {
            score.play_bars(bars)?;
        }
        if let Some(seconds) = self.start.filter(|&seconds| seconds > 0.0) {
            score.play_from(score.beat_at_start(seconds)?);
        }
        score.transpose_by(self.transpose);
        score.tempo = score.tempo.faster(self.speed.unwrap_or(1.0));
        (score.counts_in, score.clicks) = (self.click, self.click);
        Ok(score)
    }
}

impl Score {
    fn beat_at_start(&self, seconds: f64) -> Result<f64> {
        let end = if self.endless { crate::limits::SCORE_BEATS } else { self.beats };
        let beat = Some(self.tempo.beat(seconds)).filter(|&beat| beat < end - INSTANT);
        beat.ok_or_else(|| {
            let hint = format!("the score lasts {:.2} s; start before that", self.tempo.seconds(end));
            Error::invalid(format!("--start {seconds} is past the end")).hint(hint)
        })
    }

    fn play_from(&mut self, beat: f64) {
        self.passage = Some(beat..if self.endless { beat + self.beats } else { self.beats });
    }

    /// Where repeats bring a bar round again, it takes the first arrival at the last bar, by the shortest way.
    fn play_bars(&mut self, BarRange { first, last }: BarRange) -> Result<()> {
        let firsts = self.visits(first)?;
        let Some(last) = last else {
            self.play_from(firsts[0].start);
            return Ok(());
        };
        let lasts = self.visits(last)?;
        let before =
            |arrival: &Range<f64>| firsts.iter().rfind(|it| it.start <= arrival.start).map(|it| it.start..arrival.end);
        let Some(passage) = lasts.iter().find_map(before) else {
            return Err(
                Error::invalid(format!("bar {last} is never played after bar {first}")).hint("choose other bars")
            );
        };
        if self.endless {
            (self.endless, self.looped, self.beats) = (false, false, f64::INFINITY);
        }
        // The last bar of a file often stops with its last note, and a loop needs all of it to stay in time.
        self.passage = Some(passage);
        Ok(())
    }

    /// Never empty.
    fn visits(&self, number: u32) -> Result<Vec<Range<f64>>> {
        let end = if self.endless { crate::limits::SCORE_BEATS } else { self.beats };
        let mut visits = self.bars.visits(number);
        visits.retain(|visit| visit.start < end - INSTANT);
        if !visits.is_empty() {
            return Ok(visits);
        }
        let hint = match self.bars.numbers(end) {
            (lowest, highest) if lowest == highest => format!("the score has only bar {lowest}"),
            (lowest, highest) => format!("the score has bars {lowest} to {highest}"),
        };
        Err(Error::invalid(format!("there is no bar {number}")).hint(hint))
    }

    fn transpose_by(&mut self, semitones: i32) {
        let strikes =
            self.parts.iter().filter(|part| !part.muted).flat_map(|part| &part.cues).filter(|cue| cue.is_strike());
        let lost = strikes.filter(|&&cue| transposed(cue, semitones).is_none()).count();
        if lost > 0 {
            self.notices.push(format!("--transpose takes {} off the keyboard", counted(lost, "note")));
        }
        self.transpose = semitones;
    }
}
