//! What must hold for any input to tierce's own parsers. The targets in fuzz/ and the property tests both call it.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use crate::files::Source;
use crate::foundry;
use crate::instrument::Instrument;
use crate::score::{self, Score, Sequencer};
use crate::tables::{Decay, Import};

static ONE_BELL: LazyLock<Instrument> = LazyLock::new(|| {
    let text =
        "keyboard = { low = 58, high = 74 }\n[[bell]]\nnote = 'C5'\nmodes = [{ ratio = 1, t60 = 2, gain = 0.1 }]";
    Instrument::from_toml(text).expect("it is valid")
});

/// A note string is refused, or plays in order.
pub fn note_string(bytes: &[u8]) {
    Score::from_notes(&String::from_utf8_lossy(bytes)).into_iter().for_each(plays_in_order);
}

/// A pattern is refused, or its first cycles play in order, each within the limit on its notes.
pub fn pattern(bytes: &[u8]) {
    let Ok(score) = Score::from_pattern(&String::from_utf8_lossy(bytes)) else { return };
    let notes = score.notes();
    assert!(notes.len() <= 4 * 4096 && notes.iter().all(|note| (0.0..16.0).contains(&note.time) && note.length >= 0.0));
    plays_in_order(score);
}

/// A MIDI file is refused, or plays in order.
pub fn midi_file(bytes: &[u8]) {
    Score::from_midi(bytes).into_iter().for_each(plays_in_order);
}

/// MusicXML is refused, or plays in order.
pub fn musicxml(bytes: &[u8]) {
    score::musicxml::read(Path::new("a.musicxml"), bytes).into_iter().for_each(plays_in_order);
}

/// A TOML score, with its shaped patterns and its change ringing, is refused or opens in order.
pub fn toml_score(bytes: &[u8]) {
    // A few digits can ask for weeks of music.
    const LONGEST_BEATS: f64 = 64.0;
    let Ok(mut score) = Score::from_source(Source::decode(Path::new("a.toml"), bytes)) else { return };
    score.beats = score.beats.min(LONGEST_BEATS);
    plays_in_order(score);
}

/// `PATH=VALUE` is refused, or leaves bells that can sound.
pub fn dotted_path(bytes: &[u8]) {
    let (text, mut instrument) = (String::from_utf8_lossy(bytes), ONE_BELL.clone());
    // Such a value would be opened as a file.
    let names_a_file = ["scale", "mapping", "file", "instrument", "residuals"].iter().any(|key| text.contains(key));
    let (path, value) = text.split_once('=').unwrap_or((&text, ""));
    if !names_a_file && instrument.set(path, value).is_ok() {
        can_sound(&instrument);
    }
}

/// A scale, and after a `~` a keyboard map, are refused or leave bells that can sound.
pub fn scala(bytes: &[u8]) {
    let mut files = bytes.splitn(2, |&byte| byte == b'~').map(|file| Arc::new(Source::decode(Path::new("a"), file)));
    let mut instrument = ONE_BELL.clone();
    (instrument.scale, instrument.mapping) = (files.next(), files.next());
    can_sound(&instrument);
}

/// A table is refused, or makes an instrument that reads back with the same bells.
pub fn table(bytes: &[u8]) {
    let mut import = Import::new(bytes.len().is_multiple_of(2).then_some(Decay::Tau));
    let Ok(imported) = import.add(Path::new("C5.csv"), bytes).and_then(|()| import.finish(&[])) else { return };
    let Ok(text) = imported.to_toml("a", "") else { return };
    let instrument = Instrument::from_toml(&text).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(instrument.bells().len(), imported.bells.len());
}

fn plays_in_order(score: Score) {
    let (end, mut latest) = (score.seconds(), 0.0);
    assert!(end.is_finite() && end >= 0.0);
    Sequencer::new(Arc::new(score), false).advance(end + 1.0, |due| {
        assert!(due.seconds >= latest);
        latest = due.seconds;
    });
}

fn can_sound(instrument: &Instrument) {
    let Ok(tower) = foundry::finish(instrument) else { return };
    for mode in tower.bells.iter().flat_map(|(_, bell)| &bell.modes) {
        assert!(mode.hz > 0.0 && mode.t60 > 0.0 && (mode.hz + mode.t60 + mode.gain).is_finite(), "{mode:?}");
    }
}

/// The same cases on every run.
#[cfg(test)]
pub(crate) fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::{Index, select};

    use super::*;

    /// One of the target's seeds in fuzz/seeds, with a few stretches replaced.
    fn damaged(target: &str) -> impl Strategy<Value = Vec<u8>> + use<> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds").join(target);
        let mut seeds: Vec<_> =
            folder.read_dir().unwrap().map(|seed| std::fs::read(seed.unwrap().path()).unwrap()).collect();
        seeds.sort();
        let words =
            ["", "0", "-", "9999999999", "1e308", "nan", "\n", ",", ".", "/", "(", ")*99", "[", "\"", "♯", "\0"];
        let patch = prop_oneof![select(words.to_vec()).prop_map(Vec::from), prop::collection::vec(any::<u8>(), 1..3)];
        (select(seeds), prop::collection::vec((any::<Index>(), 0..3usize, patch), 0..4)).prop_map(
            |(mut bytes, edits)| {
                for (place, length, patch) in edits {
                    let start = place.index(bytes.len() + 1);
                    bytes.splice(start..bytes.len().min(start + length), patch);
                }
                bytes
            },
        )
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn any_note_string_is_refused_or_plays(bytes in damaged("note_string")) { note_string(&bytes) }

        #[test]
        fn any_pattern_is_refused_or_plays(bytes in damaged("pattern")) { pattern(&bytes) }

        #[test]
        fn any_midi_file_is_refused_or_plays(bytes in damaged("midi_file")) { midi_file(&bytes) }

        #[test]
        fn any_musicxml_is_refused_or_plays(bytes in damaged("musicxml")) { musicxml(&bytes) }

        #[test]
        fn any_toml_score_is_refused_or_plays(bytes in damaged("toml_score")) { toml_score(&bytes) }

        #[test]
        fn any_setting_is_refused_or_sounds(bytes in damaged("dotted_path")) { dotted_path(&bytes) }

        #[test]
        fn any_tuning_is_refused_or_sounds(bytes in damaged("scala")) { scala(&bytes) }

        #[test]
        fn any_table_is_refused_or_makes_an_instrument(bytes in damaged("table")) { table(&bytes) }
    }
}
