mod casting;
mod reshaping;
mod tuning;

use super::*;
use crate::bell::median;
use crate::bell::{Mode, Partial, units};

fn instrument(text: &str) -> Instrument {
    Instrument::from_toml(text).unwrap()
}

fn tower(text: &str) -> Tower {
    finish(&instrument(text)).unwrap()
}

/// The built-in carillon with more TOML laid over it.
fn carillon(text: &str) -> Tower {
    tower(&format!("extends = 'carillon'\n{text}"))
}

/// A `[[bell]]` with unnamed modes at these ratios, the higher ones shorter.
fn bell(note: f64, t60: f64, ratios: &[f64]) -> String {
    let mode = |ratio: &f64| format!("{{ ratio = {ratio}, t60 = {}, gain = 0.05 }},", t60 * ratios[0] / ratio);
    format!("[[bell]]\nnote = {note}\nmodes = [{}]\n", ratios.iter().map(mode).collect::<String>())
}

const CHURCH: [f64; 5] = [0.5, 1.0, 1.19, 1.5, 2.0];

fn rung(tower: &Tower, key: u8) -> &Bell {
    &tower.bells[usize::from(tower.keys[usize::from(key)].unwrap())].1
}

fn hz(bell: &Bell, partial: Partial) -> f64 {
    bell.partial(partial).unwrap().hz
}

fn cents_apart(a_hz: f64, b_hz: f64) -> f64 {
    units::cents(a_hz / b_hz).abs()
}

/// Each mode of one tower beside the same mode of the other.
fn mode_pairs<'a>(before: &'a Tower, after: &'a Tower) -> impl Iterator<Item = (&'a Mode, &'a Mode)> {
    assert_eq!(before.bells.len(), after.bells.len());
    before.bells.iter().zip(&after.bells).flat_map(|((_, before), (_, after))| {
        assert_eq!(before.modes.len(), after.modes.len());
        before.modes.iter().zip(&after.modes)
    })
}

/// The modes' formula, sampled at 24 kHz.
fn sound(bell: &Bell, seconds: f64) -> Vec<f64> {
    let mut samples = vec![0.0; (24_000.0 * seconds) as usize];
    for mode in &bell.modes {
        let pole = num_complex::Complex64::new(-units::decay_rate(mode.t60), std::f64::consts::TAU * mode.hz);
        let (step, mut state) = ((pole / 24_000.0).exp(), num_complex::Complex64::from_polar(mode.gain, mode.phase));
        for sample in samples.iter_mut().take((24_000.0 * 2.0 * mode.t60) as usize) {
            *sample += state.im;
            state *= step;
        }
    }
    samples
}

fn rms_db(bell: &Bell) -> f64 {
    10.0 * (sound(bell, 0.5).iter().map(|sample| sample * sample).sum::<f64>() / 12_000.0).log10()
}
