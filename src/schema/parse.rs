//! Parses a TOML file. A long list of tables, such as an instrument's bells, is taken a few at a time. The parser's
//! working memory then stays small enough to be used again, which halves the time.

use std::ops::Range;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::syntax;
use super::tree::{Node, Value};
use crate::error::Result;
use crate::files::Source;

const LEAST_PIECE_BYTES: usize = 4096;

impl Node {
    pub fn parse(source: Source) -> Result<Self> {
        super::refuse_bulky(&source.text).map_err(|error| error.placed(&source.name, None))?;
        let source = Arc::new(source);
        if let Some(file) = in_pieces(&source) {
            return Ok(file);
        }
        let (table, errors) = DeTable::parse_recoverable(&source.text);
        syntax::explain(&source, &errors)?;
        Ok(root(table, &source, 0))
    }
}

/// What parsing the whole would give, unless it has a mistake or its pieces depend on each other.
fn in_pieces(source: &Arc<Source>) -> Option<Node> {
    let (key, starts) = headers(&source.text)?;
    let mut file = piece(source, 0..starts[0]).filter(|head| head.get(key).is_none())?;
    let Value::Table(entries) = &mut file.value else { return None };
    for (index, &start) in starts.iter().enumerate() {
        // A header inside a string leaves that string open in the piece before, which is a mistake.
        let end = starts.get(index + 1).copied().unwrap_or(source.text.len());
        let Value::Table(more) = piece(source, start..end)?.value else { return None };
        for entry in more {
            let Some(known) = entries.iter_mut().find(|known| known.key == entry.key) else {
                entries.push(entry);
                continue;
            };
            match (&mut known.node.value, entry.node.value) {
                (Value::List(tables), Value::List(later)) if entry.key == key => tables.extend(later),
                _ => return None,
            }
        }
    }
    Some(file)
}

/// The key of the first `[[header]]`, and where to cut: at the starts of some of the lines that repeat it.
fn headers(text: &str) -> Option<(&str, Vec<usize>)> {
    let first = text.find("\n[[")?;
    let (key, _) = text[first + 3..].split_once("]]")?;
    let (header, mut starts) = (&text[first..first + key.len() + 5], vec![first + 1]);
    for (newline, _) in text.match_indices(header) {
        if newline > starts[starts.len() - 1] + LEAST_PIECE_BYTES {
            starts.push(newline + 1);
        }
    }
    (starts.len() > 1 && key.bytes().all(|letter| letter.is_ascii_lowercase())).then_some((key, starts))
}

fn piece(source: &Arc<Source>, span: Range<usize>) -> Option<Node> {
    Some(root(DeTable::parse(&source.text[span.clone()]).ok()?, source, span.start))
}

fn root(table: Spanned<DeTable<'_>>, source: &Arc<Source>, offset: usize) -> Node {
    Node::convert(Spanned::new(0..0, DeValue::Table(table.into_inner())), source, offset)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every key, value and place, in order.
    fn outline(node: &Node) -> String {
        let inner: Vec<String> = match &node.value {
            Value::List(items) => items.iter().map(outline).collect(),
            Value::Table(entries) => {
                entries.iter().map(|it| format!("{} {:?} {}", it.key, it.key_place.span, outline(&it.node))).collect()
            }
            plain => vec![format!("{plain:?}")],
        };
        format!("{:?}({})\n", node.place.span, inner.join(""))
    }

    #[test]
    fn pieces_give_just_what_the_whole_does_or_else_nothing() {
        let bell = format!("[[bell]]\nnote = 60\n# {}\n[bell.fm]\nindex = 2\n", "-".repeat(LEAST_PIECE_BYTES));
        let cases = [
            (include_str!("../../instruments/carillon.toml").to_owned(), true),
            (format!("name = 'a'\n{bell}{bell}[tuning]\na4 = 415\n").replace('\n', "\r\n"), true),
            (format!("\n{bell}[tuning]\na4 = 415\n{bell}[[ bell ]]\n[[edit]]\n[strike]\n{bell}"), true),
            (format!("[effects.lfo]\n{bell}{bell}[effects.air]\n"), false),
            (format!("\n{bell}[[edit]]\n{bell}[[edit]]\n"), false),
            (format!("name = '''\n{bell}{bell}'''\n"), false),
            (format!("\n{bell}name = '''\n{bell}'''\n{bell}"), false),
            (format!("bell = []\n{bell}{bell}"), false),
            (format!("[strike]\n{bell}{bell}[strike]\n"), false),
            (format!("\n{bell}{bell}index = 3\n"), false),
        ];
        for (index, (text, is_cut)) in cases.into_iter().enumerate() {
            let source = Arc::new(Source::named("bells.toml", &text));
            let whole = piece(&source, 0..source.text.len()).filter(|_| is_cut);
            assert_eq!(whole.is_some(), is_cut, "{index}");
            assert!(in_pieces(&source).as_ref().map(outline) == whole.as_ref().map(outline), "{index}");
        }
    }
}
