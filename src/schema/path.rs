//! Dotted paths: one name for a value, in `--set`, controllers, OSC and automation.

use std::sync::Arc;

use super::tree::Entry;
use super::{Key, Kind, Node, Place, Value};
use crate::bell::Note;
use crate::error::{Error, Result, did_you_mean};
use crate::files::Source;

/// A value for a dotted path.
#[derive(Clone, Debug)]
pub(crate) struct Setting {
    pub path: String,
    /// Where the path was written.
    place: Place,
    value: Node,
}

/// No table nests deeper than this.
const MAX_SEGMENTS: usize = 8;

impl Setting {
    /// Reads `PATH=VALUE`. `origin` is what messages call its source: "--set", "OSC".
    pub fn parse(origin: &str, assignment: &str) -> Result<Self> {
        let whole = Place::whole(Arc::new(Source::named(origin, assignment)));
        let Some((path, value)) = whole.text().split_once('=') else {
            return Err(whole.error("there is no value").hint("write PATH=VALUE, as in foundry.decay=0.5"));
        };
        let start = whole.span.end - value.trim_start().len();
        let value = Node::parse_value(Place { span: start..start + value.trim().len(), ..whole.clone() });
        Ok(Self { path: path.trim().to_owned(), place: Place { span: 0..path.len(), ..whole.clone() }, value })
    }

    /// A number for the path that was written at `place`.
    pub fn number(path: &str, value: f64, place: &Place) -> Self {
        Self::of(path, Value::Number(value), place)
    }

    /// An option word for the path that was written at `place`.
    pub fn word(path: &str, word: &str, place: &Place) -> Self {
        Self::of(path, Value::Text(word.to_owned()), place)
    }

    fn of(path: &str, value: Value, place: &Place) -> Self {
        Self { path: path.trim().to_owned(), place: place.clone(), value: Node { value, place: place.clone() } }
    }

    /// Whether both give one number, or one word, to one path.
    pub fn is_same(&self, other: &Self) -> bool {
        let same_value = match (&self.value.value, &other.value.value) {
            (Value::Number(a), Value::Number(b)) => a == b,
            (Value::Text(a), Value::Text(b)) => a == b,
            _ => false,
        };
        same_value && self.path == other.path
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.place.error(message)
    }

    /// The declaration of the key that the path names in a file of this kind.
    pub fn key(&self, root: &Kind) -> Result<Key> {
        let (mut kind, mut found) = (root, None);
        for segment in self.segments()? {
            kind = match kind {
                Kind::Table(keys) => {
                    let names = || keys.iter().map(|key| key.rule.name);
                    let key = keys.iter().find(|key| key.rule.name == segment);
                    &found.insert(key.ok_or_else(|| self.unknown(segment, names().collect()))?).kind
                }
                Kind::Named(names, inner) if names.contains(&segment.to_lowercase().replace('_', "-").as_str()) => {
                    inner
                }
                Kind::Named(names, _) => return Err(self.unknown(segment, names.to_vec())),
                Kind::List(inner) => inner,
                _ => {
                    return Err(self
                        .error(format!("{} goes on past a value", self.path))
                        .hint(format!("leave out .{segment}")));
                }
            };
        }
        let key = found.ok_or_else(|| self.error("the path is empty"))?;
        Ok(Key { kind: kind.clone(), ..key.clone() })
    }

    fn unknown(&self, segment: &str, known: Vec<&str>) -> Error {
        let hint = did_you_mean(segment, known.iter().copied());
        let error = self.error(format!("unknown key \"{segment}\" in the path {}", self.path));
        error.hint(hint.unwrap_or_else(|| format!("the keys here are {}", known.join(", "))))
    }

    fn segments(&self) -> Result<Vec<&str>> {
        let segments: Vec<_> = self.path.split('.').map(str::trim).take(MAX_SEGMENTS + 1).collect();
        if segments.len() > MAX_SEGMENTS || segments.contains(&"") {
            return Err(self.error("this is not a dotted path").hint("join keys with single dots: effects.lfo.rate"));
        }
        Ok(segments)
    }

    /// What `root` has at the path. The path's first `skip` segments lead to `root`.
    pub fn find<'a>(&self, root: &'a Node, skip: usize) -> Option<&'a Node> {
        self.segments().ok()?.into_iter().skip(skip).try_fold(root, |node, segment| match &node.value {
            Value::List(items) => items.get(select(items, segment)?),
            _ => node.get(segment),
        })
    }

    /// The path's first key.
    pub fn table(&self) -> &str {
        self.path.split('.').next().unwrap_or_default().trim()
    }

    /// Puts the value into `root`, making tables on the way. The path's first `skip` segments lead to `root`.
    pub fn apply(&self, root: &mut Node, skip: usize) -> Result<()> {
        let mut node = root;
        for segment in self.segments()?.into_iter().skip(skip) {
            node = match &mut node.value {
                Value::Table(entries) => {
                    let index = entries.iter().position(|entry| entry.key == segment).unwrap_or(entries.len());
                    if index == entries.len() {
                        let node = Node::empty_table(self.place.clone());
                        entries.push(Entry { key: segment.to_owned(), key_place: self.place.clone(), node });
                    }
                    &mut entries[index].node
                }
                Value::List(items) => match select(items, segment) {
                    Some(index) => &mut items[index],
                    None => {
                        let hint =
                            "name a bell by a note that the file lists, and a mode by its partial or its number from 1";
                        return Err(self.error(format!("there is no {segment} in {}", self.path)).hint(hint));
                    }
                },
                _ => return Err(self.error(format!("{} goes on past a value", self.path))),
            };
        }
        *node = self.value.clone();
        Ok(())
    }
}

/// An item of a list goes by its `note`, else by its `partial`, else by its place counting from 1.
fn select(items: &[Node], segment: &str) -> Option<usize> {
    if items.iter().any(|item| item.get("note").is_some()) {
        let note: Note = segment.parse().ok()?;
        return items.iter().position(|item| item.get("note").and_then(|node| super::read(node).ok()) == Some(note));
    }
    let named = |item: &Node| {
        item.get("partial")
            .is_some_and(|node| matches!(&node.value, Value::Text(name) if name.eq_ignore_ascii_case(segment)))
    };
    items
        .iter()
        .position(named)
        .or_else(|| segment.parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < items.len()))
}
