//! Rows, and the place notation that leads from one to the next.

use std::fmt;

use super::limits;

/// Bells and places from 1 to 16, and a cover behind those.
const SYMBOLS: &str = "1234567890ETABCDF";

/// The bells in the order that they strike. The treble is 0.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct BellRow(pub Vec<u8>);

/// A bit for each place that stays. The others swap in pairs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Change(u32);

/// A mistake's message and its cure.
pub(super) type NotationFault = (String, &'static str);

pub(crate) fn symbol(bell: u8) -> char {
    char::from(SYMBOLS.as_bytes()[usize::from(bell)])
}

impl BellRow {
    pub(super) fn rounds(stage: u8) -> Self {
        Self((0..stage).collect())
    }

    pub(super) fn after(&self, Change(staying): Change) -> Self {
        let (mut bells, mut place) = (self.0.clone(), 0);
        while place + 1 < bells.len() {
            let swaps = staying >> place & 1 == 0;
            if swaps {
                bells.swap(place, place + 1);
            }
            place += if swaps { 2 } else { 1 };
        }
        Self(bells)
    }
}

impl fmt::Display for BellRow {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.0.iter().copied().map(symbol).collect::<String>())
    }
}

/// The changes of a whole lead. Each side of a comma is a palindrome about its last change, unless it starts with `+`,
/// and so is whatever starts with `&`.
pub(super) fn parse(notation: &str, stage: u8) -> Result<Vec<Change>, NotationFault> {
    let mut lead = Vec::new();
    for side in notation.split(',').map(str::trim) {
        let is_palindrome = side.starts_with('&') || (notation.contains(',') && !side.starts_with('+'));
        let changes = plain_changes(side.trim_start_matches(['&', '+']), stage)?;
        lead.extend(&changes);
        lead.extend(changes.iter().rev().skip(1).filter(|_| is_palindrome));
        if lead.len() > limits::LEAD_CHANGES {
            let message = format!("the lead has more changes than the limit of {}", limits::LEAD_CHANGES);
            return Err((message, "give one lead, and the calls in calls"));
        }
    }
    Ok(lead)
}

fn plain_changes(text: &str, stage: u8) -> Result<Vec<Change>, NotationFault> {
    let spaced = text.replace(['-', '–', '−', 'x', 'X', '×'], " - ").replace('.', " ");
    let changes = spaced.split_whitespace().map(|places| change(places, stage)).collect::<Result<Vec<_>, _>>()?;
    if changes.is_empty() {
        return Err(("the notation has a part with no changes".to_owned(), "write it as in \"-16-16-16,12\""));
    }
    Ok(changes)
}

fn change(text: &str, stage: u8) -> Result<Change, NotationFault> {
    let place = |letter: char| match SYMBOLS.find(letter.to_ascii_uppercase()) {
        Some(place) if place < usize::from(stage) => Ok(place),
        Some(_) => Err((format!("there is no place {letter} on {stage} bells"), "check the notation and the stage")),
        None => Err((
            format!("{letter:?} is not place notation"),
            "write - or x for a cross, and places as 1 to 9, 0, E and T, with dots between changes",
        )),
    };
    let mut places = text.chars().filter(|&letter| letter != '-').map(place).collect::<Result<Vec<_>, _>>()?;
    places.sort_unstable();
    if places.windows(2).any(|pair| (pair[1] - pair[0]) % 2 == 0) {
        let text: String = text.chars().take(20).collect();
        let message = format!("in the change {text}, the bells between two places cannot all swap in pairs");
        return Err((message, "name each place once, and put a dot between one change and the next"));
    }
    // A place at either end may be left unwritten.
    let staying = places.iter().fold(0, |bits, place| bits | 1 << place);
    let leads = places.first().is_some_and(|first| first % 2 == 1);
    let lies = (usize::from(stage) - places.last().map_or(0, |last| last + 1)) % 2 == 1;
    Ok(Change(staying | u32::from(leads) | u32::from(lies) << (stage - 1)))
}
