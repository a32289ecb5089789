//! The rows that a method and its calls give, from rounds back to rounds.

use std::collections::HashMap;

use super::notation::{BellRow, Change};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Call {
    Plain,
    Bob,
    Single,
}

/// A lead's changes under each call that is made.
pub(super) struct Lead {
    pub plain: Vec<Change>,
    pub bobbed: Vec<Change>,
    pub singled: Vec<Change>,
}

#[derive(Debug)]
pub(crate) struct Composition {
    /// The rounds that it starts from, and then one row for each change. The last is rounds again.
    pub rows: Vec<BellRow>,
    pub lead_changes: usize,
    /// One for each lead that was begun.
    pub calls: Vec<Call>,
    /// Calls that were written, but come after the bells are round.
    pub(super) unmade_calls: usize,
}

impl Call {
    pub fn name(self) -> &'static str {
        ["plain", "bob", "single"][self as usize]
    }
}

impl Composition {
    /// Rings until the first row that is rounds. `None` if that takes more than `most` changes.
    pub(super) fn ring(lead: &Lead, stage: u8, written: &[Call], most: usize) -> Option<Self> {
        let (mut rows, mut calls) = (vec![BellRow::rounds(stage)], Vec::new());
        let mut coming = written.iter().copied().cycle();
        loop {
            let call = coming.next().unwrap_or(Call::Plain);
            calls.push(call);
            for &change in [&lead.plain, &lead.bobbed, &lead.singled][call as usize] {
                if rows.len() > most {
                    return None;
                }
                rows.push(rows[rows.len() - 1].after(change));
                if rows.last() == rows.first() {
                    let unmade_calls = written.iter().skip(calls.len()).filter(|&&call| call != Call::Plain).count();
                    return Some(Self { rows, lead_changes: lead.plain.len(), calls, unmade_calls });
                }
            }
        }
    }

    pub fn changes(&self) -> usize {
        self.rows.len() - 1
    }

    /// The call of the lead that ends with this change, if one does.
    pub fn lead_end(&self, change: usize) -> Option<Call> {
        (change > 0 && change.is_multiple_of(self.lead_changes)).then(|| self.calls[change / self.lead_changes - 1])
    }

    /// The first two changes that give the same row. With none, the touch is true.
    pub fn first_repeat(&self) -> Option<(usize, usize)> {
        let mut seen = HashMap::new();
        self.rows.iter().enumerate().skip(1).find_map(|(change, row)| Some((seen.insert(row, change)?, change)))
    }
}
