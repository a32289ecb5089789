//! Stretches of time, in cycles.

use super::Fraction;

/// From `start` up to but not including `end`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Span {
    pub start: Fraction,
    pub end: Fraction,
}

impl Span {
    pub fn cycle(number: i64) -> Self {
        Self { start: number.into(), end: (number + 1).into() }
    }

    /// Far shorter than any note.
    pub fn instant(start: Fraction) -> Self {
        Self { start, end: start + Fraction::new(1, 1 << 20) }
    }

    pub fn length(self) -> Fraction {
        self.end - self.start
    }

    pub fn map(self, change: impl Fn(Fraction) -> Fraction) -> Self {
        Self { start: change(self.start), end: change(self.end) }
    }

    pub fn overlap(self, other: Self) -> Option<Self> {
        let (start, end) = (self.start.max(other.start), self.end.min(other.end));
        (start < end).then_some(Self { start, end })
    }

    /// Each cycle that the span reaches into, with the piece of the span that lies in it.
    pub fn by_cycle(self) -> impl Iterator<Item = (i64, Self)> {
        (self.start.floor()..).map_while(move |number| Some((number, self.overlap(Self::cycle(number))?)))
    }

    /// The span cut into `count` equal slots: those that `wanted` reaches into, each with its index.
    pub fn slots(self, count: i64, wanted: Self) -> impl Iterator<Item = (i64, Self)> {
        let width = self.length() / count.into();
        let indices = wanted.map(|time| (time - self.start) / width).by_cycle().map(|(index, _)| index);
        let inside = indices.take_while(move |&index| index < count).filter(|&index| index >= 0);
        inside.map(move |index| (index, Self::cycle(index).map(|edge| self.start + edge * width)))
    }
}
