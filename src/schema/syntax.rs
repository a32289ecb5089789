//! Turns TOML's syntax errors into words about what the person typed.

use crate::error::{Error, Result};
use crate::files::Source;
use crate::limits;

pub(super) const DECIMAL_COMMA: &str = "a decimal comma is not a number here: write a point, as in 0.5";

pub(super) fn explain(source: &Source, errors: &[toml::de::Error]) -> Result<()> {
    let text = source.text.as_str();
    let mut errors: Vec<_> =
        errors.iter().take(limits::MISTAKES).map(|error| (error.span().unwrap_or(0..0), error.message())).collect();
    errors.sort_by_key(|(span, _)| span.start);
    let split = |at: usize| text.split_at(text.floor_char_boundary(at));
    // One slip often upsets the rest of its line.
    errors.dedup_by_key(|(span, _)| split(span.start).0.rfind('\n'));
    Error::all(errors.into_iter().map(|(span, message)| {
        let (before, after) = split(span.start);
        let (head, tail) = (before.rsplit('\n').next().unwrap_or(""), after.split('\n').next().unwrap_or(""));
        let hint = cure(&format!("{head}{tail}"), message);
        source.point(span, Error::invalid(format!("this is not valid TOML: {message}")).hint(hint))
    }))
}

fn cure(line: &str, message: &str) -> &'static str {
    if line.contains(['“', '”', '‘', '’', '„', '«', '»']) {
        "the line has curly quotes: use straight quotes (\"), and turn off smart quotes in your editor"
    } else if has_decimal_comma(line) {
        DECIMAL_COMMA
    } else if has_bare_point(line) {
        "TOML wants a digit on each side of a point: write 0.5 for .5, and 5.0 for 5."
    } else if line.contains(['\u{a0}', '\u{202f}', '\u{200b}', '\u{feff}']) {
        "the line has a no-break or invisible space: type it again with plain spaces"
    } else if line.contains(['−', '–']) {
        "the line has a typographic minus or dash: use a plain hyphen (-)"
    } else if line.contains('\\') {
        "write paths with forward slashes, or between single quotes"
    } else if line.contains('\0') {
        "this looks like a binary file, not text"
    } else if message.contains("duplicate") {
        "give each key and table once; a list of tables takes double brackets, as in [[bell]]"
    } else {
        "write key = value, with text in \"quotes\", commas between items, and every bracket closed"
    }
}

/// Looks for `.5` and `5.` outside quotes and comments.
fn has_bare_point(line: &str) -> bool {
    let unquoted = line.split(['"', '\'']).step_by(2).collect::<Vec<_>>().join("x");
    let mut words =
        unquoted.split('#').next().unwrap_or_default().split(|c: char| c.is_whitespace() || "=,[]{}".contains(c));
    words.any(|word| {
        (word.trim_start_matches(['-', '+']).starts_with('.') || word.ends_with('.')) && word.parse::<f64>().is_ok()
    })
}

/// Looks for `= 12,5`. A comma in a list such as `[1,2]` is not one.
fn has_decimal_comma(line: &str) -> bool {
    line.split('=').skip(1).any(|value| {
        let digits = value.trim_start().trim_start_matches(['-', '+']);
        let rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
        rest.len() < digits.len() && rest.strip_prefix(',').is_some_and(|r| r.starts_with(|c: char| c.is_ascii_digit()))
    })
}
