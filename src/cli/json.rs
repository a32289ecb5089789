//! Modes as JSON.

use serde_json::{Value, json};

use crate::bell::{Mode, Partial};

pub(super) fn mode(mode: &Mode) -> Value {
    let Mode { hz, t60, gain, phase, partial } = *mode;
    json!({ "hz": hz, "t60": t60, "gain": gain, "phase": phase, "partial": partial.map(Partial::name) })
}
