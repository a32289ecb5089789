//! The decay and level of a typical bell's partials, for where a table or a recording does not give them.

use super::{Partial, units};

/// C5.
const REFERENCE_HZ: f64 = 523.25;
/// The trends are not followed beyond bells of these notes, C3 and C8.
const MEASURED_HZ: (f64, f64) = (130.0, 4200.0);
/// The level of a bell's partials together, as the root of the sum of their squares.
const BELL_GAIN: f64 = 0.12;

/// For each partial of a bell on C5: its T60, the power of the bell's pitch that this goes by, its level in dB, and
/// the dB that it gains for each octave. Fitted to the 42 lowest bells of the built-in carillon; the undeciem, which
/// shows no trend there, takes the power of its neighbours.
const TRENDS: [(f64, f64, f64, f64); 12] = [
    (29.7, -1.10, -25.0, 6.4),
    (14.3, -1.09, -19.0, 4.6),
    (10.8, -1.26, -12.0, 5.7),
    (4.5, -1.62, -36.0, 9.5),
    (3.2, -0.51, -5.0, -1.9),
    (2.1, -0.95, -24.0, -4.1),
    (1.7, -0.85, -22.0, -8.8),
    (4.4, -0.76, -11.0, -2.4),
    (3.4, -0.69, -14.0, -5.7),
    (2.9, -0.71, -21.0, -6.2),
    (2.7, -0.73, -29.0, -5.7),
    (2.2, -0.70, -34.0, -3.8),
];

pub(crate) struct Typical {
    pub t60: f64,
    pub gain: f64,
}

/// The mode at `hz` of a bronze church bell whose note is at `note_hz`, an octave below its nominal. A mode with no
/// name is like the partial nearest to it, but dies sooner and is fainter the further it lies above them all.
pub(crate) fn typical(partial: Option<Partial>, hz: f64, note_hz: f64) -> Typical {
    let distance = |partial: &Partial| (hz / (note_hz * partial.ideal_ratio())).ln().abs();
    let nearest = || Partial::ALL.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
    let (t60, power, db, db_an_octave) = TRENDS[partial.or_else(nearest).map_or(0, |partial| partial as usize)];
    let size = note_hz.clamp(MEASURED_HZ.0, MEASURED_HZ.1) / REFERENCE_HZ;
    let beyond = (hz / (note_hz * Partial::TripleOctave.ideal_ratio())).max(1.0);
    let db = (db + db_an_octave * size.log2()).min(0.0);
    Typical { t60: t60 * size.powf(power) / beyond, gain: BELL_GAIN * units::gain(db) / beyond }
}
