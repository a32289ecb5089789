//! Numbers as people write them: `1 234,5`, `1,234.5`, `−6 dB`.

use super::sheet::{Cell, Sheet};

/// What parts a table's whole numbers from their fractions.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Decimal {
    Point,
    Comma,
    /// The table has both, or gives no sign.
    Unsure,
}

pub(super) enum NumberFault {
    NotANumber,
    /// 1,234 may be a little over one, or over a thousand.
    Ambiguous,
}

const UNITS: [&str; 19] = [
    "", "hz", "khz", "db", "dbfs", "s", "sec", "ms", "%", "°", "deg", "rad", "1/s", "/s", "db/s", "c", "ct", "cent",
    "cents",
];

impl Decimal {
    /// Judged from the numbers that can be read only one way.
    pub fn of(sheet: &Sheet) -> Self {
        let cells = sheet.rows.iter().flat_map(|row| &row.cells);
        let texts = cells.filter_map(|(_, cell)| if let Cell::Text(text) = cell { split(text) } else { None });
        let (mut points, mut commas) = (false, false);
        for mark in texts.filter_map(|(digits, _)| sure_mark(&digits)) {
            *(if mark == '.' { &mut points } else { &mut commas }) = true;
        }
        match (points, commas) {
            (true, false) => Self::Point,
            (false, true) => Self::Comma,
            _ if sheet.semicolons && !points && !has_a_point(sheet) => Self::Comma,
            _ => Self::Unsure,
        }
    }

    /// The number, and the unit that follows it in its cell, in lower case.
    pub fn read(self, cell: &Cell) -> Result<(f64, String), NumberFault> {
        let (digits, unit) = match cell {
            Cell::Number(number) => return Ok((*number, String::new())),
            Cell::Text(text) => split(text).ok_or(NumberFault::NotANumber)?,
        };
        let mark = match (sure_mark(&digits), self) {
            (Some(mark), _) => mark,
            (None, Self::Comma) => ',',
            (None, Self::Unsure) if digits.matches(',').count() == 1 => return Err(NumberFault::Ambiguous),
            (None, _) => '.',
        };
        Ok((parse(&digits, mark).ok_or(NumberFault::NotANumber)?, unit))
    }
}

fn has_a_point(sheet: &Sheet) -> bool {
    sheet.rows.iter().flat_map(|row| &row.cells).any(|(_, cell)| looks_numeric(cell) && cell.text().contains('.'))
}

pub(super) fn looks_numeric(cell: &Cell) -> bool {
    Decimal::Point.read(cell).is_ok()
}

/// The digits with their marks, and the unit.
fn split(text: &str) -> Option<(String, String)> {
    let text = text.get(..text.len().min(400)).filter(|head| head.len() == text.len())?;
    let text = text.to_lowercase().replace(['−', '–'], "-").replace(['\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'], " ");
    let number = |unit: &&str| {
        let digits = text.strip_suffix(unit)?.trim_end();
        let is_number = digits.bytes().all(|byte| b"0123456789.,+-e ".contains(&byte));
        (is_number && digits.contains(|c: char| c.is_ascii_digit())).then(|| (digits.to_owned(), (*unit).to_owned()))
    };
    UNITS.iter().find_map(number)
}

/// The decimal mark, if the number makes sense with only one of the two.
fn sure_mark(digits: &str) -> Option<char> {
    match (parse(digits, '.'), parse(digits, ',')) {
        (Some(_), None) => Some('.'),
        (None, Some(_)) => Some(','),
        _ => None,
    }
}

/// Whatever is not the decimal `mark` may part thousands.
fn parse(digits: &str, mark: char) -> Option<f64> {
    let (whole, fraction) = digits.split_once(mark).map_or((digits, None), |(whole, fraction)| (whole, Some(fraction)));
    let groups: Vec<_> = whole.split(['.', ',', ' ']).collect();
    let (first, rest) = groups.split_first()?;
    let first = first.trim_start_matches(['-', '+']);
    let is_group = |group: &&str| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit());
    let in_thousands = (1..=3).contains(&first.len()) && !first.starts_with('0') && rest.iter().all(is_group);
    let plain = groups.concat() + &fraction.map_or(String::new(), |fraction| format!(".{fraction}"));
    plain.parse().ok().filter(|_| rest.is_empty() || in_thousands)
}
