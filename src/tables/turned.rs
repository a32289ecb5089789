//! Tables with a row for each partial and a column for each bell.

use super::columns::{Columns, Role, TableColumn};
use super::number::looks_numeric;
use super::partial_names::partial;
use super::sheet::{Cell, Row, Sheet};

/// The sheet with a row for each bell, if it has a column for each.
pub(super) fn by_bell(sheet: &Sheet) -> Option<Sheet> {
    let is_partial = |row: &Row| row.cells.len() > 1 && partial(&row.cells[0].1.text()).is_some();
    let has_figures = |row: &Row| row.cells.iter().any(|(_, cell)| looks_numeric(cell));
    let is_listed = |row: &Row| is_partial(row) && has_figures(row);
    let (first, last) = (sheet.rows.iter().position(is_listed)?, sheet.rows.iter().rposition(is_listed)?);
    if sheet.rows[..first].iter().filter_map(Columns::from_header).any(|columns| lists_modes(&columns)) {
        return None;
    }
    // The rows just above name the bells or give their notes.
    let above = sheet.rows[..first].iter().rev().take_while(|row| row.cells.len() > 1).count();
    let mut turned = sheet.turned(&sheet.rows[first - above..=last]);
    let header = &mut turned.rows.first_mut()?.cells;
    if let Some(corner) = sheet.rows[first - above..first].first().map(|row| row.line as usize - 1) {
        header.retain(|cell| cell.0 != corner || cell.1.text().to_lowercase().starts_with("no"));
        if header.iter().all(|cell| cell.0 != corner) {
            header.insert(0, (corner, Cell::Text("bell".into())));
        }
    }
    Some(turned)
}

/// "Bell 1 (Hz)" and "Bell 2 (Hz)" head bells, where "Hz" and "T60" head the values of one bell's modes.
fn lists_modes(columns: &Columns) -> bool {
    let is_a_bell = |column: &&TableColumn| {
        column.role == Role::Frequency && column.heading.has("bell klok glocke cloche treble tenor")
    };
    columns.all.iter().filter(is_a_bell).count() < 2
}
