//! `tierce clock`. A time zone with an odd offset brings any hour near.

use std::process::Command;
use std::time::SystemTime;

use crate::playing::{Playing, RECORDING};
use crate::support::Scratch;
use crate::support::bells::{assert_near, bell};

fn unix_seconds() -> f64 {
    SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap().as_secs_f64()
}

/// Runs the clock in a zone where it is `seconds` before three in the afternoon, and gives the Unix time of three.
fn start_before_three(scratch: &Scratch, seconds: u64) -> (Playing<'_>, f64) {
    let (mut three, flags) = (0, ["--backend", "none", "--osc", "0", "-i", "bell.toml", "--record", RECORDING]);
    let command = || -> Command {
        three = unix_seconds() as u64 + seconds;
        let behind = (three - 15 * 3600) % 86_400;
        let mut command = scratch.command(&[&["clock"], &flags[..]].concat());
        command.env("TZ", format!("ODD{}:{:02}:{:02}", behind / 3600, behind / 60 % 60, behind % 60));
        command
    };
    (Playing::spawn_in_turn(scratch, command), three as f64)
}

#[test]
fn the_chime_comes_first_the_first_stroke_falls_on_the_hour_and_a_saved_score_waits_for_the_last() {
    let scratch = Scratch::new();
    scratch.write("bell.toml", bell("A4", &[(2000.0, 0.03, 0.3, 1.5)])).write("q.toml", "[[part]]\nnotes = 'C5'");
    let config = "[clock]\nquarters = ['q.toml', 'q.toml', 'q.toml', 'q.toml']\nhour = 'A4'\nstroke_seconds = 0.4\n";
    scratch.write("config.toml", config);
    let (mut playing, three) = start_before_three(&scratch, 7);
    scratch.write("config.toml", format!("{config}[[clock.play]]\nat = '15:00'\nscore = 'q.toml'"));
    playing.expect("reloaded");
    // A note at a known time of day ties the recording to the clock.
    let timetag = (SystemTime::UNIX_EPOCH + std::time::Duration::from_secs_f64(three - 1.0)).try_into().unwrap();
    let content = vec![crate::playing::message("strike", vec![69.into()])];
    playing.send(&rosc::OscPacket::Bundle(rosc::OscBundle { timetag, content }));
    playing.expect("15:00:00 strike 3");
    crate::playing::pause(three + 1.7 - unix_seconds());
    let onsets = playing.stop().onsets(0.02);
    assert_eq!(onsets.len(), 6, "{onsets:?}");
    for (onset, expected) in onsets.iter().zip([-3.0, -1.0, 0.0, 0.4, 0.8, 1.2]) {
        assert_near(onset - onsets[1] - 1.0, expected, 0.02);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn strokes_that_a_long_sleep_cut_short_are_not_finished_on_waking() {
    let scratch = Scratch::new();
    scratch.write("bell.toml", bell("A4", &[(2000.0, 0.03, 0.3, 1.5)]));
    scratch.write("config.toml", "[clock]\nhour = 'A4'\nstroke_seconds = 2");
    let (mut playing, three) = start_before_three(&scratch, 3);
    crate::playing::pause(three + 0.5 - unix_seconds());
    playing.stall(6.0);
    crate::playing::pause(2.0);
    assert_eq!(playing.stop().onsets(0.02).len(), 1);
}

#[test]
fn the_list_gives_the_day_that_summer_time_begins() {
    let scratch = Scratch::new();
    scratch.fail(&["clock", "--list"], &["[clock]"]);
    let config =
        "[clock]\nquarters = 'westminster'\nhour = 'E3'\n[[clock.play]]\nat = '12:05'\ndays = ['sun']\nscore = 'demo'";
    let mut command = scratch.write("config.toml", config).command(&["clock", "--list", "2027-03-28", "--json"]);
    let listed = command.env("TZ", "GMT0BST,M3.5.0/1,M10.5.0").output().unwrap();
    let listed: serde_json::Value = serde_json::from_slice(&listed.stdout).unwrap();
    let of = |what: &str| {
        listed["events"].as_array().unwrap().iter().filter(|event| event["what"] == what).collect::<Vec<_>>()
    };
    assert_eq!([of("hour").len(), of("quarter").len(), of("score").len()], [23, 92, 1]);
    assert_eq!(
        *of("hour")[1],
        serde_json::json!({ "time": "2027-03-28T02:00:00+01:00", "what": "hour", "strokes": 2 })
    );
    assert_eq!(of("score")[0]["time"], "2027-03-28T12:05:00+01:00");
    assert_eq!(scratch.run(&["clock", "--list", "28.3.2027"]).code, Some(2));
}
