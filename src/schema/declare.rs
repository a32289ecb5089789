//! The macros that declare tables and option words.

use std::sync::Arc;

use super::{Field, Mistakes, Node, Place, Rule, Value};
use crate::error::did_you_mean;
use crate::files::Source;

/// Declares a struct that is read from a TOML table. Each key is `name: Type [= default] [, range, "unit"];`.
/// A key with no default is required. The doc comments are the manual's words.
macro_rules! table {
    ($(#[$meta:meta])* struct $name:ident {
        $($(#[doc = $doc:literal])+ $key:ident: $type:ty $(= $default:expr)? $(, $range:expr, $unit:literal)?;)*
    }) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq)]
        pub(crate) struct $name {
            $($(#[doc = $doc])+ pub $key: $type,)*
        }

        impl $crate::schema::Field for $name {
            fn kind() -> $crate::schema::Kind {
                use $crate::schema::{Field, Key, Kind, Rule};
                Kind::Table(vec![$({
                    let default: Option<$type> = None $(.or(Some($default)))?;
                    Key {
                        rule: Rule::named(stringify!($key)) $(.within($range, $unit))?,
                        kind: <$type>::kind(),
                        doc: concat!($($doc),+).trim().to_owned(),
                        required: default.is_none(),
                        default: default.as_ref().and_then(Field::written),
                    }
                }),*])
            }

            fn read(
                node: &$crate::schema::Node,
                rule: &$crate::schema::Rule,
                mistakes: &mut $crate::schema::Mistakes,
            ) -> Option<Self> {
                use $crate::schema::{Rule, TableReader};
                let mut reader = TableReader::new(node, rule, &[$(Rule::named(stringify!($key)).name),*], mistakes)?;
                $(let $key = reader.key::<$type>(
                    &Rule::named(stringify!($key)) $(.within($range, $unit))?,
                    || None $(.or(Some($default)))?,
                );)*
                Some(Self { $($key: $key?),* })
            }
        }
    };
}

/// Declares an enum that is read from one of several words, in any letter case.
macro_rules! choice {
    ($(#[$meta:meta])* enum $name:ident { $($variant:ident = $word:literal),+ $(,)? }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum $name {
            $($variant),+
        }

        impl $crate::schema::Field for $name {
            fn kind() -> $crate::schema::Kind {
                $crate::schema::Kind::Choice(&[$($word),+])
            }

            fn read(
                node: &$crate::schema::Node,
                rule: &$crate::schema::Rule,
                mistakes: &mut $crate::schema::Mistakes,
            ) -> Option<Self> {
                $crate::schema::read_choice(node, rule, &[$($word),+], mistakes).map(|at| [$(Self::$variant),+][at])
            }

            fn written(&self) -> Option<String> {
                Some(format!("{:?}", [$($word),+][*self as usize]))
            }
        }
    };
}

pub(crate) use {choice, table};

/// A table with every key at its default.
pub(crate) fn defaults<T: Field>() -> T {
    let empty = Node::empty_table(Place::whole(Arc::new(Source::named("", ""))));
    super::read(&empty).expect("only tables with no required key have defaults")
}

pub(crate) struct TableReader<'a> {
    node: &'a Node,
    mistakes: &'a mut Mistakes,
    /// A misspelt key is one mistake, not also a missing key.
    misspelt: bool,
}

impl<'a> TableReader<'a> {
    pub fn new(node: &'a Node, rule: &Rule, known: &[&str], mistakes: &'a mut Mistakes) -> Option<Self> {
        let keys = || known.join(", ");
        let Value::Table(entries) = &node.value else {
            return mistakes.expected(node, rule, "a table", &format!("{{ key = value }}, with keys from {}", keys()));
        };
        let mut misspelt = false;
        for entry in entries.iter().filter(|entry| !known.contains(&entry.key.as_str())).take(crate::limits::MISTAKES) {
            let guess = did_you_mean(&entry.key, known.iter().copied());
            misspelt |= guess.is_some();
            let hint = guess.unwrap_or_else(|| format!("the keys here are {}", keys()));
            mistakes.at::<()>(&entry.key_place, format!("unknown key \"{}\" in {}", entry.key, rule.name), hint);
        }
        Some(Self { node, mistakes, misspelt })
    }

    pub fn key<T: Field>(&mut self, rule: &Rule, default: impl FnOnce() -> Option<T>) -> Option<T> {
        if let Some(node) = self.node.get(rule.name) {
            return T::read(node, rule, self.mistakes);
        }
        default().or_else(|| match self.misspelt {
            true => None,
            false => self.mistakes.at(
                &self.node.place,
                format!("{} is missing", rule.name),
                format!("add {} = ...", rule.name),
            ),
        })
    }
}
