//! Small instruments for tests.

use super::{Scratch, Sound};

/// `(hz, t60, gain, phase)`.
pub type Mode = (f64, f64, f64, f64);

/// A church bell on A4 with five named partials.
pub const FIVE_PARTIALS: &str = "[[bell]]\nnote = 'A4'\nmodes = [
  { hz = 220, t60 = 20, gain = 0.1, partial = 'hum' },
  { hz = 440, t60 = 8, gain = 0.1, partial = 'prime' },
  { hz = 528, t60 = 7, gain = 0.1, partial = 'tierce' },
  { hz = 662, t60 = 5, gain = 0.1, partial = 'quint' },
  { hz = 880, t60 = 4, gain = 0.1, partial = 'nominal' },
]\n";
pub const FIVE_HZ: [f64; 5] = [220.0, 440.0, 528.0, 662.0, 880.0];

/// Table 1 of Esquef and Välimäki (2003).
pub const HANDBELL: [Mode; 6] = [
    (1312.0, 8.02, 0.1, 0.0),
    (1314.5, 7.04, 0.1, 0.0),
    (2353.3, 3.93, 0.1, 0.0),
    (2362.9, 4.53, 0.1, 0.0),
    (3306.5, 1.94, 0.1, 0.0),
    (3309.4, 0.30, 0.1, 0.0),
];

pub fn bell(note: &str, modes: &[Mode]) -> String {
    let mode =
        |(hz, t60, gain, phase): &Mode| format!("{{ hz = {hz}, t60 = {t60}, gain = {gain}, phase = {phase} }},\n");
    format!("[[bell]]\nnote = '{note}'\nmodes = [\n{}]\n", modes.iter().map(mode).collect::<String>())
}

/// One mode of gain 0.3 that hardly decays, on A4.
pub fn tone(hz: f64) -> String {
    bell("A4", &[(hz, 10_000.0, 0.3, 0.0)])
}

pub fn formula(modes: &[Mode], seconds: f64) -> f64 {
    let mode = |&(hz, t60, gain, phase): &Mode| {
        gain * 10f64.powf(-3.0 * seconds / t60) * (std::f64::consts::TAU * hz * seconds + phase).sin()
    };
    if seconds < -1e-9 { 0.0 } else { modes.iter().map(mode).sum() }
}

/// Plays a note string on an instrument given as text, in mono unless `more` says otherwise.
#[track_caller]
pub fn ring(instrument: &str, notes: &str, seconds: f64, more: &[&str]) -> Sound {
    perform(instrument, &format!("[[part]]\nnotes = '{notes}'\n"), seconds, more)
}

#[track_caller]
pub fn perform(instrument: &str, score: &str, seconds: f64, more: &[&str]) -> Sound {
    let (scratch, seconds) = (Scratch::new(), seconds.to_string());
    scratch.write("bell.toml", instrument).write("score.toml", score);
    let channels: &[&str] = if more.contains(&"--channels") { &[] } else { &["--channels", "1"] };
    scratch.render(&[&["score.toml", "-i", "bell.toml", "--seconds", &seconds], channels, more].concat())
}

/// The largest difference of the first channel from `expected`, in dBFS.
pub fn error_db(sound: &Sound, expected: impl Fn(f64) -> f64) -> f64 {
    let errors = sound.channels[0]
        .iter()
        .enumerate()
        .map(|(frame, sample)| (sample - expected(frame as f64 / sound.rate)).abs());
    super::sound::db(errors.max_by(f64::total_cmp).unwrap())
}

#[track_caller]
pub fn assert_near(measured: f64, expected: f64, tolerance: f64) {
    assert!((measured - expected).abs() <= tolerance, "{measured} is not within {tolerance} of {expected}");
}

#[track_caller]
pub fn assert_under(measured: f64, limit: f64) {
    assert!(measured < limit, "{measured} is not under {limit}");
}

/// How often a series that is sampled `rate` times a second swings up and down, and half its range.
pub fn swing(series: Vec<f64>, rate: f64) -> (f64, f64) {
    let (low, high) = series.iter().fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)));
    let mean = series.iter().sum::<f64>() / series.len() as f64;
    let wobble = Sound { rate, channels: vec![series.iter().map(|value| value - mean).collect()] };
    (wobble.pitch(0.5..0.4 * rate, 0.0..wobble.seconds()), (high - low) / 2.0)
}
