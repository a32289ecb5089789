//! The keys that shape a part, and `every`, which brings them in on some cycles only.

use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::error::Result;
use crate::schema::{Located, Patterned, table};
use crate::score::pattern::{Every, Fraction, PartShape, Pattern, Scales, StepValue, key_pattern, number_within};

pub(super) const SPEEDS: RangeInclusive<f64> = 0.001..=1000.0;
pub(super) const OFFSETS: RangeInclusive<f64> = -10_000.0..=10_000.0;

table! {
    struct EveryTable {
        /// How often: with 4, on cycles 1, 5, 9 and so on.
        n: u32, 1..=1_000_000, "cycles";
        /// The first cycle that it applies to. With `n = 4` and `from = 4`, it is the last of each four.
        from: u32 = 1, 1..=1_000_000, "";
        /// Played in place of the part's own pattern or notes.
        pattern: Option<Located<String>> = None;
        /// In place of the part's.
        velocity: Option<Patterned<u8>> = None, 1..=127, "";
        /// Added to the part's.
        transpose: Option<Patterned<i32>> = None, -127..=127, "semitones";
        /// In place of the part's.
        scale: Option<Located<String>> = None;
        /// In place of the part's.
        swing: Option<f64> = None, 0.0..=1.0, "";
        /// In place of the part's.
        humanize: Option<f64> = None, 0.0..=1.0, "beats";
        /// `true` plays the cycle the other way round.
        reverse: Option<bool> = None;
        /// Times the part's.
        speed: Option<f64> = None, SPEEDS, "";
        /// Added to the part's.
        offset: f64 = 0.0, OFFSETS, "beats";
        /// Leaves the cycle silent.
        mute: bool = false;
    }
}

impl EveryTable {
    /// See [`key_pattern`] for `relative`.
    pub(super) fn read(&self, relative: bool) -> Result<Every> {
        let Self { swing, humanize, reverse, speed, offset, mute, .. } = *self;
        let (velocity, transpose, scale) = (self.velocity.as_ref(), self.transpose.as_ref(), self.scale.as_ref());
        let shape = ShapeKeys { velocity, transpose, scale, swing, humanize, reverse, speed, offset }.read()?;
        let pattern = self.pattern.as_ref().map(|text| key_pattern(text, relative || scale.is_some())).transpose()?;
        Ok(Every { n: self.n.into(), first: i64::from(self.from) - 1, shape, pattern: pattern.map(Arc::new), mute })
    }
}

pub(super) struct ShapeKeys<'a> {
    pub velocity: Option<&'a Patterned<u8>>,
    pub transpose: Option<&'a Patterned<i32>>,
    pub scale: Option<&'a Located<String>>,
    pub swing: Option<f64>,
    pub humanize: Option<f64>,
    pub reverse: Option<bool>,
    pub speed: Option<f64>,
    pub offset: f64,
}

impl ShapeKeys<'_> {
    pub fn read(self) -> Result<PartShape> {
        let Self { swing, humanize, reverse, speed, offset, .. } = self;
        let velocity = self.velocity.map(velocities).transpose()?.map(Arc::new);
        let transpose = self.transpose.filter(|it| it.steady() != Some(0)).map(transpositions).transpose()?;
        let scale = self.scale.map(Scales::parse).transpose()?.map(Arc::new);
        Ok(PartShape {
            velocity,
            transpose: Vec::from_iter(transpose.map(Arc::new)),
            scale,
            swing,
            humanize,
            reverse,
            speed,
            offset,
        })
    }
}

/// Strudel's velocities run from 0 to 1, so a pattern with none above 1 is taken that way.
fn velocities(velocity: &Patterned<u8>) -> Result<Pattern> {
    let text = match velocity {
        Patterned::Steady(velocity) => return Ok(Pattern::steady((*velocity).into())),
        Patterned::Pattern(text) => text,
    };
    let mut highest = Fraction::ZERO;
    let read = |word: &str| number_within(word, &(0.0..=127.0), false, "a velocity");
    let as_written = Pattern::parse(text, |word| read(word).inspect(|value| highest = highest.max(value.number)))?;
    if highest > Fraction::ONE {
        return Ok(as_written);
    }
    Pattern::parse(text, |word| read(word).map(|value| StepValue::number(value.number * 127.into())))
}

fn transpositions(transpose: &Patterned<i32>) -> Result<Pattern> {
    match transpose {
        Patterned::Steady(semitones) => Ok(Pattern::steady((*semitones).into())),
        Patterned::Pattern(text) => {
            Pattern::parse(text, |word| number_within(word, &(-127.0..=127.0), true, "a number of semitones"))
        }
    }
}
