//! Conversions between the units that bell founders and engineers use.

use std::f64::consts::LN_10;

pub(crate) fn cents(ratio: f64) -> f64 {
    1200.0 * ratio.log2()
}

pub(crate) fn ratio(cents: f64) -> f64 {
    (cents / 1200.0).exp2()
}

pub(crate) fn db(gain: f64) -> f64 {
    20.0 * gain.log10()
}

pub(crate) fn gain(db: f64) -> f64 {
    10f64.powf(db / 20.0)
}

/// Nepers a second: the amplitude falls as `exp(-rate * t)`. The function is its own inverse.
pub(crate) fn decay_rate(t60: f64) -> f64 {
    3.0 * LN_10 / t60
}

/// The pitch of a MIDI number in equal temperament at A4 = 440 Hz.
pub(crate) fn note_hz(note: f64) -> f64 {
    440.0 * ratio(100.0 * (note - 69.0))
}

pub(crate) fn hz_note(hz: f64) -> f64 {
    69.0 + cents(hz / 440.0) / 100.0
}
