//! Modes and analyses as JSON.

use serde_json::{Value, json};

use crate::analysis::{Filed, Kind, Survey};
use crate::bell::{Mode, Partial};

pub(super) fn mode(mode: &Mode) -> Value {
    let Mode { hz, t60, gain, phase, partial } = *mode;
    json!({ "hz": hz, "t60": t60, "gain": gain, "phase": phase, "partial": partial.map(Partial::name) })
}

pub(super) fn analysed(tower: &Survey) -> Value {
    let bell = |bell: &Filed| {
        let best = bell.best();
        json!({
            "file": best.file.to_string_lossy(),
            "note": bell.note,
            "onset": best.onset,
            "fit": best.fit,
            "pitch": best.pitch,
            "pattern": match best.kind { Kind::Church => "church", Kind::Tube => "tubular", Kind::Other => "other" },
            "other_takes": bell.takes[1..].iter().map(|take| take.file.to_string_lossy()).collect::<Vec<_>>(),
            "notices": best.notices,
            "modes": best.modes.iter().map(mode).collect::<Vec<_>>(),
        })
    };
    json!({"bells": tower.bells.iter().map(bell).collect::<Vec<_>>(), "cents": tower.cents})
}
