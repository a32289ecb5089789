//! Where a score lies on a performance's count of beats, which runs on through loops and edits.

use std::sync::Arc;

use super::{Cue, INSTANT, Part, Score};

/// A loop shorter than this would be a buzz, or would never let time pass. It takes a bar instead.
const SHORTEST_LOOP_SECONDS: f64 = 0.005;

pub(super) struct Timeline {
    pub score: Arc<Score>,
    looping: bool,
    /// The beat and the time at which this score took over.
    first_beat: f64,
    first_seconds: f64,
    /// The beat on which one of the score's passes starts.
    origin: f64,
    /// The beat from which parts with their own loops count.
    epoch: f64,
}

/// A part's next cue.
#[derive(Clone, Copy)]
pub(super) struct Cursor {
    pass: f64,
    index: usize,
}

impl Timeline {
    /// The score from its top, at this beat and time.
    pub fn starting(score: Arc<Score>, looping: bool, beat: f64, seconds: f64) -> Self {
        Self { score, looping, first_beat: beat, first_seconds: seconds, origin: beat, epoch: beat }
    }

    /// Another score that takes over at `beat`, at the place that this one has reached.
    pub fn followed_by(&self, score: Arc<Score>, looping: bool, beat: f64) -> Self {
        let mut next = Self { epoch: self.epoch, ..Self::starting(score, looping, beat, self.seconds(beat)) };
        let place = self.place(beat + INSTANT) - INSTANT;
        next.origin = beat - if looping { (place + INSTANT) % next.period() - INSTANT } else { place };
        next
    }

    pub fn seconds(&self, beat: f64) -> f64 {
        self.first_seconds + self.score.seconds_of(beat - self.first_beat)
    }

    pub fn beat(&self, seconds: f64) -> f64 {
        self.first_beat + (seconds - self.first_seconds) * (self.score.tempo / 60.0)
    }

    /// How far into a pass of the score `beat` is.
    pub fn place(&self, beat: f64) -> f64 {
        let place = (beat - self.origin).max(0.0);
        if self.looping { place % self.period() } else { place }
    }

    /// The beat on which the score ends. A loop has none.
    pub fn end(&self) -> f64 {
        if self.looping { f64::INFINITY } else { self.origin + self.score.beats }
    }

    /// The first start of a bar or a pass from `beat` on.
    pub fn next_bar(&self, beat: f64) -> f64 {
        let place = self.place(beat);
        let bar = (place / self.score.bar).ceil() * self.score.bar;
        beat - place + bar.min(if self.looping { self.period() } else { self.score.beats.max(place) })
    }

    fn period(&self) -> f64 {
        if self.score.seconds() < SHORTEST_LOOP_SECONDS { self.score.bar } else { self.score.beats }
    }

    /// The beat that a part's passes count from, and their length.
    fn cycle(&self, part: &Part) -> (f64, f64) {
        part.loop_beats.map_or((self.origin, self.period()), |own| (self.epoch, own))
    }

    /// The part's first cue since this score took over.
    pub fn first_cursor(&self, part: &Part) -> Cursor {
        let (start, length) = self.cycle(part);
        let repeats = self.looping || part.loop_beats.is_some();
        let pass = if repeats { ((self.first_beat - start + INSTANT) / length).floor() } else { 0.0 };
        let place = self.first_beat - start - pass * length;
        self.wrapped(part, Cursor { pass, index: part.cues.partition_point(|cue| cue.beat < place - INSTANT) })
    }

    pub fn cursor_after(&self, part: &Part, cursor: Cursor) -> Cursor {
        self.wrapped(part, Cursor { index: cursor.index + 1, ..cursor })
    }

    fn wrapped(&self, part: &Part, cursor: Cursor) -> Cursor {
        let repeats = self.looping || part.loop_beats.is_some();
        if repeats && cursor.index == part.cues.len() { Cursor { pass: cursor.pass + 1.0, index: 0 } } else { cursor }
    }

    /// The cue at `cursor`, with its beat in the performance.
    pub fn cue(&self, part: &Part, cursor: Cursor) -> Option<Cue> {
        let ((start, length), cue) = (self.cycle(part), part.cues.get(cursor.index)?);
        let beat = start + cursor.pass * length + cue.beat;
        (part.loop_beats.is_none() || beat < self.end() - INSTANT).then_some(Cue { beat, ..*cue })
    }
}
