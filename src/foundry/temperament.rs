//! The named temperaments, from their definitions.

use crate::bell::units::cents;
use crate::instrument::tuning::Temperament;

/// Cents above the root for each of the twelve semitones.
pub(super) fn steps(temperament: Temperament) -> [f64; 12] {
    let (syntonic, pythagorean) = (cents(81.0 / 80.0), 12.0 * cents(1.5) - 8400.0);
    let (quarter, sixth, schisma) = (pythagorean / 4.0, pythagorean / 6.0, pythagorean - syntonic);
    let meantone = syntonic / 4.0;
    match temperament {
        Temperament::AsCast | Temperament::Equal => std::array::from_fn(|step| 100.0 * step as f64),
        Temperament::Pythagorean => from_fifths([0.0; 11]),
        Temperament::Meantone => from_fifths([meantone; 11]),
        Temperament::Werckmeister3 => from_fifths([0., 0., 0., quarter, quarter, quarter, 0., 0., quarter, 0., 0.]),
        Temperament::Kirnberger3 => {
            from_fifths([0., 0., 0., meantone, meantone, meantone, meantone, 0., 0., schisma, 0.])
        }
        Temperament::Vallotti => from_fifths([0., 0., sixth, sixth, sixth, sixth, sixth, sixth, 0., 0., 0.]),
        Temperament::Just => {
            let above = [1., 16., 9., 6., 5., 4., 45., 3., 8., 5., 9., 15.];
            let below = [1., 15., 8., 5., 4., 3., 32., 2., 5., 3., 5., 8.];
            std::array::from_fn(|step| cents(above[step] / below[step]))
        }
    }
}

/// `narrowing` is the cents taken from each pure fifth of Eb Bb F C G D A E B F# C# G#.
fn from_fifths(narrowing: [f64; 11]) -> [f64; 12] {
    let (mut steps, mut step) = ([0.0; 12], 3);
    for narrowed in narrowing {
        steps[(step + 7) % 12] = steps[step] + cents(1.5) - narrowed;
        step = (step + 7) % 12;
    }
    steps.map(|above_e_flat| (above_e_flat - steps[0]).rem_euclid(1200.0))
}
