//! Tells the bell's modes from tones that only share the recording: mains hum, machines and other bells.

use super::identity::Identity;
use super::ringing::Ringing;
use super::signal::{self, Frames};
use super::take::Take;
use crate::bell::{Mode, units};

/// Modes with less than this share of the strongest one's strength are not heard: 70 dB.
const FAINTEST: f64 = 1e-7;
const HIGHEST_DRONE_HZ: f64 = 600.0;
/// Above this the harmonics of the mains are never as loud as a bell.
const LOUD_MAINS_HZ: f64 = 190.0;

/// Whether a mode is the hum of the mains.
pub(super) fn is_mains(mode: &Ringing, take: &Take) -> bool {
    let is_harmonic = |mains_hz: f64| {
        let multiple = mode.hz() / mains_hz;
        multiple < 40.5 && (multiple / multiple.round() - 1.0).abs() < 0.002
    };
    let stays = mode.t60() > 60.0 && 60.0 * take.seconds() / mode.t60() < 4.0;
    // In a short take a slow beat can hide a partial's decay, and it may lie on a harmonic by chance.
    let is_partial = || mode.hz() > LOUD_MAINS_HZ && mode.heard().gain > 0.1 * signal::peak(take.mean());
    (is_harmonic(50.0) || is_harmonic(60.0)) && stays && !is_partial()
}

/// Whether a mode shows no decay.
pub(super) fn is_steady(t60: f64, take: &Take) -> bool {
    t60 > 400.0 || (t60 > 150.0 && 60.0 * take.seconds() / t60 < 1.0)
}

/// For each mode, whether it is a line in the spectrum. Wind and thuds can be fitted with modes too, but make none.
pub(super) fn stand_clear(modes: &[Mode], take: &Take) -> Vec<bool> {
    let spectra = [1.5, 0.37].map(|seconds: f64| {
        let length = ((seconds * take.rate) as usize).min(take.frames());
        let size = signal::quick_size(2 * length);
        let power = Frames::from_strike(length, size).mean_power(&take.channels, 0);
        (take.rate / size as f64, signal::running_median(&power, 60), power)
    });
    let is_line = |mode: &Mode| {
        spectra.iter().any(|(bin_hz, floor, power)| {
            let bin = ((mode.hz / bin_hz).round() as usize).min(power.len() - 1);
            // The line has to be the mode's own doing.
            let own = mode.gain * (-units::decay_rate(mode.t60) * 0.12 / bin_hz).exp();
            power[bin].min(4.0 * own * own) > 20.0 * floor[bin]
        })
    };
    modes.iter().map(is_line).collect()
}

/// For each mode, whether it is an engine's drone: a low tone that wanders in pitch, and so seems to decay, while the
/// level round it stays. It was there before the strike, or has harmonics that do the same.
pub(super) fn drone(modes: &[Mode], take: &Take) -> Vec<bool> {
    let length = (take.frames() / 3).min((0.5 * take.rate) as usize);
    let (frames, lead) = (Frames::hann(length), take.leads[0].len());
    let [first, last] = [0, take.frames() - length].map(|start| frames.mean_power(&take.channels, start as isize));
    let before = (lead >= length).then(|| frames.mean_power(&take.leads, (lead - length) as isize));
    let round = |power: &[f64], hz: f64| {
        let bin = |hz: f64| ((hz / take.rate * length as f64) as usize).min(power.len() - 2);
        power[bin(0.96 * hz)..=bin(1.04 * hz) + 1].iter().sum::<f64>()
    };
    let stays =
        |power: &[f64], mode: &Mode| mode.hz < HIGHEST_DRONE_HZ && round(power, mode.hz) > 0.5 * round(&first, mode.hz);
    let staying: Vec<f64> = modes.iter().filter(|mode| stays(&last, mode)).map(|mode| mode.hz).collect();
    let is_multiple = |hz: f64, root: f64| (hz / root - (hz / root).round()).abs() < 0.03 * (hz / root).min(4.0);
    // A bell's hum, prime and nominal are harmonics too, but its quint is weak.
    let has_series = |root: &f64| {
        *root < 100.0
            && [2.0, 3.0].into_iter().all(|times| staying.iter().any(|hz| (hz / root / times - 1.0).abs() < 0.03))
    };
    let roots: Vec<f64> = staying.iter().copied().filter(|root| has_series(root) && take.seconds() > 1.0).collect();
    let is_drone = |mode: &Mode| match &before {
        Some(before) => stays(before, mode) && stays(&last, mode),
        None => stays(&last, mode) && roots.iter().any(|&root| is_multiple(mode.hz, root)),
    };
    modes.iter().map(is_drone).collect()
}

/// Which of the named modes belong to the bell.
pub(super) fn belonging(modes: &[Mode], identity: &Identity, take: &Take) -> Vec<bool> {
    let lowest_hz = identity.lowest_hz;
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
        mode.partial.is_some()
            || identity.unnamed.iter().flatten().any(|own| (own.hz / mode.hz - 1.0).abs() < 0.003)
            || (is_above && mode.strength() > FAINTEST * strongest && !outlasts(mode) && !is_steady(mode.t60, take))
    };
    modes.iter().map(belongs).collect()
}

/// Whether a faint mode is the bell's. A steady tone or a neighbour in sympathy outlasts the strong modes round it.
pub(super) fn is_faint_partial(mode: &Ringing, strong: &[Mode], take: &Take) -> bool {
    let nearest_hz =
        strong.iter().filter(|other| other.t60 > 0.8).map(|other| other.hz).fold(0.0, f64::max).min(mode.hz());
    let longest = strong.iter().filter(|other| other.hz > 0.45 * nearest_hz).map(|other| other.t60).fold(0.0, f64::max);
    mode.t60() < 1.5 * longest && !is_mains(mode, take) && !is_steady(mode.t60(), take)
}
