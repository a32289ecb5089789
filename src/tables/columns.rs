//! What a table's columns hold, and in which units.

use std::f64::consts::{PI, TAU};

use super::number::looks_numeric;
use super::partial_names::spelt_out;
use super::sheet::{Cell, Row};
use crate::bell::units;

/// What a decay column holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Decay {
    T60,
    /// The time to fall to 1/e.
    Tau,
    /// The amplitude falls as `exp(-rate * t)`.
    Rate,
    DbPerSecond,
    HalfLife,
    Q,
    /// The resonance's width in hertz, 3 dB down.
    Bandwidth,
}

impl Decay {
    pub(super) fn t60(self, value: f64, unit: &Words, hz: f64) -> f64 {
        let seconds = if unit.has("ms msec millisecond milliseconds") { 0.001 } else { 1.0 };
        units::decay_rate(match self {
            Self::T60 => return value * seconds,
            Self::DbPerSecond => return 60.0 * seconds / value.abs(),
            Self::Tau => (value * seconds).recip(),
            Self::Rate => value / seconds,
            Self::HalfLife => 2f64.ln() / (value * seconds),
            Self::Q => PI * hz / value,
            Self::Bandwidth => PI * value,
        })
    }

    /// What a heading or a unit says, if it is clear. "Decay time" is not: it may be a T60 or a tau.
    pub(super) fn named(words: &Words) -> Option<Self> {
        let (per_second, decibels) = (words.has("per"), words.has("db"));
        let meanings = [
            (
                words.has("t60 rt60 t₆₀") || words.has("60db") || words.has("60") && (decibels || words.has("t rt")),
                Self::T60,
            ),
            (
                words.has("tau τ") || words.has("time") && words.has("constant") || per_second && words.has("e"),
                Self::Tau,
            ),
            (decibels && per_second, Self::DbPerSecond),
            (words.has("halflife") || words.has("half") && words.has("life"), Self::HalfLife),
            (words.has("q"), Self::Q),
            (words.has("bandwidth bw"), Self::Bandwidth),
            (!decibels && (per_second || words.has("rate") && !words.has("s ms sec seconds")), Self::Rate),
        ];
        meanings.into_iter().find(|meaning| meaning.0).map(|meaning| meaning.1)
    }
}

/// A heading in lower case, without its punctuation.
#[derive(Clone, Default)]
pub(super) struct Words(Vec<String>);

impl Words {
    pub fn of(heading: &str) -> Self {
        let mut spaced = String::new();
        for (before, c) in " ".chars().chain(heading.chars()).zip(heading.chars()).take(200) {
            // freqHz is two words, but dB and kHz are one.
            if before.is_lowercase() && c.is_uppercase() && !matches!((before, c), ('d', 'B') | ('k', 'H')) {
                spaced.push(' ');
            }
            spaced.extend(c.to_lowercase());
        }
        let spelt =
            [("1/e", " per e "), ("1/", " per "), ("db/", " db per "), ("np/", " per "), ("rad/s", " angular ")];
        let signs = [
            ("s^-1", " per s "),
            ("s-1", " per s "),
            ("s⁻¹", " per s "),
            ("%", " percent "),
            ("°", " deg "),
            ("¢", " cents "),
        ];
        let plain =
            spelt.into_iter().chain(signs).fold(spelt_out(&spaced), |text, (sign, word)| text.replace(sign, word));
        Self(plain.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(String::from).collect())
    }

    /// Whether it has any of these words, which are parted by spaces. `freq*` stands for all that start so.
    pub fn has(&self, any: &str) -> bool {
        self.0.iter().any(|word| is_one_of(word, any))
    }

    /// The words up to the first of these.
    pub fn before(&self, any: &str) -> Self {
        Self(self.0.iter().take_while(|word| !is_one_of(word, any)).cloned().collect())
    }

    /// The other words, if there are any.
    pub fn without(&self, any: &str) -> Option<String> {
        self.0.iter().filter(|word| !is_one_of(word, any)).cloned().reduce(|words, word| format!("{words} {word}"))
    }

    pub fn hz(&self, value: f64) -> f64 {
        value
            * if self.has("khz") {
                1000.0
            } else if self.has("angular omega ω") {
                TAU.recip()
            } else {
                1.0
            }
    }

    pub fn gain(&self, value: f64) -> f64 {
        if self.has("db dbfs decibel*") {
            units::gain(value)
        } else if self.has("percent") {
            value / 100.0
        } else {
            value
        }
    }

    /// `None` when no unit is named.
    pub fn radians(&self, value: f64) -> Option<f64> {
        let units = [("deg* grad graden", value.to_radians()), ("cycles turns", TAU * value), ("rad*", value)];
        units.into_iter().find(|unit| self.has(unit.0)).map(|unit| unit.1)
    }

    pub fn role(&self) -> Option<Role> {
        let starts_with = |letters: &str| Self(self.0.iter().take(1).cloned().collect()).has(letters);
        let roles = [
            (self.has("phase* fase phi φ ϕ"), Role::Phase),
            (self.has("cents beat* error deviation"), Role::Other),
            (self.has("decay* damping dämpfung abkling* amortissement uitklink* alpha α sigma σ"), Role::Decay),
            (Decay::named(self).is_some() && !self.has("sample sampling"), Role::Decay),
            (self.has("ratio"), Role::Ratio),
            (self.has("freq* fréq* frec* hz khz omega ω") || starts_with("f"), Role::Frequency),
            (self.has("amp* gain level mag* db dbfs pegel niveau sterkte") || starts_with("a"), Role::Amplitude),
            (self.has("note midi pitch noot toon ton slagtoon schlagton"), Role::Note),
            (self.has("key toets taste touche"), Role::Key),
            (self.has("partial partiaal deeltoon boventoon teilton partiel partielle"), Role::Partial),
            (self.has("bell glocke klok cloche"), Role::Bell),
            (self.has("name naam nom"), Role::Partial),
            (self.has("time duration") || starts_with("t"), Role::Decay),
        ];
        roles.into_iter().find(|role| role.0).map(|role| role.1).filter(|&role| role != Role::Other)
    }
}

fn is_one_of(word: &str, any: &str) -> bool {
    any.split_whitespace()
        .any(|wanted| wanted.strip_suffix('*').map_or(word == wanted, |start| word.starts_with(start)))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Frequency,
    Amplitude,
    Decay,
    Phase,
    /// The frequency over the pitch of the bell's note.
    Ratio,
    Cents,
    Partial,
    Note,
    Key,
    /// Tells bells apart, by a number or a name.
    Bell,
    Other,
}

#[derive(Clone)]
pub(super) struct TableColumn {
    pub index: usize,
    pub role: Role,
    pub heading: Words,
}

#[derive(Clone)]
pub(super) struct Columns {
    pub all: Vec<TableColumn>,
    /// One past the last column that has a heading.
    pub width: usize,
}

impl Columns {
    /// A row with no numbers is a header if it names a frequency and something else.
    pub fn from_header(row: &Row) -> Option<Self> {
        let column = |(index, cell): &(usize, Cell)| {
            let heading = Words::of(&cell.text());
            Some(TableColumn { index: *index, role: heading.role()?, heading })
        };
        if row.cells.len() < 2 || row.cells.iter().any(|(_, cell)| looks_numeric(cell)) {
            return None;
        }
        let columns =
            Self { all: row.cells.iter().take(256).filter_map(column).collect(), width: row.cells.last()?.0 + 1 };
        (columns.all.len() > 1 && columns.pitch().is_some()).then_some(columns)
    }

    /// The last resort: a lone heading over a list of frequencies, or one beside headings that mean nothing.
    pub fn from_bare_header(row: &Row) -> Option<Self> {
        let headings = row.cells.iter().take(256).map(|(index, cell)| (*index, Words::of(&cell.text())));
        let mut frequencies =
            headings.filter(|(_, heading)| heading.0.len() < 4 && heading.role() == Some(Role::Frequency));
        let (index, heading) = frequencies.next().filter(|_| !row.cells.iter().any(|(_, cell)| looks_numeric(cell)))?;
        Some(Self { all: vec![TableColumn { index, role: Role::Frequency, heading }], width: row.cells.last()?.0 + 1 })
    }

    /// With no header: frequency, amplitude, decay and phase, from the column `first` on. `count` of them are there.
    pub fn unheaded(first: usize, count: usize) -> Self {
        let roles = [Role::Frequency, Role::Amplitude, Role::Decay, Role::Phase].into_iter().zip(first..).take(count);
        Self {
            all: roles.map(|(role, index)| TableColumn { index, role, heading: Words::default() }).collect(),
            width: first + 4,
        }
    }

    /// Takes in a row of units under the header, if that is what `row` is.
    pub fn add_units(&mut self, row: &Row) -> bool {
        let under = |column: &TableColumn| row.get(column.index).map(|cell| Words::of(&cell.text()));
        let is_units = self.all.iter().filter_map(under).any(|unit| unit.0.len() < 3 && unit.has("hz khz db s ms"))
            && !row.cells.iter().any(|(_, cell)| looks_numeric(cell));
        for column in self.all.iter_mut().filter(|_| is_units) {
            column.heading.0.extend(under(column).unwrap_or_default().0);
        }
        is_units
    }

    /// Of several columns in one role, the first. A decay whose meaning is clear goes before one whose is not.
    pub fn get(&self, role: Role) -> Option<&TableColumn> {
        let unclear = |column: &&TableColumn| role == Role::Decay && Decay::named(&column.heading).is_none();
        self.all.iter().filter(|column| column.role == role).min_by_key(unclear)
    }

    pub fn pitch(&self) -> Option<&TableColumn> {
        self.get(Role::Frequency).or(self.get(Role::Ratio))
    }
}
