//! What the plain model leaves out: each quick way against the same measured bell swept.

use super::{RATE, Rig, VOICE, patch};
use crate::bell::units;
use crate::event::Action;

/// Far too little to hear, but enough to keep a voice from being steady, drifting or held.
const STIRRED: &str = "effects.lfo={ rate = 3, tremolo = 1e-5, shape = 'triangle' }";
const CARILLON: &str = "extends = 'carillon'\nkeyboard = { low = 60, high = 61, damping = 'release', release = 2 }";

fn play(settings: &[&str], seconds: f64, actions: &[(u64, Action)]) -> Vec<f32> {
    let mut rig = Rig::new(&patch(CARILLON, settings));
    actions.iter().for_each(|&(frame, action)| _ = rig.act(frame, action));
    rig.run(seconds);
    rig.sound
}

fn power_db(sound: &[f32]) -> f64 {
    0.5 * units::db(sound.iter().map(|&sample| f64::from(sample).powi(2)).sum::<f64>() / sound.len() as f64)
}

fn assert_sounds_as_if_swept(settings: &[&str], actions: &[(u64, Action)]) {
    let [quick, swept] = [settings, &[settings, &[STIRRED]].concat()].map(|own| play(own, 1.0, actions));
    let worst = quick.iter().zip(&swept).map(|(quick, swept)| (quick - swept).abs()).fold(0.0, f32::max);
    assert!(power_db(&swept) > -55.0, "{settings:?}: {}", power_db(&swept));
    assert!(units::db(worst.into()) < -80.0, "{settings:?}: {} dBFS off", units::db(worst.into()));
}

/// All but the first come in the middle of a hop, so that what lies ahead has to be taken back.
const PLAYING: [(u64, Action); 6] = [
    (0, Action::Strike { key: 60, velocity: 110 }),
    (7001, Action::Strike { key: 60, velocity: 90 }),
    (9100, Action::Strike { key: 61, velocity: 50 }),
    (15_200, Action::Bend { semitones: 1.0 }),
    (26_000, Action::Volume { gain: 0.5 }),
    (33_333, Action::Release { key: 60 }),
];

#[test]
fn a_sample_that_is_read_ahead_sounds_as_one_that_is_swept() {
    // At a root of 60 Hz the partials pass the sample's end, or its seam, many times over.
    for table in ["root = 440", "root = 60", "root = 60, loop = true", "root = 300, mix = 0.4, loop = true"] {
        assert_sounds_as_if_swept(&[&format!("effects.sample={{ {table} }}"), VOICE], &PLAYING);
    }
}

#[test]
fn staggered_and_gently_moving_modes_sound_as_swept_ones() {
    for setting in [
        "effects.stagger={ step = 0.013, order = 'random', jitter = 1 }",
        "effects.stagger={ step = 0.004, order = 'down' }",
        "effects.morph={ by = 1, start = 0.1, time = 6 }",
        "effects.spread={ by = 'random', width = 1, motion = 0.3 }",
        "effects.envelope={ attack = 0.3, decay = 2, sustain = 0.3, release = 3 }",
    ] {
        assert_sounds_as_if_swept(&[setting], &PLAYING);
    }
}

#[test]
fn air_that_is_held_still_sounds_as_air_that_moves() {
    for q in [2, 100, 3000] {
        assert_sounds_as_if_swept(&[&format!("effects.air={{ mix = 1, q = {q} }}")], &PLAYING[..3]);
    }
}

#[test]
fn air_keeps_the_power_of_a_rich_bell() {
    let actions: Vec<_> =
        (0..8).map(|count| (count * RATE as u64 / 2, Action::Strike { key: 60, velocity: 110 })).collect();
    let dry = power_db(&play(&[], 4.0, &actions));
    for q in [5, 30, 100] {
        let wet = power_db(&play(&[&format!("effects.air={{ mix = 1, q = {q} }}")], 4.0, &actions));
        assert!((wet - dry).abs() < 1.5, "q = {q}: {wet} against {dry}");
    }
}
