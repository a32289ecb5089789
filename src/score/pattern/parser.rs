//! Mini-notation to a tree. From the loosest binding to the tightest: `,` then `|` then `.` then steps side by side,
//! then the signs that follow a step.

use std::ops::RangeInclusive;

use super::Fraction;
use super::node::{Modifier, PatternNode, StepValue, Weighted};
use super::words::{Refusal, Scanner, number_within};
use crate::error::{Error, Result};
use crate::schema::Located;
use crate::score::limits;

const EXAMPLE: &str = "a pattern is steps with spaces between, as in \"c4 [e4 g4] ~ <a4 b4>*2\"";
const MOST: f64 = limits::CYCLE_EVENTS as f64;

type WordReader<'a> = &'a mut dyn FnMut(&str) -> std::result::Result<StepValue, Refusal>;

/// What the numbers in one place may be: what it is called, its range, and whether it is whole.
struct Argument(&'static str, RangeInclusive<f64>, bool);

const SPEED: Argument = Argument("a speed", 0.0..=1e6, false);
const WEIGHT: Argument = Argument("a weight", 0.0..=1e6, false);
const COPIES: Argument = Argument("a number of copies", 0.0..=MOST, true);
const CHANCE: Argument = Argument("a chance", 0.0..=1.0, false);
const PULSES: Argument = Argument("a number of pulses", -MOST..=MOST, true);
const STEPS: Argument = Argument("a number of steps", 0.0..=MOST, true);
const ROTATION: Argument = Argument("a rotation", -MOST..=MOST, true);

/// `None` where the pattern's own values stand.
type Expected = Option<&'static Argument>;

impl Argument {
    fn read(&self, word: &str) -> std::result::Result<StepValue, Refusal> {
        number_within(word, &self.1, self.2, self.0)
    }
}

pub(super) fn parse(text: &Located<String>, read: WordReader<'_>) -> Result<PatternNode> {
    if text.len() > limits::PATTERN_BYTES {
        let message = format!("the pattern is longer than the limit of {} characters", limits::PATTERN_BYTES);
        return Err(text.place.error(message).hint("share it among several parts"));
    }
    let mut parser = PatternParser { words: Scanner::new(text), read, depth: 0, salts: 0 };
    let layers = parser.layers(None)?;
    match parser.words.peek() {
        Some(sign) => Err(parser.error_here(format!("this {sign} closes nothing"), "remove it, or add its opening")),
        None => Ok(together(layers)),
    }
}

fn together(layers: Vec<Weighted>) -> PatternNode {
    PatternNode::stack(layers.into_iter().map(|layer| layer.node).collect())
}

struct PatternParser<'a> {
    words: Scanner<'a>,
    read: WordReader<'a>,
    depth: usize,
    salts: u64,
}

impl PatternParser<'_> {
    fn layers(&mut self, role: Expected) -> Result<Vec<Weighted>> {
        let mut layers = vec![self.choice(role)?];
        while self.words.eat(",") {
            layers.push(self.choice(role)?);
        }
        Ok(layers)
    }

    fn choice(&mut self, role: Expected) -> Result<Weighted> {
        let Weighted { node, weight } = self.groups(role)?;
        let mut options = vec![node];
        while self.words.eat("|") {
            options.push(self.groups(role)?.node);
        }
        let node =
            if options.len() == 1 { options.remove(0) } else { PatternNode::Choice { options, salt: self.salt() } };
        Ok(Weighted { node, weight })
    }

    /// `a . b c` is `a [b c]`.
    fn groups(&mut self, role: Expected) -> Result<Weighted> {
        let mut groups = vec![self.sequence(role)?];
        while self.words.eat(".") {
            groups.push(self.sequence(role)?);
        }
        if groups.len() > 1 {
            groups.iter_mut().for_each(|group| group.weight = Fraction::ONE);
        }
        Ok(Weighted::sequence(groups))
    }

    fn sequence(&mut self, role: Expected) -> Result<Weighted> {
        // Strudel's mark for the level that counts as steps changes nothing that is heard.
        self.words.eat("^");
        let mut steps = Vec::new();
        while self.words.peek().is_some_and(|next| !",|]>})".contains(next)) && !self.words.at_dot() {
            steps.push(self.step(role)?);
        }
        Ok(Weighted::sequence(steps))
    }

    /// A term and the signs after it, which apply from left to right.
    fn step(&mut self, role: Expected) -> Result<Weighted> {
        let (outer_depth, term) = (self.depth, self.term(role)?);
        let (mut changes, mut weight, mut copies) = (Vec::new(), Fraction::ONE, 1);
        loop {
            if self.words.eat("@") || self.words.eat("_") {
                weight = weight + self.attached(&WEIGHT)?.unwrap_or(2.into()) - Fraction::ONE;
            } else if self.words.eat("!") {
                // `a!2!2` is three copies, as `a ! !` is.
                copies = (copies + self.attached(&COPIES)?.map_or(2, Fraction::floor) - 1).max(0);
                weight = copies.into();
                changes.retain(|change| !matches!(change, Modifier::Replicate(_)));
                changes.push(Modifier::Replicate(copies));
            } else if let Some(change) = self.change(role)? {
                self.deeper()?;
                changes.push(change);
            } else {
                self.depth = outer_depth;
                return Ok(Weighted { node: changes.into_iter().fold(term, PatternNode::changed), weight });
            }
        }
    }

    fn change(&mut self, role: Expected) -> Result<Option<Modifier>> {
        Ok(Some(if self.words.eat("*") {
            Modifier::Faster(self.term(Some(&SPEED))?)
        } else if self.words.eat("/") {
            Modifier::Slower(self.term(Some(&SPEED))?)
        } else if self.words.eat("?") {
            Modifier::Thin { chance: self.attached(&CHANCE)?.map_or(0.5, Fraction::to_f64), salt: self.salt() }
        } else if self.words.eat("..") {
            Modifier::RangeTo(self.term(role)?)
        } else if self.words.eat("(") {
            Modifier::Euclid(self.nested(Self::rhythm)?)
        } else {
            return Ok(None);
        }))
    }

    fn rhythm(&mut self) -> Result<[PatternNode; 3]> {
        const HINT: &str = "a rhythm is (pulses,steps) or (pulses,steps,rotation), as in c4(3,8)";
        let pulses = self.step(Some(&PULSES))?.node;
        if !self.words.eat(",") {
            return Err(self.error_here("a comma was expected here", HINT));
        }
        let steps = self.step(Some(&STEPS))?.node;
        let has_rotation = self.words.eat(",") && self.words.peek() != Some(')');
        let rotation =
            if has_rotation { self.step(Some(&ROTATION))?.node } else { PatternNode::number(Fraction::ZERO) };
        if !self.words.eat(")") {
            return Err(self.error_here("a ) was expected here", HINT));
        }
        Ok([pulses, steps, rotation])
    }

    /// A word, or something in brackets.
    fn term(&mut self, role: Expected) -> Result<PatternNode> {
        match self.words.peek() {
            Some('[') => self.bracketed("[", "]", role).map(together),
            Some('<') => Ok(PatternNode::stack(
                self.bracketed("<", ">", role)?.into_iter().map(Weighted::step_by_step).collect(),
            )),
            Some('{') => {
                let layers = self.bracketed("{", "}", role)?;
                let steps = if self.words.eat("%") {
                    self.nested(|it| it.term(Some(&SPEED)))?
                } else {
                    PatternNode::number(layers[0].weight)
                };
                Ok(PatternNode::stack(layers.into_iter().map(Weighted::step_by_step).collect())
                    .changed(Modifier::Faster(steps)))
            }
            next => self.word(role, next),
        }
    }

    fn bracketed(&mut self, opening: &str, closing: &str, role: Expected) -> Result<Vec<Weighted>> {
        let start = self.words.at;
        self.words.eat(opening);
        let layers = self.nested(|parser| parser.layers(role))?;
        if self.words.eat(closing) {
            return Ok(layers);
        }
        Err(match self.words.peek() {
            Some(other) => self
                .error_here(format!("this {other} does not close the {opening} before it"), format!("write {closing}")),
            None => self
                .words
                .error(start..start + 1, (format!("this {opening} is never closed"), format!("add {closing}"))),
        })
    }

    fn word(&mut self, role: Expected, next: Option<char>) -> Result<PatternNode> {
        let (word, span) = self.words.word();
        let value = match (word, role) {
            ("", _) => {
                let found = next.map_or("the end".to_owned(), String::from);
                return Err(
                    self.error_here(format!("{} was expected, not {found}", role.map_or("a step", |it| it.0)), EXAMPLE)
                );
            }
            ("~" | "-", _) => return Ok(PatternNode::Rest),
            (_, Some(argument)) => argument.read(word),
            (_, None) => (self.read)(word),
        };
        value.map(PatternNode::Value).map_err(|refusal| self.words.error(span, refusal))
    }

    fn attached(&mut self, argument: &Argument) -> Result<Option<Fraction>> {
        let Some((word, span)) = self.words.attached_number() else { return Ok(None) };
        argument.read(word).map(|value| Some(value.number)).map_err(|refusal| self.words.error(span, refusal))
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.deeper()?;
        let inner = read(self);
        self.depth -= 1;
        inner
    }

    fn deeper(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > limits::PATTERN_NESTING {
            let message = format!("brackets and signs nest deeper than the limit of {}", limits::PATTERN_NESTING);
            return Err(self.error_here(message, "take some of them out"));
        }
        Ok(())
    }

    fn salt(&mut self) -> u64 {
        self.salts += 1;
        self.salts
    }

    fn error_here(&self, message: impl Into<String>, hint: impl Into<String>) -> Error {
        self.words.error(self.words.at..self.words.at + 1, (message, hint))
    }
}
