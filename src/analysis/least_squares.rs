//! Weighted least squares in one band: amplitudes for given poles, and the poles themselves by variable projection.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::remainder::Band;
use super::ringing::{lifetime, powers};

/// A mode that falls by more nepers than this in a sample is over before the band filter has settled.
const FASTEST_DECAY: f64 = 0.4;
/// Nepers a second: a T60 of 1000 s.
const SLOWEST_DECAY: f64 = 0.0069;

/// Modes in one band.
#[derive(Clone)]
pub(super) struct Solution {
    /// For one sample of the band.
    pub poles: Vec<Complex64>,
    /// A row for each pole and a column for each channel.
    pub amplitudes: DMatrix<Complex64>,
}

pub(super) struct Problem<'a> {
    pub band: &'a Band,
    pub weights: &'a [f64],
    /// The share of each mode's own energy that counts as error. It keeps modes from growing huge and cancelling.
    pub ridge: f64,
}

/// A solution, with what is needed to take a Gauss-Newton step from it.
struct Iterate {
    solution: Solution,
    /// The weighted error, less the band's own energy.
    error: f64,
    curvature: DMatrix<Complex64>,
    descent: DVector<Complex64>,
}

impl Problem<'_> {
    pub fn amplitudes(&self, poles: &[Complex64]) -> Option<Solution> {
        Some(self.evaluate(poles)?.solution)
    }

    /// Moves the poles downhill by Levenberg and Marquardt's method, for at most `steps`.
    pub fn refine(&self, poles: &[Complex64], steps: usize) -> Option<Solution> {
        let (mut here, mut damping) = (self.evaluate(poles)?, 1e-3);
        for _ in 0..steps {
            let mut curvature = here.curvature.clone();
            curvature.set_diagonal(&here.curvature.diagonal().scale(1.0 + damping));
            let Some(step) = curvature.lu().solve(&here.descent) else { break };
            // The weights make the error a log-likelihood, so a gain well under 1 means nothing.
            if step.dotc(&here.descent).re < 0.05 {
                break;
            }
            let moved: Vec<Complex64> = here.solution.poles.iter().zip(&step).map(|(pole, step)| pole + step).collect();
            match self.evaluate(&moved).filter(|there| there.error < here.error) {
                Some(there) => (here, damping) = (there, damping / 5.0),
                None => damping = (damping * 8.0).max(0.05),
            }
        }
        Some(here.solution)
    }

    fn evaluate(&self, poles: &[Complex64]) -> Option<Iterate> {
        let allowed = |pole: &Complex64| {
            let decay = pole.re.clamp(-FASTEST_DECAY, -SLOWEST_DECAY / self.band.rate);
            Complex64::new(decay, pole.im.clamp(-TAU / 2.0, TAU / 2.0))
        };
        let poles: Vec<Complex64> = poles.iter().map(allowed).collect();
        let ([mut gram, mixed, slopes], [drive, slope_drive]) = self.products(&poles);
        gram.set_diagonal(&gram.diagonal().scale(1.0 + self.ridge));
        let gram = gram.lu();
        let amplitudes = gram.solve(&drive)?;
        let error = Some(-amplitudes.dotc(&drive).re).filter(|error| error.is_finite())?;
        // Kaufman's approximation: a pole's derivative, less the part that the amplitudes can follow.
        let pairs = amplitudes.conjugate() * amplitudes.transpose();
        let curvature = (slopes - &mixed * gram.solve(&mixed)?).component_mul(&pairs);
        let pull = amplitudes.conjugate().component_mul(&(slope_drive - &mixed * &amplitudes)).column_sum();
        let descent = pull - pairs.diagonal().component_mul(&mixed.diagonal()).scale(self.ridge);
        Some(Iterate { solution: Solution { poles, amplitudes }, error, curvature, descent })
    }

    /// The weighted products of the modes with each other, times `n^0`, `n^1` and `n^2`; and of the modes with the
    /// channels, times `n^0` and `n^1`.
    fn products(&self, poles: &[Complex64]) -> ([DMatrix<Complex64>; 3], [DMatrix<Complex64>; 2]) {
        let ring =
            |&pole: &Complex64| powers(Complex64::ONE, pole.exp()).take(lifetime(pole).min(self.band.len())).collect();
        let ringing: Vec<Vec<Complex64>> = poles.iter().map(ring).collect();
        let mut mutual = [(); 3].map(|()| DMatrix::zeros(poles.len(), poles.len()));
        let mut driven = [(); 2].map(|()| DMatrix::zeros(poles.len(), self.band.channels.len()));
        for (row, own) in ringing.iter().enumerate() {
            let weighted: Vec<Complex64> =
                own.iter().zip(self.weights).map(|(value, weight)| value.conj() * weight).collect();
            for (column, other) in ringing.iter().enumerate().take(row + 1) {
                for (matrix, sum) in mutual.iter_mut().zip(moments(&weighted, other)) {
                    (matrix[(row, column)], matrix[(column, row)]) = (sum, sum.conj());
                }
            }
            for (column, channel) in self.band.channels.iter().enumerate() {
                driven
                    .iter_mut()
                    .zip(moments(&weighted, channel))
                    .for_each(|(matrix, sum)| matrix[(row, column)] = sum);
            }
        }
        (mutual, driven)
    }
}

/// The sums of `a[n] b[n]` times `n^0`, `n^1` and `n^2`.
fn moments(a: &[Complex64], b: &[Complex64]) -> [Complex64; 3] {
    // Running sums from the end count each product once for every sample before it, with no multiplying.
    let [mut plain, mut once, mut twice] = [Complex64::ZERO; 3];
    for (a, b) in a.iter().zip(b).rev() {
        [plain, once, twice] = [plain + a * b, once + plain, twice + once];
    }
    [plain, once, 2.0 * twice + once]
}
