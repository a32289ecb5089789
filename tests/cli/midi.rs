//! MIDI files as keyboards and sequencers really write them.

pub mod writing;

use std::io::Write;
use std::process::Stdio;

use self::writing::{listed, midi_file, with_midi};
use crate::support::Sound;
use crate::support::bells::{assert_near, assert_under};
use crate::support::sound::db;

const GM_ON: &str = "F0 7E 7F 09 01 F7";

fn render(instrument: &str, tracks: &[&str]) -> Sound {
    with_midi(tracks).render(&["a.mid", "-i", instrument, "--seconds", "3", "--rate", "16000"])
}

/// In dBFS, over 0.2 s from `seconds`.
pub fn level(sound: &Sound, hz: f64, seconds: f64) -> f64 {
    db(sound.level(hz, seconds..seconds + 0.2))
}

#[test]
fn the_pedal_outranks_all_notes_off() {
    let sound = render("damped.toml", &["0 B0 40 7F, 0 90 45 7F, 0 91 51 7F, 1 B0 7B 00, 1 B1 7B 00, 4 B0 40 00"]);
    assert_near(level(&sound, 440.0, 1.5), -20.0, 0.1);
    assert_under(level(&sound, 880.0, 1.5).max(level(&sound, 440.0, 2.3)), -80.0);
}

#[test]
fn a_pedal_catches_a_release_on_its_tick_only_if_it_comes_first() {
    let sound =
        render("damped.toml", &["0 90 45 7F, 0 91 51 7F, 1 B0 40 7F, 1 80 45 00, 1 81 51 00, 1 B1 40 7F, 6 B0 40 00"]);
    assert_near(level(&sound, 440.0, 1.5), -20.0, 0.1);
    assert_under(level(&sound, 880.0, 1.5), -80.0);
}

#[test]
fn sostenuto_holds_only_the_keys_that_were_down() {
    let sound = render("damped.toml", &["0 90 45 7F, 0.5 B0 42 7F, 1 80 45 00, 1 90 51 7F, 2 80 51 00, 4 B0 42 00"]);
    assert_near(level(&sound, 440.0, 1.5), -20.0, 0.1);
    assert_under(level(&sound, 880.0, 1.5).max(level(&sound, 440.0, 2.3)), -80.0);
}

#[test]
fn a_channels_volume_and_pan_belong_to_its_own_strikes() {
    let sound = render("tones.toml", &["0 B0 0A 00, 0 B1 07 0A, 0 B1 0A 7F, 0 90 45 7F, 2 91 45 7F"]);
    assert_near(level(&sound, 440.0, 2.0), -17.0, 0.1);
    assert_near(level(&sound.channel(1), 440.0, 2.0), -17.0 + 40.0 * (10.0f64 / 127.0).log10(), 0.2);
}

#[test]
fn each_port_has_its_own_channels() {
    let sound = render("tones.toml", &["0 FF 21 01 00, 0 90 39 7F", "0 FF 21 01 05, 0 90 51 7F, 1 E0 00 00"]);
    assert_near(sound.pitch(100.0..400.0, 1.0..2.0), 220.0, 0.05);
    assert_near(sound.pitch(600.0..999.0, 1.0..2.0), 783.99, 0.05);
}

#[test]
fn a_tuning_that_is_split_over_events_moves_one_ringing_key() {
    let sound =
        render("tones.toml", &["0 90 45 7F, 0 90 39 7F, 1 F0 7F 7F 08 02, 1.25 F7 00 01 45 45, 1.5 F7 40 00 F7"]);
    assert_near(sound.pitch(300.0..600.0, 0.1..0.7), 440.0, 0.05);
    assert_near(sound.pitch(300.0..600.0, 1.0..2.0), 452.89, 0.05);
    assert_near(sound.pitch(100.0..300.0, 1.0..2.0), 220.0, 0.05);
}

#[test]
fn an_mpe_note_keeps_its_pitch_when_its_channel_goes_on_to_the_next() {
    let zone = "0 B0 65 00, 0 B0 64 06, 0 B0 06 0F";
    let sound = render("tones.toml", &[&format!("{zone}, 0 99 39 7F, 1 89 39 00, 2 E9 00 3C, 2 99 51 7F")]);
    assert_near(sound.pitch(100.0..400.0, 1.5..2.5), 220.0, 0.05);
    assert_near(sound.pitch(600.0..999.0, 1.5..2.5), 739.99, 0.05);
}

#[test]
fn a_reset_starts_afresh_and_leaves_a_fade_faded() {
    let sound = render("tones.toml", &[&format!("0 90 39 7F, 1 E0 00 00, 1 B0 0B 00, 2 {GM_ON}, 3 90 45 7F")]);
    assert_near(level(&sound, 440.0, 2.0), -20.0, 0.1);
    assert_under(db(sound.during(0.7..1.45).iter().fold(0.0, |peak, sample| sample.abs().max(peak))), -80.0);
}

#[test]
fn a_program_is_for_the_note_on_its_tick_in_whichever_track() {
    let (note, program) = ("1 90 45 7F", "1 C0 04");
    for tracks in [[note, program], [program, note]] {
        let scratch = with_midi(&tracks);
        scratch.write("up.toml", "extends = 'tones.toml'\nkeyboard.transpose = 12");
        scratch.write("c.toml", "instrument = 'tones.toml'\n[[program]]\nnumber = 5\ninstrument = 'up.toml'");
        assert_near(level(&scratch.render(&["a.mid", "--config", "c.toml", "--seconds", "1"]), 880.0, 0.7), -20.0, 0.1);
    }
}

#[test]
fn a_controller_that_the_config_has_taken_does_not_also_pan() {
    let scratch = with_midi(&["0 B0 0A 7F, 1 90 45 7F"]);
    scratch.write("c.toml", "instrument = 'tones.toml'\n[[controller]]\ncc = 10\npath = 'foundry.db'\nrange = [0, -6]");
    assert_near(level(&scratch.render(&["a.mid", "--config", "c.toml", "--seconds", "1"]), 440.0, 0.7), -26.0, 0.1);
}

#[test]
fn drums_are_wherever_the_file_says_and_play_when_asked_for() {
    let (drums_on_3, melody_on_10) = ("F0 41 10 42 12 40 13 15 01 17 F7", "F0 41 10 42 12 40 10 15 00 1B F7");
    let scratch = with_midi(&[&format!("0 92 3C 40, 1 {drums_on_3}, 1 {melody_on_10}, 2 92 24 40, 3 99 3E 40")]);
    assert_eq!(listed(&scratch, &["a.mid"]), "0:60 1.5:62");
    assert!(scratch.succeed(&["inspect", "a.mid"]).stderr.contains("channel 3 is drums: skipping 1 note,"));
    assert_eq!(listed(&scratch, &["a.mid", "--solo", "3"]), "0:60 1:36");
}

#[test]
fn a_render_does_not_wait_for_an_end_of_track_that_is_minutes_late() {
    let scratch = with_midi(&["0 90 45 7F, 2 80 45 00, 800 B0 07 64"]);
    assert_near(scratch.render(&["a.mid", "-i", "damped.toml"]).seconds(), 1.15, 0.1);
    assert_eq!(scratch.json(&["inspect", "a.mid", "--json"])["seconds"], 400.0, "a loop still takes all of it");
}

#[test]
fn every_pass_of_a_loop_starts_as_the_first_did() {
    let scratch = with_midi(&["0 90 45 7F, 0.75 B0 07 00, 0.75 E0 00 00, 1 80 45 00"]);
    let play = ["play", "a.mid", "-i", "tones.toml", "--backend", "none", "--loop", "--seconds", "1.5"];
    scratch.succeed(&[&play[..], &["--record", "take.wav"]].concat());
    let sound = Sound::read(&scratch.path("take.wav")).since_onset();
    [0.1, 0.6].into_iter().for_each(|seconds| assert_near(level(&sound, 440.0, seconds), -20.0, 0.2));
}

#[test]
fn every_command_takes_a_score_from_a_pipe() {
    let scratch = with_midi(&["0 90 45 7F"]);
    let scores = [midi_file(&["0 90 45 7F, 1 80 45 00"]), b"[[part]]\nnotes = 'A4:0.5'".to_vec()];
    for (score, name) in scores.iter().flat_map(|score| [(score, "-"), (score, "/dev/stdin")]) {
        for (args, expected) in [
            (&["inspect", name, "--json"][..], "\"key\":69"),
            (&["check", name], "a score of 1 note and 0.5 s"),
            (&["render", name, "-i", "damped.toml", "-o", "-"], "WAVEfmt"),
            (&["play", name, "-i", "damped.toml", "--backend", "none", "--seconds", "0.1"], ""),
        ] {
            let mut child = scratch
                .command(args)
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .stderr(Stdio::piped())
                .spawn()
                .unwrap();
            child.stdin.take().unwrap().write_all(score).unwrap();
            let output = child.wait_with_output().unwrap();
            assert!(output.status.success(), "{args:?}: {}", String::from_utf8_lossy(&output.stderr));
            assert!(String::from_utf8_lossy(&output.stdout).contains(expected), "{args:?}");
        }
    }
}
