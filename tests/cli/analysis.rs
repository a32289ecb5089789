//! `tierce analyze` on sounds whose modes are known.

use std::f64::consts::TAU;
use std::process::Command;

use serde_json::Value;

use crate::support::bells::*;
use crate::support::json::{list, number, partial, partial_hz};
use crate::support::sound::cents;
use crate::support::{Scratch, Sound};

/// Ratio to the prime, T60 and gain of a minor-third bell.
pub const CHURCH: [(f64, f64, f64); 7] = [
    (0.5, 12.0, 0.06),
    (1.0, 5.0, 0.1),
    (1.19, 4.5, 0.12),
    (1.5, 2.0, 0.02),
    (2.0, 2.5, 0.15),
    (2.99, 1.5, 0.07),
    (4.13, 1.0, 0.05),
];

pub fn church(prime_hz: f64) -> Vec<Mode> {
    CHURCH.iter().map(|&(ratio, t60, gain)| (ratio * prime_hz, t60, gain, 7.0 * ratio % TAU)).collect()
}

/// White noise with this RMS.
pub fn hiss(level: f64) -> impl FnMut() -> f64 {
    let mut random = fastrand::Rng::with_seed(level.to_bits());
    move || level * 12f64.sqrt() * (random.f64() - 0.5)
}

fn recording(modes: &[Mode], noise: f64) -> Sound {
    let mut hiss = hiss(noise);
    Sound::mono(44_100.0, 4.0, |t| formula(modes, t - 0.1) + hiss())
}

fn analyze(sound: &Sound, more: &[&str]) -> (Value, String) {
    let scratch = Scratch::new();
    sound.write(&scratch.path("a.wav"));
    let ran = scratch.succeed(&[&["analyze", "a.wav", "--json"], more].concat());
    (serde_json::from_str::<Value>(&ran.stdout).unwrap()["bells"][0].take(), ran.stderr)
}

#[track_caller]
fn assert_is_the_a4_bell(bell: &Value) {
    assert_eq!(bell["note"], 69, "{bell}");
    for (name, (ratio, t60, _)) in ["hum", "prime", "tierce", "quint", "nominal"].into_iter().zip(CHURCH) {
        assert_near(partial_hz(bell, name), 440.0 * ratio, 0.1);
        assert_near(number(&partial(bell, name)["t60"]) / t60, 1.0, 0.1);
    }
}

#[test]
fn the_handbells_six_modes_come_back_from_each_high_resolution_method() {
    let sound = recording(&HANDBELL, 1e-3 * 0.1);
    for method in ["zoom", "esprit", "AUTO"] {
        let (bell, said) = analyze(&sound, &["--method", method]);
        assert!(said.contains("not a church bell's") && bell["note"] == 88, "{said}");
        let heard: Vec<_> = list(&bell["modes"]).iter().filter(|mode| number(&mode["gain"]) > 0.001).collect();
        assert_eq!(heard.len(), 6, "{method}: {bell}");
        for (mode, (hz, t60, ..)) in heard.into_iter().zip(HANDBELL) {
            let (hz_slack, t60_slack) = if t60 < 1.0 { (1.0, 0.2) } else { (0.1, 0.05) };
            assert_near(number(&mode["hz"]), hz, hz_slack);
            assert_near(number(&mode["t60"]) / t60, 1.0, t60_slack);
        }
    }
}

#[test]
fn each_kind_of_bell_is_filed_under_the_pitch_that_is_heard() {
    let kinds: [(&str, &[f64]); 6] = [
        ("other", &[1.0, 2.77, 5.18, 8.16, 11.66]),
        ("other", &[1.0, 3.0, 5.1, 5.9, 8.3]),
        ("other", &[1.0, 1.794, 2.52, 2.99, 3.79, 4.57, 5.03, 5.91, 6.41]),
        ("church", &[0.5, 1.0, 1.26, 1.5, 2.0, 3.0, 4.1]),
        ("church", &[0.56, 0.92, 1.21, 1.63, 2.0, 2.57, 2.98, 4.09]),
        ("church", &[0.47, 1.06, 1.17, 2.0, 3.0, 4.15]),
    ];
    for (pattern, ratios) in kinds {
        let modes: Vec<Mode> = ratios.iter().map(|ratio| (440.0 * ratio, 6.0 / ratio, 0.1, 0.0)).collect();
        let (bell, _) = analyze(&recording(&modes, 1e-4), &[]);
        assert!(bell["pattern"] == pattern && bell["note"] == 69, "{ratios:?}: {bell}");
    }
}

#[test]
fn every_method_finds_a_church_bells_partials_and_their_names() {
    for method in ["peaks", "zoom", "esprit", "auto"] {
        let (bell, said) = analyze(&recording(&church(440.0), 1e-4), &["--method", method]);
        assert_is_the_a4_bell(&bell);
        assert!(number(&bell["fit"]) > 0.995 && said.is_empty(), "{method}: {said} {bell}");
        assert_near(number(&bell["onset"]), 0.1, 0.001);
    }
}

#[test]
fn what_else_is_in_a_recording_does_not_change_the_bell() {
    let (modes, mut noise) = (church(440.0), hiss(1.0));
    let knock = |t: f64| if (0.3..0.36).contains(&t) { 0.25 * (-80.0 * (t - 0.3)).exp() } else { 0.0 };
    let mains = |t: f64| 0.01 * (TAU * 50.0 * t).sin() + 0.004 * (TAU * 150.0 * t).sin();
    let rumble = |t: f64| 0.03 + 0.05 * (TAU * 11.0 * t).sin() * (TAU * 0.7 * t).sin();
    let messy = Sound::mono(48_000.0, 7.0, |t| {
        (formula(&modes, t - 1.5) + (knock(t) + 3e-4) * noise() + mains(t) + rumble(t)) * ((7.0 - t) / 1.5).min(1.0)
    });
    let (bell, _) = analyze(&messy, &[]);
    assert_is_the_a4_bell(&bell);
    assert_near(number(&bell["onset"]), 1.5, 0.003);
    assert!(list(&bell["modes"]).iter().all(|mode| number(&mode["hz"]) > 160.0), "{bell}");

    let (bell, said) = analyze(&Sound::mono(22_050.0, 7.0, |t| formula(&modes, t) + formula(&modes, t - 3.3)), &[]);
    assert_is_the_a4_bell(&bell);
    assert!(said.contains("second strike"), "{said}");

    let (bell, said) = analyze(&Sound::mono(44_100.0, 4.0, |t| formula(&modes, t).clamp(-0.3, 0.3)), &[]);
    assert!(said.contains("clipped") && bell["note"] == 69, "{said}");
}

#[test]
fn a_partial_that_cancels_between_the_channels_keeps_its_level_in_the_instrument() {
    let (scratch, mut opposed) = (Scratch::new(), church(440.0));
    opposed[2].2 *= -0.9;
    let channels = [church(440.0), opposed].map(|modes| recording(&modes, 1e-4).channels.remove(0)).into();
    Sound { rate: 44_100.0, channels }.write(&scratch.path("a.wav"));
    let heard = scratch.json(&["analyze", "a.wav", "--json", "-o", "a.toml", "--keep-levels"]);
    let gain = |bell: &Value| number(&partial(bell, "tierce")["gain"]);
    assert_near(gain(&heard["bells"][0]), 0.006, 0.001);
    assert_near(
        gain(&scratch.json(&["inspect", "a.toml", "--json", "--set", "keyboard.low=69"])["bells"][0]),
        0.114,
        0.003,
    );
}

#[test]
fn every_format_rate_and_depth_is_read() {
    let scratch = Scratch::new();
    recording(&church(440.0), 1e-4).write(&scratch.path("a.wav"));
    for line in [
        "-ar 8000 -c:a pcm_u8 b.wav",
        "-ar 96000 -ac 6 -c:a pcm_s24le c.WAV",
        "-c:a pcm_f64le d.wav",
        "-ac 2 -c:a pcm_s24be e.aiff",
        "-ar 192000 f.flac",
        "-ac 2 g.mp3",
        "-c:a libvorbis h.ogg",
    ] {
        let mut ffmpeg = Command::new("ffmpeg");
        ffmpeg.args(["-nostdin", "-v", "error", "-i", "a.wav"]).args(line.split(' ')).current_dir(scratch.path(""));
        assert!(ffmpeg.status().unwrap().success());
        let bell = &scratch.json(&["analyze", line.rsplit(' ').next().unwrap(), "--json"])["bells"][0];
        assert!(bell["note"] == 69 && number(&bell["fit"]) > 0.98, "{line}: {bell}");
        assert_near(partial_hz(bell, "tierce"), 523.6, 0.2);
    }
}

#[test]
fn silence_noise_and_broken_files_get_a_message_and_the_rest_of_the_batch_is_kept() {
    let (scratch, mut noise) = (Scratch::new(), hiss(0.1));
    recording(&church(440.0), 1e-4).write(&scratch.path("bell.wav"));
    Sound::mono(44_100.0, 2.0, |_| 0.0).write(&scratch.path("silence.wav"));
    Sound::mono(44_100.0, 3.0, |_| noise()).write(&scratch.path("hiss.wav"));
    Sound::mono(44_100.0, 3.0, |t| noise() * (-4.0 * t).exp()).write(&scratch.path("clap.wav"));
    Sound::mono(44_100.0, 3.0, |t| 0.1 * (TAU * 60.0 * t).sin() + 0.01 * noise()).write(&scratch.path("mains.wav"));
    scratch.write("text.wav", "not a sound");
    let bad = ["silence.wav", "hiss.wav", "clap.wav", "mains.wav", "text.wav", "missing.wav"];
    let complaints = bad.map(|name| format!("error: {name}"));
    scratch.fail(
        &[&["analyze", "bell.wav", "-o", "a.toml"], &bad[..]].concat(),
        &complaints.each_ref().map(String::as_str),
    );
    assert_eq!(std::fs::read_to_string(scratch.path("a.toml")).unwrap().matches("[[bell]]").count(), 1);
    scratch.fail(&["analyze", "bell.wav", "-o", "a.toml"], &["--force"]);
    scratch.fail(&["analyze", "bell.wav", "-o", "bell.wav", "--force"], &["own inputs"]);
    scratch.fail(&["analyze", "bell.wav", "--resynth", ".", "--force"], &["own inputs"]);
    assert_eq!(
        scratch.json(&["analyze", "bell.wav", "-o", "a.toml", "--force", "--json", "--note", "Bb4"])["bells"][0]["note"],
        70
    );
}

#[test]
fn an_old_mean_tone_tower_a_quarter_tone_flat_lands_on_its_keys_and_a_second_take_is_recognised() {
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(3));
    let steps = [0.0, 76.0, 193.2, 310.3, 386.3, 503.4, 579.5, 696.6];
    let mut names = Vec::new();
    for (index, step) in steps.into_iter().enumerate() {
        let mut modes = church(523.25 * ((step - 42.0) / 1200.0f64).exp2());
        modes[0].2 /= 30.0;
        for (partial, spread) in [(0, 90.0), (2, 40.0), (3, 80.0), (4, 10.0)] {
            modes[partial].0 *= (spread * (2.0 * random.f64() - 1.0) / 1200.0).exp2();
        }
        for (take, noise) in [("a", 1e-4), ("b", 3e-3)].into_iter().take(if index == 2 { 2 } else { 1 }) {
            names.push(format!("{}{take}.wav", 9 - index));
            recording(&modes, noise).write(&scratch.path(names.last().unwrap()));
        }
    }
    let ran =
        scratch.succeed(&[&["analyze", "--json"], &names.iter().map(String::as_str).collect::<Vec<_>>()[..]].concat());
    let tower: Value = serde_json::from_str(&ran.stdout).unwrap();
    assert_eq!(list(&tower["bells"]).len(), 8);
    for (index, bell) in list(&tower["bells"]).iter().enumerate() {
        assert_eq!((&bell["note"], &bell["file"]), (&(72 + index).into(), &format!("{}a.wav", 9 - index).into()));
        assert_under(cents(partial_hz(bell, "hum"), partial_hz(bell, "prime") / 2.0).abs(), 91.0);
    }
    assert_near(number(&tower["cents"]), -49.0, 6.0);
    assert!(ran.stderr.contains("takes of the same bell"), "{}", ran.stderr);
}

#[test]
fn the_report_the_pictures_and_the_resynthesis_show_the_bell() {
    let (scratch, mut modes) = (Scratch::new(), church(440.0));
    modes.push((881.5, 2.5, 0.08, 0.0));
    let sound = recording(&modes, 1e-4);
    sound.write(&scratch.path("a & <b>.wav"));
    let report = scratch.succeed(&["analyze", "a & <b>.wav", "--plot", "a.svg", "--resynth", "again"]).stdout;
    let nominal: Vec<_> = report.lines().find(|line| line.contains("nominal")).unwrap().split_whitespace().collect();
    assert_eq!([&nominal[..6], &nominal[7..]].concat(), ["nominal", "880.00", "A5", "+0", "+0", "2.50", "1.50"]);
    let picture = std::fs::read_to_string(scratch.path("a.svg")).unwrap();
    assert!(picture.contains("a &amp; &lt;b&gt;.wav") && picture.contains("MUSIC"));
    let again = Sound::read(&scratch.path("again/a & <b>.wav"));
    assert!(
        again.during(0.11..3.0).iter().zip(sound.during(0.11..3.0)).all(|(made, heard)| (made - heard).abs() < 0.003)
    );
    scratch.succeed(&["analyze", "a & <b>.wav", "--plot", "a.png"]);
    scratch.succeed(&["inspect", "carillon", "--plot", "b.png"]);
    for name in ["a.png", "b.png"] {
        assert!(tiny_skia::Pixmap::load_png(scratch.path(name)).unwrap().width() > 1000);
    }
}
