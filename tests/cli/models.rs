//! Waveguides, strikes and FM, measured in rendered sound.

use crate::support::bells::*;
use crate::support::sound::db;
use crate::support::{Scratch, Sound};

fn waveguide(modes: &[Mode], keys: &str) -> String {
    format!("keyboard.missing = 'silent'\n{}model = 'waveguide'\n{keys}", bell("E6", modes))
}

fn typed(parameters: &str) -> String {
    format!("[[bell]]\nnote = 'E6'\nmodel = 'waveguide'\nwaveguides = [{{ {parameters} }}]")
}

/// The T60 of one mode of a doublet, with a window long enough to part the two.
fn t60(sound: &Sound, hz: f64) -> f64 {
    60.0 * 0.5 / db(sound.level(hz, 0.05..2.55) / sound.level(hz, 0.55..3.05))
}

#[test]
fn the_design_gives_the_papers_coefficients() {
    let json = Scratch::new().write("bell.toml", waveguide(&HANDBELL, "")).json(&[
        "inspect",
        "bell.toml",
        "--json",
        "--rate",
        "44100",
    ]);
    let loops = json["bells"][0]["waveguides"].as_array().unwrap();
    assert_eq!(loops.len(), 2);
    for (designed, printed) in loops.iter().zip([[-1.7114, 0.8308, 0.0175, 0.9649], [-1.7097, 0.8314, 0.0126, 0.9744]])
    {
        let ours = [&designed["allpass"][0], &designed["allpass"][1], &designed["loss"][0], &designed["loss"][1]];
        ours.into_iter().zip(printed).for_each(|(ours, printed)| assert_near(ours.as_f64().unwrap(), printed, 0.002));
        assert_eq!(designed["delay"].as_f64().unwrap().floor(), 29.0);
    }
}

#[test]
fn two_loops_ring_with_all_six_modes_their_decays_and_their_beat_at_any_rate() {
    for rate in ["44100", "48000", "96000"] {
        let sound = ring(&waveguide(&HANDBELL, ""), "E6@127", 4.0, &["--rate", rate]);
        let mut from_the_start = sound.clone();
        // With silence before it, the window is at its widest while the quick third partial still sounds.
        from_the_start.channels[0].splice(..0, vec![0.0; sound.rate as usize]);
        for (hz, ..) in HANDBELL {
            let (sound, seconds) = if hz < 3000.0 { (&sound, 0.0..4.0) } else { (&from_the_start, 0.6..5.0) };
            assert_near(sound.pitch(hz - 1.2..hz + 1.2, seconds), hz, 1.0);
        }
        HANDBELL[..4].iter().for_each(|&(hz, expected, ..)| assert_near(t60(&sound, hz) / expected, 1.0, 0.1));
        let levels = (0..600)
            .map(|step| f64::from(step) / 200.0)
            .map(|at| sound.level(1313.0, at..at + 0.04) * 10f64.powf(0.4 * at));
        assert_near(swing(levels.collect(), 200.0).0, 2.5, 0.05);
        assert_under((sound.during(3.0..4.0).iter().sum::<f64>() / sound.rate).abs(), 1e-5);
        // A resonance that no mode asked for shows that it is really the loop that runs.
        assert_under(1e-5, sound.level(sound.pitch(4000.0..5000.0, 0.0..0.3), 0.0..0.3));
    }
}

#[test]
fn one_loop_beats_with_resonators_and_any_excitation_gives_the_modes_their_levels() {
    let scratch = Scratch::new();
    Sound::mono(44_100.0, 0.06, |t| (t * t * 4e6).sin() * (-80.0 * t).exp()).write(&scratch.path("knock.wav"));
    let modal = ring(&bell("E6", &HANDBELL), "E6@127", 3.0, &[]);
    for excitation in ["'noise'", "'pulse'", "'residual'\nresiduals = ['knock.wav']"] {
        scratch.write("bell.toml", waveguide(&HANDBELL, &format!("loops = 1\nexcitation = {excitation}")));
        assert_eq!(
            scratch.json(&["inspect", "bell.toml", "--json"])["bells"][0]["waveguides"].as_array().unwrap().len(),
            1
        );
        let sound = scratch.render(&["--notes", "E6@127", "-i", "bell.toml", "--seconds", "3"]);
        HANDBELL[..4]
            .iter()
            .for_each(|&(hz, ..)| assert_near(db(sound.level(hz, 0.0..3.0) / modal.level(hz, 0.0..3.0)), 0.0, 0.5));
    }
}

#[test]
fn without_the_allpass_the_loop_is_harmonic() {
    let sound = ring(&waveguide(&[(220.0, 4.0, 0.1, 0.0)], "inharmonic = false"), "E6@127", 1.0, &[]);
    for hz in [220.0, 440.0, 660.0, 880.0] {
        assert_near(sound.pitch(hz - 60.0..hz + 60.0, 0.1..1.0), hz, 0.3);
    }
    assert_near(sound.t60(220.0, 0.1..1.0), 4.0, 0.1);
}

#[test]
fn ratios_that_no_loop_can_reach_ring_on_resonators_with_a_notice() {
    for (ratios, works) in [
        ([1.0, 1.8, 3.0], false),
        ([1.0, 1.5, 2.7], false),
        ([1.0, 2.0, 2.4], false),
        ([1.0, 1.8, 2.4], true),
        ([1.0, 2.0, 3.0], true),
    ] {
        let modes: Vec<Mode> =
            ratios.iter().zip([6.0, 4.0, 2.0]).map(|(ratio, t60)| (1000.0 * ratio, t60, 0.1, 0.0)).collect();
        let scratch = Scratch::new();
        scratch.write("bell.toml", waveguide(&modes, ""));
        let ran = scratch.succeed(&["render", "--notes", "E6", "-i", "bell.toml", "--seconds", "1", "-o", "a.wav"]);
        assert_eq!(!ran.stderr.contains("falls back to resonators"), works, "{ratios:?}: {}", ran.stderr);
        let sound = Sound::read(&scratch.path("a.wav"));
        for &(hz, t60, ..) in &modes[..if works { 2 } else { 3 }] {
            assert_near(sound.pitch(hz - 100.0..hz + 100.0, 0.1..1.0), hz, 1.0);
            assert_near(sound.t60(hz, 0.1..1.0) / t60, 1.0, 0.1);
        }
    }
}

#[test]
fn a_typed_in_loop_rings_as_it_says_at_every_rate() {
    let text = typed("delay = 29.9218, allpass = [-1.71139, 0.83079], loss = [0.01755, 0.96482]");
    for rate in ["44100", "48000"] {
        let sound = ring(&text, "E6", 1.0, &["--rate", rate]);
        [1312.0, 2353.3, 3306.5]
            .into_iter()
            .for_each(|hz| assert_near(sound.pitch(hz - 99.0..hz + 99.0, 0.1..1.0), hz, 1.0));
    }
    let json = Scratch::new().write("bell.toml", text).json(&["inspect", "bell.toml", "--json", "--rate", "44100"]);
    assert_eq!(json["bells"][88 - 21]["waveguides"][0]["delay"], 29.9218);
}

#[test]
fn an_unstable_loop_never_sounds() {
    for parameters in [
        "loss = [0.02, 0.97]",
        "loss = [-0.02, 0.97]",
        "loss = [0, 0.9], allpass = [-1.7, 1.01]",
        "loss = [0, 0.9], tuning = 1",
    ] {
        let scratch = Scratch::new();
        scratch.write("bell.toml", typed(&format!("delay = 30, {parameters}")));
        scratch.fail(&["render", "--notes", "E6", "-i", "bell.toml"], &["bell.toml:4:", "unstable", "hint"]);
    }
}

#[test]
fn retuning_a_ringing_waveguide_makes_no_click() {
    let score = "[[part]]\nnotes = 'E6:4@127'\n[[automate]]\npath = 'tuning.a4'\npoints = [[2, 440], [2, 466.16]]";
    let sound =
        perform(&waveguide(&HANDBELL, "").replacen('\n', "\ntuning.temperament = 'equal'\n", 1), score, 3.0, &[]);
    let pitch = |seconds| sound.pitch(1200.0..1500.0, seconds);
    assert_near(pitch(2.1..2.3) / pitch(1.7..1.9), 1.0595, 0.002);
    assert_under(sound.click_db(650.0..5000.0, 1.8..2.4), -80.0);
    assert_under(0.3 * sound.rms(1.5..1.9), sound.rms(2.1..2.5));
}

#[test]
fn residuals_are_added_to_the_modes_and_taken_in_turn() {
    let (scratch, modes) = (Scratch::new(), [(440.0, 0.1, 0.2, 0.0)]);
    let knock =
        |hz: f64, t: f64| if (-1e-9..0.06 - 1e-9).contains(&t) { formula(&[(hz, 0.05, 0.2, 0.0)], t) } else { 0.0 };
    for (name, hz) in [("a.wav", 3000.0), ("b.wav", 5000.0)] {
        Sound::mono(48_000.0, 0.06, |t| knock(hz, t)).write(&scratch.path(name));
    }
    scratch.write("bell.toml", format!("{}residuals = ['a.wav', 'b.wav']", bell("A4", &modes)));
    let sound = scratch.render(&["--notes", "(A4:0.25@127)*3", "-i", "bell.toml", "--seconds", "1"]);
    let strike = |(at, hz): (f64, f64), t: f64| formula(&modes, t - at) + knock(hz, t - at);
    assert_under(
        error_db(&sound, |t| [(0.0, 3000.0), (0.25, 5000.0), (0.5, 3000.0)].map(|each| strike(each, t)).iter().sum()),
        -90.0,
    );
}

#[test]
fn a_bouncing_clapper_strikes_again_at_its_delays_and_levels() {
    let modes = [(440.0, 2.0, 0.2, 0.0)];
    let sound =
        ring(&format!("strike.bounce = [[0.04, 0.5], [0.0705, 0.25]]\n{}", bell("A4", &modes)), "A4@127", 0.5, &[]);
    assert_under(
        error_db(&sound, |t| formula(&modes, t) + 0.5 * formula(&modes, t - 0.04) + 0.25 * formula(&modes, t - 0.0705)),
        -100.0,
    );
}

#[test]
fn strike_noise_has_its_level_and_decay_at_any_rate_and_differs_from_strike_to_strike() {
    let text = format!("{}noise = [{{ hz = 4000, level = 0.1, t60 = 2 }}]", bell("A4", &[(440.0, 1.0, 0.0, 0.0)]));
    for rate in ["44100", "96000"] {
        let sound = ring(&text, "A4:5@127 A4@127", 6.0, &["--rate", rate]);
        assert_near(db(sound.rms(0.0..0.1) / 0.1), -1.4, 0.7);
        assert_near(db(sound.rms(0.0..0.2) / sound.rms(1.0..1.2)), 30.0, 1.0);
        assert_ne!(sound.during(0.0..0.01), sound.during(5.0..5.01));
    }
}

#[test]
fn a_noise_floor_is_there_while_bells_ring_and_lets_the_render_end() {
    let scratch = Scratch::new();
    scratch.write("bell.toml", format!("strike.noise_floor = -60\n{}", bell("A4", &[(440.0, 3.0, 0.2, 0.0)])));
    let sound = scratch.render(&["--notes", "A4@127", "-i", "bell.toml"]);
    assert_near(db(sound.rms(2.9..3.1)), -60.0, 0.7);
    assert_under(sound.seconds(), 5.0);
}

#[test]
fn an_fm_bell_follows_chownings_formula() {
    let sound = ring(
        "[[bell]]\nnote = 'A4'\nmodel = 'fm'\nfm = { index = 3, t60 = 4, index_decay = 0.5, gain = 0.3 }",
        "r:0.1 A4@127",
        1.0,
        &[],
    );
    let turns = |hz: f64, t: f64| std::f64::consts::TAU * hz * t;
    let fm = |t: f64| {
        0.3 * 10f64.powf(-0.75 * t)
            * (turns(440.0, t) + 3.0 * 10f64.powf(-1.5 * t) * turns(440.0 * 1.42, t).sin()).sin()
    };
    assert_under(error_db(&sound, |t| if t < 0.1 { 0.0 } else { fm(t - 0.1) }), -60.0);
}

#[test]
fn high_fm_bells_do_not_alias() {
    for (key, hz) in [("A6", 1760.0), ("A7", 3520.0), ("C8", 4186.009)] {
        let spectrum =
            ring("extends = 'fm-bells'", &format!("{key}@127"), 0.3, &["--rate", "44100"]).spectrum(0.01..0.3);
        let is_sideband = |at: f64| (-20..20).any(|n| ((hz * (1.0 + 1.42 * f64::from(n))).abs() - at).abs() < 40.0);
        let highest = |wanted: bool| {
            spectrum.iter().filter(|bin| is_sideband(bin.0) == wanted).map(|bin| bin.1).fold(0.0, f64::max)
        };
        assert_under(db(highest(false) / highest(true)), -70.0);
    }
}

#[test]
fn the_other_models_built_ins_span_three_octaves_and_are_as_loud_as_the_carillon() {
    let loudness =
        |name: &str, key: u8| db(ring(&format!("extends = '{name}'"), &key.to_string(), 0.5, &[]).rms(0.0..0.5));
    for name in ["handbells", "handbells-waveguide", "fm-bells"] {
        let ran = Scratch::new().succeed(&["inspect", name, "--json", "--rate", "44100"]);
        assert_eq!(ran.stderr, "");
        assert!(
            serde_json::from_str::<serde_json::Value>(&ran.stdout).unwrap()["bells"].as_array().unwrap().len() > 36
        );
        let differences = [67, 72, 76, 79, 84].map(|key| loudness(name, key) - loudness("carillon", key));
        assert_near(differences.iter().sum::<f64>() / 5.0, 0.0, 1.5);
    }
}
