//! A pattern's text, word by word.

use std::ops::{Range, RangeInclusive};

use super::{Fraction, StepValue};
use crate::error::Error;
use crate::schema::Located;

/// What is wrong with a word, and the cure.
pub(crate) type Refusal = (String, String);

const SIGNS: &str = "[]<>{}(),|*/!@_?%^";
/// No value or argument has a use for more.
const LARGEST_NUMBER: f64 = 1e9;

pub(super) struct Scanner<'a> {
    text: &'a Located<String>,
    pub at: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a Located<String>) -> Self {
        Self { text, at: 0 }
    }

    fn rest(&self) -> &'a str {
        &self.text.value[self.at..]
    }

    /// Passes spaces and comments, and gives the character after them. A `#` inside a word is a sharp.
    pub fn peek(&mut self) -> Option<char> {
        loop {
            self.at = self.text.len() - self.rest().trim_start().len();
            if !(self.rest().starts_with('#') || self.rest().starts_with("//")) {
                return self.rest().chars().next();
            }
            self.at += self.rest().find('\n').unwrap_or(self.rest().len());
        }
    }

    pub fn eat(&mut self, sign: &str) -> bool {
        let found = self.peek().is_some() && self.rest().starts_with(sign);
        self.at += if found { sign.len() } else { 0 };
        found
    }

    /// Whether a dot comes next that is not the start of a number such as `.5`.
    pub fn at_dot(&mut self) -> bool {
        self.peek() == Some('.') && !self.rest()[1..].starts_with(|next: char| next.is_ascii_digit())
    }

    /// Empty at a sign or the end.
    pub fn word(&mut self) -> (&'a str, Range<usize>) {
        let (start, rest) = (self.at, self.rest());
        let word = rest.split(|c: char| c.is_whitespace() || SIGNS.contains(c)).next().unwrap_or_default();
        let word = word.split("..").next().unwrap_or_default();
        self.at += word.len();
        (word, start..self.at)
    }

    /// A number that follows a sign with no space between, as in `a!3`. In `a! 3` the 3 is a step.
    pub fn attached_number(&mut self) -> Option<(&'a str, Range<usize>)> {
        let digits = self.rest().trim_start_matches(['-', '.']);
        digits.starts_with(|first: char| first.is_ascii_digit()).then(|| self.word())
    }

    pub fn error(&self, span: Range<usize>, (message, hint): (impl Into<String>, impl Into<String>)) -> Error {
        self.text.point_within(span, Error::invalid(message).hint(hint))
    }
}

/// Reads a number for `what`, such as "a velocity".
pub(crate) fn number_within(
    word: &str,
    range: &RangeInclusive<f64>,
    whole: bool,
    what: &str,
) -> Result<StepValue, Refusal> {
    let fits =
        |number: &f64| range.contains(number) && number.abs() <= LARGEST_NUMBER && !(whole && number.fract() != 0.0);
    word.parse().ok().filter(fits).map(|number| StepValue::number(Fraction::near(number))).ok_or_else(|| {
        let kind = if whole { "a whole number" } else { "a number" };
        let (least, most) = (range.start().max(-LARGEST_NUMBER), range.end().min(LARGEST_NUMBER));
        let is_huge = word.parse().is_ok_and(|number: f64| number > most.max(1000.0));
        let message =
            if is_huge { format!("{word} is past the limit for {what}") } else { format!("\"{word}\" is not {what}") };
        (message, format!("use {kind} from {least} to {most}"))
    })
}
