//! The sound of plain bells.

use crate::support::bells::*;
use crate::support::sound::db;
use crate::support::{Scratch, Sound, data};

const TABLE: [Mode; 7] = [
    (30.0, 300.0, 0.2, 0.3),
    (261.6, 20.0, 0.1, 0.0),
    (262.1, 17.0, 0.1, 2.0),
    (1047.3, 4.0, 0.1, -1.2),
    (5555.5, 0.4, 0.1, 1.0),
    (9000.0, 0.02, 0.1, 0.5),
    (19_000.0, 2.0, 0.1, 3.0),
];

#[test]
fn a_table_of_modes_renders_as_its_formula_from_the_strikes_own_sample() {
    for rate in ["44100", "48000", "96000"] {
        let sound = ring(&bell("C5", &TABLE), "r:0.37 C5@127", 3.0, &["--rate", rate]);
        assert_under(error_db(&sound, |t| formula(&TABLE, t - 0.37)), -100.0);
    }
}

#[test]
fn a_low_mode_is_still_on_its_formula_after_a_minute() {
    let modes = [(30.0, 600.0, 0.8, 1.0)];
    for rate in ["44100", "48000", "96000"] {
        assert_under(
            error_db(&ring(&bell("C2", &modes), "C2@127", 61.0, &["--rate", rate]), |t| formula(&modes, t)),
            -100.0,
        );
    }
}

#[test]
fn every_instruction_set_gives_the_formula() {
    let scratch = Scratch::new();
    scratch.write("bell.toml", bell("C5", &TABLE));
    for set in ["portable", "sse4.2", "avx2"] {
        let args =
            ["render", "--notes", "C5@127", "-i", "bell.toml", "--seconds", "1", "--format", "f32", "-o", "a.wav"];
        assert!(scratch.command(&args).env("TIERCE_SIMD", set).output().unwrap().status.success());
        assert_under(error_db(&Sound::read(&scratch.path("a.wav")), |t| formula(&TABLE, t)), -100.0);
    }
}

#[test]
fn thousands_of_modes_are_all_there_to_the_end() {
    let modes: Vec<Mode> =
        (0..2048).map(f64::from).map(|n| (60.0 + 5.83 * n, 0.1 + n / 4000.0, 0.0004, n * n % 6.0)).collect();
    let sound =
        ring(&format!("keyboard.missing = 'silent'\n{}", bell("C5", &modes)), "C5@127", 1.0, &["--rate", "32000"]);
    assert_under(error_db(&sound, |t| formula(&modes, t)), -100.0);
}

#[test]
fn two_strikes_are_the_sum_of_each_alone() {
    let quiet = TABLE.map(|(hz, t60, gain, phase)| (hz, t60, gain / 2.0, phase));
    let sound = ring(&bell("C5", &quiet), "C5:0.00125@127 C5:0.2@127 C5@127", 2.0, &[]);
    assert_under(error_db(&sound, |t| [0.0, 0.00125, 0.20125].map(|at| formula(&quiet, t - at)).iter().sum()), -100.0);
}

#[test]
fn modes_beyond_the_rate_are_left_out_and_never_alias() {
    let sound = ring(
        &bell("C5", &[(500.0, 3.0, 0.2, 0.0), (21_700.0, 3.0, 0.2, 0.0), (30_000.0, 3.0, 0.2, 0.0)]),
        "C5@127",
        0.5,
        &["--rate", "44100"],
    );
    assert_under(error_db(&sound, |t| formula(&[(500.0, 3.0, 0.2, 0.0)], t)), -100.0);
}

#[test]
fn a_soft_strike_or_a_soft_clapper_is_darker_and_not_only_quieter() {
    let brightness = |strike: &str, velocity: u8| {
        let text = format!("[strike]\n{strike}\n{}", bell("C5", &[(260.0, 9.0, 0.2, 0.0), (3000.0, 9.0, 0.2, 0.0)]));
        let sound = ring(&text, &format!("C5@{velocity}"), 0.3, &[]);
        db(sound.level(3000.0, 0.0..0.3) / sound.level(260.0, 0.0..0.3))
    };
    assert_near(brightness("", 30), 0.0, 0.01);
    assert_near(brightness("hardness = 0.5", 127), 0.0, 0.01);
    assert_under(brightness("hardness = 0.5", 30), -6.0);
    assert_under(brightness("hardness = 0.1", 127), -6.0);
    assert_under(3.0, brightness("hardness = 1", 127));
}

#[test]
fn a_consoles_narrow_range_of_velocities_is_stretched_to_the_full_range() {
    let level = |keyboard: &str, velocity: u8| {
        ring(&format!("[keyboard]\n{keyboard}\n{}", tone(440.0)), &format!("A4@{velocity}"), 0.1, &[]).peak()
    };
    assert_near(level("softest = 30\nhardest = 90", 90), 0.3, 1e-3);
    assert_near(level("softest = 30\nhardest = 90", 60), level("", 64), 1e-4);
    assert_near(level("curve = 0", 5), 0.3, 1e-3);
}

#[test]
fn letting_go_does_nothing_unless_there_are_dampers_which_stop_the_bell_without_a_click() {
    assert_near(ring(&tone(440.0), "A4:0.5@127", 2.0, &[]).level(440.0, 1.5..2.0), 0.3, 0.001);
    let damped =
        ring(&format!("[keyboard]\ndamping = 'release'\nrelease = 0.5\n{}", tone(440.0)), "A4:0.5@127", 2.0, &[]);
    assert_near(damped.level(440.0, 0.3..0.5), 0.3, 0.001);
    assert_near(damped.t60(440.0, 0.6..1.0), 0.5, 0.01);
    assert_under(damped.click_db(220.0..880.0, 0.3..1.0), -80.0);
}

#[test]
fn the_sustain_pedal_holds_the_dampers_off() {
    // At 96 ticks a half second: pedal down, A4 for a quarter of a second, and pedal up at one second.
    let track = [0, 0xB0, 64, 127, 0, 0x90, 69, 127, 48, 0x80, 69, 0, 0x81, 16, 0xB0, 64, 0, 0, 0xFF, 0x2F, 0];
    let scratch = Scratch::new();
    scratch.write("pedal.mid", [b"MThd\0\0\0\x06\0\0\0\x01\0\x60MTrk\0\0\0\x15".as_slice(), &track].concat());
    scratch.write("bell.toml", format!("keyboard.damping = 'release'\n{}", tone(440.0)));
    let sound = scratch.render(&["pedal.mid", "-i", "bell.toml", "--seconds", "2"]);
    assert_near(sound.level(440.0, 0.7..1.0), 0.3, 0.001);
    assert_under(sound.rms(1.5..2.0), 1e-4);
}

#[test]
fn in_a_tremolo_on_a_top_bell_every_strike_is_as_loud_as_a_lone_one() {
    let mut human = fastrand::Rng::with_seed(7);
    for (key, per_second) in [(103, 6.0), (101, 9.0), (96, 12.0), (91, 8.0)] {
        let gaps: Vec<f64> = (0..40).map(|_| ((0.85 + 0.3 * human.f64()) / per_second * 1e5).round() / 1e5).collect();
        let notes: Vec<String> = gaps.iter().map(|gap| format!("{key}:{gap}")).collect();
        let [lone, tremolo] =
            [key.to_string(), notes.join(" ")].map(|notes| ring("extends = 'carillon'", &notes, 9.0, &[]));
        let mut at = 0.0;
        for gap in gaps {
            assert_near(db(tremolo.rms(at..at + 0.06) / lone.rms(0.0..0.06)), 0.0, 3.5);
            at += gap;
        }
    }
}

#[test]
fn the_clapper_damps_without_a_click_and_a_light_touch_hardly_damps() {
    let text = format!("strike.contact_damping = 0.9\n{}", tone(440.0));
    // The second strike's own onset is taken out, which leaves what happened to the first.
    let (both, second) = (ring(&text, "A4:0.5@127 A4@127", 1.0, &[]), ring(&text, "r:0.5 A4@127", 1.0, &[]));
    let first = Sound {
        rate: both.rate,
        channels: vec![both.channels[0].iter().zip(&second.channels[0]).map(|(a, b)| a - b).collect()],
    };
    assert_near(first.level(440.0, 0.6..0.9), 0.03, 0.001);
    assert_under(first.click_db(50.0..1760.0, 0.3..0.8), -80.0);
    assert_near(ring(&text, "A4:0.5@127 A4@15", 1.0, &[]).level(440.0, 0.6..0.9), 0.3, 0.015);
}

#[test]
fn the_whole_carillon_struck_at_once_does_not_clip() {
    let keys: Vec<String> = (43..=103).map(|key| key.to_string()).collect();
    let sound = ring("extends = 'carillon'", &format!("[{}]@127", keys.join(" ")), 2.0, &["--channels", "2"]);
    assert!((-3.0..-0.99).contains(&db(sound.peak())), "{}", sound.peak());
}

#[test]
fn the_limiter_leaves_a_loud_tone_undistorted() {
    let sound = ring(&bell("A4", &[(100.0, 1000.0, 3.0, 0.0)]), "A4@127", 2.0, &[]);
    assert_under(sound.peak(), 0.8913);
    assert_under(sound.click_db(50.0..150.0, 0.5..1.5), -70.0);
}

#[test]
fn the_bach_pieces_have_a_sensible_level_without_the_limiter() {
    for piece in ["bach-goldberg-1", "bach-invention-13", "bach-prelude-in-c"] {
        let Some(path) = data(&format!("midi/pieces/{piece}.mid")) else { return };
        let peak = db(Scratch::new().render(&[path.to_str().unwrap(), "--tail", "1"]).peak());
        assert!((-12.0..-1.01).contains(&peak), "{piece}: {peak}");
    }
}

#[test]
fn low_bells_are_to_the_left_and_high_ones_to_the_right() {
    let lean = |key| {
        let sound = ring("extends = 'carillon'", key, 0.5, &["--channels", "2"]);
        db(sound.channel(1).rms(0.0..0.5) / sound.rms(0.0..0.5))
    };
    assert!(lean("43") < -3.0 && lean("73").abs() < 0.1 && lean("103") > 3.0);
}
