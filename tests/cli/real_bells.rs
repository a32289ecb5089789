//! `tierce analyze` on the public recordings. Each figure is worked out here, from the sound and the reported modes.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::support::bells::{assert_near, assert_under, formula};
use crate::support::json::{list, modes, number, partial_hz};
use crate::support::sound::{cents, db, quantile};
use crate::support::{Scratch, Sound, data, files_in};

/// The mean of a recording's channels from its onset, through ffmpeg's `filters`.
fn decoded(bell: &Value, filters: &str) -> Sound {
    let scratch = Scratch::new();
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.args(["-nostdin", "-v", "error", "-i", bell["file"].as_str().unwrap(), "-af", filters, "-c:a", "pcm_f32le"]);
    assert!(ffmpeg.arg(scratch.path("a.wav")).status().unwrap().success());
    let Sound { rate, channels } = Sound::read(&scratch.path("a.wav"));
    let frames = (number(&bell["onset"]) * rate).round() as usize..channels[0].len();
    let mean = |frame: usize| channels.iter().map(|channel| channel[frame]).sum::<f64>() / channels.len() as f64;
    Sound { rate, channels: vec![frames.map(mean).collect()] }
}

fn analyze(folder: &Path, prefix: &str) -> Vec<Value> {
    let files = files_in(folder, |name| name.starts_with(prefix));
    let args: Vec<_> = ["analyze", "--json"].into_iter().chain(files.iter().map(String::as_str)).collect();
    list(&Scratch::new().json(&args)["bells"]).to_vec()
}

fn octaves_db(sound: &Sound) -> Vec<f64> {
    let mut powers = vec![1e-30; 10];
    for (hz, level) in sound.spectrum(0.0..0.5).into_iter().filter(|bin| (45.0..22_000.0).contains(&bin.0)) {
        powers[(hz / 62.5).log2().round() as usize] += level * level;
    }
    powers.into_iter().map(|power| db(f64::sqrt(power))).collect()
}

#[test]
fn the_61_sather_bells_fit_have_their_notes_and_are_right_beyond_the_fit() {
    let Some(folder) = data("sather") else { return };
    let (bells, table) = (analyze(&folder, "bell-"), std::fs::read_to_string(folder.join("bells.csv")).unwrap());
    assert_eq!(bells.len(), 61);
    let [mut fits, mut partial_errors, mut hum_errors, mut octave_errors] = [const { Vec::new() }; 4];
    for (bell, row) in bells.iter().zip(table.lines().skip(1)) {
        let cells: Vec<_> = row.split(',').collect();
        assert!(bell["file"].as_str().unwrap().ends_with(cells[0]) && bell["note"] == cells[1].parse::<u8>().unwrap());
        let listed = ["hum", "prime", "tierce", "nominal"].into_iter().zip(&cells[2..]);
        partial_errors
            .extend(listed.filter_map(|(name, hz)| Some(cents(partial_hz(bell, name), hz.parse().ok()?).abs())));

        let (hum_hz, modes) = (partial_hz(bell, "hum"), modes(bell));
        let high_pass =
            [0.5412, 1.3066].map(|q| format!("highpass={}:w={q}:precision=f64,", hum_hz / 2f64.sqrt())).concat();
        let heard = decoded(bell, &format!("{high_pass}areverse,{high_pass}areverse"));
        // Every 37th sample is plenty for a correlation.
        let stretch = heard.during(0.0..(0.7 * heard.seconds()).min(4.0));
        let pairs =
            stretch.iter().enumerate().step_by(37).map(|(frame, &x)| (x, formula(&modes, frame as f64 / heard.rate)));
        let [both, recorded, made] = pairs.fold([0.0; 3], |[xy, xx, yy], (x, y)| [xy + x * y, xx + x * x, yy + y * y]);
        fits.push(both / (recorded * made).sqrt());
        assert!(modes.iter().all(|mode| stretch.iter().any(|sample| sample.abs() >= mode.2)), "{}", cells[0]);

        let late = 0.6 * heard.seconds() - 0.25;
        let made = Sound::mono(heard.rate, 0.5, |t| formula(&modes, late + t));
        hum_errors.push(db(made.level(hum_hz, 0.0..0.5) / heard.level(hum_hz, late..late + 0.5)).abs());
        let (heard, made) = (octaves_db(&heard), octaves_db(&Sound::mono(heard.rate, 0.5, |t| formula(&modes, t))));
        let floor = heard.iter().copied().fold(f64::MIN, f64::max) - 40.0;
        octave_errors.extend(
            heard.iter().zip(made).filter(|(heard, _)| **heard > floor).map(|(heard, made)| (heard - made).abs()),
        );
    }
    assert!(fits.iter().sum::<f64>() / 61.0 >= 0.99 && fits.iter().all(|&fit| fit >= 0.96), "{fits:?}");
    assert_under(quantile(partial_errors, 0.95), 10.0);
    assert_under(quantile(hum_errors.clone(), 0.5), 1.0);
    assert_under(quantile(hum_errors, 0.9), 4.0);
    assert_under(quantile(octave_errors, 0.5), 2.0);
}

#[test]
fn the_westerkerk_bells_get_the_right_names() {
    let Some(folder) = data("other-bells") else { return };
    let bells = analyze(&folder, "westerkerk");
    // Their names give d1, f2 and g#3, in a tower that lies between two keys.
    let notes: Vec<_> = bells.iter().map(|bell| number(&bell["note"])).collect();
    assert_eq!([notes[1] - notes[0], notes[2] - notes[0]], [15.0, 30.0]);
    for (bell, prime_hz) in bells.iter().zip([608.0, 1459.0, 3398.0]) {
        for (name, ratio) in [("hum", 0.5), ("prime", 1.0), ("tierce", 1.19), ("nominal", 2.0)] {
            assert_near(cents(partial_hz(bell, name), ratio * prime_hz), 0.0, 25.0);
        }
    }
}

#[test]
fn tubular_bells_are_filed_under_the_pitch_that_is_heard() {
    let Some(folder) = data("other-bells") else { return };
    let bells = analyze(&folder, "tubular");
    assert_eq!(bells.iter().map(|bell| number(&bell["note"])).collect::<Vec<_>>(), [60.0, 64.0, 68.0, 72.0, 76.0]);
    assert!(bells.iter().all(|bell| bell["pattern"] == "tubular") && list(&bells[3]["other_takes"]).len() == 1);
}

#[test]
fn with_its_residual_a_bells_first_50_ms_are_10_db_nearer_the_recording() {
    let Some(folder) = data("sather") else { return };
    for name in ["bell-08.aiff", "bell-28.aiff", "bell-48.aiff"] {
        let (scratch, file) = (Scratch::new(), folder.join(name).display().to_string());
        let bell =
            &scratch.json(&["analyze", &file, "--json", "-o", "a.toml", "--residuals", "--keep-levels"])["bells"][0];
        let heard = decoded(bell, "anull");
        let error_db = |residual: &str| {
            let line =
                format!("-i a.toml --notes {}@127 --rate {} --channels 1 --seconds 0.1", bell["note"], heard.rate);
            let more = ["--set", residual, "--set", "foundry.db=-20"];
            let made = scratch.render(&line.split(' ').chain(more).collect::<Vec<_>>());
            let errors = made
                .during(0.0..0.05)
                .iter()
                .zip(&heard.channels[0])
                .map(|(made, heard)| (10.0 * made - heard).powi(2));
            db(errors.sum::<f64>().sqrt())
        };
        assert_under(error_db("strike.residual=1"), error_db("strike.residual=0") - 10.0);
    }
}
