//! The poles of an ARMA model of a zoomed band, by the iteration of Steiglitz and McBride.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::esprit::log_eigenvalues;

const ITERATIONS: usize = 12;
/// Zeros beyond the number of poles. They take up the first samples, where the strike is not yet ringing.
const SPARE_ZEROS: usize = 2;

/// The logarithms of `order` poles that all channels share. Each channel has zeros of its own.
pub(super) fn steiglitz_mcbride(channels: &[&[Complex64]], order: usize) -> Option<Vec<Complex64>> {
    let length = Some(channels[0].len()).filter(|&length| length > 3 * order + SPARE_ZEROS)?;
    let mut impulse = vec![Complex64::ZERO; length];
    impulse[0] = Complex64::ONE;
    // With no poles to filter by, the first round is Prony's method.
    let mut poles: Vec<Complex64> = Vec::new();
    for _ in 0..ITERATIONS {
        let input = all_pole(&impulse, &poles);
        let mut normal = DMatrix::<Complex64>::zeros(order + 1, order + 1);
        for channel in channels {
            normal += unexplained(&all_pole(channel, &poles), &input, order)?;
        }
        let predictor =
            normal.view((1, 1), (order, order)).into_owned().lu().solve(&normal.view((1, 0), (order, 1)))?;
        let previous = std::mem::replace(&mut poles, roots(&DVector::from_column_slice(predictor.as_slice()))?);
        let settled = |pole: &Complex64| previous.iter().any(|old| (old - pole).norm() < 1e-3 * -pole.re);
        if poles.iter().all(settled) {
            break;
        }
    }
    Some(poles)
}

fn all_pole(samples: &[Complex64], poles: &[Complex64]) -> Vec<Complex64> {
    let mut samples = samples.to_vec();
    for step in poles.iter().map(|pole| pole.exp()) {
        // The tiny offset keeps a dying response from going denormal.
        (1..samples.len()).for_each(|index| samples[index] = samples[index] + step * samples[index - 1] + 1e-60);
    }
    samples
}

/// The products of the output's delayed copies with each other, less all that zeros on the input can explain.
fn unexplained(output: &[Complex64], input: &[Complex64], order: usize) -> Option<DMatrix<Complex64>> {
    let zeros = order + SPARE_ZEROS;
    let delayed =
        |samples: &[Complex64], row: usize, lag: usize| row.checked_sub(lag).map_or(Complex64::ZERO, |at| samples[at]);
    let entry =
        |row, column| if column < zeros { delayed(input, row, column) } else { delayed(output, row, column - zeros) };
    // By QR, since the delayed copies of a long ringing are too alike for normal equations.
    let triangle = DMatrix::from_fn(output.len(), zeros + order + 1, entry).qr().unpack_r();
    let rest = triangle.view((zeros, zeros), (order + 1, order + 1));
    Some(rest.ad_mul(&rest)).filter(|products| products.iter().all(|value| value.is_finite()))
}

/// The poles of a linear predictor, with any that grow reflected into decay.
fn roots(predictor: &DVector<Complex64>) -> Option<Vec<Complex64>> {
    let entry =
        |row: usize, column: usize| if row == 0 { predictor[column] } else { f64::from(row == column + 1).into() };
    let poles = log_eigenvalues(DMatrix::from_fn(predictor.len(), predictor.len(), entry))?;
    Some(poles.into_iter().map(|pole| Complex64::new(-pole.re.abs(), pole.im)).collect())
}
