//! Passages and patterns, as they go round live.

use crate::playing::{Playing, RECORDING, wait_until};
use crate::support::bells::{assert_near, bell};
use crate::support::{Scratch, Sound};

const TICK_HZ: f64 = 2000.0;

fn with_score(score: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("bell.toml", bell("A4", &[(TICK_HZ, 0.03, 0.3, 1.5)])).write("score.toml", score);
    scratch
}

/// Each strike's semitones above A4. They must be `apart` seconds apart.
#[track_caller]
fn steady_strikes(sound: &Sound, apart: f64) -> Vec<i32> {
    let onsets: Vec<_> = sound.onsets(0.02).into_iter().filter(|onset| onset + 0.02 < sound.seconds()).collect();
    onsets.windows(2).for_each(|pair| assert_near(pair[1] - pair[0], apart, 0.001));
    let semitones = |onset: f64| 12.0 * (sound.pitch(1000.0..9000.0, onset..onset + 0.015) / TICK_HZ).log2();
    onsets.into_iter().map(|onset| semitones(onset).round() as i32).collect()
}

#[test]
fn a_passage_goes_round_in_time_at_its_speed_and_pitch_without_the_muted_part() {
    let scratch = with_score("tempo = 600\n[[part]]\nnotes = 'A4:4 B4 C5 D5 E5 A4:4'\n[[part]]\nnotes = '(G5)*12'");
    let flags = "score.toml -i bell.toml --bars 2-2 --loop --speed 0.8 --transpose 1 --mute 2 --seconds 1.2";
    let sound = Playing::start(&scratch, &flags.split(' ').collect::<Vec<_>>()).finish();
    assert_eq!(steady_strikes(&sound, 0.125), [3, 4, 6, 8, 3, 4, 6, 8, 3, 4]);
}

#[test]
fn the_last_good_pattern_plays_on_and_its_cycles_are_counted_through_loops_and_edits() {
    let score =
        |pattern: &str| format!("tempo = 600\nlength = 4\nloop = true\n[[part]]\ncycle = 1\npattern = '{pattern}'");
    let scratch = with_score(&score("<69 70 71 72 73>"));
    let mut playing = Playing::start(&scratch, &["score.toml", "-i", "bell.toml"]);
    let wait_a_second = || {
        let size = || scratch.path(RECORDING).metadata().unwrap().len();
        let wanted = size() + 8 * 48_000;
        wait_until("another second has been recorded", || size() > wanted);
    };
    scratch.write("score.toml", score("<69 70 ] 72 73>"));
    playing.expect("score.toml:6:19").expect("plays on");
    wait_a_second();
    scratch.write("score.toml", score("<81 82 83 84 85>"));
    playing.expect("reloaded");
    wait_a_second();

    let strikes = steady_strikes(&playing.stop(), 0.1);
    let edit = strikes.iter().position(|&semitones| semitones >= 12).unwrap();
    let expected = (0..strikes.len()).map(|cycle| cycle as i32 % 5 + if cycle < edit { 0 } else { 12 });
    assert!(edit >= 10 && strikes.iter().copied().eq(expected), "{strikes:?}");
}
