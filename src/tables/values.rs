//! One row's cells to a mode, in tierce's units.

use std::collections::BTreeSet;
use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use super::columns::{Columns, Decay, Role, TableColumn, Words};
use super::listed::ListedMode;
use super::number::{Decimal, NumberFault, looks_numeric};
use super::partial_names::partial;
use super::sheet::{Cell, Row, Sheet, excerpt};
use crate::bell::Note;
use crate::error::{Error, Result};
use crate::limits;

const ASK_FOR_DECAY: &str = "add --decay t60 (seconds to fall by 60 dB), --decay tau (seconds to fall to 1/e) or \
                             --decay rate (the a in exp(-a t)), or head the column with one of those words";

/// Reads a sheet's numbers.
#[derive(Clone, Copy)]
pub(super) struct Cells<'a> {
    pub sheet: &'a Sheet,
    pub decimal: Decimal,
}

pub(super) struct Values<'a> {
    cells: Cells<'a>,
    columns: &'a Columns,
    pitch: &'a TableColumn,
    decay: Option<(&'a TableColumn, Decay)>,
    is_headed: bool,
    /// For phases whose unit is not named.
    radians_in_a_unit: f64,
}

/// What a decay column holds: what the user has `told`, else what the table has `named`.
pub(super) fn decay_of(
    sheet: &Sheet,
    top: &Row,
    column: &TableColumn,
    named: Option<Decay>,
    told: Option<Decay>,
) -> Result<Decay> {
    let unclear = || sheet.error(top, column.index, "it is not clear what the decay column holds");
    told.or(named).ok_or_else(|| unclear().hint(ASK_FOR_DECAY))
}

impl<'a> Values<'a> {
    /// `rows` is never empty. `told` is what the user says the decay column holds.
    pub fn new(
        cells: Cells<'a>,
        columns: &'a Columns,
        header: Option<&Row>,
        rows: &[&Row],
        told: Option<Decay>,
        notices: &mut Vec<String>,
    ) -> Result<Self> {
        let (sheet, top) = (cells.sheet, header.unwrap_or(rows[0]));
        let missing = || sheet.error(top, 0, "there is no frequency column").hint("add one, headed frequency or hz");
        let pitch = columns.pitch().ok_or_else(missing)?;
        let is_filled = |column: &&TableColumn| rows.iter().any(|row| row.measured(column.index).is_some());
        let decay = columns.get(Role::Decay).filter(is_filled).map(|column| {
            let in_cells = || Decay::named(&Words::of(&rows[0].get(column.index)?.text()));
            let named = Decay::named(&column.heading).or_else(in_cells);
            if told.is_some() && named.is_some() && told != named {
                notices.push(format!("{}: --decay overrules what the decay column's heading says", sheet.name));
            }
            decay_of(sheet, top, column, named, told).map(|decay| (column, decay))
        });
        let (decay, is_headed) = (decay.transpose()?, header.is_some());
        let mut values = Self { cells, columns, pitch, decay, is_headed, radians_in_a_unit: 1.0 };
        if values.has_unnamed_degrees(rows) {
            notices.push(format!("{}: some phases pass 2 pi, so all are taken as degrees", sheet.name));
            values.radians_in_a_unit = TAU / 360.0;
        }
        notices.extend(values.unused_columns(top, rows));
        notices.extend(values.unknown_names(rows));
        Ok(values)
    }

    /// Second columns of a kind. Where levels or decays are made up, also those whose heading was not understood.
    fn unused_columns(&self, top: &Row, rows: &[&Row]) -> Vec<String> {
        let used = [Some(self.pitch), self.columns.get(Role::Amplitude), self.columns.get(Role::Decay)];
        let is_unused = |index: usize| match self.columns.all.iter().find(|column| column.index == index) {
            Some(column) => used.iter().flatten().any(|used| used.role == column.role && used.index != index),
            None => used.iter().any(Option::is_none) && rows[0].get(index).is_some_and(looks_numeric),
        };
        let unused = top.cells.iter().take(limits::MISTAKES).filter(|(index, _)| is_unused(*index));
        let sheet = &self.cells.sheet.name;
        unused.map(|(_, cell)| format!("{sheet}: the column \"{}\" is not used", excerpt(&cell.text()))).collect()
    }

    fn unknown_names(&self, rows: &[&Row]) -> Option<String> {
        let column = self.columns.get(Role::Partial)?;
        let names = rows.iter().filter_map(|row| row.measured(column.index)).map(|cell| excerpt(&cell.text()));
        let unknown: BTreeSet<_> =
            names.filter(|name| name.contains(char::is_alphabetic) && partial(name).is_none()).collect();
        let listed: Vec<_> = unknown.iter().take(8).map(|name| format!("\"{name}\"")).collect();
        let (sheet, listed) = (&self.cells.sheet.name, listed.join(", "));
        (!unknown.is_empty())
            .then(|| format!("{sheet}: these name no partial that tierce knows, and are left off: {listed}"))
    }

    fn has_unnamed_degrees(&self, rows: &[&Row]) -> bool {
        let Some(column) = self.columns.get(Role::Phase) else { return false };
        let phases = rows.iter().filter_map(|row| self.cells.number(row, column, "a phase").ok());
        phases.into_iter().any(|(phase, unit)| unit.radians(phase).is_none() && phase.abs() > 1.01 * TAU)
    }

    /// The row's mode, and its note and key if it gives them.
    pub fn row(&self, row: &Row) -> Result<(ListedMode, Option<Note>, Option<u8>)> {
        if let Some((extra, _)) =
            row.cells.iter().find(|(index, cell)| *index >= self.columns.width && looks_numeric(cell))
        {
            let hint = "head every column; with commas between cells, put numbers that hold a comma in quotes";
            return Err(self
                .cells
                .sheet
                .error(row, *extra, "the row has more numbers than the table has columns")
                .hint(hint));
        }
        let hz = self.cells.hz(row, self.pitch)?;
        // With no header, a short row may have lost any of its cells.
        let is_given = |column: &&TableColumn| !self.is_headed || row.measured(column.index).is_some();
        let gain = self.columns.get(Role::Amplitude).filter(is_given).map(|column| self.cells.gain(row, column));
        let decay = self.decay.filter(|(column, _)| is_given(column));
        let t60 = decay.map(|(column, decay)| self.cells.t60(row, column, decay, hz));
        let (gain, t60) = (gain.transpose()?, t60.transpose()?);
        let filled = |role| self.columns.get(role).and_then(|column| Some((column, row.get(column.index)?)));
        let radians = |value: f64, unit: &Words| unit.radians(value).unwrap_or(value * self.radians_in_a_unit);
        let phase =
            filled(Role::Phase).map(|(column, _)| self.cells.within(row, column, "a phase", -1000.0..=1000.0, radians));
        let partial = filled(Role::Partial).and_then(|(_, cell)| partial(&cell.text()));
        let note = |role| filled(role).map(|(column, cell)| self.cells.note(row, column, cell)).transpose();
        let (note, key) = (note(Role::Note)?, note(Role::Key)?);
        let mode = ListedMode { hz, t60, gain, phase: phase.transpose()?.unwrap_or(0.0), partial };
        Ok((mode, note.or(key), key.and_then(Note::key)))
    }
}

impl Cells<'_> {
    pub fn hz(&self, row: &Row, column: &TableColumn) -> Result<f64> {
        self.within(row, column, "a frequency", 0.1..=1e6, |value, unit| unit.hz(value))
    }

    pub fn gain(&self, row: &Row, column: &TableColumn) -> Result<f64> {
        self.within(row, column, "an amplitude", 0.0..=1e30, |value, unit| unit.gain(value))
    }

    pub fn t60(&self, row: &Row, column: &TableColumn, decay: Decay, hz: f64) -> Result<f64> {
        self.within(row, column, "a decay", 1e-4..=1e6, |value, unit| decay.t60(value, unit, hz))
    }

    /// A number may lie beyond MIDI's, as in the table of a tower that was transposed far.
    fn note(&self, row: &Row, column: &TableColumn, cell: &Cell) -> Result<Note> {
        match self.decimal.read(cell) {
            Ok((number, _)) if number.abs() < 200.0 => Ok(Note(number)),
            _ => excerpt(&cell.text()).parse().map_err(|message: String| {
                self.sheet.error(row, column.index, message).hint("if this column does not hold notes, rename it")
            }),
        }
    }

    pub fn within(
        &self,
        row: &Row,
        column: &TableColumn,
        what: &str,
        range: RangeInclusive<f64>,
        convert: impl Fn(f64, &Words) -> f64,
    ) -> Result<f64> {
        let (written, unit) = self.number(row, column, what)?;
        Some(convert(written, &unit)).filter(|value| range.contains(value)).ok_or_else(|| {
            let hint = match column.role {
                Role::Amplitude if written < 0.0 => {
                    "if these are decibels, say so in a header: frequency, amplitude (dB), t60"
                }
                _ if written <= 0.0 => "use a number above 0",
                _ => "check the value, and the unit in its heading",
            };
            self.refuse(row, column, what).hint(hint)
        })
    }

    /// A unit in the cell wins over the heading's.
    pub fn number(&self, row: &Row, column: &TableColumn, what: &str) -> Result<(f64, Words)> {
        let Some(cell) = row.get(column.index) else {
            let hint =
                "fill it in or remove the row; with no header the columns are frequency, amplitude, decay, phase";
            return Err(self.sheet.error(row, column.index, format!("{what} is missing")).hint(hint));
        };
        match self.decimal.read(cell) {
            Ok((number, unit)) if unit.is_empty() => Ok((number, column.heading.clone())),
            Ok((number, unit)) => Ok((number, Words::of(&unit))),
            Err(NumberFault::NotANumber) => Err(self.refuse(row, column, what).hint("write a finite number")),
            Err(NumberFault::Ambiguous) => {
                let hint = "its comma may be a decimal comma or may part thousands: write 1.234 or 1234";
                Err(self.refuse(row, column, &format!("read as {what}")).hint(hint))
            }
        }
    }

    fn refuse(&self, row: &Row, column: &TableColumn, what: &str) -> Error {
        let text = row.get(column.index).map(|cell| excerpt(&cell.text())).unwrap_or_default();
        self.sheet.error(row, column.index, format!("\"{text}\" cannot be {what}"))
    }
}
