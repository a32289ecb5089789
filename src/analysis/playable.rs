//! Turns a tower's analyses into an instrument: even in level, rounded, and laid out to be edited.

use super::clang;
use super::tower::{Filed, Tower};
use crate::bell::loudness::{loudness, peak};
use crate::bell::{Bell, Clip, Mode, NoiseBand, units};

/// The B-weighted RMS of every bell's first half second, at which chords and runs stay clear of the limiter.
const LOUDNESS_DB: f64 = -25.5;
/// A bell that is nearly all strike is held to this peak, and is then a little quieter than the others.
const PEAK_DB: f64 = -9.0;

#[derive(Clone, Copy)]
pub(crate) enum Levels {
    Even,
    AsRecorded,
}

pub(crate) struct Playable {
    /// Named partials first.
    pub bell: Bell,
    /// One for each take, the best first.
    pub residuals: Vec<Clip>,
}

impl Tower {
    /// With `residuals`, recorded strikes take the place of the noise bands.
    pub fn playable(&self, levels: Levels, residuals: bool) -> Vec<Playable> {
        self.bells.iter().map(|filed| Playable::of(filed, levels, residuals)).collect()
    }
}

impl Playable {
    fn of(filed: &Filed, levels: Levels, with_residuals: bool) -> Self {
        let measured = &filed.best().bell;
        let gain = match levels {
            Levels::Even => (units::gain(LOUDNESS_DB) / loudness(measured)).min(units::gain(PEAK_DB) / peak(measured)),
            Levels::AsRecorded => 1.0,
        };
        let mut bell = Bell::new(filed.note.into(), measured.modes.iter().map(|mode| scaled(mode, gain)).collect());
        bell.modes.sort_by_key(|mode| mode.partial.is_none());
        if !with_residuals {
            let band = |band: &NoiseBand| NoiseBand {
                level: rounded(gain * band.level, 2),
                t60: rounded(band.t60, 2),
                ..*band
            };
            bell.noise = measured.noise.iter().map(band).collect();
            return Self { bell, residuals: Vec::new() };
        }
        // Another take's modes have other phases, so its residual is what its own modes leave.
        let variant = |take: &super::Analysis| {
            let gain = gain * loudness(measured) / loudness(&take.bell);
            clang::residual(&take.opening, &take.modes.iter().map(|mode| scaled(mode, gain)).collect::<Vec<_>>(), gain)
        };
        let first = clang::residual(&filed.best().opening, &bell.modes, gain);
        Self { bell, residuals: [first].into_iter().chain(filed.takes[1..].iter().map(variant)).collect() }
    }
}

/// With no more digits than can be heard, even in a slow beat.
fn scaled(mode: &Mode, gain: f64) -> Mode {
    let hz_decimals = if mode.t60 > 2.0 { 1000.0 } else { 100.0 };
    Mode {
        hz: (mode.hz * hz_decimals).round() / hz_decimals,
        t60: rounded(mode.t60, 3),
        gain: rounded(gain * mode.gain, 3),
        phase: (mode.phase * 100.0).round() / 100.0,
        partial: mode.partial,
    }
}

fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}
