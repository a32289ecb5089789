//! Nudges the modes' gains and decays toward the recording's colour, each as far as its measurement is in doubt.

use nalgebra::{DMatrix, DVector};

use super::WantedColour;
use super::grid::Share;
use crate::bell::{Bell, Mode};

/// The error that a cell is allowed, in nepers of power: about 0.7 dB.
const TOLERANCE: f64 = 0.16;
/// No step changes a gain or a decay by more than this many nepers.
const LONGEST_STEP: f64 = 0.5;

/// How far a mode's gain and decay rate may be from those that were measured, as deviations in nepers.
#[derive(Clone, Copy)]
pub(super) struct Leeway {
    deviations: [f64; 2],
    measured: [f64; 2],
}

impl Leeway {
    pub const FIXED: Self = Self::of(0.0, 0.0);
    /// The tuner's report and the instrument agree on a named partial's decay.
    pub const NAMED: Self = Self::of(0.04, 0.0);
    pub const STRONG: Self = Self::of(0.08, 0.05);
    pub const FAINT: Self = Self::of(0.2, 0.15);
    pub const FILLING: Self = Self::of(0.4, 0.25);

    const fn of(gain: f64, decay: f64) -> Self {
        Self { deviations: [gain, decay], measured: [0.0; 2] }
    }

    pub fn round(self, mode: &Mode) -> Self {
        Self { measured: logarithms(mode), ..self }
    }
}

fn logarithms(mode: &Mode) -> [f64; 2] {
    [mode.gain.max(f64::MIN_POSITIVE).ln(), -mode.t60.ln()]
}

/// One step of Gauss and Newton's method. It is solved for the cells, which are far fewer than the modes.
pub(super) fn step(bell: &mut Bell, leeways: &[Leeway], target: &WantedColour) {
    let played = target.played(bell);
    let shares: Vec<Vec<Share>> = bell.modes.iter().map(|mode| target.grid.of_mode(mode)).collect();
    let mut apart = vec![0.0; played.len()];
    shares.iter().flatten().for_each(|share| apart[share.cell] += share.power);
    let slopes = |share: &Share| {
        let part = share.power / (played[share.cell].max(apart[share.cell]) + target.floor[share.cell]);
        [2.0 * part, -share.nepers * part]
    };
    let mut errors = DVector::from_fn(played.len(), |cell, _| target.error(cell, played[cell]));
    // A cell that is far out holds something else, such as a bird, and must not drag its neighbours along.
    let mut coupling = DMatrix::from_diagonal(&errors.map(|error| TOLERANCE.powi(2) * (1.0 + error * error)));
    for ((mode, leeway), shares) in bell.modes.iter().zip(leeways).zip(&shares) {
        let slopes: Vec<[f64; 2]> = shares.iter().map(slopes).collect();
        for value in 0..2 {
            let moved = logarithms(mode)[value] - leeway.measured[value];
            for (share, slope) in shares.iter().zip(&slopes) {
                errors[share.cell] += slope[value] * moved;
                for (other, other_slope) in shares.iter().zip(&slopes) {
                    coupling[(other.cell, share.cell)] +=
                        leeway.deviations[value].powi(2) * slope[value] * other_slope[value];
                }
            }
        }
    }
    let Some(pulls) = coupling.cholesky().map(|factors| factors.solve(&errors)) else { return };
    for ((mode, leeway), shares) in bell.modes.iter_mut().zip(leeways).zip(&shares) {
        let [gain, decay] = std::array::from_fn(|value| {
            let deviation = leeway.deviations[value];
            let pull: f64 = shares.iter().map(|share| slopes(share)[value] * pulls[share.cell]).sum();
            // A faint mode that rings too long is heard at once, so decays lengthen less readily than they shorten.
            let [least, most] = if value == 1 { [-2.0, 4.0] } else { [-6.0, 2.5] }.map(|times| times * deviation);
            let wanted = leeway.measured[value] + (deviation.powi(2) * pull).clamp(least, most);
            (wanted - logarithms(mode)[value]).clamp(-LONGEST_STEP, LONGEST_STEP)
        });
        (mode.gain, mode.t60) = (mode.gain * gain.exp(), mode.t60 / decay.exp());
    }
}
