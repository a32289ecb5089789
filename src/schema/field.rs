//! The types that a key can have, and how each is read and checked.

use std::collections::BTreeMap;
use std::ops::{Deref, Range};

use super::{Kind, Mistakes, Node, Place, Rule, Value};
use crate::bell::{Note, Partial};
use crate::error::{Error, Result, did_you_mean};

pub(crate) trait Field: Sized {
    fn kind() -> Kind;

    /// `None` only after a mistake has been noted.
    fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self>;

    /// The value as TOML, for the manual's column of defaults.
    fn written(&self) -> Option<String> {
        None
    }
}

/// Reads a whole table, reporting every mistake in it.
pub(crate) fn read<T: Field>(node: &Node) -> Result<T> {
    read_key("the file", node)
}

/// Reads the value of the key called `name`.
pub(crate) fn read_key<T: Field>(name: &'static str, node: &Node) -> Result<T> {
    let mut mistakes = Mistakes::default();
    let value = T::read(node, &Rule::named(name), &mut mistakes);
    mistakes.or(value)
}

impl Field for f64 {
    fn kind() -> Kind {
        Kind::Number
    }

    fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self> {
        let Value::Number(number) = node.value else {
            return mistakes.expected(node, rule, "a number", "the number alone, with no quotes and no unit");
        };
        if number.is_finite() && rule.range.as_ref().is_none_or(|range| range.contains(&number)) {
            return Some(number);
        }
        let hint =
            rule.bounds().map_or("use a finite number".to_owned(), |bounds| format!("use a value from {bounds}"));
        mistakes.at(&node.place, format!("{} cannot be {number:?}", rule.name).trim_end_matches(".0"), hint)
    }

    fn written(&self) -> Option<String> {
        Some(self.to_string())
    }
}

macro_rules! whole_numbers {
    ($($whole:ty),*) => {$(
        impl Field for $whole {
            fn kind() -> Kind {
                Kind::Whole
            }

            fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self> {
                let number = f64::read(node, rule, mistakes)?;
                if f64::from(number as Self) == number {
                    return Some(number as Self);
                }
                let hint = format!("use {}", number.round() as Self);
                mistakes.at(&node.place, format!("{} must be a whole number, not {number}", rule.name), hint)
            }

            fn written(&self) -> Option<String> {
                Some(self.to_string())
            }
        }
    )*};
}
whole_numbers!(u8, u32, i32);

impl Field for bool {
    fn kind() -> Kind {
        Kind::Bool
    }

    fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self> {
        match &node.value {
            Value::Bool(flag) => Some(*flag),
            // Controllers and OSC clients send switches as numbers.
            Value::Number(number) if (0.0..=1.0).contains(number) => Some(*number >= 0.5),
            Value::Text(text) if text.eq_ignore_ascii_case("true") => Some(true),
            Value::Text(text) if text.eq_ignore_ascii_case("false") => Some(false),
            _ => mistakes.expected(node, rule, "true or false", "true or false"),
        }
    }

    fn written(&self) -> Option<String> {
        Some(self.to_string())
    }
}

impl Field for String {
    fn kind() -> Kind {
        Kind::Text
    }

    fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self> {
        match &node.value {
            Value::Text(text) => Some(text.clone()),
            _ => mistakes.expected(node, rule, "text", "it between \"quotes\""),
        }
    }

    fn written(&self) -> Option<String> {
        (!self.is_empty()).then(|| format!("{self:?}"))
    }
}

impl Field for Note {
    fn kind() -> Kind {
        Kind::Note
    }

    fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self> {
        let parsed = match &node.value {
            Value::Text(text) => text.parse(),
            Value::Number(number) => format!("{number:?}").parse(),
            _ => return mistakes.expected(node, rule, "a note", "a name such as \"C5\", or a MIDI number"),
        };
        parsed.map_err(|message| mistakes.at::<()>(&node.place, message, "middle C is \"C4\", or 60")).ok()
    }
}

/// Reads one of `words` in any letter case, with spaces or underscores for hyphens, and gives its index.
pub(crate) fn read_choice(node: &Node, rule: &Rule, words: &[&str], mistakes: &mut Mistakes) -> Option<usize> {
    let options = || format!("one of {}", words.join(", "));
    let Value::Text(text) = &node.value else { return mistakes.expected(node, rule, "a word", &options()) };
    let letters = |word: &str| word.to_lowercase().replace(['-', '_', ' '], "");
    let exact = words.iter().position(|word| word == text);
    exact.or_else(|| words.iter().position(|word| letters(word) == letters(text))).or_else(|| {
        let hint = did_you_mean(text, words.iter().copied()).unwrap_or_else(|| format!("use {}", options()));
        mistakes.at(&node.place, format!("{} cannot be \"{text}\"", rule.name), hint)
    })
}

impl Field for Partial {
    fn kind() -> Kind {
        Kind::Choice(&Self::NAMES)
    }

    fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self> {
        read_choice(node, rule, &Self::NAMES, mistakes).map(|index| Self::ALL[index])
    }
}

impl<T: Field> Field for BTreeMap<Partial, T> {
    fn kind() -> Kind {
        Kind::Named(&Partial::NAMES, Box::new(T::kind()))
    }

    fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self> {
        let Value::Table(entries) = &node.value else {
            return mistakes.expected(node, rule, "a table of partials", &format!("{}.tierce and the like", rule.name));
        };
        let read = entries.iter().map(|entry| {
            let name = Node { value: Value::Text(entry.key.clone()), place: entry.key_place.clone() };
            Partial::read(&name, rule, mistakes).zip(T::read(&entry.node, rule, mistakes))
        });
        Some(read.flatten().collect())
    }
}

impl<T: Field> Field for Option<T> {
    fn kind() -> Kind {
        T::kind()
    }

    fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self> {
        T::read(node, rule, mistakes).map(Some)
    }
}

/// One item alone reads as a list of one.
impl<T: Field> Field for Vec<T> {
    fn kind() -> Kind {
        Kind::List(Box::new(T::kind()))
    }

    fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self> {
        let items = node.items();
        let read: Self = items.iter().filter_map(|item| T::read(item, rule, mistakes)).collect();
        (read.len() == items.len()).then_some(read)
    }
}

/// A value with its place, for checks that come after reading. Places do not count in comparisons.
#[derive(Clone, Debug)]
pub(crate) struct Located<T> {
    pub value: T,
    pub place: Place,
}

impl Located<String> {
    /// Points an error at some bytes of the text. A string with escapes is not in its file as it stands, so there the
    /// whole of it is marked.
    pub fn point_within(&self, span: Range<usize>, error: Error) -> Error {
        match self.place.text().find(&self.value).map(|offset| self.place.span.start + offset) {
            Some(start) => self.place.source.point(start + span.start..start + span.end, error),
            None => self.place.point(error),
        }
    }
}

impl<T: PartialEq> PartialEq for Located<T> {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl<T> Deref for Located<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T: Field> Field for Located<T> {
    fn kind() -> Kind {
        T::kind()
    }

    fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self> {
        Some(Self { value: T::read(node, rule, mistakes)?, place: node.place.clone() })
    }
}
