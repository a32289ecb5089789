//! Patterns in the mini-notation of Tidal and Strudel. A pattern is no list of notes: it is a tree that can be asked
//! what happens in any span of time, counted in cycles.

mod euclid;
mod fraction;
mod keys;
mod node;
mod parser;
mod query;
mod shaping;
mod span;
mod words;

pub(super) use self::fraction::Fraction;
pub(crate) use self::keys::note_number;
pub(super) use self::keys::{Scales, key_pattern};
use self::node::PatternNode;
pub(super) use self::node::StepValue;
use self::query::{Occurrence, Query};
pub(super) use self::shaping::{Every, Material, PartShape, Shaping};
use self::span::Span;
pub(super) use self::words::{Refusal, number_within};
use super::limits;
use crate::error::{Error, Result};
use crate::schema::Located;

/// A value is held through rests for up to this many cycles.
const LONGEST_HOLD: i64 = 64;

#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    root: PatternNode,
}

/// A cycle has more events than the limit, or takes too long to work out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TooDense;

impl Pattern {
    /// `read` gives the value of each word. It has no say in the arguments of `*`, `( )` and the like.
    pub fn parse(
        text: &Located<String>,
        mut read: impl FnMut(&str) -> std::result::Result<StepValue, Refusal>,
    ) -> Result<Self> {
        let pattern = Self { root: parser::parse(text, &mut read)? };
        let tried = try_first_cycles(|cycle, query| pattern.during(Span::cycle(cycle), query).map(drop));
        tried.map_err(|error| text.place.point(error))?;
        Ok(pattern)
    }

    pub fn steady(number: f64) -> Self {
        Self { root: PatternNode::Value(StepValue::number(Fraction::near(number))) }
    }

    /// The value that began last, at or before a time in cycles.
    pub fn held_at(&self, cycles: f64, seed: u64) -> Option<StepValue> {
        let (now, mut query) = (Span::instant(Fraction::near(cycles)), Query::new(seed));
        [0, 1, 8, LONGEST_HOLD].into_iter().find_map(|back| {
            let found = self.during(Span { start: now.start - back.into(), ..now }, &mut query).ok()?;
            found.into_iter().max_by_key(|found| found.part.start).map(|found| found.value)
        })
    }

    fn during(&self, span: Span, query: &mut Query) -> std::result::Result<Vec<Occurrence>, TooDense> {
        let mut found = Vec::new();
        query.visit(&self.root, span, &mut found)?;
        Ok(found)
    }

    /// None during a rest, and several during a chord.
    fn values_at(&self, time: Fraction, query: &mut Query) -> std::result::Result<Vec<StepValue>, TooDense> {
        let found = self.during(Span::instant(time), query)?.into_iter();
        Ok(found.filter(|found| found.part.start == time).map(|found| found.value).collect())
    }
}

/// Refuses at once what would otherwise fall silent in the middle of a performance. It stops early if that gets slow.
fn try_first_cycles(mut work_out: impl FnMut(i64, &mut Query) -> std::result::Result<(), TooDense>) -> Result<()> {
    let mut spent = 0;
    for cycle in 0..limits::TRIED_CYCLES {
        let mut query = Query::new(0);
        work_out(cycle, &mut query).map_err(|TooDense| too_dense())?;
        spent += query.spent();
        if spent > limits::CYCLE_STEPS {
            break;
        }
    }
    Ok(())
}

fn too_dense() -> Error {
    Error::invalid(format!("the pattern has too many events in a cycle: the limit is {}", limits::CYCLE_EVENTS))
        .hint("use smaller numbers after * and !, or a shorter cycle")
}
