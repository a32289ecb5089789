//! A parsed pattern.

use super::Fraction;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Value {
    pub number: Fraction,
    /// It was written as a name, such as a note's, and the number stands for that.
    pub is_named: bool,
}

impl Value {
    pub fn number(number: Fraction) -> Self {
        Self { number, is_named: false }
    }

    pub fn named(number: i64) -> Self {
        Self { number: number.into(), is_named: true }
    }
}

/// Each node fills every cycle. A `salt` keeps one random node's luck apart from another's.
#[derive(Clone, Debug)]
pub(super) enum Node {
    Rest,
    Value(Value),
    /// `a b@2`: each step with the place in the cycle where it ends.
    Sequence(Vec<(Fraction, Node)>),
    /// `a, b`.
    Stack(Vec<Node>),
    /// `a | b`.
    Choice {
        options: Vec<Node>,
        salt: u64,
    },
    Changed(Box<Node>, Box<Change>),
}

/// What a sign after a step does to it.
#[derive(Clone, Debug)]
pub(super) enum Change {
    /// `a*2`.
    Faster(Node),
    /// `a/2`.
    Slower(Node),
    /// `a!3`: the same cycle of `a` three times, where `a*3` would take three of its cycles.
    Replicate(i64),
    /// `a(3,8,1)`.
    Euclid([Node; 3]),
    /// `0 .. 3`.
    RangeTo(Node),
    /// `a?0.5`.
    Thin { chance: f64, salt: u64 },
}

impl Node {
    pub fn number(number: Fraction) -> Self {
        Self::Value(Value::number(number))
    }

    pub fn changed(self, change: Change) -> Self {
        Self::Changed(Box::new(self), Box::new(change))
    }

    pub fn stack(mut layers: Vec<Self>) -> Self {
        if layers.len() == 1 { layers.remove(0) } else { Self::Stack(layers) }
    }
}

/// A node, with how many steps it takes in a sequence.
pub(super) struct Weighted {
    pub node: Node,
    pub weight: Fraction,
}

impl Weighted {
    /// The steps one after another, weighing what they all do.
    pub fn sequence(mut steps: Vec<Self>) -> Self {
        steps.retain(|step| step.weight > Fraction::ZERO);
        if steps.len() <= 1 {
            return steps.pop().unwrap_or(Self { node: Node::Rest, weight: Fraction::ZERO });
        }
        let weight = steps.iter().fold(Fraction::ZERO, |sum, step| sum + step.weight);
        let mut reached = Fraction::ZERO;
        let with_end = |step: Self| {
            reached = reached + step.weight;
            (reached / weight, step.node)
        };
        Self { node: Node::Sequence(steps.into_iter().map(with_end).collect()), weight }
    }

    /// Slowed so that each step takes a cycle, as between `<` and `>`.
    pub fn step_by_step(self) -> Node {
        self.node.changed(Change::Slower(Node::number(self.weight)))
    }
}
