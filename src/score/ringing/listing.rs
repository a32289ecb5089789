//! A touch written out, for people and as JSON.

use std::fmt;

use serde_json::{Value, json};

use super::{Call, RungTouch};
use crate::bell::Note;
use crate::error::counted;

impl RungTouch {
    /// "Plain Bob Doubles, 120 changes: true".
    pub fn summary(&self) -> String {
        let composition = &self.composition;
        let verdict = composition.first_repeat().map_or("true".to_owned(), |(first, again)| {
            format!("false, since {} comes at changes {first} and {again}", composition.rows[first])
        });
        format!("{}, {}: {verdict}", self.name, counted(composition.changes(), "change"))
    }

    pub fn to_json(&self) -> Value {
        json!({
            "method": self.name,
            "stage": self.stage(),
            "keys": self.keys,
            "changes": self.composition.changes(),
            "true": self.composition.first_repeat().is_none(),
            "rows": self.rows().map(ToString::to_string).collect::<Vec<_>>(),
        })
    }
}

impl fmt::Display for RungTouch {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bell = |(&key, bell): (&u8, u8)| {
            let cover = if usize::from(bell) == self.stage() { " (cover)" } else { "" };
            let silent = if self.silent.contains(&bell) { " (silent)" } else { "" };
            format!("{} = {}{cover}{silent}", bell + 1, Note(key.into()))
        };
        let bells: Vec<_> = self.keys.iter().zip(0..).map(bell).collect();
        writeln!(out, "{}\nbells: {}\n\n   row  stroke  change", self.summary(), bells.join(", "))?;
        for (index, row) in self.rows().enumerate() {
            let change = (index + 1).saturating_sub(self.opening_rounds);
            let stroke = if index % 2 == 0 { "hand" } else { "back" };
            write!(out, "{:>6}  {stroke:<6}  {change:>6}  {row}", index + 1)?;
            match self.composition.lead_end(change) {
                Some(Call::Plain) => writeln!(out, "  lead head")?,
                Some(call) => writeln!(out, "  lead head, {}", call.name())?,
                None => writeln!(out)?,
            }
        }
        Ok(())
    }
}
