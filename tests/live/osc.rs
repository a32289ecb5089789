//! Playing over OSC.

use std::process::Command;
use std::time::{Duration, SystemTime};

use rosc::{OscBundle, OscPacket};

use crate::playing::{Playing, message, pause};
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
