//! Turns a bell's packed `faint` modes into rows: in a file's text, or where a dotted path asks for one of them.

use std::ops::Range;
use std::sync::Arc;

use super::{packed, write};
use crate::bell::{Mode, Note};
use crate::error::{Error, Result};
use crate::files::Source;
use crate::schema::{self, Entry, Node, Place, Setting, Value};

/// The modes of a `faint` text that was written at `place`.
pub(super) fn modes(text: &str, place: &Place) -> Result<Vec<Mode>> {
    packed::modes(text).map_err(|(number, word)| {
        let start = place.span.start + place.text().find(&word).unwrap_or(0);
        let at = Place { span: start..start + 1, ..place.clone() };
        let error = at.error(format!("word {number} of faint, {word:?}, is not a packed mode"));
        error.hint("each has eight letters, digits, + or /; restore this one or delete it")
    })
}

/// The file's text, with the faint modes of the bells of `notes`, or of all, written out. All else stays as it was.
pub(crate) fn text(source: Source, notes: &[Note]) -> Result<String> {
    let file = Node::parse(source)?;
    let (source, bells) = (&file.place.source, file.get("bell").map_or(&[][..], Node::items));
    if let Some(unknown) = notes.iter().find(|&&wanted| bells.iter().all(|bell| note(bell) != Some(wanted))) {
        let error = Error::invalid(format!("{} lists no bell for {unknown}", source.name));
        return Err(error.hint("name a bell by its note, not by its key"));
    }
    let mut edits = Vec::new();
    for bell in bells.iter().filter(|bell| notes.is_empty() || note(bell).is_some_and(|note| notes.contains(&note))) {
        edits.extend(edits_of(bell)?);
    }
    if edits.is_empty() {
        let error = Error::invalid(format!("{} has no packed modes to write out", source.name));
        return Err(error.hint("if it extends another instrument, unpack that one"));
    }
    edits.sort_by_key(|(span, _)| std::cmp::Reverse(span.start));
    let (mut text, has_returns) = (source.text.clone(), source.text.contains("\r\n"));
    for (span, new) in edits {
        text.replace_range(span, &if has_returns { new.replace('\n', "\r\n") } else { new });
    }
    Ok(text)
}

fn edits_of(bell: &Node) -> Result<Vec<(Range<usize>, String)>> {
    let Some(faint) = bell.entries().iter().find(|entry| entry.key == "faint") else { return Ok(Vec::new()) };
    let rows = rows(&faint.node)?;
    let whole = faint.key_place.span.start..faint.node.place.span.end;
    let Some(listed) = bell.get("modes") else { return Ok(vec![(whole, format!("modes = [\n{rows}]"))]) };
    let (text, end) = (&listed.place.source.text, listed.place.span.end);
    let last_end = listed.items().last().map(|last| last.place.span.end);
    if !listed.place.text().ends_with(']') || last_end.is_some_and(|last_end| last_end >= end) {
        return Err(listed.place.error("rows cannot be added to these modes").hint("write them as modes = [ ... ]"));
    }
    let lacks_comma = last_end.filter(|&last_end| !text[last_end..].trim_start().starts_with(','));
    let break_before = if text[..end - 1].ends_with('\n') { "" } else { "\n" };
    let line_break = text[whole.end..].len()
        - text[whole.end..]
            .trim_start_matches([',', '\r'])
            .strip_prefix('\n')
            .unwrap_or(text[whole.end..].trim_start_matches(','))
            .len();
    let mut edits =
        vec![(whole.start..whole.end + line_break, String::new()), (end - 1..end - 1, format!("{break_before}{rows}"))];
    edits.extend(lacks_comma.map(|at| (at..at, ",".to_owned())));
    Ok(edits)
}

fn rows(faint: &Node) -> Result<String> {
    let text: String = schema::read_key("faint", faint)?;
    Ok(write::rows(&modes(&text, &faint.place)?.iter().map(write::shortened).collect::<Vec<_>>()))
}

fn note(bell: &Node) -> Option<Note> {
    schema::read(bell.get("note")?).ok()
}

/// A path may count on past a bell's rows into its faint modes, which then become rows. One that replaces all the
/// modes replaces the faint ones too.
pub(super) fn for_setting(bells: &mut Node, setting: &Setting) {
    let segments: Vec<&str> = setting.path.split('.').map(str::trim).collect();
    let (Value::List(bells), ["bell", wanted, "modes", rest @ ..]) = (&mut bells.value, segments.as_slice()) else {
        return;
    };
    let Some(bell) = bells.iter_mut().find(|bell| note(bell) == wanted.parse().ok()) else { return };
    let mut listed = bell.get("modes").map_or_else(Vec::new, |modes| modes.items().to_vec());
    match rest.first().map(|number| number.parse::<usize>()) {
        None => drop(bell.take("faint")),
        Some(Ok(number)) if number > listed.len() => {
            let Some(Ok(rows)) = bell.get("faint").map(rows) else { return };
            let written = Node::parse_value(Place::whole(Arc::new(Source::named("faint", &format!("[{rows}]")))));
            listed.extend_from_slice(written.items());
            let _ = (bell.take("faint"), bell.take("modes"));
            if let Value::Table(entries) = &mut bell.value {
                let node = Node { value: Value::List(listed), place: written.place.clone() };
                entries.push(Entry { key: "modes".to_owned(), key_place: written.place, node });
            }
        }
        Some(_) => {}
    }
}
