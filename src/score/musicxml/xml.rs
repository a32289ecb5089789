//! XML as notation programs leave it, made safe to parse. Nothing outside the file is ever opened.

use std::collections::HashMap;

use roxmltree::{Document, Node, ParsingOptions};

use super::limits;
use crate::error::{Error, Result};
use crate::files::Source;

const LONGEST_ENTITY_NAME: usize = 40;

pub(super) fn too_large() -> Error {
    Error::invalid(format!("the score unpacks to more than the limit of {} MiB", limits::UNPACKED_BYTES >> 20))
        .hint("export one movement or a few parts at a time")
}

/// The text from its first element on, with the same line numbers. The DOCTYPE is gone, and with it every outside
/// entity. Entities that the file spells out itself are written in, but not those inside them.
pub(super) fn tidy(source: Source, notices: &mut Vec<String>) -> Result<Source> {
    let (prolog, body) = source.text.split_at(first_element(&source.text));
    let entities = declared_entities(prolog);
    let mut pieces = body.split('&');
    let mut text = "\n".repeat(prolog.matches('\n').count()) + pieces.next().unwrap_or_default();
    let mut is_any_left_out = false;
    for piece in pieces {
        let name_length = piece.bytes().take(LONGEST_ENTITY_NAME).position(|byte| byte == b';');
        let name = name_length.map(|length| &piece[..length]).filter(|name| !name.contains([' ', '<', '\n']));
        let (replacement, rest) = match name {
            None => ("&amp;", piece),
            Some("amp" | "lt" | "gt" | "quot" | "apos") => ("&", piece),
            Some(name) if is_character(name) => ("&", piece),
            Some(name) => {
                is_any_left_out |= !entities.contains_key(name) && !name.starts_with('#');
                (entities.get(name).copied().unwrap_or_default(), &piece[name.len() + 1..])
            }
        };
        text.extend([replacement, rest]);
        if text.len() > limits::UNPACKED_BYTES {
            return Err(too_large());
        }
    }
    notices.extend(is_any_left_out.then(|| "entities that are defined outside the file are left out".to_owned()));
    let tidied = Source { text: text.replace(|letter: char| !is_allowed(letter), " "), ..source };
    refuse_deep_nesting(&tidied.text).map(|()| tidied)
}

fn is_allowed(letter: char) -> bool {
    matches!(letter, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

fn is_character(reference: &str) -> bool {
    let number = match reference.strip_prefix("#x") {
        Some(hexadecimal) => u32::from_str_radix(hexadecimal, 16).ok(),
        None => reference.strip_prefix('#').and_then(|decimal| decimal.parse().ok()),
    };
    number.and_then(char::from_u32).is_some_and(is_allowed)
}

/// Each piece of markup, with where it starts. The declarations inside a DOCTYPE come as pieces of their own.
fn markup(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let start = at + text[at..].find('<')?;
        let rest = &text[start..];
        let mut quote = None;
        let ends_tag = |&(_, letter): &(usize, char)| {
            match quote {
                None if letter == '"' || letter == '\'' => quote = Some(letter),
                Some(open) if open == letter => quote = None,
                _ => {}
            }
            quote.is_none() && (letter == '>' || letter == '[')
        };
        let enclosed =
            [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")].into_iter().find(|ends| rest.starts_with(ends.0));
        let length = match enclosed {
            Some((open, close)) => rest[open.len()..].find(close).map(|at| open.len() + at + close.len()),
            None => rest.char_indices().find(ends_tag).map(|(at, _)| at + 1),
        };
        at = start + length.unwrap_or(rest.len());
        Some((start, &text[start..at]))
    })
}

fn is_element(tag: &str) -> bool {
    !tag.starts_with("<!") && !tag.starts_with("<?")
}

fn first_element(text: &str) -> usize {
    markup(text).find(|(_, tag)| is_element(tag)).map_or(text.len(), |(start, _)| start)
}

fn declared_entities(prolog: &str) -> HashMap<&str, &str> {
    let declarations = markup(prolog).filter_map(|(_, tag)| tag.strip_prefix("<!ENTITY")?.strip_suffix('>'));
    let pairs = declarations.filter_map(|declaration| declaration.trim().split_once(char::is_whitespace));
    let unquoted = pairs
        .filter_map(|(name, value)| Some((name, value.trim().strip_prefix(['"', '\''])?.strip_suffix(['"', '\''])?)));
    unquoted.filter(|(_, value)| !value.replace("&#", "").contains('&')).collect()
}

/// The parser would run out of stack.
fn refuse_deep_nesting(text: &str) -> Result<()> {
    let mut depth = 0usize;
    for (_, tag) in markup(text).filter(|(_, tag)| is_element(tag) && !tag.ends_with("/>")) {
        depth = if tag.starts_with("</") { depth.saturating_sub(1) } else { depth + 1 };
        if depth > limits::NESTING {
            let message = format!("elements are nested deeper than the limit of {}", limits::NESTING);
            return Err(Error::invalid(message).hint(super::EXPORT_HINT));
        }
    }
    Ok(())
}

pub(super) fn parse(source: &Source) -> Result<Document<'_>> {
    let options = ParsingOptions { nodes_limit: limits::NODES, ..ParsingOptions::default() };
    Document::parse_with_options(&source.text, options).map_err(|fault| {
        let lines = source.text.split_inclusive('\n').take(fault.pos().row as usize - 1);
        let line_start: usize = lines.map(str::len).sum();
        let before = source.text[line_start..].chars().take(fault.pos().col as usize - 1);
        let at = line_start + before.map(char::len_utf8).sum::<usize>();
        let is_cut_short =
            matches!(fault, roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream)
                || (at > 0 && !source.text[at..].contains('>'));
        let (message, at) = match fault {
            roxmltree::Error::NodesLimitReached => return too_large(),
            _ if is_cut_short => ("the file ends before the score does".to_owned(), source.text.trim_end().len()),
            _ => (format!("this is not well-formed XML: {fault}"), at),
        };
        source.point(at..at + 1, Error::invalid(message).hint(super::EXPORT_HINT))
    })
}

/// Reading an element's children, whatever their namespace.
pub(super) trait Element<'a>: Copy {
    fn name(self) -> &'a str;
    fn all(self, name: &'static str) -> impl Iterator<Item = Self>;
    /// Its text, with runs of white space as one space.
    fn words(self) -> String;

    fn child(self, name: &'static str) -> Option<Self> {
        self.all(name).next()
    }

    fn has(self, name: &'static str) -> bool {
        self.child(name).is_some()
    }

    fn number_in(self, name: &'static str) -> Option<f64> {
        number(&self.child(name)?.words())
    }
}

impl<'a> Element<'a> for Node<'a, 'a> {
    fn name(self) -> &'a str {
        self.tag_name().name()
    }

    fn all(self, name: &'static str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.name() == name)
    }

    fn words(self) -> String {
        let text: String = self.children().filter(Node::is_text).filter_map(|child| child.text()).collect();
        let words = text.split(|letter: char| letter.is_whitespace() || letter.is_control());
        words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
    }
}

/// Some programs write decimal commas, as their computer's language does.
pub(super) fn number(text: &str) -> Option<f64> {
    text.trim().replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
}

/// The whole numbers in a list such as `1, 2` or `1.-3.`, with ranges written out.
pub(super) fn whole_numbers(text: &str) -> Vec<u32> {
    let in_range = |item: &str| {
        let ends = item.split(|letter: char| !letter.is_ascii_digit()).filter_map(|digits| digits.parse::<u32>().ok());
        let numbers: Vec<u32> = ends.take(limits::PASSES as usize).collect();
        match numbers[..] {
            [first, last] if item.contains(['-', '–']) => (first..=last.min(limits::PASSES + 1)).collect(),
            _ => numbers,
        }
    };
    text.split(',').take(limits::PASSES as usize).flat_map(in_range).collect()
}
