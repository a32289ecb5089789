//! Bars: where they start, what they are called, and where a metronome ticks in them.

use std::ops::Range;

use super::INSTANT;

/// Lengths are in beats, and a beat is a quarter note.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Metre {
    /// Of a full bar.
    pub beats: f64,
    /// From one tick of a metronome to the next.
    pub click: f64,
}

impl Metre {
    /// 6/8, 9/8 and 12/8 are counted in dotted quarters.
    pub fn of_signature(count: u32, unit: u32) -> Self {
        let note = 4.0 / f64::from(unit.max(1));
        let is_compound = unit >= 8 && count > 3 && count.is_multiple_of(3);
        Self { beats: f64::from(count.max(1)) * note, click: if is_compound { 3.0 * note } else { note } }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bar {
    pub start: f64,
    /// As it is printed. A repeat brings the same number round again.
    pub number: u32,
    pub metre: Metre,
    /// The beats that a pickup lacks at its front.
    pub missing: f64,
}

impl Bar {
    fn downbeat(&self) -> f64 {
        self.start - self.missing
    }

    /// The bar that comes `count` after this one, if the metre stays.
    fn later(&self, count: f64) -> Self {
        if count == 0.0 {
            return *self;
        }
        let (start, number) = (self.downbeat() + count * self.metre.beats, (f64::from(self.number) + count) as u32);
        Self { start, number, missing: 0.0, ..*self }
    }

    /// Each tick within `beats`, and whether it is the bar's first.
    fn clicks(self, beats: Range<f64>) -> impl Iterator<Item = (f64, bool)> {
        let end = beats.end.min(self.downbeat() + self.metre.beats);
        let ticks = (0..).map(move |tick| (self.downbeat() + f64::from(tick) * self.metre.click, tick == 0));
        ticks.take_while(move |tick| tick.0 < end - INSTANT).filter(move |tick| tick.0 >= beats.start - INSTANT)
    }
}

/// In the order that they are played. More bars of the same metre, numbered on, fill the time up to the next listed
/// bar, and all the time after the last.
#[derive(Clone, Debug)]
pub(crate) struct Bars(Vec<Bar>);

impl Default for Bars {
    fn default() -> Self {
        Self::even(4.0)
    }
}

impl Bars {
    pub fn new(listed: Vec<Bar>) -> Self {
        if listed.is_empty() { Self::default() } else { Self(listed) }
    }

    pub fn even(beats: f64) -> Self {
        Self(vec![Bar { start: 0.0, number: 1, metre: Metre { beats, click: 1.0 }, missing: 0.0 }])
    }

    /// Starts a new bar at `beat`, which is not before any earlier change.
    pub(super) fn change_metre(&mut self, beat: f64, metre: Metre) {
        let (bar, _) = self.at(beat);
        let number = bar.number.saturating_add((beat > bar.start + INSTANT).into());
        self.0.pop_if(|last| last.start >= beat - INSTANT);
        self.0.push(Bar { start: beat, number, metre, missing: 0.0 });
    }

    /// The bar that holds `beat`, and the beat on which it ends.
    pub(super) fn at(&self, beat: f64) -> (Bar, f64) {
        let index = self.0.partition_point(|bar| bar.start <= beat + INSTANT).saturating_sub(1);
        let whole_bars = ((beat + INSTANT - self.0[index].downbeat()) / self.0[index].metre.beats).floor();
        self.within_run(index, whole_bars.clamp(0.0, self.run_length(index) - 1.0))
    }

    fn within_run(&self, index: usize, count: f64) -> (Bar, f64) {
        let next = self.0.get(index + 1).filter(|_| count + 1.0 >= self.run_length(index));
        (self.0[index].later(count), next.map_or(self.0[index].later(count + 1.0).start, |next| next.start))
    }

    /// How many bars a listed bar stands for. An overfull bar is still one, as the next one's number shows.
    fn run_length(&self, index: usize) -> f64 {
        let (bar, Some(next)) = (self.0[index], self.0.get(index + 1)) else { return f64::INFINITY };
        let fitting = ((next.start - INSTANT - bar.downbeat()) / bar.metre.beats).ceil().max(1.0);
        if next.number > bar.number { fitting.min(f64::from(next.number - bar.number)) } else { fitting }
    }

    /// Each time that the bar of this number is played, earliest first.
    pub(super) fn visits(&self, number: u32) -> Vec<Range<f64>> {
        let visit = |index: usize| {
            let count = f64::from(number.checked_sub(self.0[index].number)?);
            (count < self.run_length(index)).then(|| self.within_run(index, count)).map(|(bar, end)| bar.start..end)
        };
        let mut visits: Vec<_> = (0..self.0.len()).filter_map(visit).collect();
        // A repeat sign can cut one bar in two.
        let is_whole = |visit: &Range<f64>| visit.end - visit.start >= self.at(visit.start).0.metre.beats - INSTANT;
        visits.dedup_by(|later, earlier| {
            let joins = !is_whole(earlier) && (later.start - earlier.end).abs() < INSTANT;
            earlier.end = if joins { later.end } else { earlier.end };
            joins
        });
        visits
    }

    /// The lowest and the highest number among the bars that start before `end`.
    pub(super) fn numbers(&self, end: f64) -> (u32, u32) {
        let starts = || self.0.iter().filter(|bar| bar.start < end - INSTANT);
        let ends = starts().map(|bar| bar.start).chain([end]).map(|beat| self.at(beat - 2.0 * INSTANT).0.number);
        (starts().map(|bar| bar.number).min().unwrap_or(1), ends.max().unwrap_or(1))
    }

    /// Each tick of a metronome within `beats`, and whether it is a bar's first.
    pub(super) fn clicks(&self, beats: Range<f64>) -> Vec<(f64, bool)> {
        let (mut clicks, mut from) = (Vec::new(), beats.start - INSTANT);
        while from < beats.end {
            let (bar, end) = self.at(from);
            clicks.extend(bar.clicks(beats.start.max(bar.start)..beats.end.min(end)));
            from = end.max(from + INSTANT);
        }
        clicks
    }

    /// The ticks of one bar's length that lead up to `beat`, in step with the bar that it is in.
    pub(super) fn count_in(&self, beat: f64) -> Vec<(f64, bool)> {
        let (bar, _) = self.at(beat);
        [bar.later(-1.0), bar].into_iter().flat_map(|it| it.clicks(beat - bar.metre.beats..beat)).collect()
    }
}
