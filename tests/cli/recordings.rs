//! `tierce analyze` on recordings as people make them: tolled, of a whole tower, short, noisy, and of any kind of bell.

use std::f64::consts::TAU;

use serde_json::Value;

use crate::analysis::{CHURCH, church, hiss};
use crate::sharing::ffmpeg;
use crate::support::bells::{Mode, assert_near, assert_under, formula};
use crate::support::json::{list, modes, number, partial, partial_hz};
use crate::support::{Scratch, Sound, data, files_in};

const RATE: f64 = 22_050.0;

/// Each strike has its bell, its time and its strength.
fn struck(strikes: &[(Vec<Mode>, f64, f64)], seconds: f64) -> Sound {
    let mut noise = hiss(1e-4);
    let ringing = |t: f64| strikes.iter().map(|(modes, onset, gain)| gain * formula(modes, t - onset)).sum::<f64>();
    Sound::mono(RATE, seconds, |t| 0.4 * ringing(t) + noise())
}

fn analyze(sound: &Sound) -> (Vec<Value>, String) {
    let scratch = Scratch::new();
    sound.write(&scratch.path("a.wav"));
    let ran = scratch.run(&["analyze", "a.wav", "--json"]);
    (list(&serde_json::from_str::<Value>(&ran.stdout).unwrap()["bells"]).to_vec(), ran.stderr)
}

fn notes(bells: &[Value]) -> Vec<f64> {
    bells.iter().map(|bell| number(&bell["note"])).collect()
}

#[track_caller]
fn assert_decays(bell: &Value, tolerance: f64) {
    for (name, (_, t60, _)) in ["hum", "prime", "tierce", "quint", "nominal"].into_iter().zip(CHURCH) {
        assert_near(number(&partial(bell, name)["t60"]) / t60, 1.0, tolerance);
    }
}

#[test]
fn a_toll_gives_one_bell_with_its_true_decays_from_a_clocks_hammer_or_a_ringers_hand() {
    let mut random = fastrand::Rng::with_seed(5);
    let hammer: Vec<_> = (0..5).map(|count| (church(440.0), 0.2 + 0.9 * f64::from(count), 1.0)).collect();
    let mut by_hand = hammer.clone();
    for (modes, onset, _) in &mut by_hand {
        *onset += 0.2 * random.f64();
        modes.iter_mut().for_each(|mode| mode.2 *= 0.6 + 0.6 * random.f64());
    }
    for strikes in [hammer, by_hand] {
        let (bells, _) = analyze(&struck(&strikes, 9.0));
        assert_eq!((notes(&bells), list(&bells[0]["strikes"]).len()), (vec![69.0], 5));
        assert_decays(&bells[0], 0.05);
    }
}

#[test]
fn a_tower_in_one_file_gives_each_bell_once_with_its_onset_and_none_of_the_others_partials() {
    let played = [76, 74, 72, 76, 71, 64, 74];
    let prime_hz = |note: i32| 440.0 * (f64::from(note - 69) / 12.0).exp2() * (1.0 + 0.0004 * f64::from(note - 70));
    let strikes: Vec<_> = played
        .iter()
        .zip(0..)
        .map(|(&note, count)| (church(prime_hz(note)), 0.3 + 1.6 * f64::from(count), 1.0))
        .collect();
    let scratch = Scratch::new();
    struck(&strikes, 13.0).write(&scratch.path("tower.wav"));
    let tower = scratch.json(&["analyze", "tower.wav", "--json", "-o", "tower.toml"]);
    assert_eq!(notes(list(&tower["bells"])), [64.0, 71.0, 72.0, 74.0, 76.0]);
    for bell in list(&tower["bells"]) {
        let note = number(&bell["note"]) as i32;
        let mut own = played.iter().zip(&strikes).filter(|(played, _)| **played == note);
        assert_eq!(list(&bell["strikes"]).len(), own.clone().count());
        assert!(own.any(|(_, strike)| (strike.1 - number(&bell["onset"])).abs() < 0.005), "{note}: {}", bell["onset"]);
        assert_near(partial_hz(bell, "tierce"), 1.19 * prime_hz(note), 0.1);
        let is_own =
            |mode: &Mode| CHURCH.iter().any(|partial| (mode.0 / prime_hz(note) / partial.0 - 1.0).abs() < 0.01);
        let strangers: Vec<Mode> =
            modes(bell).into_iter().filter(|mode| mode.1 > 1.0 && mode.2 > 0.002 && !is_own(mode)).collect();
        assert_eq!(strangers, [], "{note}");
    }
    assert_eq!(std::fs::read_to_string(scratch.path("tower.toml")).unwrap().matches("[[bell]]").count(), 5);
}

#[test]
fn bells_that_come_too_close_or_together_are_said_to_overlap() {
    let rounds: Vec<_> = [880.0, 784.0, 698.5, 659.3, 587.3]
        .into_iter()
        .zip(0..)
        .map(|(hz, count)| (church(hz), 0.2 + 0.22 * f64::from(count), 1.0))
        .collect();
    let chord = [(church(440.0), 0.2, 1.0), (church(554.4), 0.2, 1.0)];
    for strikes in [&rounds[..], &chord] {
        let (_, said) = analyze(&struck(strikes, 4.0));
        assert!(said.contains("overlap too much to separate"), "{said}");
    }
}

#[test]
fn lost_frames_neither_shorten_the_decays_nor_pass_for_a_strike() {
    let scratch = Scratch::new();
    struck(&[(church(440.0), 0.05, 1.0)], 5.0).write(&scratch.path("a.wav"));
    for name in ["a.flac", "a.mp3"] {
        ffmpeg(&scratch, &format!("-i a.wav -b:a 96k {name}"));
        let mut bytes = std::fs::read(scratch.path(name)).unwrap();
        let place = bytes.len() / 5;
        bytes[place..place + 1500].fill(0);
        let ran = scratch.write(name, bytes).succeed(&["analyze", name, "--json"]);
        let bell = &serde_json::from_str::<Value>(&ran.stdout).unwrap()["bells"][0];
        assert!(ran.stderr.contains("damaged") && list(&bell["strikes"]).len() == 1, "{}", ran.stderr);
        assert_decays(bell, 0.1);
    }
}

#[test]
fn a_decay_that_a_short_recording_cannot_show_is_an_estimate_and_is_marked() {
    // A slow beat that is on the rise hides the fundamental's decay.
    let handbell =
        vec![(523.3, 7.0, 0.2, 0.0), (523.55, 7.0, 0.1, 2.6), (1570.0, 3.0, 0.1, 0.0), (2700.0, 1.5, 0.03, 0.0)];
    let (bells, said) = analyze(&struck(&[(handbell, 0.05, 1.0)], 0.9));
    assert_eq!(notes(&bells), [72.0]);
    assert_under(modes(&bells[0]).iter().map(|mode| mode.1).fold(0.0, f64::max), 15.0);
    assert!(partial(&bells[0], "prime")["t60_estimated"] == true && said.contains("estimate"), "{said}");
    let twelfth = list(&bells[0]["modes"]).iter().find(|mode| (number(&mode["hz"]) - 1570.0).abs() < 0.5).unwrap();
    assert!(twelfth["t60_estimated"] != true && (number(&twelfth["t60"]) - 3.0).abs() < 0.1, "{twelfth}");
}

#[test]
fn a_strong_partial_that_shows_no_decay_on_a_harmonic_of_the_mains_is_still_the_bells() {
    let mut bell = church(605.0);
    bell[2] = (720.0, 300.0, 0.5, 0.0);
    let (bells, _) = analyze(&struck(&[(bell, 0.1, 1.0)], 1.1));
    assert_near(partial_hz(&bells[0], "tierce"), 720.0, 0.1);
}

#[test]
fn wind_an_engine_a_muffle_and_a_low_bit_rate_leave_the_note_where_it_is() {
    let (bell, mut noise, mut gust) = (church(440.0), hiss(1.0), 0.0);
    let wind = Sound::mono(RATE, 4.0, |t| {
        gust += 0.02 * (noise() - gust);
        formula(&bell, t - 0.6) + gust * (1.0 + 0.7 * (TAU * 0.6 * t).sin())
    });
    let engine = |t: f64| -> f64 {
        let turns = 47.0 * t + 0.2 * (TAU * 0.5 * t).sin();
        (1..8).map(f64::from).map(|harmonic| 0.05 * (TAU * harmonic * turns).sin() / harmonic).sum()
    };
    let traffic = Sound::mono(RATE, 4.0, |t| formula(&bell, t - 0.6) + engine(t) + 0.01 * noise());
    let muffled = bell.iter().map(|&(hz, t60, gain, phase)| (hz, t60, gain * (220.0 / hz).powi(2), phase)).collect();
    for sound in [wind, traffic, struck(&[(muffled, 0.1, 1.0)], 4.0)] {
        assert_eq!(notes(&analyze(&sound).0), [69.0]);
    }
    let scratch = Scratch::new();
    struck(&[(bell, 0.1, 1.0)], 4.0).write(&scratch.path("a.wav"));
    ffmpeg(&scratch, "-i a.wav -b:a 16k a.mp3");
    assert_eq!(notes(list(&scratch.json(&["analyze", "a.mp3", "--json"])["bells"])), [69.0]);
}

#[test]
fn old_bells_are_heard_an_octave_under_their_nominal_and_handbells_and_bars_at_their_lowest_strong_partial() {
    let old_bell = [(0.55, 0.05), (0.89, 0.1), (1.2, 0.1), (1.6, 0.02), (2.0, 0.15), (2.98, 0.1), (4.1, 0.05)];
    let handbell = [(1.0, 0.06), (2.0, 0.004), (2.99, 0.2), (4.4, 0.02), (5.06, 0.04), (7.1, 0.02)];
    let bar = [(1.0, 0.1), (2.38, 0.12), (2.83, 0.1), (4.76, 0.08), (5.4, 0.03)];
    for partials in [&old_bell[..], &handbell, &bar] {
        let modes = partials.iter().map(|&(ratio, gain)| (440.0 * ratio, 5.0 / ratio, gain, ratio)).collect();
        assert_eq!(notes(&analyze(&struck(&[(modes, 0.1, 1.0)], 3.0)).0), [69.0], "{partials:?}");
    }
}

#[test]
fn a_tubes_weak_low_modes_are_kept_though_they_outlast_the_strong_ones() {
    let tube = [(2, 40.0, 0.002), (3, 30.0, 0.002), (4, 9.0, 0.15), (5, 6.0, 0.2), (6, 4.0, 0.15), (7, 3.0, 0.1)];
    let hz = |mode: i32| 880.0 * f64::from(2 * mode + 1).powi(2) / 81.0;
    let (bells, _) =
        analyze(&struck(&[(tube.map(|(mode, t60, gain)| (hz(mode), t60, gain, 0.0)).into(), 0.1, 1.0)], 5.0));
    assert!(bells[0]["pattern"] == "tubular" && notes(&bells) == [69.0], "{}", bells[0]);
    for (mode, t60, _) in tube {
        let is_it = |found: &Mode| (found.0 - hz(mode)).abs() < 0.1 && (found.1 / t60 - 1.0).abs() < 0.1;
        assert!(modes(&bells[0]).iter().any(is_it), "{mode}: {}", bells[0]);
    }
}

#[test]
fn real_ringing_bells_handbells_pots_and_bars_get_the_notes_that_their_names_give() {
    let Some(folder) = data("other-bells") else { return };
    let named = [
        ("ring-C4", 60),
        ("ring-G4", 67),
        ("ring-G5", 79),
        ("handbell-G4", 67),
        ("handbell-Fs5", 78),
        ("handbell-A6", 93),
        ("bonang-G4", 67),
        ("saron-G5", 79),
    ];
    for (name, note) in named {
        let file = &files_in(&folder, |file| file.starts_with(name))[0];
        assert_eq!(
            notes(list(&Scratch::new().json(&["analyze", file, "--json"])["bells"])),
            [f64::from(note)],
            "{name}"
        );
    }
}

#[test]
fn esprit_names_the_largest_bells_in_their_own_octave() {
    let Some(folder) = data("sather") else { return };
    for (file, note) in files_in(&folder, |name| name.starts_with("bell-")).iter().zip(55..58) {
        assert_eq!(Scratch::new().json(&["analyze", file, "--json", "--method", "esprit"])["bells"][0]["note"], note);
    }
}
