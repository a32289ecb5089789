//! Pitches that tuners write as a note and its deviation.

use super::sheet::Sheet;
use crate::bell::{Note, units};

/// German bells are still measured from the pitch of 1885, unless the report names today's.
const OLD_A_HZ: f64 = 435.0;
const MODERN_A_HZ: f64 = 440.0;
const SIXTEENTHS: f64 = 16.0;

pub(super) fn is_one(text: &str) -> bool {
    note_with_cents(text).or(german_hz(text, OLD_A_HZ)).is_some()
}

/// `C#5`, `C#5+12` or `Db5 -7c`, as a MIDI number. A small letter may be counting octaves the continental way.
pub(super) fn note_with_cents(text: &str) -> Option<f64> {
    let text = text.replace(['−', '–'], "-").replace([' ', '(', ')'], "");
    let (name, cents) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
    let cents = if cents.is_empty() { "0" } else { cents.trim_end_matches(char::is_alphabetic) };
    let note: Note = name.parse().ok().filter(|_| name.starts_with(char::is_uppercase))?;
    Some(note.0 + cents.replace(',', ".").parse::<f64>().ok().filter(|cents| cents.abs() <= 100.0)? / 100.0)
}

pub(super) fn german_a_hz(sheet: &Sheet) -> f64 {
    let mut texts = sheet.rows.iter().flat_map(|row| &row.cells).map(|(_, cell)| cell.text().to_lowercase());
    if texts.any(|text| text.replace(' ', "").contains("440hz")) { MODERN_A_HZ } else { OLD_A_HZ }
}

/// `e'+2` is E4, raised by two sixteenths of a semitone.
pub(super) fn german_hz(text: &str, a_hz: f64) -> Option<f64> {
    let text = text.replace(['−', '–'], "-").replace('±', "+").replace("+/-", "+").replace([' ', '(', ')'], "");
    let (note, sixteenths) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
    let (name, marks) = note.split_at(note.find(|letter: char| !letter.is_ascii_lowercase())?);
    let octave = marks.chars().map(octaves_marked).sum::<Option<f64>>()?;
    let sixteenths: f64 = if sixteenths.is_empty() { 0.0 } else { sixteenths.replace(',', ".").parse().ok()? };
    let key = 48.0 + 12.0 * octave + semitones_above_c(name)? + sixteenths / SIXTEENTHS;
    (sixteenths.abs() <= SIXTEENTHS).then(|| (units::note_hz(key) * a_hz / MODERN_A_HZ * 100.0).round() / 100.0)
}

/// Above the octave that starts on C3.
fn octaves_marked(mark: char) -> Option<f64> {
    let marks = ["°º⁰", "'’′´¹", "\"”″²", "‴³", "⁴", "⁵"];
    marks.iter().position(|signs| signs.contains(mark)).map(|octaves| octaves as f64)
}

fn semitones_above_c(name: &str) -> Option<f64> {
    let (letter, ending) = name.split_at_checked(1)?;
    let natural = "c d ef g abh".find(letter)? as f64;
    match ending {
        "" => Some(natural),
        "is" => Some(natural + 1.0),
        "es" | "s" => Some(natural - 1.0),
        _ => None,
    }
}
