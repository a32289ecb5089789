//! `[[ringing]]`: rows, calls, timing and the blue line.

use serde_json::Value;

use crate::support::Scratch;
use crate::support::bells::{assert_near, assert_under};
use crate::support::json::{list, number};
use crate::support::sound::db;

fn inspect(settings: &str, flags: &[&str]) -> Value {
    Scratch::new()
        .write("a.toml", format!("[[ringing]]\n{settings}"))
        .json(&[&["inspect", "a.toml", "--json"], flags].concat())
}

fn keys(score: &Value) -> Vec<u64> {
    list(&score["notes"]).iter().map(|note| note["key"].as_u64().unwrap()).collect()
}

/// The lead heads and lengths are those that Wheatley 0.8.0 gives.
#[test]
fn each_named_method_has_its_lead_head_and_a_true_plain_course() {
    for (method, lead, lead_head, changes) in [
        ("Plain Bob Doubles", 10, "13524", 40),
        ("Grandsire Doubles", 10, "12534", 30),
        ("stedman doubles", 12, "53412", 60),
        ("Bob Minor", 12, "135264", 60),
        ("Kent Treble Bob Minor", 24, "142635", 120),
        ("Cambridge Minor", 24, "156342", 120),
        ("Grandsire Triples", 14, "1253746", 70),
        ("Stedman Triples", 12, "6347251", 84),
        ("plain\u{a0}bob\u{a0}major", 16, "13527486", 112),
        ("Yorkshire Surprise Major", 32, "15738264", 224),
    ] {
        let touch = &inspect(&format!("method = '{method}'"), &[])["ringing"][0];
        assert!(
            touch["rows"][1 + lead] == lead_head && touch["changes"] == changes && touch["true"] == true,
            "{method}"
        );
    }
}

#[test]
fn calls_give_the_known_touches_and_a_false_one_is_told() {
    for (settings, changes, is_true) in [
        ("method = 'Plain Bob Doubles'\ncalls = 'pppb'", 120, true),
        ("notation = '5.1.5.1.5,2'\nstage = 5\ncalls = 'P P P B'", 120, true),
        ("method = 'Grandsire Doubles'\ncalls = 'pbpbps'", 120, true),
        ("method = 'Cambridge Surprise Minor'\ncalls = 'ppbpbppbpp'", 720, true),
        ("notation = 'x1Tx1Tx1Tx1Tx1Tx1T,12'\nstage = 12", 264, true),
        ("notation = '&-1-1-1,+2'\nstage = 6\ncalls = 'b'\nbob = '16'", 12, true),
        ("notation = '-14.14-'\nstage = 4", 4, false),
    ] {
        let touch = &inspect(settings, &[])["ringing"][0];
        assert!(touch["changes"] == changes && touch["true"] == is_true, "{settings}: {touch}");
    }
    let scratch = Scratch::new();
    let text =
        scratch.write("a.toml", "[[ringing]]\nnotation = '-14.14-'\nstage = 4").succeed(&["inspect", "a.toml"]).stdout;
    assert!(text.contains("false, since 2143 comes at changes 1 and 3") && text.contains("2413"), "{text}");
}

#[test]
fn the_bells_strike_evenly_with_a_cover_and_a_gap_before_each_handstroke() {
    let score = inspect("method = 'Plain Bob Doubles'\ntenor = 'D4'\npeal_minutes = 180", &[]);
    let (keys, rounds) = (keys(&score), [71, 69, 67, 66, 64, 62]);
    assert_eq!(keys.len(), 6 * (2 + 40));
    assert!(keys[..6] == rounds && keys[6..12] == rounds && keys.ends_with(&rounds));
    assert_eq!(keys[12..18], [69, 71, 66, 67, 64, 62]);
    let blow = 180.0 * 60.0 / (2520.0 * 13.0);
    for (index, note) in list(&score["notes"]).iter().enumerate() {
        assert_near(number(&note["time"]), (index + index / 12) as f64 * blow, 1e-9);
    }
}

#[test]
fn a_silent_bell_leaves_its_gap_and_rows_are_bars() {
    let settings = "method = 'Plain Bob Doubles'\ncover = false\nrounds = 0\ntenor = 'C4'\nsilent = [3]";
    let score = inspect(settings, &["--bars", "1-1"]);
    assert_eq!(keys(&score), [65, 67, 62, 60]);
    assert_near(number(&score["notes"][3]["time"]) / number(&score["notes"][1]["time"]), 4.0, 1e-9);
    assert_eq!(keys(&inspect(settings, &["--solo", "3"])), [64; 40]);
}

#[test]
fn mistakes_are_shown_at_their_place() {
    let scratch = Scratch::new();
    for (settings, words) in [
        ("method = 'Bristol'", ["a.toml:2", "Plain Bob Doubles"]),
        ("notation = '-18'\nstage = 6", ["a.toml:2", "no place 8"]),
        ("notation = '-13'\nstage = 6", ["a.toml:2", "pairs"]),
        ("notation = '-16'", ["a.toml:2", "stage"]),
        ("method = 'Bob Minor'\ncalls = 'pq'", ["a.toml:3", "not a call"]),
        ("method = 'Stedman Triples'\ncalls = 'pb'", ["a.toml:3", "plain course"]),
        ("method = 'Bob Minor'\nsilent = [7]", ["a.toml:3", "no bell 7"]),
        ("method = 'Bob Minor'\ntenor = 'G9'", ["a.toml:3", "lower the tenor"]),
    ] {
        scratch.write("a.toml", format!("[[ringing]]\n{settings}")).fail(&["check", "a.toml"], &words);
    }
}

#[test]
fn the_built_in_touch_is_drawn_and_rung_on_an_even_ring_at_its_written_pitch() {
    let scratch = Scratch::new();
    assert!(scratch.succeed(&["inspect", "plain-bob", "--plot", "line.svg"]).stdout.contains("120 changes: true"));
    let picture = std::fs::read_to_string(scratch.path("line.svg")).unwrap();
    assert_eq!(picture.matches("<title>bob</title>").count(), 3);
    let sound = scratch.render(&["plain-bob", "--seconds", "2", "--channels", "1"]);
    let blow = 165.0 * 60.0 / (2520.0 * 13.0);
    // The tenor is G4, and strikes sixth.
    assert_near(sound.pitch(770.0..800.0, 5.0 * blow..6.0 * blow), 784.0, 5.0);
    let levels = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0].map(|place| db(sound.rms(place * blow..(place + 0.5) * blow)));
    assert_under(levels.into_iter().fold(f64::MIN, f64::max) - levels.into_iter().fold(f64::MAX, f64::min), 5.0);
}
