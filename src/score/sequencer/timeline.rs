//! Where a score lies on a performance's count of beats, which runs on through loops and edits.

use std::sync::Arc;

use crate::score::automation::ScorePosition;
use crate::score::{INSTANT, Score};

/// A loop shorter than this would be a buzz, or would never let time pass. It takes a bar instead.
const SHORTEST_LOOP_SECONDS: f64 = 0.005;

#[derive(Clone)]
pub(super) struct Timeline {
    pub score: Arc<Score>,
    pub looping: bool,
    /// In place of the score's own tempo.
    pub bpm: Option<f64>,
    /// The beat and the time at which this timeline took over.
    pub first_beat: f64,
    pub first_seconds: f64,
    /// The beat on which pass 0 starts.
    origin: f64,
    /// The beat from which patterns, and parts with their own loops, count.
    pub epoch: f64,
}

impl Timeline {
    /// The score from its top, which is at `beat`. Any count-in starts at `seconds`.
    pub fn starting(score: Arc<Score>, looping: bool, beat: f64, seconds: f64) -> Self {
        let first_beat = beat - score.count_in_beats();
        Self { score, looping, bpm: None, first_beat, first_seconds: seconds, origin: beat, epoch: beat }
    }

    /// As if played from the top, with `beat` falling at `seconds`.
    pub fn located(&self, beat: f64, seconds: f64) -> Self {
        Self { first_beat: beat, first_seconds: seconds, origin: 0.0, epoch: 0.0, ..self.clone() }
    }

    pub fn with_bpm(self, bpm: Option<f64>) -> Self {
        Self { bpm, ..self }
    }

    /// The same, but ready for another tempo from `beat` on.
    pub fn taken_up_at(&self, beat: f64) -> Self {
        Self { first_beat: beat, first_seconds: self.seconds(beat), ..self.clone() }
    }

    /// Another score that takes over at `beat`, at the place that this one has reached. A tempo that was set from
    /// outside holds until the score's own is changed.
    pub fn followed_by(&self, score: Arc<Score>, looping: bool, beat: f64) -> Self {
        let bpm = self.bpm.filter(|_| score.tempo == self.score.tempo);
        let mut next = Self { score, looping, bpm, ..self.taken_up_at(beat) };
        let reached = beat - self.pass_start(self.pass_at(beat));
        next.origin = beat - if next.wraps() { (reached + INSTANT) % next.period() - INSTANT } else { reached };
        next
    }

    pub fn seconds(&self, beat: f64) -> f64 {
        match self.bpm {
            Some(bpm) => self.first_seconds + (beat - self.first_beat) * (60.0 / bpm),
            None => self.first_seconds + (self.elapsed(beat) - self.elapsed(self.first_beat)),
        }
    }

    pub fn beat(&self, seconds: f64) -> f64 {
        if let Some(bpm) = self.bpm {
            return self.first_beat + (seconds - self.first_seconds) * (bpm / 60.0);
        }
        let (tempo, start) = (&self.score.tempo, self.score.span().start);
        let elapsed = seconds - self.first_seconds + self.elapsed(self.first_beat);
        if elapsed < 0.0 {
            return self.origin + elapsed * (tempo.bpm(start) / 60.0);
        }
        let pass = if self.wraps() { (elapsed / self.pass_seconds()).floor() } else { 0.0 };
        self.zero(pass) + tempo.beat(tempo.seconds(start) + elapsed - pass * self.pass_seconds())
    }

    /// The seconds from the start of pass 0, at the score's own tempo. A count-in has the tempo that it leads into.
    fn elapsed(&self, beat: f64) -> f64 {
        let (tempo, start) = (&self.score.tempo, self.score.span().start);
        if beat < self.origin {
            return (beat - self.origin) * (60.0 / tempo.bpm(start));
        }
        let pass = self.pass_at(beat);
        pass * self.pass_seconds() + tempo.seconds(beat - self.zero(pass)) - tempo.seconds(start)
    }

    fn pass_seconds(&self) -> f64 {
        self.score.tempo.length(self.score.span().start, self.period())
    }

    /// The score starts again when it ends.
    pub fn wraps(&self) -> bool {
        self.looping && !self.score.endless
    }

    fn period(&self) -> f64 {
        let span = self.score.span();
        let beats = span.end - span.start;
        let is_too_short = self.wraps() && self.score.tempo.length(span.start, beats) < SHORTEST_LOOP_SECONDS;
        if is_too_short { self.score.bars.at(span.start).0.metre.beats.max(beats) } else { beats }
    }

    pub fn pass_at(&self, beat: f64) -> f64 {
        if self.wraps() { ((beat - self.origin + INSTANT) / self.period()).floor().max(0.0) } else { 0.0 }
    }

    fn pass_start(&self, pass: f64) -> f64 {
        self.origin + pass * self.period()
    }

    pub fn pass_end(&self, pass: f64) -> f64 {
        if self.looping && self.score.endless { f64::INFINITY } else { self.pass_start(pass + 1.0) }
    }

    /// Where the score's beat 0 lies in a pass.
    pub fn zero(&self, pass: f64) -> f64 {
        self.pass_start(pass) - self.score.span().start
    }

    /// The score's own beat at one of the performance's. A count-in waits at the start.
    pub fn place(&self, beat: f64) -> f64 {
        (beat - self.zero(self.pass_at(beat))).max(self.score.span().start)
    }

    pub fn moment(&self, beat: f64) -> ScorePosition {
        let (beat, place) = (beat.max(self.origin.min(self.epoch)), self.place(beat));
        if self.looping {
            return ScorePosition { place, run: if self.score.passage.is_some() { place } else { beat - self.epoch } };
        }
        // The bells ring out under the values that the score ended on.
        let past_end = (place - self.score.span().end + 2.0 * INSTANT).max(0.0);
        let run = if self.score.passage.is_some() { place } else { beat - self.epoch } - past_end;
        ScorePosition { place: if self.score.is_cut_short() { place - past_end } else { place }, run }
    }

    /// The beat after which there is only ringing. A loop has none.
    pub fn last_beat(&self) -> f64 {
        if self.looping { f64::INFINITY } else { self.zero(0.0) + self.score.last_beat() }
    }

    /// The first start of a bar or a pass after `beat`.
    pub fn next_bar(&self, beat: f64) -> f64 {
        let pass = self.pass_at(beat);
        if beat < self.origin - INSTANT {
            return self.origin;
        }
        let (_, bar_end) = self.score.bars.at(beat - self.zero(pass));
        (self.zero(pass) + bar_end).min(self.pass_end(pass)).max(beat)
    }
}
