//! Spreadsheets (.xlsx).

use std::fmt::Display;
use std::io::{self, Cursor, Read};
use std::path::Path;

use calamine::{DataRef, Reader, Xlsx};

use super::sheet::{Cell, Row, Sheet, excerpt, too_many_cells};
use crate::error::{Error, Result};
use crate::limits;

/// A zip archive, or Excel's older binary format.
pub(super) fn is_spreadsheet(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0")
}

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<Vec<Sheet>> {
    refuse_oversized(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let stem = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let (mut sheets, mut room) = (Vec::new(), limits::TABLE_CELLS);
    let worksheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet);
    for tab in worksheets.map(|sheet| sheet.name.clone()).collect::<Vec<_>>() {
        // Cell by cell, because one stray cell far out would make a whole range huge.
        let mut cells = workbook.worksheet_cells_reader(&tab).map_err(unreadable)?;
        let mut rows: Vec<Row> = Vec::new();
        while let Some(found) = cells.next_cell().map_err(unreadable)? {
            let Some(cell) = cell(found.get_value()) else { continue };
            let (line, column) = (u64::from(found.get_position().0) + 1, found.get_position().1 as usize);
            // One long text can be shared by every cell.
            room = room.checked_sub(1 + cell.text().len() / 32).ok_or_else(too_many_cells)?;
            match rows.last_mut().filter(|row| row.line == line) {
                Some(row) => row.cells.push((column, cell)),
                None => rows.push(Row { line, cells: vec![(column, cell)] }),
            }
        }
        let name = format!("{}[{}]", path.display(), excerpt(&tab));
        sheets.extend((!rows.is_empty()).then(|| Sheet {
            name,
            labels: vec![tab, stem.clone()],
            rows,
            semicolons: false,
            is_turned: false,
        }));
    }
    Ok(sheets)
}

fn cell(data: &DataRef<'_>) -> Option<Cell> {
    match data {
        DataRef::Int(whole) => Some(Cell::Number(*whole as f64)),
        DataRef::Float(number) => Some(Cell::Number(*number)),
        DataRef::String(text) => Cell::of_text(text),
        DataRef::SharedString(text) => Cell::of_text(text),
        DataRef::Bool(flag) => Cell::of_text(&flag.to_string()),
        DataRef::Error(error) => Cell::of_text(&error.to_string()),
        // Spreadsheets turn 1.5 into the first of May, and the number is then lost.
        DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => Cell::of_text("a date"),
        DataRef::Empty => None,
    }
}

/// A small archive can unpack to gigabytes, whatever sizes it declares.
fn refuse_oversized(bytes: &[u8]) -> Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut room = limits::WORKBOOK_BYTES;
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(unreadable)?.take(room + 1);
        room = room.checked_sub(io::copy(&mut part, &mut io::sink()).map_err(unreadable)?).ok_or_else(|| {
            let message =
                format!("the spreadsheet unpacks to more than the limit of {} MiB", limits::WORKBOOK_BYTES >> 20);
            Error::invalid(message).hint("save the sheet with the modes as CSV")
        })?;
    }
    Ok(())
}

fn unreadable(cause: impl Display) -> Error {
    Error::invalid(format!("this is not an xlsx spreadsheet that can be read ({cause})"))
        .hint("save it as xlsx or CSV, with no password")
}
