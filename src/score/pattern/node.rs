//! A parsed pattern.

use super::Fraction;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct StepValue {
    pub number: Fraction,
    /// It was written as a name, such as a note's, and the number stands for that.
    pub is_named: bool,
}

impl StepValue {
    pub fn number(number: Fraction) -> Self {
        Self { number, is_named: false }
    }

    pub fn named(number: i64) -> Self {
        Self { number: number.into(), is_named: true }
    }
}

/// Each node fills every cycle. A `salt` keeps one random node's luck apart from another's.
#[derive(Clone, Debug)]
pub(super) enum PatternNode {
    Rest,
    Value(StepValue),
    /// `a b@2`: each step with the place in the cycle where it ends.
    Sequence(Vec<(Fraction, PatternNode)>),
    /// `a, b`.
    Stack(Vec<PatternNode>),
    /// `a | b`.
    Choice {
        options: Vec<PatternNode>,
        salt: u64,
    },
    Changed(Box<PatternNode>, Box<Modifier>),
}

/// What a sign after a step does to it.
#[derive(Clone, Debug)]
pub(super) enum Modifier {
    /// `a*2`.
    Faster(PatternNode),
    /// `a/2`.
    Slower(PatternNode),
    /// `a!3`: the same cycle of `a` three times, where `a*3` would take three of its cycles.
    Replicate(i64),
    /// `a(3,8,1)`.
    Euclid([PatternNode; 3]),
    /// `0 .. 3`.
    RangeTo(PatternNode),
    /// `a?0.5`.
    Thin { chance: f64, salt: u64 },
}

impl PatternNode {
    pub fn number(number: Fraction) -> Self {
        Self::Value(StepValue::number(number))
    }

    pub fn changed(self, change: Modifier) -> Self {
        Self::Changed(Box::new(self), Box::new(change))
    }

    pub fn stack(mut layers: Vec<Self>) -> Self {
        if layers.len() == 1 { layers.remove(0) } else { Self::Stack(layers) }
    }
}

/// A node, with how many steps it takes in a sequence.
pub(super) struct Weighted {
    pub node: PatternNode,
    pub weight: Fraction,
}

impl Weighted {
    /// The steps one after another, weighing what they all do.
    pub fn sequence(mut steps: Vec<Self>) -> Self {
        steps.retain(|step| step.weight > Fraction::ZERO);
        if steps.len() <= 1 {
            return steps.pop().unwrap_or(Self { node: PatternNode::Rest, weight: Fraction::ZERO });
        }
        let weight = steps.iter().fold(Fraction::ZERO, |sum, step| sum + step.weight);
        let mut reached = Fraction::ZERO;
        let with_end = |step: Self| {
            reached = reached + step.weight;
            (reached / weight, step.node)
        };
        Self { node: PatternNode::Sequence(steps.into_iter().map(with_end).collect()), weight }
    }

    /// Slowed so that each step takes a cycle, as between `<` and `>`.
    pub fn step_by_step(self) -> PatternNode {
        self.node.changed(Modifier::Slower(PatternNode::number(self.weight)))
    }
}
