//! Cells in rows, from whichever kind of file.

use std::collections::BTreeMap;

use crate::error::Error;

pub(super) struct Sheet {
    /// What messages call it.
    pub name: String,
    /// Where a one-bell table may give its note: the sheet's name and the file's.
    pub labels: Vec<String>,
    /// Without the empty ones.
    pub rows: Vec<Row>,
    /// Cells were parted by semicolons, which goes with decimal commas.
    pub semicolons: bool,
    /// Its rows are the file's columns.
    pub is_turned: bool,
}

pub(super) struct Row {
    /// From 1, as an editor or a spreadsheet shows it.
    pub line: u64,
    /// The cells that are not empty, trimmed, each with its column from 0.
    pub cells: Vec<(usize, Cell)>,
}

#[derive(Clone)]
pub(super) enum Cell {
    Text(Box<str>),
    /// A spreadsheet's own number, which has no decimal mark to mistake.
    Number(f64),
}

impl Cell {
    pub fn of_text(text: &str) -> Option<Self> {
        let is_padding = |c: char| c.is_whitespace() || "\u{feff}\u{200b}\"".contains(c);
        let text = text.trim_matches(is_padding);
        // A leading apostrophe is how spreadsheets keep a cell as text. One at the end alone marks a note's octave.
        let text = if text.starts_with('\'') { text.trim_matches(|c| c == '\'' || is_padding(c)) } else { text };
        (!text.is_empty()).then(|| Self::Text(text.into()))
    }

    pub fn text(&self) -> std::borrow::Cow<'_, str> {
        match self {
            Self::Text(text) => (**text).into(),
            Self::Number(number) => number.to_string().into(),
        }
    }
}

impl Row {
    pub fn get(&self, column: usize) -> Option<&Cell> {
        self.cells.binary_search_by_key(&column, |cell| cell.0).ok().map(|index| &self.cells[index].1)
    }

    /// The cell, unless it only says that nothing was measured.
    pub fn measured(&self, column: usize) -> Option<&Cell> {
        let is_blank = |text: &str| text.chars().all(|c| "-–—?.x".contains(c)) || ["n/a", "na", "nvt"].contains(&text);
        self.get(column).filter(|cell| !is_blank(&cell.text().to_lowercase()))
    }
}

impl Sheet {
    /// A table with a row for each partial and a column for each bell, turned to have a row for each bell.
    pub fn turned(&self, rows: &[Row]) -> Self {
        let mut columns: BTreeMap<usize, Vec<(usize, Cell)>> = BTreeMap::new();
        for row in rows {
            for (column, cell) in &row.cells {
                columns.entry(*column).or_default().push((row.line as usize - 1, cell.clone()));
            }
        }
        let rows = columns.into_iter().map(|(column, cells)| Row { line: column as u64 + 1, cells }).collect();
        Self { name: self.name.clone(), labels: Vec::new(), rows, semicolons: self.semicolons, is_turned: true }
    }

    pub fn place(&self, row: &Row) -> String {
        if self.is_turned {
            format!("{}, column {}", self.name, row.line)
        } else {
            format!("{}:{}", self.name, row.line)
        }
    }

    /// The column is counted in cells, from 1.
    pub fn error(&self, row: &Row, column: usize, message: impl Into<String>) -> Error {
        let shown = |(_, cell): &(usize, Cell)| excerpt(&cell.text());
        let cells: Vec<_> = row.cells.iter().take(12).map(shown).collect();
        let (line, column) = if self.is_turned { (column as u64 + 1, row.line) } else { (row.line, column as u64 + 1) };
        let place = format!("{}:{line}:{column}", self.name);
        Error::invalid(message).placed(&place, Some(&format!("  | {}", cells.join(" | "))))
    }
}

/// Enough of a cell to know it by, and safe to print.
pub(super) fn excerpt(text: &str) -> String {
    text.chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

pub(super) fn too_many_cells() -> Error {
    Error::invalid(format!("the table has more cells than the limit of {}", crate::limits::TABLE_CELLS))
        .hint("split it, or leave out the columns that are not needed")
}
