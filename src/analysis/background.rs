//! Tells the bell's modes from tones that only share the recording: mains hum, machines and other bells.

use super::ringing::Ringing;
use super::signal;
use super::take::Take;
use crate::bell::{Mode, units};

/// Modes with less than this share of the strongest one's strength are not heard: 70 dB.
const FAINTEST: f64 = 1e-7;

/// Whether the strike started this mode.
pub(super) fn is_struck(mode: &Ringing, take: &Take) -> bool {
    let fall_db = 60.0 * take.seconds() / mode.t60();
    let is_harmonic = |mains_hz: f64| {
        let multiple = mode.hz() / mains_hz;
        multiple < 40.5 && (multiple / multiple.round() - 1.0).abs() < 0.002
    };
    let is_mains = (is_harmonic(50.0) || is_harmonic(60.0)) && mode.t60() > 60.0 && fall_db < 4.0;
    let is_steady = mode.t60() > 400.0 || (mode.t60() > 150.0 && fall_db < 1.0);
    !is_mains && !is_steady && !rang_before(mode, take)
}

/// Whether a lasting mode was as loud just before the onset as after it.
fn rang_before(mode: &Ringing, take: &Take) -> bool {
    let frames = take.before().len().min(take.frames());
    let level = |samples: &[f64]| {
        let turning = super::ringing::powers(1.0.into(), num_complex::Complex64::cis(-mode.pole.im / take.rate));
        let windowed =
            samples.iter().enumerate().map(|(index, sample)| sample * signal::hann(index as f64 / frames as f64));
        turning.zip(windowed).map(|(turn, sample)| turn * sample).sum::<num_complex::Complex64>().norm()
    };
    let can_tell = frames as f64 > 0.2 * take.rate && mode.t60() > 5.0;
    can_tell && level(&take.before()[take.before().len() - frames..]) > 0.8 * level(&take.mean()[..frames])
}

/// Which of the named modes belong to the bell, whose lowest partial is at `lowest_hz`.
pub(super) fn belonging(modes: &[Mode], lowest_hz: f64) -> Vec<bool> {
    let strongest = modes.iter().map(Mode::strength).fold(0.0, f64::max);
    let loudest = modes.iter().map(|mode| mode.gain).fold(0.0, f64::max);
    let strong = || modes.iter().filter(|mode| mode.partial.is_some() || mode.gain > 0.05 * loudest);
    // In a bell no weak mode outlasts the strong ones below it by much. One that does is a neighbour in sympathy.
    let outlasts = |mode: &Mode| {
        let longest = strong().filter(|other| other.hz < 1.2 * mode.hz.max(lowest_hz)).map(|other| other.t60);
        mode.gain < 0.02 * loudest && mode.t60 > 1.5 * longest.fold(0.0, f64::max)
    };
    let belongs = |mode: &Mode| {
        let is_above = mode.hz > lowest_hz * units::ratio(-500.0);
        mode.partial.is_some() || (is_above && mode.strength() > FAINTEST * strongest && !outlasts(mode))
    };
    modes.iter().map(belongs).collect()
}

/// Whether a faint mode is the bell's. A steady tone or a neighbour in sympathy outlasts the strong modes round it.
pub(super) fn is_faint_partial(mode: &Ringing, strong: &[Mode], take: &Take) -> bool {
    let nearest_hz =
        strong.iter().filter(|other| other.t60 > 0.8).map(|other| other.hz).fold(0.0, f64::max).min(mode.hz());
    let longest = strong.iter().filter(|other| other.hz > 0.45 * nearest_hz).map(|other| other.t60).fold(0.0, f64::max);
    mode.t60() < 1.5 * longest && is_struck(mode, take)
}
