//! A tuner's table: a row for each bell, and its partials in hertz, cents, ratios or notes.

use std::collections::BTreeMap;

use super::columns::{Decay, Role, TableColumn};
use super::intervals::{IntervalReference, ideal};
use super::listed::{Listed, ListedMode};
use super::number::{Decimal, looks_numeric};
use super::rows::is_remark;
use super::sheet::{Cell, Row, Sheet, excerpt};
use super::values::{Cells, decay_of};
use super::wide_header::WideHeader;
use super::written_notes::{self, note_with_cents};
use crate::bell::{Note, Partial, units};
use crate::error::{Error, Result};
use crate::limits;

/// No bell has a partial this far from its ideal place, so the figure is a slip or is in another unit.
const IMPOSSIBLE_CENTS: f64 = 900.0;
/// A listed note is the bell's own if it is this near, in semitones.
const SAME_NOTE: f64 = 1.5;
/// Lower than any bell, and higher than any partial's ratio.
const LOWEST_HZ: f64 = 20.0;
/// A second figure for a partial is the other mode of its doublet if it is this near.
const DOUBLET_CENTS: f64 = 100.0;

#[derive(Clone, Copy)]
enum CellPitch {
    Hz(f64),
    /// From a [`IntervalReference`] that is not yet known.
    Cents(f64),
}

/// For each partial, its pitch and the column that gave it.
type Pitches = BTreeMap<Partial, (CellPitch, usize)>;

struct Table<'a> {
    cells: Cells<'a>,
    header: WideHeader,
    top: &'a Row,
    decay: Option<Decay>,
    /// What German note names count from.
    a_hz: f64,
}

/// The bells under each such header in the sheet, or `None` if it has no such header.
pub(super) fn read(sheet: &Sheet, decay: Option<Decay>, notices: &mut Vec<String>) -> Option<Result<Vec<Listed>>> {
    let (mut tables, mut at) = (Vec::<(Table<'_>, Vec<&Row>)>::new(), 0);
    let cells = Cells { sheet, decimal: Decimal::of(sheet) };
    let a_hz = written_notes::german_a_hz(sheet);
    while let Some(row) = sheet.rows.get(at) {
        if let Some(header) = WideHeader::read(&sheet.rows[at..]) {
            at += header.height;
            tables.push((Table { cells, header, top: row, decay, a_hz }, Vec::new()));
            continue;
        }
        if let Some((_, rows)) = tables.last_mut().filter(|(table, _)| table.is_bell(row)) {
            rows.push(row);
        }
        at += 1;
    }
    tables.retain(|(_, rows)| !rows.is_empty());
    let is_wide = !tables.is_empty();
    let bells = tables.into_iter().map(|(table, rows)| table.bells(&rows, notices));
    is_wide.then(|| Ok(bells.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect()))
}

impl Table<'_> {
    fn is_bell(&self, row: &Row) -> bool {
        let mut cells = self.header.partials.iter().filter_map(|(_, column)| row.get(column.index));
        cells.any(|cell| looks_numeric(cell) || written_notes::is_one(&cell.text()) || self.doublet(cell).is_some())
            && !is_remark(row)
    }

    fn german_hz(&self, cell: &Cell) -> Option<f64> {
        written_notes::german_hz(&cell.text(), self.a_hz)
    }

    /// Two frequencies in one cell, as `246.0/246.8`.
    fn doublet(&self, cell: &Cell) -> Option<[f64; 2]> {
        let text = cell.text();
        let hz = |text| Some(self.cells.decimal.read(&Cell::of_text(text)?).ok()?.0).filter(|&hz| hz >= LOWEST_HZ);
        let (first, second) = text.split_once('/')?;
        Some([hz(first)?, hz(second)?]).filter(|[first, second]| is_doublet(*first, *second))
    }

    /// The other mode of a partial at `hz`, from its own cell or from a second column, and that column.
    fn twin(&self, row: &Row, partial: Partial, hz: f64) -> Option<(f64, usize)> {
        let columns =
            self.header.partials.iter().filter(|(name, column)| *name == partial && column.role == Role::Frequency);
        let second = |(_, column): &(Partial, TableColumn)| {
            let in_cell = self.doublet(row.measured(column.index)?).map(|[_, second]| second);
            Some((in_cell.or_else(|| self.cells.hz(row, column).ok())?, column.index))
        };
        columns.filter_map(second).find(|&(other, _)| other != hz && is_doublet(hz, other))
    }

    /// The headings over numbers that went into no bell.
    fn unused(&self, rows: &[&Row], pitches: &[Pitches]) -> Vec<String> {
        let is_used = |&(partial, ref column): &(Partial, TableColumn)| {
            rows.iter().zip(pitches).any(|(row, pitches)| match pitches.get(&partial) {
                Some(&(CellPitch::Hz(hz), index)) if column.role == Role::Frequency && index != column.index => {
                    self.twin(row, partial, hz).is_some_and(|twin| twin.1 == column.index)
                }
                found => found.is_some(),
            })
        };
        let spare = self.header.partials.iter().filter(|entry| !is_used(entry));
        let spare = spare.filter_map(|(_, column)| Some((column.index, excerpt(&self.top.get(column.index)?.text()))));
        let has_numbers = |index: usize| rows.iter().filter_map(|row| row.get(index)).any(looks_numeric);
        let unused =
            self.header.unknown.iter().cloned().chain(spare).filter(|(index, _)| *index > 0 && has_numbers(*index));
        unused.map(|(_, heading)| format!("\"{heading}\"")).collect()
    }

    fn bells(mut self, rows: &[&Row], notices: &mut Vec<String>) -> Result<Vec<Listed>> {
        self.guess_units(rows);
        let sheet = &self.cells.sheet.name;
        let pitches = all_or_mistakes(rows.iter().map(|row| self.pitches(row)))?;
        let in_cents = |(&partial, &(pitch, _)): (&Partial, &(CellPitch, usize))| match pitch {
            CellPitch::Cents(cents) => Some((partial, cents)),
            CellPitch::Hz(_) => None,
        };
        let intervals: Vec<_> = pitches.iter().flatten().filter_map(in_cents).collect();
        let reference = IntervalReference::of(&intervals);
        if !intervals.is_empty() {
            notices.push(format!("{sheet}: its intervals are taken as measured from {}", reference.description()));
        }
        let is_german = |(row, pitches): (&&Row, &Pitches)| {
            pitches.values().filter_map(|&(_, index)| row.get(index)).any(|cell| self.german_hz(cell).is_some())
        };
        if rows.iter().zip(&pitches).any(is_german) {
            let cure = "a title with \"440 Hz\" in it gives modern pitch";
            let a_hz = self.a_hz;
            notices
                .push(format!("{sheet}: its notes are read in sixteenths of a semitone, from a' = {a_hz} Hz; {cure}"));
        }
        let unused = self.unused(rows, &pitches);
        if !unused.is_empty() {
            notices.push(format!("{sheet}: these columns are not used: {}", unused.join(", ")));
        }
        all_or_mistakes(rows.iter().zip(&pitches).map(|(row, pitches)| self.bell(row, pitches, reference, notices)))
    }

    /// Columns that name no unit are hertz, unless their numbers cannot be.
    fn guess_units(&mut self, rows: &[&Row]) {
        let decimal = self.cells.decimal;
        let numbers = |column: &TableColumn| {
            let read = rows.iter().filter_map(|row| decimal.read(row.get(column.index)?).ok());
            read.map(|(number, _)| number).collect::<Vec<_>>()
        };
        let mut unnamed: Vec<_> = self.header.partials.iter_mut().filter(|entry| entry.1.role == Role::Other).collect();
        let with_no_hertz = |column: &TableColumn| {
            let numbers = numbers(column);
            !numbers.is_empty() && numbers.iter().all(|&number| number < LOWEST_HZ)
        };
        let is_signed = unnamed.iter().any(|(_, column)| numbers(column).iter().any(|&number| number < 0.0));
        for (partial, column) in &mut unnamed {
            let is_interval = |number: &f64| *number < 100.0 || *number == 1200.0;
            let is_the_anchor = *partial == Partial::Nominal && !numbers(column).iter().all(is_interval);
            column.role = match is_signed {
                true if !is_the_anchor => Role::Cents,
                false if with_no_hertz(column) => Role::Ratio,
                _ => Role::Frequency,
            };
        }
    }

    /// The filled cell of a partial in this role. A dash or a query stands for one that was not measured.
    fn filled(&self, row: &Row, partial: Partial, role: Role) -> Option<&TableColumn> {
        let columns = self.header.partials.iter().filter(|(name, column)| *name == partial && column.role == role);
        columns.map(|(_, column)| column).find(|column| row.measured(column.index).is_some())
    }

    fn pitches(&self, row: &Row) -> Result<Pitches> {
        let mut pitches = Pitches::new();
        for partial in Partial::ALL {
            let filled = |role| self.filled(row, partial, role);
            let written = |column: &TableColumn| note_with_cents(&row.get(column.index)?.text());
            let mut columns = [Role::Frequency, Role::Note, Role::Ratio, Role::Cents].into_iter().filter_map(filled);
            let spelt_out = |column: &TableColumn| {
                let cell = row.get(column.index)?;
                Some((self.german_hz(cell).or(self.doublet(cell).map(|[first, _]| first))?, column.index))
            };
            if let Some((hz, index)) = columns.clone().next().and_then(spelt_out) {
                pitches.insert(partial, (CellPitch::Hz(hz), index));
                continue;
            }
            let Some(column) = columns.find(|column| column.role != Role::Note || written(column).is_some()) else {
                continue;
            };
            let pitch = match (written(column), column.role) {
                (Some(note), role) => {
                    let cents = filled(Role::Cents).filter(|_| role == Role::Note && note.fract() == 0.0);
                    let cents = cents.map(|column| self.cents(row, column)).transpose()?;
                    CellPitch::Hz(units::note_hz(note + cents.unwrap_or(0.0) / 100.0))
                }
                (None, Role::Cents) => CellPitch::Cents(self.cents(row, column)?),
                // Tuners' programs print 0 for a partial that they did not find.
                (None, _) if self.cells.number(row, column, "a frequency")?.0 == 0.0 => continue,
                (None, Role::Ratio) => CellPitch::Cents(units::cents(self.cells.within(
                    row,
                    column,
                    "a ratio",
                    0.01..=100.0,
                    |ratio, _| ratio,
                )?)),
                (None, _) => CellPitch::Hz(self.cells.hz(row, column)?),
            };
            pitches.insert(partial, (pitch, column.index));
        }
        Ok(pitches)
    }

    fn cents(&self, row: &Row, column: &TableColumn) -> Result<f64> {
        self.cells.within(row, column, "cents", -1e4..=1e4, |cents, _| cents)
    }

    fn bell(
        &self,
        row: &Row,
        pitches: &Pitches,
        reference: IntervalReference,
        notices: &mut Vec<String>,
    ) -> Result<Listed> {
        let (sheet, listed_note) = (self.cells.sheet, self.listed_note(row));
        let measured_note_hz = |partial: &Partial| match pitches.get(partial)? {
            (CellPitch::Hz(hz), _) => Some(hz / partial.ideal_ratio()),
            (CellPitch::Cents(_), _) => None,
        };
        let anchor = [Partial::Nominal, Partial::Prime].iter().chain(&Partial::ALL).find_map(measured_note_hz);
        let note_hz = anchor.or(listed_note.map(units::note_hz)).ok_or_else(|| {
            let hint = "give its nominal in hertz, or its note with the octave (C5) in a column headed note";
            sheet.error(row, row.cells[0].0, "the bell has no frequency or note").hint(hint)
        })?;
        let mode = |(&partial, &(pitch, index)): (&Partial, &(CellPitch, usize))| {
            let hz = match pitch {
                CellPitch::Hz(hz) => hz,
                CellPitch::Cents(cents) => {
                    (note_hz * units::ratio(reference.above_note(partial, cents)) * 1e3).round() / 1e3
                }
            };
            if (units::cents(hz / note_hz) - ideal(partial)).abs() > IMPOSSIBLE_CENTS || !(1.0..1e6).contains(&hz) {
                let message =
                    format!("a bell that sounds {note_hz:.1} Hz cannot have its {} at {hz:.1} Hz", partial.name());
                return Err(sheet
                    .error(row, index, message)
                    .hint("check the figure, and name its unit in the heading"));
            }
            self.mode(row, partial, hz)
        };
        let mut modes = Vec::new();
        for (partial, pitch) in pitches {
            let first = mode((partial, pitch))?;
            let twin = self.twin(row, *partial, first.hz).map(|(hz, _)| self.mode(row, *partial, hz));
            modes.extend([first].into_iter().chain(twin.transpose()?));
        }
        let (place, heard) = (sheet.place(row), units::hz_note(note_hz));
        let note = listed_note.filter(|note| (note - heard).abs() < SAME_NOTE).map(f64::round);
        if let Some(listed) = listed_note.filter(|_| note.is_none()) {
            notices.push(format!("{place}: the bell sounds {}, not {}", Note(heard.round()), Note(listed)));
        }
        // A transposing carillon's table gives the keys.
        let key = listed_note.and_then(|note| Note(note).key());
        Ok(Listed { place, note, key, labels: Vec::new(), in_ratios: false, modes })
    }

    fn mode(&self, row: &Row, partial: Partial, hz: f64) -> Result<ListedMode> {
        let t60 = self.filled(row, partial, Role::Decay).map(|column| {
            let decay = decay_of(self.cells.sheet, self.top, column, Decay::named(&column.heading), self.decay)?;
            self.cells.t60(row, column, decay, hz)
        });
        let gain = self.filled(row, partial, Role::Amplitude).map(|column| self.cells.gain(row, column));
        Ok(ListedMode { hz, t60: t60.transpose()?, gain: gain.transpose()?, phase: 0.0, partial: Some(partial) })
    }

    /// Tuners also write notes with no octave, or in their own language. The partials then tell.
    fn listed_note(&self, row: &Row) -> Option<f64> {
        let note = |column: &TableColumn| {
            let cell = row.get(column.index)?;
            match self.cells.decimal.read(cell) {
                Ok((hz, unit)) if unit == "hz" || column.heading.has("hz") => Some(units::hz_note(hz)),
                Ok((number, _)) if column.role != Role::Bell => Some(number),
                _ => note_with_cents(&excerpt(&cell.text())),
            }
        };
        let in_role = |role| self.header.others.iter().filter(move |column| column.role == role);
        let columns = [Role::Note, Role::Key, Role::Bell].into_iter().flat_map(in_role);
        columns.filter_map(note).find(|note| (12.0..=127.0).contains(note))
    }
}

fn is_doublet(one_hz: f64, other_hz: f64) -> bool {
    units::cents(one_hz / other_hz).abs() < DOUBLET_CENTS
}

fn all_or_mistakes<T>(results: impl Iterator<Item = Result<T>>) -> Result<Vec<T>> {
    let mut mistakes = Vec::new();
    let values = results.take(limits::BELLS + 1).filter_map(|result| result.map_err(|error| mistakes.push(error)).ok());
    let values = values.collect();
    Error::all(mistakes.into_iter().take(limits::MISTAKES)).map(|()| values)
}
