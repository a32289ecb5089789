//! What happens in a span of a pattern.

use super::node::{Modifier, PatternNode, StepValue};
use super::span::Span;
use super::{Fraction, TooDense, euclid};
use crate::score::limits;

type WithinLimits = Result<(), TooDense>;

/// A value over a time. It begins in the span that was asked about only if `part` starts where `whole` does.
#[derive(Clone, Copy, Debug)]
pub(super) struct Occurrence {
    pub whole: Span,
    /// The piece of `whole` that is in view.
    pub part: Span,
    pub value: StepValue,
}

/// The work on one cycle, which is counted so that no pattern can hold up the music.
pub(super) struct Query {
    seed: u64,
    spent: usize,
}

impl Query {
    pub fn new(seed: u64) -> Self {
        Self { seed, spent: 0 }
    }

    pub fn spent(&self) -> usize {
        self.spent
    }

    pub fn spend(&mut self, steps: usize) -> WithinLimits {
        self.spent += steps;
        if self.spent > limits::CYCLE_STEPS { Err(TooDense) } else { Ok(()) }
    }

    /// From 0 up to 1, and always the same for one seed, salt and time.
    pub fn luck(&self, salt: u64, time: Fraction) -> f64 {
        // SplitMix64's mixing step.
        let mix = |state: u64, word: u64| {
            let bits = (state ^ word).wrapping_add(0x9E37_79B9_7F4A_7C15);
            let bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
            let bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
            bits ^ bits >> 31
        };
        let (above, below) = time.wide();
        let bits = [self.seed, salt, above as u64, below as u64].into_iter().fold(0, mix);
        (bits >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Adds to `found` what `node` does during `span`.
    pub fn visit(&mut self, node: &PatternNode, span: Span, found: &mut Vec<Occurrence>) -> WithinLimits {
        if matches!(node, PatternNode::Rest) {
            return self.spend(1);
        }
        for (cycle, piece) in span.by_cycle() {
            self.spend(1)?;
            self.visit_within_cycle(node, cycle, piece, found)?;
            if found.len() > limits::CYCLE_EVENTS {
                return Err(TooDense);
            }
        }
        Ok(())
    }

    fn visit_within_cycle(
        &mut self,
        node: &PatternNode,
        cycle: i64,
        span: Span,
        found: &mut Vec<Occurrence>,
    ) -> WithinLimits {
        let whole = Span::cycle(cycle);
        match node {
            PatternNode::Rest => {}
            PatternNode::Value(value) => found.push(Occurrence { whole, part: span, value: *value }),
            PatternNode::Sequence(steps) => self.sequence(steps, whole, span, found)?,
            PatternNode::Stack(layers) => layers.iter().try_for_each(|layer| self.visit(layer, span, found))?,
            PatternNode::Choice { options, salt } => {
                let chosen = (self.luck(*salt, whole.start) * options.len() as f64) as usize;
                self.visit(&options[chosen], span, found)?;
            }
            PatternNode::Changed(node, change) => self.change(node, change, whole, span, found)?,
        }
        Ok(())
    }

    fn change(
        &mut self,
        node: &PatternNode,
        change: &Modifier,
        cycle: Span,
        span: Span,
        found: &mut Vec<Occurrence>,
    ) -> WithinLimits {
        match change {
            Modifier::Faster(factors) => self
                .collect(factors, span)?
                .into_iter()
                .try_for_each(|factor| self.warp(node, factor.part, factor.value.number, Fraction::ZERO, found)),
            Modifier::Slower(factors) => self.collect(factors, span)?.into_iter().try_for_each(|factor| {
                self.warp(node, factor.part, Fraction::ONE / factor.value.number, Fraction::ZERO, found)
            }),
            Modifier::Replicate(times) => {
                cycle.slots(*times, span).try_for_each(|(_, slot)| self.squeeze(node, slot, span, found))
            }
            Modifier::Euclid(arguments) => self.euclid(node, arguments, cycle, span, found),
            Modifier::RangeTo(last) => self.range(node, last, span, found),
            Modifier::Thin { chance, salt } => {
                let all = self.collect(node, span)?.into_iter();
                found.extend(all.filter(|it| self.luck(*salt, it.whole.start) >= *chance));
                Ok(())
            }
        }
    }

    fn collect(&mut self, node: &PatternNode, span: Span) -> Result<Vec<Occurrence>, TooDense> {
        let mut found = Vec::new();
        self.visit(node, span, &mut found).map(|()| found)
    }

    fn sequence(
        &mut self,
        steps: &[(Fraction, PatternNode)],
        cycle: Span,
        span: Span,
        found: &mut Vec<Occurrence>,
    ) -> WithinLimits {
        let wanted = span.map(|time| time - cycle.start);
        let first = steps.partition_point(|(end, _)| *end <= wanted.start);
        let mut start = first.checked_sub(1).map_or(Fraction::ZERO, |before| steps[before].0);
        for (end, node) in &steps[first..] {
            if start >= wanted.end {
                break;
            }
            self.squeeze(node, Span { start, end: *end }.map(|time| time + cycle.start), span, found)?;
            start = *end;
        }
        Ok(())
    }

    /// Fits one cycle of `node` into `slot`: the cycle that the slot starts in.
    fn squeeze(&mut self, node: &PatternNode, slot: Span, span: Span, found: &mut Vec<Occurrence>) -> WithinLimits {
        let Some(span) = span.overlap(slot) else { return self.spend(1) };
        let factor = Fraction::ONE / slot.length();
        self.warp(node, span, factor, Fraction::from(slot.start.floor()) - slot.start * factor, found)
    }

    /// Plays `node` with its own time at `time * factor + shift`. A factor of 0 is silence.
    fn warp(
        &mut self,
        node: &PatternNode,
        span: Span,
        factor: Fraction,
        shift: Fraction,
        found: &mut Vec<Occurrence>,
    ) -> WithinLimits {
        let first = found.len();
        self.visit(node, span.map(|time| time * factor + shift), found)?;
        let back = |time| (time - shift) / factor;
        found[first..].iter_mut().for_each(|it| (it.whole, it.part) = (it.whole.map(back), it.part.map(back)));
        self.spend(1 + found.len() - first)
    }

    /// The rhythm gives the times, and `node` the values that it has at those times.
    fn euclid(
        &mut self,
        node: &PatternNode,
        arguments: &[PatternNode; 3],
        cycle: Span,
        span: Span,
        found: &mut Vec<Occurrence>,
    ) -> WithinLimits {
        for pulses in self.collect(&arguments[0], span)? {
            for steps in self.collect(&arguments[1], pulses.part)? {
                for rotation in self.collect(&arguments[2], steps.part)? {
                    let [pulses, steps, turn] = [pulses, steps, rotation].map(|it| it.value.number.floor());
                    self.spend(steps as usize / 16)?;
                    let rhythm = euclid::rhythm(pulses, steps as usize, turn);
                    for (_, slot) in cycle.slots(steps, rotation.part).filter(|(index, _)| rhythm[*index as usize]) {
                        let (first, Some(part)) = (found.len(), slot.overlap(rotation.part)) else { continue };
                        self.visit(node, part, found)?;
                        found[first..].iter_mut().for_each(|it| it.whole = slot);
                    }
                }
            }
        }
        Ok(())
    }

    /// Each first value's time is shared among the numbers up or down to the last.
    fn range(&mut self, from: &PatternNode, to: &PatternNode, span: Span, found: &mut Vec<Occurrence>) -> WithinLimits {
        for first in self.collect(from, span)? {
            let mut lasts = Vec::new();
            self.squeeze(to, first.whole, first.part, &mut lasts)?;
            for last in lasts {
                let distance = last.value.number - first.value.number;
                let direction = Fraction::from(if distance < Fraction::ZERO { -1 } else { 1 });
                for (index, slot) in first.whole.slots((distance * direction).floor() + 1, last.part) {
                    self.spend(1)?;
                    let value = StepValue { number: first.value.number + direction * index.into(), ..first.value };
                    let spans = slot.overlap(last.whole).zip(slot.overlap(last.part));
                    found.extend(spans.map(|(whole, part)| Occurrence { whole, part, value }));
                }
            }
        }
        Ok(())
    }
}
