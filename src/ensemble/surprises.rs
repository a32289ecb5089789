//! Two keys that do as the manual says, and yet not what their user expects. Each gets the pitch that results, and the
//! way to what was meant.

use std::path::Path;

use crate::bell::{Bell, Note, Partial, units};
use crate::error::counted;
use crate::files::builtin;
use crate::instrument::Instrument;
use crate::instrument::tuning::Temperament;
use crate::patch::Patch;
use crate::schema::{self, FilePath, Node, Setting};

/// Nobody hears a tower as off its pitch by less.
const AUDIBLE_CENTS: f64 = 3.0;

/// For the instrument called `name`, which with `settings` gave `patch`.
pub(crate) fn pitch_notices(name: &Path, settings: &[Setting], patch: &Patch) -> Vec<String> {
    replaced_transposition(name, settings, patch).into_iter().chain(missed_a4(patch)).collect()
}

/// `keyboard.transpose` replaces an instrument's own, and a carillon's keys already ring an octave up.
fn replaced_transposition(name: &Path, settings: &[Setting], patch: &Patch) -> Option<String> {
    let new = patch.instrument.tables.keyboard.transpose;
    let is_set = settings.iter().any(|setting| setting.path == "keyboard.transpose");
    // A file that gives whole octaves has been written knowingly.
    let replaced = if is_set { Instrument::open(name).ok()? } else { extended_by(name).filter(|_| new % 12 != 0)? };
    let own = replaced.tables.keyboard.transpose;
    // So has a value that is close to the instrument's own, such as 14 for 12.
    if own == 0 || new == 0 || new == own || (new - own).abs() < new.abs() / 2 {
        return None;
    }
    let moved = |semitones: i32| {
        format!("{} {}", counted(semitones.abs(), "semitone"), if semitones > 0 { "higher" } else { "lower" })
    };
    Some(format!(
        "keyboard.transpose = {new} replaces the instrument's own {own}: key C4 rings {}, which is {}; for {}, use {}",
        Note((60 + new).into()),
        moved(new - own),
        moved(new),
        own + new
    ))
}

/// The instrument that a file starts from, if the file has a transposition of its own.
fn extended_by(name: &Path) -> Option<Instrument> {
    let source = builtin::INSTRUMENTS.open(name, name, &mut Vec::new()).ok()?;
    let file = Some(source)
        .filter(|it| it.path.is_some() && it.text.contains("extends"))
        .and_then(|it| Node::parse(it).ok())?;
    file.get("keyboard")?.get("transpose")?;
    Instrument::open(schema::read_key::<FilePath>("extends", file.get("extends")?).ok()?.instrument()).ok()
}

/// With no temperament, `a4` moves the bells from wherever they were cast, which need not have been 440 Hz.
fn missed_a4(patch: &Patch) -> Option<String> {
    let tuning = &patch.instrument.tables.tuning;
    let has_scale = tuning.edo.is_some() || tuning.scale.is_some() || tuning.mapping.is_some();
    if tuning.a4 == 440.0 || tuning.temperament != Temperament::AsCast || has_scale {
        return None;
    }
    let as_a4 = |bell: &Bell| Some((bell.note, bell.partial(Partial::Prime)?.hz * 440.0 / units::note_hz(bell.note)));
    let pitches = patch.tower.bells.iter().filter_map(|(_, bell)| as_a4(bell));
    let (_, hz) = pitches.min_by(|a, b| (a.0 - 69.0).abs().total_cmp(&(b.0 - 69.0).abs()))?;
    let (wanted, cents) = (tuning.a4, units::cents(hz / tuning.a4));
    (cents.abs() > AUDIBLE_CENTS).then(|| {
        format!(
            "tuning.a4 = {wanted} gives an A4 of {hz:.1} Hz, since these bells were cast {cents:+.0} cents from 440 Hz; \
             for {wanted} Hz exactly, add tuning.temperament = \"equal\", or another temperament"
        )
    })
}
