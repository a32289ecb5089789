//! Feeds libFuzzer's inputs to the parser that `TIERCE_FUZZ` names.
#![no_main]

use std::sync::LazyLock;

use tierce::fuzzing;

static PARSER: LazyLock<fn(&[u8])> = LazyLock::new(|| match std::env::var("TIERCE_FUZZ").as_deref() {
    Ok("dotted_path") => fuzzing::dotted_path,
    Ok("midi_file") => fuzzing::midi_file,
    Ok("musicxml") => fuzzing::musicxml,
    Ok("note_string") => fuzzing::note_string,
    Ok("pattern") => fuzzing::pattern,
    Ok("scala") => fuzzing::scala,
    Ok("table") => fuzzing::table,
    Ok("toml_score") => fuzzing::toml_score,
    _ => panic!("set TIERCE_FUZZ to the name of a folder in fuzz/seeds"),
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| PARSER(bytes));
