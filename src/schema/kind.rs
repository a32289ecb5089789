//! What a key is, as data.

use std::ops::RangeInclusive;

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Number,
    Whole,
    Bool,
    Text,
    Note,
    /// A path, or the name of a built-in.
    File,
    Choice(&'static [&'static str]),
    /// `[[x, value], ...]` with x rising.
    Points,
    /// A number, or points.
    Curve,
    /// One value, or the text of a pattern of them.
    Patterned(Box<Kind>),
    List(Box<Kind>),
    Table(Vec<Key>),
    /// A table whose keys are any of these names, each holding the same kind.
    Named(&'static [&'static str], Box<Kind>),
}

#[derive(Clone, Debug)]
pub(crate) struct Key {
    pub rule: Rule,
    pub kind: Kind,
    pub doc: String,
    pub required: bool,
    /// As TOML, where absence stands for a value.
    pub default: Option<String>,
}

/// A key's name, and the bounds and unit of the numbers under it.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub name: &'static str,
    pub range: Option<RangeInclusive<f64>>,
    pub unit: &'static str,
}

impl Rule {
    pub fn named(name: &'static str) -> Self {
        Self { name: name.strip_prefix("r#").unwrap_or(name), range: None, unit: "" }
    }

    pub fn within<T: Into<f64> + Copy>(self, range: RangeInclusive<T>, unit: &'static str) -> Self {
        Self { range: Some((*range.start()).into()..=(*range.end()).into()), unit, ..self }
    }

    /// "0 to 10 s".
    pub fn bounds(&self) -> Option<String> {
        let range = self.range.as_ref()?;
        Some(format!("{} to {} {}", range.start(), range.end(), self.unit).trim_end().to_owned())
    }
}

impl Kind {
    pub fn holds_a_file(&self) -> bool {
        match self {
            Self::File => true,
            Self::List(inner) | Self::Named(_, inner) => inner.holds_a_file(),
            Self::Table(keys) => keys.iter().any(|key| key.kind.holds_a_file()),
            _ => false,
        }
    }
}
