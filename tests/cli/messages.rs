//! Common slips get a message that says what happened and what to do.

use crate::midi::writing::with_midi;
use crate::support::Scratch;
use crate::support::json::{list, partial_hz};

const SCALE: &str = "! fifths.scl\nFifths\n 2\n 3/2\n 2/1\n";

#[test]
fn a_file_in_the_wrong_place_is_called_what_it_is() {
    let scratch = with_midi(&["0 90 45 7F"]);
    scratch.write("c.toml", "gain_db = -3").write("a.scl", SCALE).write("a.csv", "hz,t60\n440,2\n");
    scratch.fail(&["render", "tones.toml"], &["an instrument, not a score", "-i tones.toml"]);
    scratch.fail(&["play", "carillon"], &["an instrument, not a score", "-i carillon"]);
    scratch.fail(&["render", "c.toml"], &["a config, not a score", "--config c.toml"]);
    scratch.fail(&["render", "demo", "-i", "a.mid"], &["a score, not an instrument"]);
    scratch.fail(&["render", "demo", "-i", "westminster"], &["a score, not an instrument"]);
    scratch.fail(&["render", "demo", "-i", "a.scl"], &["Scala", "tuning.scale=a.scl"]);
    scratch.fail(&["inspect", "a.csv"], &["tierce import a.csv"]);
    scratch.write("odd.toml", "format = 1").fail(&["render", "odd.toml"], &["no notes"]);
}

#[test]
fn inspect_shows_a_scala_scale() {
    let ran = Scratch::new().write("a.scl", SCALE).succeed(&["inspect", "a.scl"]);
    assert!(
        ran.stdout.contains("701.955   1.5000  G4+2c") && ran.stderr.contains("tuning.scale=a.scl"),
        "{}",
        ran.stdout
    );
}

#[test]
fn habits_from_other_programs_get_tierces_spelling() {
    let scratch = Scratch::new();
    for line in ["tempo = .5", "tempo = 5.", "tempo = [[0, -.5]]"] {
        scratch.write("a.toml", line).fail(&["check", "a.toml"], &["a.toml:1:", "0.5 for .5"]);
    }
    scratch
        .write("a.toml", "extends = 'handbells'\n[effects.reverb]")
        .fail(&["check", "a.toml"], &["did you mean belfry"]);
    scratch.fail(&["inspect", "handbells", "--set", "effects.reverb.mix=0.3"], &["did you mean belfry"]);
}

#[test]
fn a_transposition_that_replaces_the_carillons_own_says_what_it_does() {
    let scratch = Scratch::new();
    scratch.write("up.toml", "extends = 'carillon'\nkeyboard.transpose = 2");
    let render = ["render", "--notes", "C4", "--seconds", "0.1", "--set", "keyboard.transpose=2"];
    for args in [&render[..], &["inspect", "up.toml"]] {
        let told = scratch.succeed(args).stderr;
        assert!(told.contains("rings D4, which is 10 semitones lower; for 2 semitones higher, use 14"), "{told}");
    }
    for args in [&["inspect", "--set", "keyboard.transpose=14"][..], &["inspect", "chime"]] {
        assert_eq!(scratch.succeed(args).stderr, "");
    }
}

#[test]
fn an_a4_that_the_bells_miss_says_where_they_land() {
    let scratch = Scratch::new();
    let a4 = ["inspect", "--json", "--set", "tuning.a4=415"];
    let json = scratch.json(&a4);
    let hz = partial_hz(list(&json["bells"]).iter().find(|bell| bell["note"] == 69).unwrap(), "prime");
    let told = scratch.succeed(&a4).stderr;
    assert!(told.contains(&format!("{hz:.1} Hz")) && told.contains("temperament = \"equal\""), "{told}");
    assert_eq!(scratch.succeed(&[&a4[..], &["--set", "tuning.temperament=equal"]].concat()).stderr, "");
}
