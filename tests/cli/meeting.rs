//! Where one strike's ringing meets another strike, another channel, controller 120 or an automation.

use crate::midi::writing::midi_file;
use crate::support::bells::*;
use crate::support::sound::db;
use crate::support::{Scratch, Sound};

/// A tone of 400 Hz at 0.02 on key 45 (hexadecimal). Strikes that are a multiple of 2.5 ms apart add up in phase.
fn quiet(tables: &str) -> String {
    format!("keyboard = {{ low = 69, high = 69 }}\n{tables}\n{}", bell("A4", &[(400.0, 1e5, 0.02, 0.0)]))
}

/// Two seconds of a MIDI track, in which a quarter note is half a second. `in.wav` is a burst of the tone at 1 s.
fn play(instrument: &str, track: &str, more: &[&str]) -> Sound {
    let scratch = Scratch::new();
    scratch.write("a.mid", midi_file(&[track])).write("bell.toml", instrument);
    let burst = |seconds: f64| if seconds < 1.1 { formula(&[(400.0, 1e5, 0.05, 0.0)], seconds - 1.0) } else { 0.0 };
    Sound::mono(48_000.0, 1.2, burst).write(&scratch.path("in.wav"));
    scratch.render(&[&["a.mid", "-i", "bell.toml", "--seconds", "2", "--channels", "1"], more].concat())
}

fn automated(instrument: &str, notes: &str, path: &str, points: &str) -> Sound {
    let score = format!("[[part]]\nnotes = '{notes}'\n[[automate]]\npath = '{path}'\npoints = {points}");
    perform(instrument, &score, 2.0, &[])
}

#[track_caller]
fn assert_level(sound: &Sound, hz: f64, expected: f64) {
    assert_near(db(sound.level(hz, 1.7..2.0) / expected), 0.0, 0.05);
}

#[test]
fn a_note_repeated_under_an_envelope_is_no_louder_than_one() {
    let instrument = quiet("effects.envelope = { sustain = 1, release = 0.05 }");
    assert_level(&ring(&instrument, "(A4:0.2@127)*4 A4:2@127", 2.0, &[]), 400.0, 0.02);
}

#[test]
fn a_soft_strike_on_the_tick_of_controller_120_brings_nothing_back() {
    let sound = play(&quiet(""), "0 90 45 7F, 1 B0 78 00, 1 90 45 10", &[]);
    assert_level(&sound, 400.0, 0.02 * (16.0f64 / 127.0).powf(1.5));
}

#[test]
fn controller_120_empties_the_belfry_for_the_next_strike_and_for_the_input() {
    let instrument = quiet("effects.belfry = { mix = 0.7, t60 = 20 }\neffects.resonate = { mix = 1, decay = 0.001 }");
    for (next, more) in [("1.011 90 45 7F", &[][..]), ("3 80 45 00", &["--input", "in.wav"])] {
        let [after, alone] = ["0 90 45 7F, 1 B0 78 00", "0 80 45 00"]
            .map(|before| play(&instrument, &format!("{before}, {next}"), more).rms(1.5..2.0));
        assert_near(db(after / alone), 0.0, 0.01);
    }
}

#[test]
fn controller_120_on_an_unused_channel_leaves_the_belfrys_tail() {
    let instrument = quiet("effects.belfry = { mix = 0.5, t60 = 5 }").replace("100000", "0.05");
    let [with, without] =
        ["1 B5 78 00", "1 80 45 00"].map(|then| play(&instrument, &format!("0 90 45 7F, {then}"), &[]));
    assert_near(db(with.rms(1.0..1.5) / without.rms(1.0..1.5)), 0.0, 0.01);
}

#[test]
fn bounces_add_to_their_strike_under_a_morph_a_bend_or_an_lfo() {
    let bounces = |gap: f64, level: f64| {
        let points: Vec<String> = (1..=8).map(|count| format!("[{}, {level}]", gap * f64::from(count))).collect();
        format!("strike.bounce = [{}]", points.join(", "))
    };
    let struck = |tables: String, before: &str| play(&quiet(&tables), &format!("{before}0 90 45 7F"), &[]);
    assert_level(&struck(format!("effects.morph.by = 0\n{}", bounces(0.025, 0.01)), ""), 400.0, 0.02 * 1.08);
    assert_level(&struck(format!("effects.lfo.tremolo = 0.001\n{}", bounces(0.0025, 0.5)), ""), 400.0, 0.1);
    let octave_down = "0 B0 65 00, 0 B0 64 00, 0 B0 06 0C, 0 E0 00 00, ";
    assert_level(&struck(bounces(0.005, 0.5), octave_down), 200.0, 0.1);
}

#[test]
fn a_roll_under_an_envelope_ends_when_its_last_strike_does() {
    let instrument = quiet("effects.envelope.points = [[0, 0], [0.01, 1], [0.3, 0]]");
    let sound = ring(&instrument, "(A4:0.002)*500", 2.0, &[]);
    assert!(sound.rms(1.2..1.25) > 1e-4 && sound.rms(1.31..2.0) == 0.0);
}

#[test]
fn a_release_that_is_made_longer_brings_back_no_note() {
    let points = "[[0, 0.05], [0.2, 0.05], [0.25, 10]]";
    let sound =
        automated(&quiet("effects.envelope.release = 0.05"), "A4:0.1@127 r:2", "effects.envelope.release", points);
    assert!(sound.rms(0.02..0.1) > 0.01 && sound.rms(0.16..2.0) == 0.0);
}

#[test]
fn old_ringing_keeps_its_own_channels_volume_and_bend() {
    let first = "0 B0 07 28, 0 90 45 7F";
    let [alone, both] =
        ["1 80 45 00", "1 E1 00 00, 1 91 45 7F"].map(|then| play(&quiet(""), &format!("{first}, {then}"), &[]));
    assert_level(&both, 400.0, alone.level(400.0, 1.7..2.0));
    assert_level(&both, 400.0 * (-2.0f64 / 12.0).exp2(), 0.02);
}

#[test]
fn after_a_restrike_the_whole_carillon_bell_dips_with_the_tremolo() {
    let instrument = "extends = 'carillon'\neffects.lfo = { rate = 2, tremolo = 1 }";
    let sound = ring(instrument, "C5:8.25@127 C5@127", 9.0, &[]);
    assert_under(db(sound.rms(8.873..8.877) / sound.rms(8.6..8.65)), -60.0);
}

#[test]
fn an_edit_keeps_all_of_nine_staggered_strikes() {
    let instrument = quiet("effects.stagger.step = 1").replace("},\n", "}, { hz = 800, t60 = 1e5, gain = 0.02 },\n");
    let sound = automated(&instrument, "(A4:0.025@127)*9 r:2", "foundry.db", "[[0, 0], [0.3, 0], [0.4, -6]]");
    [400.0, 800.0].into_iter().for_each(|hz| assert_level(&sound, hz, 0.18 * 0.5012));
}

#[test]
fn a_waveguide_rings_on_through_an_effect_and_follows_a_deep_bend() {
    let instrument = |tables: &str| format!("{}model = 'waveguide'\n", quiet(tables));
    for (off, path, on) in [
        ("effects.lfo.cents = 0", "effects.lfo.cents", 0.5),
        ("effects.air = { mix = 0, q = 1e5 }", "effects.air.mix", 0.001),
    ] {
        let sound = automated(&instrument(off), "A4:2@127", path, &format!("[[0, 0], [0.5, 0], [0.6, {on}]]"));
        assert_level(&sound, 400.0, 0.02);
    }
    let two_octaves_down = "0 B0 65 00, 0 B0 64 00, 0 B0 06 18, 0 90 45 7F, 1 E0 00 00";
    assert_level(&play(&instrument(""), two_octaves_down, &[]), 100.0, 0.02);
}

#[test]
fn a_morph_ends_on_the_other_bells_level_and_decay() {
    let named = |note: &str, mode: Mode| bell(note, &[mode]).replace(" },", ", partial = 'prime' },");
    let bells = named("A4", (440.0, 100.0, 0.02, 0.0)) + &named("D5", (600.0, 3.0, 0.2, 0.0));
    let sound =
        ring(&format!("effects.morph = {{ to = 'D5', start = 0.5, time = 0.005 }}\n{bells}"), "A4@127", 2.0, &[]);
    assert_near(sound.t60(600.0, 0.8..1.8), 3.0, 0.01);
    assert_near(db(sound.level(600.0, 1.45..1.55) / 0.2), -20.3, 0.2);
}
