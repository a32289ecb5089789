//! What `analyze --json` prints.

use serde_json::{Value, json};

use crate::analysis::{BellKind, Filed, Survey};
use crate::cli::json;

/// `notices` are those about whole files that hold several bells.
pub(super) fn survey(survey: &Survey, notices: &[String]) -> Value {
    json!({ "bells": survey.bells.iter().map(bell).collect::<Vec<_>>(), "cents": survey.cents, "notices": notices })
}

fn bell(bell: &Filed) -> Value {
    let best = bell.best();
    let mode = |mode| {
        let mut value = json::mode(mode);
        value["t60_estimated"] = best.is_estimate(mode).into();
        value
    };
    json!({
        "file": best.file.to_string_lossy(),
        "note": bell.note,
        "onset": best.onset,
        "strikes": best.strikes,
        "fit": best.fit,
        "pitch": best.pitch,
        "pattern": match best.kind { BellKind::Church => "church", BellKind::Tube => "tubular", BellKind::Other => "other" },
        "other_takes": bell.takes[1..].iter().map(|take| take.file.to_string_lossy()).collect::<Vec<_>>(),
        "notices": best.notices,
        "modes": best.modes.iter().map(mode).collect::<Vec<_>>(),
    })
}
