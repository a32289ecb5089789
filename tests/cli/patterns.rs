//! Patterns, from the command line to the sound. The notation itself is tested beside its parser.

use crate::midi::level;
use crate::midi::writing::{listed, with_midi};
use crate::support::Scratch;
use crate::support::bells::assert_near;

#[test]
fn an_endless_score_is_four_cycles_unless_more_is_asked_for() {
    let scratch = with_midi(&["0 90 45 7F"]);
    scratch.write("a.toml", "tempo = 240\n[[part]]\npattern = '<57 69 81>'");
    assert_eq!(listed(&scratch, &["a.toml"]), "0:57 1:69 2:81 3:57");
    assert_eq!(listed(&scratch, &["a.toml", "--seconds", "5.5"]), "0:57 1:69 2:81 3:57 4:69 5:81");
    assert_eq!(listed(&scratch, &["a.toml", "--bars", "101-102"]), "0:69 1:81");
    assert_near(scratch.render(&["a.toml", "-i", "damped.toml"]).seconds(), 4.15, 0.1);
    assert_near(level(&scratch.render(&["a.toml", "-i", "damped.toml", "--seconds", "6"]), 880.0, 5.5), -23.1, 0.1);
    scratch.fail(&["inspect", "a.toml", "--seconds", "1e12"], &["limit"]);
}

#[test]
fn a_pattern_on_the_command_line_renders_the_same_each_time() {
    let scratch = with_midi(&["0 90 45 7F"]);
    let render = || scratch.render(&["--pattern", "- [a3|a5]*8? a4 ~", "-i", "damped.toml", "--rate", "8000"]);
    assert_near(level(&render(), 440.0, 14.5), -23.1, 0.1);
    assert!(render().channels == render().channels);
    scratch.fail(&["play", "--pattern", "c4 [e4", "--backend", "none"], &["--pattern:1:4"]);
}

#[test]
fn a_step_of_automation_is_in_place_for_the_note_on_its_beat() {
    let scratch = with_midi(&["0 90 45 7F"]);
    let score =
        "[[part]]\npattern = 'a4 ~ a4 ~'\ncycle = 2\n[[automate]]\npath = 'keyboard.curve'\npattern = '0 3'\ncycle = 2";
    let sound = scratch.write("a.toml", score).render(&["a.toml", "-i", "damped.toml"]);
    for (seconds, expected) in [(0.1, -20.0), (1.1, -26.23), (2.1, -20.0), (7.1, -26.23)] {
        assert_near(level(&sound, 440.0, seconds), expected, 0.1);
    }
}

#[test]
fn the_piece_and_the_template_stay_on_the_carillons_bells() {
    let scratch = Scratch::new();
    scratch.succeed(&["new", "."]);
    assert_eq!(scratch.succeed(&["check", "five-against-four", "scores/my-patterns.toml"]).stderr, "");
}
