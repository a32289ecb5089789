//! Playing over OSC.

use std::process::Command;
use std::time::{Duration, SystemTime};

use rosc::{OscBundle, OscPacket};

use crate::playing::{Playing, is_installed, message, pause};
use crate::support::Scratch;
use crate::support::bells::{assert_near, assert_under, bell, tone};

#[test]
fn oscsend_strikes_sets_releases_and_silences() {
    let scratch = Scratch::new();
    scratch.write("bell.toml", format!("keyboard = {{ damping = 'release', release = 0.05 }}\n{}", tone(440.0)));
    let mut playing = Playing::start(&scratch, &["-i", "bell.toml"]);
    for words in ["strike iif 69 127 9", "set sf foundry.db -6", "release s A4", "strike ii 81 127", "panic"] {
        let line = format!("127.0.0.1 {} /tierce/{words}", playing.osc_port);
        assert!(Command::new("oscsend").args(line.split(' ')).status().unwrap().success());
        pause(0.6);
    }
    let sound = playing.stop().since_onset();
    assert_near(sound.level(440.0, 0.2..0.5), 0.3, 0.003);
    assert_near(sound.level(440.0, 0.95..1.15), 0.15, 0.003);
    assert_under(sound.rms(1.6..1.75), 1e-4);
    assert!(sound.level(880.0, 2.2..2.35) > 0.1);
    assert_under(sound.rms(2.85..2.95), 1e-5);
}

#[test]
fn bundles_sound_at_their_time_tags_in_whatever_order_they_come() {
    let scratch = Scratch::new();
    let mut playing =
        Playing::start(scratch.write("a.toml", bell("A4", &[(2000.0, 0.03, 0.3, 1.5)])), &["-i", "a.toml"]);
    pause(0.3);
    let start = SystemTime::now() + Duration::from_millis(400);
    for step in [3, 0, 7, 1, 5, 2, 6, 4] {
        let timetag = (start + step * Duration::from_millis(77)).try_into().unwrap();
        playing.send(&OscPacket::Bundle(OscBundle {
            timetag,
            content: vec![message("strike", vec![69.into(), 127.into()])],
        }));
        pause(0.013);
    }
    pause(1.1);
    let onsets = playing.stop().onsets(0.05);
    assert_eq!(onsets.len(), 8);
    onsets.windows(2).for_each(|pair| assert_near(pair[1] - pair[0], 0.077, 0.001));
}

#[test]
fn it_listens_on_loopback_and_mistakes_or_file_names_change_nothing() {
    let scratch = Scratch::new();
    scratch.write("bell.toml", tone(440.0)).write("a.scl", "fifths\n1\n3/2\n");
    let mut playing = Playing::start(&scratch, &["-i", "bell.toml"]);
    assert!(playing.log.contains("listening for OSC on 127.0.0.1:"));
    for (packet, words) in [
        (message("set", vec!["tuning.scale".into(), "a.scl".into()]), "name a file"),
        (message("set", vec!["foundry.decay".into(), f32::NAN.into()]), "decay"),
        (message("ring", vec![]), "unknown address"),
    ] {
        playing.send(&packet);
        playing.expect(words);
    }
    playing.strike("A4");
    pause(0.5);
    assert_near(playing.stop().since_onset().level(440.0, 0.1..0.4), 0.3, 0.003);
}

#[test]
fn the_manuals_supercollider_example_plays_its_notes_in_time() {
    if !is_installed("sclang") {
        return;
    }
    let scratch = Scratch::new();
    let mut playing =
        Playing::start(scratch.write("a.toml", bell("C4", &[(2000.0, 0.03, 0.3, 1.5)])), &["-i", "a.toml"]);
    let example = include_str!("../../docs/live.md").split("```supercollider").nth(1).unwrap().split("```").next();
    let example = example.unwrap().replace("57130", &playing.osc_port.to_string());
    scratch.write("example.scd", format!("{example}\nSystemClock.sched(2, {{ 0.exit; nil }});"));
    let mut sclang = Command::new("timeout");
    sclang.args(["60", "sclang", "example.scd"]).current_dir(scratch.path("")).env("HOME", scratch.path(""));
    // sclang starts its help browser's engine, which needs no screen, and refuses root unless told that it is meant.
    let ran = sclang.env("QT_QPA_PLATFORM", "offscreen").env("QTWEBENGINE_DISABLE_SANDBOX", "1").output().unwrap();
    assert!(ran.status.success(), "{}", String::from_utf8_lossy(&[ran.stdout, ran.stderr].concat()));
    let sound = playing.stop();
    let onsets = sound.onsets(0.02);
    assert_eq!(onsets.len(), 4);
    onsets.windows(2).for_each(|pair| assert_near(pair[1] - pair[0], 0.25, 0.002));
    for (onset, semitones) in onsets.into_iter().zip([0.0, 3.0, 7.0, 10.5]) {
        assert_near(12.0 * (sound.pitch(1000.0..5000.0, onset..onset + 0.015) / 2000.0).log2(), semitones, 0.05);
    }
}

#[test]
fn pattern_tempo_gain_and_instrument_can_be_changed_from_outside() {
    let scratch = Scratch::new();
    for (name, hz) in [("low.toml", 2000.0), ("high.toml", 3000.0), ("unlisted.toml", 4000.0)] {
        scratch.write(name, bell("A4", &[(hz, 0.03, 0.3, 1.5)]));
    }
    scratch.write("config.toml", "instrument = 'low.toml'\n[[program]]\nnumber = 1\ninstrument = 'high.toml'");
    let mut playing = Playing::start(&scratch, &["--pattern", "a4*4"]);
    playing.send(&message("instrument", vec!["unlisted.toml".into()]));
    playing.expect("there is no instrument called");
    playing.send(&message("pattern", vec![1.into(), "a4 [".into()]));
    playing.expect("error");
    playing.send(&message("tempo", vec![240.into()]));
    playing.send(&message("gain", vec![(-6.0f32).into()]));
    playing.send(&message("instrument", vec!["high".into()]));
    playing.send(&message("pattern", vec![1.into(), "a5*8".into()]));
    pause(3.0);
    let sound = playing.stop();
    let onsets = sound.onsets(0.02);
    let [.., before, late, _, _, _, _, _, _] = onsets[..] else { panic!("{onsets:?}") };
    assert_near(late - before, 0.125, 0.001);
    assert_near(sound.pitch(1000.0..9000.0, onsets[0]..onsets[0] + 0.015), 2000.0, 20.0);
    assert_near(sound.pitch(1000.0..9000.0, late..late + 0.015), 6000.0, 20.0);
    let quieter = scratch.render(&["--pattern", "a5*8", "-i", "high.toml"]).rms(0.0..0.02) * 0.501;
    assert_near(sound.rms(late..late + 0.02), quieter, 0.03 * quieter);
}
