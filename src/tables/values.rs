//! One row's cells to a mode, in tierce's units.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use super::columns::{Column, Columns, Decay, Role, Words};
use super::number::{Decimal, Fault, looks_numeric};
use super::sheet::{Cell, Row, Sheet, excerpt};
use crate::bell::{Mode, Note, Partial};
use crate::error::{Error, Result};

const ASK_FOR_DECAY: &str = "add --decay t60 (seconds to fall by 60 dB), --decay tau (seconds to fall to 1/e) or \
                             --decay rate (the a in exp(-a t)), or head the column with one of those words";

pub(super) struct Values<'a> {
    sheet: &'a Sheet,
    decimal: Decimal,
    columns: &'a Columns,
    /// Pitch, amplitude and decay.
    needed: [&'a Column; 3],
    decay: Decay,
    /// For phases whose unit is not named.
    radians_in_a_unit: f64,
}

impl<'a> Values<'a> {
    /// `rows` is never empty. `told` is what the user says the decay column holds.
    pub fn new(
        sheet: &'a Sheet,
        decimal: Decimal,
        columns: &'a Columns,
        header: Option<&Row>,
        rows: &[&Row],
        told: Option<Decay>,
        notices: &mut Vec<String>,
    ) -> Result<Self> {
        let top = header.unwrap_or(rows[0]);
        let needed = |column: Option<&'a Column>, what: &str, headings: &str| {
            let missing = || sheet.error(top, 0, format!("there is no {what} column"));
            column.ok_or_else(|| missing().hint(format!("add one, headed {headings}")))
        };
        let needed = [
            needed(columns.pitch(), "frequency", "frequency or hz")?,
            needed(columns.get(Role::Amplitude), "amplitude", "amplitude, gain or level (dB)")?,
            needed(columns.get(Role::Decay), "decay", "t60, tau or decay rate")?,
        ];
        let in_cells = || Decay::named(&Words::of(&rows[0].get(needed[2].index)?.text()));
        let named = Decay::named(&needed[2].heading).or_else(in_cells);
        if told.is_some() && named.is_some() && told != named {
            notices.push(format!("{}: --decay overrules what the decay column's heading says", sheet.name));
        }
        let unclear = || sheet.error(top, needed[2].index, "it is not clear what the decay column holds");
        let decay = told.or(named).ok_or_else(|| unclear().hint(ASK_FOR_DECAY))?;
        let mut values = Self { sheet, decimal, columns, needed, decay, radians_in_a_unit: 1.0 };
        if values.has_unnamed_degrees(rows) {
            notices.push(format!("{}: some phases pass 2 pi, so all are taken as degrees", sheet.name));
            values.radians_in_a_unit = TAU / 360.0;
        }
        let unused =
            |column: &&Column| needed.iter().any(|used| used.role == column.role && used.index != column.index);
        if let Some(cell) = columns.all.iter().find(unused).and_then(|column| top.get(column.index)) {
            notices.push(format!("{}: the column \"{}\" is not used", sheet.name, excerpt(&cell.text())));
        }
        Ok(values)
    }

    fn has_unnamed_degrees(&self, rows: &[&Row]) -> bool {
        let Some(column) = self.columns.get(Role::Phase) else { return false };
        let phases = rows.iter().filter_map(|row| self.number(row, column, "a phase").ok());
        phases.into_iter().any(|(phase, unit)| unit.radians(phase).is_none() && phase.abs() > 1.01 * TAU)
    }

    /// The row's mode, and its note and key if it gives them.
    pub fn row(&self, row: &Row) -> Result<(Mode, Option<Note>, Option<u8>)> {
        if let Some((extra, _)) =
            row.cells.iter().find(|(index, cell)| *index >= self.columns.width && looks_numeric(cell))
        {
            let hint = "head every column; with commas between cells, put numbers that hold a comma in quotes";
            return Err(self
                .sheet
                .error(row, *extra, "the row has more numbers than the table has columns")
                .hint(hint));
        }
        let [pitch, amplitude, decay] = self.needed;
        let hz = self.within(row, pitch, "a frequency", 0.1..=1e6, |value, unit| unit.hz(value))?;
        let gain = self.within(row, amplitude, "an amplitude", 0.0..=1e30, |value, unit| unit.gain(value))?;
        let t60 = self.within(row, decay, "a decay", 1e-4..=1e6, |value, unit| self.decay.t60(value, unit, hz))?;
        let filled = |role| self.columns.get(role).and_then(|column| Some((column, row.get(column.index)?)));
        let radians = |value: f64, unit: &Words| unit.radians(value).unwrap_or(value * self.radians_in_a_unit);
        let phase =
            filled(Role::Phase).map(|(column, _)| self.within(row, column, "a phase", -1000.0..=1000.0, radians));
        let partial = filled(Role::Partial).and_then(|(_, cell)| partial(&cell.text()));
        let note = |role| filled(role).map(|(column, cell)| self.note(row, column, cell)).transpose();
        let (note, key) = (note(Role::Note)?, note(Role::Key)?);
        let mode = Mode { hz, t60, gain, phase: phase.transpose()?.unwrap_or(0.0), partial };
        Ok((mode, note.or(key), key.and_then(Note::key)))
    }

    /// A number may lie beyond MIDI's, as in the table of a tower that was transposed far.
    fn note(&self, row: &Row, column: &Column, cell: &Cell) -> Result<Note> {
        match self.decimal.read(cell) {
            Ok((number, _)) if number.abs() < 200.0 => Ok(Note(number)),
            _ => excerpt(&cell.text()).parse().map_err(|message: String| {
                self.sheet.error(row, column.index, message).hint("if this column does not hold notes, rename it")
            }),
        }
    }

    fn within(
        &self,
        row: &Row,
        column: &Column,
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
    fn number(&self, row: &Row, column: &Column, what: &str) -> Result<(f64, Words)> {
        let Some(cell) = row.get(column.index) else {
            let hint =
                "fill it in or remove the row; with no header the columns are frequency, amplitude, decay, phase";
            return Err(self.sheet.error(row, column.index, format!("{what} is missing")).hint(hint));
        };
        match self.decimal.read(cell) {
            Ok((number, unit)) if unit.is_empty() => Ok((number, column.heading.clone())),
            Ok((number, unit)) => Ok((number, Words::of(&unit))),
            Err(Fault::NotANumber) => Err(self.refuse(row, column, what).hint("write a finite number")),
            Err(Fault::Ambiguous) => {
                let hint = "its comma may be a decimal comma or may part thousands: write 1.234 or 1234";
                Err(self.refuse(row, column, &format!("read as {what}")).hint(hint))
            }
        }
    }

    fn refuse(&self, row: &Row, column: &Column, what: &str) -> Error {
        let text = row.get(column.index).map(|cell| excerpt(&cell.text())).unwrap_or_default();
        self.sheet.error(row, column.index, format!("\"{text}\" cannot be {what}"))
    }
}

/// By tierce's name or another founder's. Anything else, such as a number, leaves the mode unnamed.
fn partial(text: &str) -> Option<Partial> {
    const OTHERS: [(&str, Partial); 7] = [
        ("fundamental", Partial::Prime),
        ("minorthird", Partial::Tierce),
        ("fifth", Partial::Quint),
        ("octave", Partial::Nominal),
        ("superquint", Partial::Duodeciem),
        ("twelfth", Partial::Duodeciem),
        ("octavenominal", Partial::DoubleOctave),
    ];
    let letters = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphabetic(), "");
    let wanted = letters(text);
    Partial::NAMES
        .into_iter()
        .zip(Partial::ALL)
        .chain(OTHERS)
        .find(|(name, _)| letters(name) == wanted)
        .map(|pair| pair.1)
}
