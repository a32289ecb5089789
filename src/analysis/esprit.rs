//! ESPRIT and MUSIC, after Badeau: poles from the subspace that a signal's Hankel matrix spans.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::ringing::powers;

/// The left singular vectors of a Hankel matrix.
pub(super) struct Subspace {
    /// Strongest first.
    vectors: DMatrix<Complex64>,
    /// The squares of the singular values.
    powers: Vec<f64>,
}

impl Subspace {
    /// The channels' Hankel matrices, of `rows` rows, stand side by side.
    pub fn new<'a>(channels: impl IntoIterator<Item = &'a [Complex64]>, rows: usize) -> Option<Self> {
        let mut covariance = DMatrix::<Complex64>::zeros(rows, rows);
        for samples in channels {
            let columns = samples.len().checked_sub(rows)? + 1;
            for lag in 0..rows {
                // Down a diagonal, each sum gains one term and loses one.
                let term = |index: usize| samples[index + lag] * samples[index].conj();
                let mut sum: Complex64 = (0..columns - 1).map(term).sum();
                for row in 0..rows - lag {
                    sum += term(row + columns - 1);
                    covariance[(row + lag, row)] += sum;
                    sum -= term(row);
                }
            }
        }
        let scale = Some(covariance.trace().re).filter(|scale| scale.is_normal())?;
        let eigen = covariance.unscale(scale).try_symmetric_eigen(f64::EPSILON, 100 * rows)?;
        let mut order: Vec<usize> = (0..rows).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        let powers = order.iter().map(|&index| eigen.eigenvalues[index]).collect();
        Some(Self { vectors: eigen.eigenvectors.select_columns(&order), powers })
    }

    /// How many singular values stand clear of the noise.
    pub fn order(&self) -> usize {
        let floor = (4.0 * self.powers[self.powers.len() / 2]).max(1e-7 * self.powers[0]);
        self.powers.iter().take_while(|&&power| power > floor).count()
    }

    /// ESPRIT: the logarithms of `order` poles, from how the signal's subspace turns in one sample.
    pub fn poles(&self, order: usize) -> Option<Vec<Complex64>> {
        let rows = Some(self.vectors.nrows() - 1).filter(|&rows| order <= rows)?;
        let (upper, lower) = (self.vectors.view((0, 0), (rows, order)), self.vectors.view((1, 0), (rows, order)));
        log_eigenvalues(upper.ad_mul(&upper).lu().solve(&upper.ad_mul(&lower))?)
    }

    /// MUSIC: how nearly a pole's ringing lies in the subspace of `order` poles. It peaks at the true ones.
    pub fn pseudo_spectrum(&self, order: usize, pole: Complex64) -> f64 {
        let rows = self.vectors.nrows();
        let ringing = DVector::from_iterator(rows, powers(Complex64::ONE, pole.exp()).take(rows)).normalize();
        (1.0 - self.vectors.columns(0, order).ad_mul(&ringing).norm_squared()).max(1e-14).recip()
    }
}

pub(super) fn log_eigenvalues(matrix: DMatrix<Complex64>) -> Option<Vec<Complex64>> {
    let matrix = Some(matrix).filter(|matrix| matrix.iter().all(|value| value.is_finite()))?;
    let roots = matrix.try_schur(f64::EPSILON, 500)?.eigenvalues()?;
    Some(roots.iter().map(|root| root.ln()).filter(|pole| pole.is_finite()).collect())
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    const POLES: [Complex64; 2] = [Complex64::new(0.0, TAU / 4.0), Complex64::new(-0.05, TAU * (0.25 + 1.0 / 63.0))];

    fn badeau() -> Subspace {
        let at = |time: f64| (POLES[0] * time).exp() + 10.0 * (POLES[1] * time).exp();
        let samples: Vec<Complex64> = (0..63).map(|time| at(time.into())).collect();
        Subspace::new([samples.as_slice()], 32).unwrap()
    }

    #[test]
    fn esprit_parts_badeaus_two_tones_in_63_samples() {
        let subspace = badeau();
        assert_eq!(subspace.order(), 2);
        let mut poles = subspace.poles(2).unwrap();
        poles.sort_by(|a, b| a.im.total_cmp(&b.im));
        assert!(poles.iter().zip(POLES).all(|(found, pole)| (found - pole).norm() < 1e-10), "{poles:?}");
    }

    #[test]
    fn music_peaks_at_both_tones_and_not_between() {
        let subspace = badeau();
        let between = subspace.pseudo_spectrum(2, (POLES[0] + POLES[1]) / 2.0);
        assert!(POLES.iter().all(|&pole| subspace.pseudo_spectrum(2, pole) > 1e6 * between));
    }
}
