//! Goes down a sheet, past titles and headers, and sorts its rows into bells.

use std::collections::HashMap;

use super::columns::{Columns, Decay, Role, TableColumn, Words};
use super::listed::Listed;
use super::number::{Decimal, looks_numeric};
use super::partial_names::partial;
use super::sheet::{Row, Sheet, excerpt};
use super::values::{Cells, Values};
use crate::bell::Note;
use crate::error::{Error, Result};
use crate::limits;

/// The rows of modes under one header.
struct RowGroup<'a> {
    header: Option<&'a Row>,
    title: Option<String>,
    columns: Columns,
    rows: Vec<&'a Row>,
}

impl RowGroup<'_> {
    /// The partials' column is known by what it holds, whatever it is headed.
    fn find_names(&mut self) {
        let names_partials = |index: usize| {
            let mut cells = self.rows.iter().take(64).filter_map(|row| row.get(index));
            cells.any(|cell| partial(&cell.text()).is_some())
        };
        let is_free =
            |index: &usize| self.columns.all.iter().all(|column| column.index != *index || column.role == Role::Note);
        if self.columns.get(Role::Partial).is_none()
            && let Some(index) = (0..self.columns.width.min(256)).filter(is_free).find(|&index| names_partials(index))
        {
            self.columns.all.retain(|column| column.index != index);
            self.columns.all.push(TableColumn { index, role: Role::Partial, heading: Words::default() });
        }
    }
}

pub(super) fn read(sheet: &Sheet, decay: Option<Decay>, notices: &mut Vec<String>) -> Result<Vec<Listed>> {
    let (cells, mut bells) = (Cells { sheet, decimal: Decimal::of(sheet) }, Vec::new());
    for mut block in blocks(sheet, notices).into_iter().filter(|block| !block.rows.is_empty()) {
        block.find_names();
        let values = Values::new(cells, &block.columns, block.header, &block.rows, decay, notices)?;
        sort_into_bells(sheet, &block, &values, &mut bells)?;
    }
    Ok(bells)
}

fn blocks<'a>(sheet: &'a Sheet, notices: &mut Vec<String>) -> Vec<RowGroup<'a>> {
    let is_headed = sheet.rows.iter().any(|row| Columns::from_header(row).is_some());
    let most_numbers = sheet.rows.iter().map(numbers_in).max().unwrap_or(0);
    let is_bare_list = !is_headed && most_numbers == 1;
    let header = |row| Columns::from_header(row).or_else(|| Columns::from_bare_header(row).filter(|_| is_bare_list));
    let (mut blocks, mut title, mut skipped): (Vec<RowGroup<'_>>, _, _) = (Vec::new(), None, Vec::new());
    for row in &sheet.rows {
        if blocks.last_mut().is_some_and(|block| block.rows.is_empty() && block.columns.add_units(row)) {
            continue;
        }
        let numbers = numbers_in(row);
        let first = row.cells[0].1.text();
        if let Some(columns) = header(row) {
            blocks.push(RowGroup { header: Some(row), title: title.take(), columns, rows: Vec::new() });
        } else if blocks.is_empty() && !is_headed && numbers > 1 && looks_numeric(&row.cells[0].1) {
            let columns = Columns::unheaded(row.cells[0].0, if most_numbers == 2 { 2 } else { 4 });
            blocks.push(RowGroup { header: None, title: title.take(), columns, rows: vec![row] });
        } else if let Some(block) = blocks.last_mut().filter(|block| is_mode(row, &block.columns)) {
            block.rows.push(row);
            title = None;
        } else {
            let names_a_partial = || row.cells.iter().any(|(_, cell)| partial(&cell.text()).is_some());
            let looks_like_a_mode = numbers > 1 || (numbers == 1 && names_a_partial());
            skipped.extend((looks_like_a_mode && !is_comment(&first)).then_some(row.line));
            let line = row.cells.iter().take(8).map(|(_, cell)| excerpt(&cell.text())).collect::<Vec<_>>().join(" ");
            // Any of the rows above a header may give the note, the nearest first.
            title =
                Some(line.chars().chain([' ']).chain(title.unwrap_or_default().chars()).take(1000).collect::<String>());
        }
    }
    if let Some(line) = skipped.first() {
        notices.push(format!("{}: rows with no mode are skipped: {}, from line {line}", sheet.name, skipped.len()));
    }
    blocks
}

fn numbers_in(row: &Row) -> usize {
    row.cells.iter().filter(|(_, cell)| looks_numeric(cell)).count()
}

fn is_comment(first_cell: &str) -> bool {
    first_cell.starts_with(['#', '%']) && !first_cell.ends_with(['!', '?']) && first_cell != "#N/A"
}

/// A row with numbers where a mode has them is a mode, and any fault in it is an error. Totals and remarks are not.
fn is_mode(row: &Row, columns: &Columns) -> bool {
    let measured = [columns.pitch(), columns.get(Role::Amplitude), columns.get(Role::Decay)];
    let has_a_number = measured.into_iter().flatten().filter_map(|column| row.get(column.index)).any(looks_numeric);
    has_a_number && !is_remark(row)
}

/// A total or a comment.
pub(super) fn is_remark(row: &Row) -> bool {
    let first = row.cells[0].1.text().to_lowercase();
    let summaries = "total totals totaal sum summe mean average median gemiddeld* mittel* moyenne";
    Words::of(first.split_whitespace().next().unwrap_or_default()).has(summaries) || is_comment(&first)
}

fn sort_into_bells(sheet: &Sheet, block: &RowGroup<'_>, values: &Values<'_>, bells: &mut Vec<Listed>) -> Result<()> {
    let (mut known, mut mistakes) = (HashMap::new(), Vec::new());
    let mut names: (Option<f64>, Option<u8>, Option<String>) = Default::default();
    // A header that comes again with no title, as at the top of a printed page, goes on with the same bell.
    if let Some(last) = bells.last().filter(|_| block.title.is_none()) {
        known.extend(last.note.is_none().then_some(((None, None, None), bells.len() - 1)));
    }
    for row in &block.rows {
        let (mode, note, key) = match values.row(row) {
            Ok(read) => read,
            Err(error) if mistakes.len() < limits::MISTAKES => {
                mistakes.push(error);
                continue;
            }
            Err(_) => break,
        };
        // Merged cells give a bell's note or name on its first row only.
        let name =
            block.columns.get(Role::Bell).and_then(|column| row.get(column.index)).map(|cell| excerpt(&cell.text()));
        let is_new = name.is_some() && name != names.2;
        let inherited = if is_new { (None, None) } else { (names.0, names.1) };
        names = (note.map(|note: Note| note.0).or(inherited.0), key.or(inherited.1), name.or(names.2));
        let index = *known.entry((names.0.map(f64::to_bits), names.1, names.2.clone())).or_insert(bells.len());
        if index == bells.len() {
            let labels = names.2.iter().chain(&block.title).chain(&sheet.labels).cloned().collect();
            let (place, in_ratios) = (sheet.place(row), block.columns.get(Role::Frequency).is_none());
            bells.push(Listed { place, note: names.0, key: names.1, labels, in_ratios, modes: Vec::new() });
        }
        bells[index].modes.push(mode);
        if bells.len() > limits::BELLS {
            return super::check_size(bells);
        }
    }
    Error::all(mistakes)
}
