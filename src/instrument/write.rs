//! Writes modal bells as an instrument file that a person can edit. Numbers read back exactly.

use super::packed;
use crate::bell::{Bell, Mode, Note};

const WORDS_A_LINE: usize = 12;

/// A whole instrument file. `comment` goes at the top, and `settings` is TOML that goes before the bells.
pub(crate) fn to_toml(name: &str, comment: &str, settings: &str, bells: &[Bell]) -> String {
    bells.iter().fold(head(name, comment, settings), |text, bell| text + &bell_table(bell, bell.modes.len(), "", &[]))
}

/// Everything above the first bell.
pub(crate) fn head(name: &str, comment: &str, settings: &str) -> String {
    let head = format!("{}format = 1\nname = {}\n", commented(comment), quoted(name));
    if settings.trim().is_empty() { head } else { format!("{head}\n{}\n", settings.trim()) }
}

/// One `[[bell]]` table under `comment`. The modes after the first `row_count` are packed, where they can be.
/// `residuals` are the paths of its recorded strikes.
pub(crate) fn bell_table(bell: &Bell, row_count: usize, comment: &str, residuals: &[String]) -> String {
    let note = Note(bell.note);
    let note = if note.key().is_some() { quoted(&note.to_string()) } else { number(bell.note) };
    let noise = bell.noise.iter().map(|band| numbers(&[("hz", band.hz), ("level", band.level), ("t60", band.t60)]));
    let mut text = format!("\n{}[[bell]]\nnote = {note}\n", commented(comment));
    let (mut listed, mut words) = (bell.modes[..row_count].to_vec(), Vec::new());
    for mode in &bell.modes[row_count..] {
        match packed::word(mode) {
            Some(word) => words.push(word),
            None => listed.push(*mode),
        }
    }
    text += &format!("modes = [\n{}]\n", rows(&listed));
    if !words.is_empty() {
        let lines: String = words.chunks(WORDS_A_LINE).map(|line| format!("  {}\n", line.join(" "))).collect();
        text += &format!("faint = '''\n{lines}'''\n");
    }
    text += &list("noise", &aligned(noise.collect()));
    text + &list("residuals", &residuals.iter().map(|path| quoted(path)).collect::<Vec<_>>())
}

/// The lines of a list of modes.
pub(super) fn rows(modes: &[Mode]) -> String {
    aligned(modes.iter().map(mode_cells).collect()).iter().map(|row| format!("  {row},\n")).collect()
}

/// With no more digits than can be heard, even in a slow beat.
pub(crate) fn rounded(mode: &Mode) -> Mode {
    let hz_decimals = if mode.t60 > 2.0 { 1000.0 } else { 100.0 };
    Mode {
        hz: (mode.hz * hz_decimals).round() / hz_decimals,
        t60: to_digits(mode.t60, 3),
        gain: to_digits(mode.gain, 3),
        phase: (mode.phase * 100.0).round() / 100.0,
        partial: mode.partial,
    }
}

/// A packed mode with few enough digits to read, and enough that no sample changes by a hundred-thousandth.
pub(super) fn shortened(mode: &Mode) -> Mode {
    Mode { t60: to_digits(mode.t60, 6), gain: to_digits(mode.gain, 6), phase: to_digits(mode.phase, 6), ..*mode }
}

pub(crate) fn to_digits(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

fn mode_cells(mode: &Mode) -> Vec<String> {
    let mut cells = numbers(&[("hz", mode.hz), ("t60", mode.t60), ("gain", mode.gain)]);
    cells.extend((mode.phase != 0.0).then(|| format!("phase = {}", number(mode.phase))));
    cells.extend(mode.partial.map(|partial| format!("partial = \"{}\"", partial.name())));
    cells
}

fn numbers(pairs: &[(&str, f64)]) -> Vec<String> {
    pairs.iter().map(|&(key, value)| format!("{key} = {}", number(value))).collect()
}

/// Inline tables whose keys stand in columns.
fn aligned(rows: Vec<Vec<String>>) -> Vec<String> {
    let width = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(String::len).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let table = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).map(|(cell, width)| format!("{cell}, {}", " ".repeat(width - cell.len())));
        format!("{{ {} }}", cells.collect::<String>().trim_end_matches([' ', ',']))
    };
    rows.iter().map(table).collect()
}

fn list(key: &str, items: &[String]) -> String {
    if items.is_empty() { String::new() } else { format!("{key} = [\n  {},\n]\n", items.join(",\n  ")) }
}

fn number(value: f64) -> String {
    if value == 0.0 || (1e-7..1e15).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

pub(super) fn quoted(text: &str) -> String {
    let escaped = text.chars().map(|letter| match letter {
        '"' | '\\' => format!("\\{letter}"),
        _ if letter.is_control() => format!("\\u{:04X}", u32::from(letter)),
        _ => letter.to_string(),
    });
    format!("\"{}\"", escaped.collect::<String>())
}

/// No line break or control character in `text` can end the comment.
fn commented(text: &str) -> String {
    text.lines().map(|line| format!("# {}", line.replace(char::is_control, " ")).trim_end().to_owned() + "\n").collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bell::{NoiseBand, Partial};
    use crate::instrument::Instrument;

    #[test]
    fn bells_and_awkward_text_read_back_exactly() {
        let hum = Mode { partial: Some(Partial::Hum), phase: -0.1 - 0.2, ..Mode::new(261.6, 20.0, 1e-9) };
        let mut bell = Bell::new(72.0, vec![hum, Mode::new(1000.0 / 3.0, 2.5, 0.1)]);
        bell.noise.push(NoiseBand { hz: 500.0, level: 0.01, t60: 0.2 });
        let bells = [bell, Bell::new(73.5, vec![hum])];
        let name = "St \"Mary's\"\n[[bell]] \\ é";
        let read =
            Instrument::from_toml(&to_toml(name, "one\nx = \u{7}1\r[a", "[strike]\nhardness = 0.5", &bells)).unwrap();
        assert_eq!((read.name(), read.bells()), (name, bells.as_slice()));
    }
}
