//! How a performance ends, and what its recording then holds.

use std::process::Command;

use crate::playing::{Playing, RECORDING, pause};
use crate::support::bells::{assert_near, assert_under, bell, tone};
use crate::support::{Scratch, Sound};

fn with_tone() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("bell.toml", tone(440.0));
    scratch
}

#[test]
fn a_score_ends_by_itself_and_sounds_as_its_render() {
    let scratch = Scratch::new();
    scratch.write("bell.toml", bell("A4", &[(440.0, 0.5, 0.3, 0.0)]));
    scratch.write("score.toml", "tempo = 240\n[[part]]\nnotes = 'A4 C5@60 [E5 A5]'");
    let played = Playing::start(&scratch, &["score.toml", "-i", "bell.toml"]).finish();
    let rendered = scratch.render(&["score.toml", "-i", "bell.toml"]);
    assert_near(played.seconds(), rendered.seconds(), 0.5);
    assert!(played.during(0.0..0.8) == rendered.during(0.0..0.8));
}

#[test]
fn seconds_gives_a_recording_of_exactly_that_length() {
    let sound = Playing::start(&Scratch::new(), &["westminster", "--seconds", "0.5", "--rate", "44100"]).finish();
    assert_eq!((sound.rate, sound.seconds()), (44_100.0, 0.5));
    assert!(sound.peak() > 0.02);
}

#[test]
fn ctrl_c_and_sigterm_fade_out_and_leave_a_valid_recording() {
    for signal in ["INT", "TERM"] {
        let scratch = with_tone();
        let mut playing = Playing::start(&scratch, &["-i", "bell.toml"]);
        playing.strike("A4");
        pause(0.5);
        let mut sound = playing.signal(signal).finish().since_onset();
        assert_near(sound.level(440.0, 0.1..0.4), 0.3, 0.003);
        let end = sound.seconds();
        sound.channels[0].extend([0.0; 24_000]);
        assert_under(sound.click_db(220.0..880.0, 0.2..end + 0.2), -80.0);
    }
}

#[test]
fn after_kill_9_the_recording_lacks_at_most_a_second() {
    let scratch = with_tone();
    let mut playing = Playing::start(&scratch, &["-i", "bell.toml"]);
    playing.strike("A4");
    pause(2.5);
    playing.signal("KILL");
    drop(playing);
    let sound = Sound::read(&scratch.path(RECORDING));
    assert!(sound.seconds() > 1.5, "{}", sound.seconds());
    assert_near(sound.level(440.0, 1.0..1.5), 0.3, 0.003);
}

#[test]
fn a_disk_that_fills_stops_the_recording_and_not_the_music() {
    let scratch = with_tone();
    let mut limited = Command::new("sh");
    let line = format!("ulimit -f 200; exec \"$0\" play -i bell.toml --backend none --record {RECORDING}");
    limited.args(["-c", &line, env!("CARGO_BIN_EXE_tierce")]).current_dir(scratch.path(""));
    let mut playing = Playing::spawn(&scratch, limited);
    playing.expect("the recording has stopped");
    scratch.write("bell.toml", tone(450.0));
    assert!(playing.expect("reloaded").stop().seconds() > 0.05);

    if cfg!(target_os = "linux") {
        let ran = scratch.succeed(&["play", "--backend", "none", "--seconds", "0.3", "--record", "/dev/full"]);
        assert!(ran.stderr.contains("the disk is full") && ran.stderr.contains("stopped"), "{}", ran.stderr);
    }
}

#[test]
fn what_cannot_be_played_is_refused_at_the_start_and_costs_no_file() {
    let scratch = with_tone();
    scratch.write("old.wav", "an earlier take");
    scratch.fail(&["play", "-i", "bell.toml", "--backend", "none", "--record", "bell.toml"], &["own inputs"]);
    scratch.fail(&["play", "-i", "carilon", "--record", "old.wav"], &["did you mean carillon?"]);
    scratch.fail(&["play", "--backend", "alsa", "--device", "no such thing", "--record", "old.wav"], &["error"]);
    assert_eq!(std::fs::read(scratch.path("old.wav")).unwrap(), b"an earlier take");
}

#[test]
#[cfg(target_os = "linux")]
fn with_no_libjack_and_no_sound_card_it_says_so_and_plays_on_its_own_clock() {
    let scratch = with_tone();
    scratch.write("lib/libjack.so.0", "not a library").write("alsa.conf", "");
    let bare = |args: &[&str]| {
        let mut command = scratch.command(args);
        command.env("LD_LIBRARY_PATH", scratch.path("lib")).env("ALSA_CONFIG_PATH", scratch.path("alsa.conf"));
        command.env("XDG_RUNTIME_DIR", scratch.path("")).env_remove("PULSE_SERVER");
        command
    };
    let mut playing =
        Playing::spawn(&scratch, bare(&["play", "westminster", "--seconds", "0.3", "--record", RECORDING]));
    assert!(playing.finish().peak() > 0.02);
    assert!(playing.log.contains("no sound device") && playing.log.contains(RECORDING), "{}", playing.log);
    let listed = bare(&["devices"]).output().unwrap();
    assert!(listed.status.success() && listed.stderr.is_empty());
    assert!(String::from_utf8_lossy(&listed.stdout).contains("MIDI inputs"));
    assert_eq!(bare(&["play", "--backend", "jack"]).output().unwrap().status.code(), Some(1));
}
