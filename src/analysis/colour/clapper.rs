//! The noise of the clapper's blow, which is over within some tens of milliseconds.

use super::{Recorded, WantedColour};
use crate::bell::NoiseBand;

/// Lower down, so brief a noise has so few cycles that its level is a matter of luck.
const OCTAVES_HZ: [f64; 4] = [2000.0, 4000.0, 8000.0, 14_000.0];
const T60: f64 = 0.08;
/// The share of a cell's power that noise may add beyond what the cell lacks.
const OVERSHOOT: f64 = 0.25;

/// As much noise in each octave as the recording has between its partials, and as the bands round it have room for.
pub(super) fn noise(target: &WantedColour, shortfall: &[f64], recorded: &Recorded) -> Vec<NoiseBand> {
    let grid = &target.grid;
    let unexplained = grid.measure(&recorded.rest, 0);
    let mut room: Vec<f64> = (0..shortfall.len())
        .map(|cell| shortfall[cell] + OVERSHOOT * (target.power[cell] + target.floor[cell]))
        .collect();
    let mut bands = Vec::new();
    for hz in OCTAVES_HZ.into_iter().filter(|&hz| hz < 0.4 * grid.rate) {
        let shares = grid.of_noise(&NoiseBand { hz, level: 1.0, t60: T60 });
        let own = || shares.iter().filter(|share| grid.bands.get(share.cell).is_some_and(|band| band.contains(&hz)));
        let is_heard =
            own().any(|share| unexplained[share.cell].min(target.power[share.cell]) > 2.0 * target.floor[share.cell]);
        let recorded = own().map(|share| unexplained[share.cell] / share.power);
        let power =
            0.6 * shares.iter().map(|share| room[share.cell] / share.power).chain(recorded).fold(f64::MAX, f64::min);
        if is_heard && own().any(|share| power * share.power > 0.03 * target.power[share.cell]) {
            shares.iter().for_each(|share| room[share.cell] -= power * share.power);
            bands.push(NoiseBand { hz, level: power.sqrt(), t60: T60 });
        }
    }
    bands
}
