//! Tables as text, parted by tabs, semicolons, commas, bars or spaces.

use super::columns::Columns;
use super::number;
use super::partial_names::partial;
use super::sheet::{Cell, Row, Sheet, too_many_cells};
use super::written_notes;
use crate::error::{Error, Result};
use crate::files::Source;
use crate::limits;

/// The delimiter is judged on this many rows.
const SAMPLE_ROWS: usize = 200;
const DELIMITERS: [u8; 4] = *b"|,;\t";

pub(super) fn read(source: &Source) -> Result<Sheet> {
    if source.text.contains('\0') {
        return Err(Error::invalid("this is not a table").hint("save it as CSV, TSV or xlsx"));
    }
    let text = source.text.as_str();
    DELIMITERS.into_iter().try_for_each(|delimiter| refuse_unclosed_quote(source, delimiter))?;
    // The delimiter is the one that yields the most numbers. On a tie, the last of these wins.
    let scored = DELIMITERS.map(|delimiter| (delimiter, numbers(parted(text, delimiter))));
    let best = scored.into_iter().max_by_key(|&(_, score)| score).filter(|&(_, score)| score > 0);
    let delimiter = best.map(|(delimiter, _)| delimiter);
    let rows = match delimiter {
        Some(delimiter) => within_limit(parted(text, delimiter))?,
        None => within_limit(text.lines().zip(1..).map(|(text, line)| row(line, words(text))))?,
    };
    let stem = source.path.as_deref().and_then(|path| path.file_stem());
    let labels = stem.map(|stem| stem.to_string_lossy().into_owned()).into_iter().collect();
    Ok(Sheet { name: source.name.clone(), labels, rows, semicolons: delimiter == Some(b';'), is_turned: false })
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

/// How many numbers stand in rows that have several, or that have one beside a partial's name or under a header.
fn numbers(rows: impl Iterator<Item = Row>) -> usize {
    let rows: Vec<Row> = rows.filter(|row| !row.cells.is_empty()).take(SAMPLE_ROWS).collect();
    let is_headed = rows.iter().any(|row| Columns::from_header(row).is_some() || names_a_partial(row));
    let count = |row: &Row| row.cells.iter().filter(|(_, cell)| is_figure(cell)).count();
    rows.iter().filter(|row| row.cells.len() > 1).map(count).filter(|&count| is_headed || count > 1).sum()
}

/// A tuner may give every partial as a note with its deviation, and no plain number at all.
fn is_figure(cell: &Cell) -> bool {
    number::looks_numeric(cell) || written_notes::is_one(&cell.text())
}

fn names_a_partial(row: &Row) -> bool {
    let is_name = |text: &str| !text.contains(|c: char| c.is_ascii_digit()) && partial(text).is_some();
    row.cells.len() > 1 && row.cells.iter().take(16).any(|(_, cell)| is_name(&cell.text()))
}

/// A quote that is left open, as in `"24 inch`, makes one cell of all the rows up to the next quote.
fn refuse_unclosed_quote(source: &Source, delimiter: u8) -> Result<()> {
    let text = source.text.as_str();
    for record in records(text, delimiter) {
        let is_row = |line: &str, cells_before: usize| {
            let row = row(0, line.split(char::from(delimiter)));
            line.split(char::from(delimiter)).count() >= cells_before.max(2)
                && row.cells.iter().any(|(_, cell)| number::looks_numeric(cell))
        };
        let mut cells = record.iter().enumerate();
        let Some((_, cell)) = cells.find(|(index, cell)| cell.lines().skip(1).any(|line| is_row(line, *index))) else {
            continue;
        };
        let start = record.position().map_or(0, |at| at.byte() as usize);
        let opening = format!("\"{}", cell.split(['\n', '"']).next().unwrap_or_default());
        let quote = start + text[start..].find(&opening).unwrap_or(0);
        let error = Error::invalid("this quote is not closed on its line, so the rows below would be lost in one cell");
        return Err(source.point(quote..quote + 1, error.hint("close the quote, or take it out")));
    }
    Ok(())
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = csv::StringRecord> {
    let reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    // Text in memory, with rows of any length, leaves the reader nothing to refuse.
    reader.into_records().map_while(|record| record.ok())
}

fn parted(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    records(text, delimiter).map(|record| {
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
        let is_second_word = ["time", "rate", "hz", "db", "cents"].contains(&word.to_lowercase().as_str());
        let ends_a_name = |last: &String| {
            [last.as_str(), word].iter().all(|half| half.len() > 2 && half.chars().all(char::is_alphabetic))
                && partial(&format!("{last}{word}")).is_some()
        };
        let goes_on = word.starts_with(['(', '[']) || is_second_word || words.last().is_some_and(ends_a_name);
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
