//! Tables as text, parted by tabs, semicolons, commas, bars or spaces.

use super::number;
use super::sheet::{Cell, Row, Sheet, too_many_cells};
use crate::error::{Error, Result};
use crate::files::Source;
use crate::limits;

/// The delimiter is judged on this many rows.
const SAMPLE_ROWS: usize = 200;

pub(super) fn read(source: &Source) -> Result<Sheet> {
    if source.text.contains('\0') {
        return Err(Error::invalid("this is not a table").hint("save it as CSV, TSV or xlsx"));
    }
    let text = source.text.as_str();
    // The delimiter is the one that yields the most numbers. On a tie, the last of these wins.
    let scored = [b'|', b',', b';', b'\t'].map(|delimiter| (delimiter, numbers(parted(text, delimiter))));
    let best = scored.into_iter().max_by_key(|&(_, score)| score).filter(|&(_, score)| score > 0);
    let delimiter = best.map(|(delimiter, _)| delimiter);
    let rows = match delimiter {
        Some(delimiter) => within_limit(parted(text, delimiter))?,
        None => within_limit(text.lines().zip(1..).map(|(text, line)| row(line, words(text))))?,
    };
    let stem = source.path.as_deref().and_then(|path| path.file_stem());
    let labels = stem.map(|stem| stem.to_string_lossy().into_owned()).into_iter().collect();
    Ok(Sheet { name: source.name.clone(), labels, rows, semicolons: delimiter == Some(b';') })
}

fn within_limit(rows: impl Iterator<Item = Row>) -> Result<Vec<Row>> {
    let mut room = limits::TABLE_CELLS;
    let counted = |row: Row| {
        // A row weighs as much as a few cells.
        room = room.checked_sub(row.cells.len().max(4)).ok_or_else(too_many_cells)?;
        Ok(row)
    };
    rows.filter(|row| !row.cells.is_empty()).map(counted).collect()
}

/// How many numbers stand in rows that have several.
fn numbers(rows: impl Iterator<Item = Row>) -> usize {
    let count = |row: Row| row.cells.iter().filter(|(_, cell)| number::looks_numeric(cell)).count();
    rows.filter(|row| !row.cells.is_empty()).take(SAMPLE_ROWS).map(count).filter(|&count| count > 1).sum()
}

fn parted(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    // Text in memory, with rows of any length, leaves the reader nothing to refuse.
    reader.into_records().map_while(|record| record.ok()).map(|record| {
        // A record's position is that of the blank lines before it.
        let (line, byte) = record.position().map_or((0, 0), |at| (at.line(), at.byte() as usize));
        let blank_lines = text.bytes().skip(byte).take_while(|&byte| byte == b'\n').count();
        row(line + blank_lines as u64, &record)
    })
}

fn row(line: u64, cells: impl IntoIterator<Item = impl AsRef<str>>) -> Row {
    let filled =
        cells.into_iter().enumerate().filter_map(|(column, text)| Some((column, Cell::of_text(text.as_ref())?)));
    Row { line, cells: filled.take(limits::TABLE_CELLS + 1).collect() }
}

/// Columns lined up with spaces. A unit in brackets belongs to the word before it, and so does a heading's second word.
fn words(line: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    for word in line.trim_start_matches(['#', '%']).split_whitespace().take(limits::TABLE_CELLS + 1) {
        let goes_on =
            word.starts_with(['(', '[']) || ["time", "rate", "hz", "db"].contains(&word.to_lowercase().as_str());
        match words.last_mut() {
            Some(last) if goes_on && !last.ends_with([')', ']']) => *last += &format!(" {word}"),
            _ => words.push(word.to_owned()),
        }
    }
    if line.starts_with(['#', '%']) && words.first().is_some_and(|word| word.parse::<f64>().is_ok()) {
        words.clear(); // A row that has been commented out.
    }
    words
}
