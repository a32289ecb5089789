//! Some bars, some voices, slowly, with a metronome.

use crate::midi::level;
use crate::midi::writing::{listed, with_midi};
use crate::support::bells::{assert_near, assert_under};
use crate::support::{Scratch, Sound};

/// Two bars of 3/4 at 120, then 2/4 at 60. Channel 1 has each downbeat, and channel 2 one note in bar 3.
fn piece() -> Scratch {
    let conductor = "0 FF 58 04 03 02 18 08, 6 FF 58 04 02 02 18 08, 6 FF 51 03 0F 42 40";
    let tune = "0 90 3C 7F, 3 90 3E 7F, 6 90 40 7F, 8 90 41 7F, 9 B0 7B 00";
    let scratch = with_midi(&[conductor, tune, "7 91 30 7F, 8 81 30 00", "0 99 24 7F"]);
    let parts = "bar = 2\n[[part]]\nname = 'Manuals'\nnotes = '72:2 74:2 76:2'\n\
                 [[part]]\nname = 'pedals'\npattern = '<48 50>'\ncycle = 3\n[[part]]\nnotes = '90'\nmute = true";
    scratch.write("a.toml", parts);
    scratch
}

#[test]
fn inspect_lists_the_notes_that_are_left_with_their_new_times_and_keys() {
    let scratch = piece();
    for (args, expected) in [
        ("a.mid", "0:60 1.5:62 3:64 4:48 5:65"),
        ("a.mid --solo 2,10", "0:36 4:48"),
        ("a.mid --mute 1", "4:48"),
        ("a.mid --bars 2-3", "0:62 1.5:64 2.5:48"),
        ("a.mid --bars 4", "0:65"),
        ("a.mid --bars 3- --speed 0.5 --transpose -2", "0:62 2:46 4:63"),
        ("a.mid --start 3.5 --speed 2", "0.25:48 0.75:65"),
        ("a.toml --solo manuals", "0:72 2:74 4:76"),
        ("a.toml --mute 1 --transpose 12", "0:60 3:62"),
        ("a.toml --solo 3,pedals --mute 2", "0:90"),
        ("a.toml --bars 2-2", "0:74 1:50"),
    ] {
        assert_eq!(listed(&scratch, &args.split(' ').collect::<Vec<_>>()), expected, "{args}");
    }
}

#[test]
fn what_is_not_there_gets_a_list_of_what_is() {
    let scratch = piece();
    scratch.fail(&["inspect", "a.mid", "--bars", "3-9"], &["a.mid", "no bar 9", "bars 1 to 4"]);
    scratch.fail(&["inspect", "a.mid", "--bars", "0-2"], &["no bar 0", "bars 1 to 4"]);
    scratch.fail(&["render", "a.mid", "--solo", "5"], &["channel 5", "1, 2, 10"]);
    scratch.fail(&["play", "a.toml", "--mute", "pedal"], &["1 (Manuals), 2 (pedals), 3"]);
    scratch.fail(&["inspect", "a.toml", "--start", "60"], &["lasts 6.00 s"]);
    scratch.fail(&["inspect", "carillon", "--transpose", "2"], &["keyboard.transpose"]);
    for wrong in [["--bars", "5-2"], ["--speed", "0"], ["--transpose", "0.5"], ["--start", "-1"]] {
        assert_eq!(scratch.run(&[&["inspect", "a.mid"][..], &wrong].concat()).code, Some(2), "{wrong:?}");
    }
}

#[test]
fn a_passage_has_the_program_volume_bend_and_pedal_that_hold_there() {
    let scratch = with_midi(&[
        "0 C0 04, 1 C0 09, 1 B0 07 40, 2 E0 00 00, 3 B0 40 7F, 3 90 39 7F, 4 90 45 7F, 4.25 80 45 00, 9 B0 40 00",
    ]);
    scratch.write("up.toml", "extends = 'damped.toml'\nkeyboard.transpose = 12");
    scratch.write("c.toml", "instrument = 'damped.toml'\n[[program]]\nnumber = 5\ninstrument = 'up.toml'");
    let sound = scratch.render(&["a.mid", "--config", "c.toml", "--bars", "2"]);
    assert_near(level(&sound, 783.99, 1.0), -20.0 + 40.0 * (64.0f64 / 127.0).log10(), 0.1);
    assert_under(level(&sound, 392.0, 1.0), -80.0);
    assert_near(sound.seconds(), 2.15, 0.1);
}

#[test]
fn a_passage_goes_round_in_time() {
    let scratch = with_midi(&["0 90 45 7F"]);
    scratch.write("a.toml", "loop = true\ntempo = 240\n[[part]]\nnotes = 'A3:4 A4:0.5 r:1.5 A4:0.5 r:1.5 A5'");
    let sound = scratch.render(&["a.toml", "-i", "damped.toml", "--bars", "2-2", "--speed", "0.8", "--seconds", "3"]);
    assert_onsets(&sound, &[0.0, 0.625, 1.25, 1.875, 2.5]);
    assert_near(sound.pitch(100.0..999.0, 2.5..2.65), 440.0, 0.5);
}

#[test]
fn the_click_counts_one_bar_in_and_follows_the_bars() {
    let scratch = piece();
    let clicks = scratch.render(&["a.mid", "-i", "damped.toml", "--click", "--bars", "2-3", "--mute", "1,2"]);
    assert_onsets(&clicks, &[0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0]);
    let [first, second, fourth] = [0.0, 0.5, 1.5].map(|seconds| clicks.rms(seconds..seconds + 0.05));
    assert!(first > 1.1 * second && fourth > 1.1 * second, "the first of a bar is stronger");
    let both = scratch.render(&["a.mid", "-i", "damped.toml", "--click", "--bars", "2-3"]);
    assert_under(level(&both, 293.66, 1.2), -70.0);
    assert_near(level(&both, 293.66, 1.7), -20.0, 1.0);
}

#[track_caller]
fn assert_onsets(sound: &Sound, expected: &[f64]) {
    let onsets = sound.onsets(0.005);
    let agree = onsets.iter().zip(expected).all(|(onset, expected)| (onset - expected).abs() < 0.001);
    assert!(agree && onsets.len() == expected.len(), "{onsets:?}");
}
