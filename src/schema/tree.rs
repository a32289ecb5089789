//! TOML values that remember where they were written.

use std::ops::Range;
use std::sync::Arc;

use toml::Spanned;
use toml::de::DeValue;

use crate::error::Error;
use crate::files::Source;

#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub source: Arc<Source>,
    pub span: Range<usize>,
}

impl Place {
    pub fn whole(source: Arc<Source>) -> Self {
        Self { span: 0..source.text.len(), source }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.point(Error::invalid(message))
    }

    /// Gives this place to an error that has none.
    pub fn point(&self, error: Error) -> Error {
        self.source.point(self.span.clone(), error)
    }

    /// The text as it was written, with its quotes.
    pub fn text(&self) -> &str {
        self.source.text.get(self.span.clone()).unwrap_or_default()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub value: Value,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Number(f64),
    Bool(bool),
    Text(String),
    List(Vec<Node>),
    Table(Vec<Entry>),
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub key: String,
    pub key_place: Place,
    pub node: Node,
}

impl Node {
    /// One value, as on the command line: TOML, or else a bare word.
    pub fn parse_value(place: Place) -> Self {
        match DeValue::parse(place.text()) {
            Ok(value) => Self::convert(value, &place.source, place.span.start),
            // TOML has no .5, but people type it.
            Err(_) => Self {
                value: place
                    .text()
                    .parse()
                    .ok()
                    .filter(|number: &f64| number.is_finite())
                    .map_or_else(|| Value::Text(place.text().to_owned()), Value::Number),
                place,
            },
        }
    }

    pub fn empty_table(place: Place) -> Self {
        Self { value: Value::Table(Vec::new()), place }
    }

    pub(super) fn convert(value: Spanned<DeValue<'_>>, source: &Arc<Source>, offset: usize) -> Self {
        let place = |span: Range<usize>| Place { source: source.clone(), span: span.start + offset..span.end + offset };
        let (place_of_value, convert) = (place(value.span()), |value| Self::convert(value, source, offset));
        let value = match value.into_inner() {
            DeValue::String(text) => Value::Text(text.into_owned()),
            DeValue::Integer(whole) => {
                Value::Number(i128::from_str_radix(whole.as_str(), whole.radix()).map_or(f64::INFINITY, |n| n as f64))
            }
            DeValue::Float(number) => Value::Number(number.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(flag) => Value::Bool(flag),
            DeValue::Datetime(date) => Value::Text(date.to_string()),
            DeValue::Array(items) => Value::List(items.into_iter().map(convert).collect()),
            DeValue::Table(table) => {
                let entry = |(key, value): (Spanned<std::borrow::Cow<'_, str>>, _)| Entry {
                    key_place: place(key.span()),
                    key: key.into_inner().into_owned(),
                    node: convert(value),
                };
                Value::Table(table.into_iter().map(entry).collect())
            }
        };
        Self { value, place: place_of_value }
    }

    pub fn entries(&self) -> &[Entry] {
        if let Value::Table(entries) = &self.value { entries } else { &[] }
    }

    /// A list's items; anything else is a list of one.
    pub fn items(&self) -> &[Self] {
        if let Value::List(items) = &self.value { items } else { std::slice::from_ref(self) }
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        self.entries().iter().find(|entry| entry.key == key).map(|entry| &entry.node)
    }

    pub fn get_mut(&mut self, key: &str) -> Option<&mut Self> {
        let Value::Table(entries) = &mut self.value else { return None };
        entries.iter_mut().find(|entry| entry.key == key).map(|entry| &mut entry.node)
    }

    /// The place of the value under these keys, or of the last table on the way that is there.
    pub fn place_of(&self, keys: &[&str]) -> &Place {
        match keys.split_first().and_then(|(key, rest)| Some((self.get(key)?, rest))) {
            Some((node, rest)) => node.place_of(rest),
            None => &self.place,
        }
    }

    pub fn take(&mut self, key: &str) -> Option<Self> {
        let Value::Table(entries) = &mut self.value else { return None };
        let index = entries.iter().position(|entry| entry.key == key)?;
        Some(entries.remove(index).node)
    }

    /// Lays `over` on top: tables merge key by key, and anything else is replaced.
    pub fn merge(&mut self, over: Self) {
        match (&mut self.value, over.value) {
            (Value::Table(entries), Value::Table(more)) => {
                for entry in more {
                    match entries.iter_mut().find(|old| old.key == entry.key) {
                        Some(old) => old.node.merge(entry.node),
                        None => entries.push(entry),
                    }
                }
            }
            (_, value) => self.value = value,
        }
        self.place = over.place;
    }
}
