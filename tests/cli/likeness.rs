//! A played bell sounds like its recording, and its faint partials are modes like any other.

use std::path::Path;

use serde_json::Value;

use crate::sharing::ffmpeg;
use crate::support::bells::{assert_near, assert_under, bell, error_db, formula, ring};
use crate::support::json::{list, modes, number, partial_hz};
use crate::support::likeness::Likeness;
use crate::support::sound::db;
use crate::support::{Scratch, Sound, data};

fn played(scratch: &Scratch, instrument: &str, key: u64, file: &Path, lowest_hz: f64) -> Likeness {
    std::fs::copy(file, scratch.path("original")).unwrap();
    ffmpeg(scratch, "-y -i original -c:a pcm_f32le recording.wav");
    let recording = Sound::read(&scratch.path("recording.wav"));
    let line = format!("-i {instrument} --notes {key}@127 --rate {} --seconds 4.5", recording.rate);
    Likeness::of(&recording, &scratch.render(&line.split(' ').collect::<Vec<_>>()), lowest_hz)
}

fn analysed(file: &Path, more: &[&str]) -> Likeness {
    let scratch = Scratch::new();
    let bell =
        &scratch.json(&[&["analyze", file.to_str().unwrap(), "--json", "-o", "a.toml"], more].concat())["bells"][0];
    played(&scratch, "a.toml", bell["note"].as_u64().unwrap(), file, partial_hz(bell, "hum"))
}

#[track_caller]
fn assert_alike(likeness: &Likeness, colour_db: f64, partials_percent: f64) {
    let is_alike = likeness.colour_db <= colour_db && likeness.partials_percent >= partials_percent;
    assert!(is_alike && likeness.hiss_db <= 3.0, "{likeness:?}");
}

#[test]
fn a_large_a_middle_and_a_top_bell_of_the_carillon_sound_like_their_recordings() {
    let Some(folder) = data("sather") else { return };
    for (name, key, hum_hz) in [("bell-08.aiff", 50, 148.0), ("bell-28.aiff", 70, 471.0), ("bell-48.aiff", 90, 1497.0)]
    {
        assert_alike(&played(&Scratch::new(), "carillon", key, &folder.join(name), hum_hz), 2.0, 95.0);
    }
}

#[test]
fn a_tubular_bell_and_a_freshly_analysed_ringing_bell_sound_like_their_recordings() {
    let Some(folder) = data("other-bells") else { return };
    // From each tube's second mode, which is weak and outlasts the others.
    for (name, key, lowest_hz) in [("C4_f_01", 60, 163.0), ("Gs4_ff_01", 68, 262.0), ("C5_ff_02", 72, 332.0)] {
        let file = folder.join(format!("tubular-{name}.flac"));
        assert_alike(&played(&Scratch::new(), "tubular-bells", key, &file, lowest_hz), 3.0, 92.0);
    }
    assert_alike(&analysed(&folder.join("ring-G4.wav"), &[]), 4.5, 88.0);
}

#[test]
fn fewer_modes_keep_fewer_partials_and_put_no_hiss_in_their_place() {
    let Some(folder) = data("sather") else { return };
    let [few, more] = ["20", "120"].map(|most| analysed(&folder.join("bell-20.flac"), &["--max-modes", most]));
    assert!(few.partials_percent < 60.0 && more.partials_percent > few.partials_percent + 15.0, "{few:?} {more:?}");
    assert!(few.colour_db > more.colour_db && few.hiss_db.max(more.hiss_db) <= 3.0, "{few:?} {more:?}");
}

fn bells(instrument: &str, more: &[&str]) -> Vec<Value> {
    list(&Scratch::new().json(&[&["inspect", instrument, "--json"], more].concat())["bells"]).to_vec()
}

#[test]
fn cast_bells_are_as_rich_as_their_neighbours() {
    for instrument in ["grand-carillon", "chime", "tubular-bells"] {
        let counts: Vec<usize> = bells(instrument, &[]).iter().map(|bell| modes(bell).len()).collect();
        assert!(counts[..12].iter().all(|&count| count > 200), "{instrument}: {counts:?}");
    }
}

#[test]
fn no_bell_of_a_chromatic_scale_sticks_out_in_level() {
    for (instrument, keys) in [("carillon", 43..=103), ("tubular-bells", 48..=84), ("handbells", 60..=108)] {
        let notes: Vec<String> = keys.map(|key| format!("{key}@127")).collect();
        let dampers = ["--set", "keyboard.damping=release", "--set", "keyboard.release=0.02"];
        let scale = ring(&format!("extends = '{instrument}'"), &notes.join(" "), notes.len() as f64, &dampers);
        let level_db = |step: usize| db(scale.rms(step as f64..step as f64 + 0.3));
        for step in 1..notes.len() - 1 {
            assert_near(level_db(step), f64::midpoint(level_db(step - 1), level_db(step + 1)), 3.0);
        }
    }
}

/// The manual's example: 1,000 Hz, 1.024 s, -60 dB and a quarter of a turn.
fn with_a_faint_mode() -> String {
    bell("A4", &[(440.0, 2.0, 0.1, 0.0)]) + "faint = 'B6EgoHhA'\n"
}

#[test]
fn a_packed_mode_sounds_is_retuned_and_has_a_path_as_a_row_does() {
    let both = [(440.0, 2.0, 0.1, 0.0), (1000.0, 1.024, 0.001, std::f64::consts::FRAC_PI_2)];
    assert_under(error_db(&ring(&with_a_faint_mode(), "A4@127", 1.0, &[]), |t| formula(&both, t)), -100.0);
    let sound =
        ring(&with_a_faint_mode(), "A4@127", 1.0, &["--set", "tuning.temperament=equal", "--set", "tuning.a4=418"]);
    assert_near(sound.pitch(900.0..1100.0, 0.0..0.8), 950.0, 0.05);
    let sound = ring(&with_a_faint_mode(), "A4@127", 1.0, &["--set", "bell.A4.modes.2.t60=3"]);
    assert_near(sound.t60(1000.0, 0.0..1.0), 3.0, 0.01);
    Scratch::new()
        .write("a.toml", with_a_faint_mode().replace("oHhA", "oH"))
        .fail(&["check", "a.toml"], &["a.toml:", "B6EgoH"]);
}

#[test]
fn unpacking_writes_the_faint_modes_as_rows_that_sound_the_same() {
    let scratch = Scratch::new();
    scratch.succeed(&["unpack", "carillon", "--note", "C5", "-o", "rows.toml"]);
    let text = std::fs::read_to_string(scratch.path("rows.toml")).unwrap();
    assert!(text.matches("\nfaint =").count() == 60 && text.contains("David Wessel"));
    let [packed, rows] =
        ["carillon", "rows.toml"].map(|name| scratch.render(&["-i", name, "--notes", "C4@127", "--seconds", "1"]));
    assert_under(error_db(&rows, |t| packed.channels[0][(t * packed.rate).round() as usize]), -90.0);
    scratch.fail(&["unpack", "carillon", "-o", "rows.toml"], &["--force"]);
    let listed = &scratch.json(&["inspect", "rows.toml", "--json"])["bells"][17];
    assert!(number(&listed["note"]) == 72.0 && modes(listed).len() > 300);
    assert!(scratch.succeed(&["builtins", "carillon"]).stdout.len() <= 600_000);
}
