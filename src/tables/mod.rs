//! Modal tables: CSV, TSV and spreadsheets as people keep them to bells, and finished bells to CSV.

mod columns;
mod delimited;
mod filing;
mod intervals;
mod listed;
mod number;
mod partial_names;
mod rows;
mod sheet;
mod turned;
mod values;
mod wide;
mod wide_header;
mod workbook;
mod written_notes;

use std::fmt::Write;
use std::path::Path;

pub(crate) use self::columns::Decay;
pub(crate) use self::filing::Imported;
use self::listed::Listed;
use crate::bell::Partial;
use crate::error::{Error, Result};
use crate::files::{Source, read_bytes};
use crate::foundry::Tower;
use crate::limits;

/// Gathers the bells of one table after another.
pub(crate) struct Import {
    /// What the decay columns hold, when the user has said.
    decay: Option<Decay>,
    bells: Vec<Listed>,
    notices: Vec<String>,
}

impl Import {
    pub fn new(decay: Option<Decay>) -> Self {
        Self { decay, bells: Vec::new(), notices: Vec::new() }
    }

    pub fn add_file(&mut self, path: &Path) -> Result<()> {
        self.add(path, &read_bytes(path, limits::TEXT_FILE_BYTES)?).map_err(|error| error.in_file(path))
    }

    /// A spreadsheet is known by its content, whatever it is called.
    pub fn add(&mut self, path: &Path, bytes: &[u8]) -> Result<()> {
        let sheets = match workbook::is_spreadsheet(bytes) {
            true => workbook::read(path, bytes)?,
            false => vec![delimited::read(&Source::decode(path, bytes))?],
        };
        let before = self.bells.len();
        for sheet in &sheets {
            let turned = turned::by_bell(sheet);
            let by_bell = wide::read(turned.as_ref().unwrap_or(sheet), self.decay, &mut self.notices);
            let bells = by_bell.unwrap_or_else(|| rows::read(sheet, self.decay, &mut self.notices))?;
            if bells.is_empty() && sheets.len() > 1 {
                self.notices.push(format!("{} has no modes, and is skipped", sheet.name));
            }
            self.bells.extend(bells);
            check_size(&self.bells)?;
        }
        if self.bells.len() == before {
            let hint = "give each mode a row, under a heading such as frequency; or each bell a row, under hum, prime and so on";
            return Err(Error::invalid("the table has no modes").hint(hint));
        }
        Ok(())
    }

    /// `notes` are the user's, one for each bell in turn, or none.
    pub fn finish(self, notes: &[f64]) -> Result<Imported> {
        filing::file(self.bells, notes, self.notices)
    }
}

fn check_size(bells: &[Listed]) -> Result<()> {
    let message = if bells.len() > limits::BELLS {
        format!("there are more bells than the limit of {}", limits::BELLS)
    } else if bells.iter().any(|bell| bell.modes.len() > limits::MODES_PER_BELL) {
        format!("a bell has more modes than the limit of {}", limits::MODES_PER_BELL)
    } else if bells.iter().map(|bell| bell.modes.len()).sum::<usize>() > limits::FINISHED_MODES {
        format!("there are more modes than the limit of {}", limits::FINISHED_MODES)
    } else {
        return Ok(());
    };
    Err(Error::invalid(message).hint("split the table, or keep only the strongest modes"))
}

/// Every mode of every key. Numbers read back exactly, and no cell holds text of the user's.
pub(crate) fn to_csv(tower: &Tower) -> String {
    let mut text = "key,note,partial,hz,t60,gain,phase\n".to_owned();
    for (key, bell) in &tower.bells {
        for mode in &bell.modes {
            let (note, partial) = (bell.note, mode.partial.map_or("", Partial::name));
            let _ =
                writeln!(text, "{key},{note},{partial},{:?},{:?},{:?},{:?}", mode.hz, mode.t60, mode.gain, mode.phase);
        }
    }
    text
}
