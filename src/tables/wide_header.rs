//! The header of a tuner's table, which has a row for each bell and columns for each partial.

use super::columns::{Decay, Role, TableColumn, Words};
use super::number::looks_numeric;
use super::partial_names::partial;
use super::sheet::{Row, excerpt};
use crate::bell::Partial;

/// Words that say what is measured or how, and so are no part of a partial's name.
const MEASURES: &str = "hz khz hertz freq* fréq* f cent cents ct cts ratio verhältnis verhouding rapport deviation dev \
    afwijking abweichung écart t60 rt60 t tau q decay time rate damping uitklink* abkling* db dbfs level amp* gain \
    pegel niveau s sec ms in en of the note pitch measured partial";
/// What follows one of these names the reference, as in "hum, cents from the nominal".
const FROM: &str = "from to re rel* vs below above over tov ten boven onder zu zum zur von vom über unter par sous";

pub(super) struct WideHeader {
    pub partials: Vec<(Partial, TableColumn)>,
    /// Those that give a bell's name or note.
    pub others: Vec<TableColumn>,
    /// Headings over numbers that mean nothing to tierce.
    pub unknown: Vec<(usize, String)>,
    /// One row, or two.
    pub height: usize,
}

impl WideHeader {
    /// The header that starts `rows`. It may take two rows, with a heading in the upper one over several columns.
    pub fn read(rows: &[Row]) -> Option<Self> {
        let is_words = |row: &&Row| !row.cells.iter().any(|(_, cell)| looks_numeric(cell)) && row.cells.len() <= 256;
        let upper = rows.first().filter(is_words).filter(|row| row.cells.len() > 1)?;
        let alone = Self::of(upper.cells.iter().map(|(index, cell)| (*index, cell.text().into_owned())), 1);
        let adds_to_headings = |lower: &&Row| {
            let is_measure = |row: &Row| row.cells.iter().any(|(_, cell)| Words::of(&cell.text()).has(MEASURES));
            if alone.is_some() { is_measure(lower) && !has_a_digit(lower) } else { is_measure(upper) }
        };
        let lower = rows.get(1).filter(is_words).filter(adds_to_headings);
        lower.and_then(|lower| Self::of(stacked(upper, lower), 2)).or(alone)
    }

    fn of(headings: impl Iterator<Item = (usize, String)>, height: usize) -> Option<Self> {
        let mut header = Self { partials: Vec::new(), others: Vec::new(), unknown: Vec::new(), height };
        let mut has_plain_frequency = false;
        let headings: Vec<_> = headings.map(|(index, text)| (index, Words::of(&text), text)).collect();
        // In German reports the nominal is called Oktave, and Nominal is the strike note.
        let is_german = headings.iter().any(|(_, heading, _)| heading.has("oktav* oberoktav*"));
        for (index, heading, text) in headings {
            let is_strike = heading.has("strike slagtoon schlagton") || (is_german && heading.has("nominal"));
            let own = heading.before(FROM);
            // "Nom" may be short for the nominal, but in a first column it is a French bell's name.
            let named = own.without(MEASURES).filter(|name| name != "nom" || index > 1).and_then(|name| partial(&name));
            match (named.filter(|_| !is_strike), heading.role()) {
                (Some(name), _) => {
                    header.partials.push((name, TableColumn { index, role: measure(&heading), heading }))
                }
                (None, _) if is_strike => header.others.push(TableColumn { index, role: Role::Note, heading }),
                (None, Some(role @ (Role::Note | Role::Key | Role::Bell))) => {
                    header.others.push(TableColumn { index, role, heading });
                }
                (None, role) => {
                    has_plain_frequency |= role == Some(Role::Frequency);
                    header.unknown.push((index, excerpt(text.trim())));
                }
            }
        }
        let pitches =
            header.partials.iter().filter(|(_, column)| !matches!(column.role, Role::Decay | Role::Amplitude));
        (pitches.count() >= if has_plain_frequency { 3 } else { 1 }).then_some(header)
    }
}

fn has_a_digit(row: &Row) -> bool {
    row.cells.iter().any(|(_, cell)| cell.text().replace("60", "").contains(|c: char| c.is_ascii_digit()))
}

/// Each column's two headings as one. A merged cell has its text in its first column only.
fn stacked<'a>(upper: &'a Row, lower: &'a Row) -> impl Iterator<Item = (usize, String)> + 'a {
    let over = |index: usize| upper.cells.iter().rfind(|cell| cell.0 <= index).map(|cell| cell.1.text());
    let both = lower.cells.iter().map(move |(index, cell)| {
        let (over, under) = (over(*index).unwrap_or_default(), cell.text());
        // The partial goes first, since what follows "from" is not the column's own.
        (*index, if partial(&under).is_some() { format!("{under} {over}") } else { format!("{over} {under}") })
    });
    let only_above = upper.cells.iter().filter(|cell| lower.get(cell.0).is_none());
    both.chain(only_above.map(|(index, cell)| (*index, cell.text().into_owned())))
}

/// What a partial's column holds. `Other` is a pitch whose unit is not named.
fn measure(heading: &Words) -> Role {
    let roles = [
        (heading.has("cent cents ct cts deviation dev afwijking abweichung écart"), Role::Cents),
        (heading.has("ratio verhältnis verhouding rapport"), Role::Ratio),
        (
            Decay::named(heading).is_some() || heading.role() == Some(Role::Decay) || heading.has("s sec ms"),
            Role::Decay,
        ),
        (heading.role() == Some(Role::Amplitude), Role::Amplitude),
        (heading.has("hz khz hertz freq* fréq*"), Role::Frequency),
        (heading.has("note pitch"), Role::Note),
    ];
    roles.into_iter().find(|role| role.0).map_or(Role::Other, |role| role.1)
}
