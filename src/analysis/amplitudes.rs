//! The amplitudes and phases of all modes at once, by least squares on the whole band.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::ringing::{Ringing, geometric_sum, lifetime, powers};

const SECONDS: f64 = 4.0;

/// `ridge` is the share of each mode's own energy that counts as error. Without it, close poles get huge gains that
/// cancel.
pub(super) fn solve(channels: &[Vec<f64>], rate: f64, poles: &[Complex64], ridge: f64) -> Vec<Ringing> {
    solve_each(channels, rate, poles, &vec![ridge; poles.len()])
}

/// The amplitudes of the poles of `like`. Where the sound is too short to part close modes, they share it as in `like`.
pub(super) fn solve_like(channels: &[Vec<f64>], rate: f64, like: &[Ringing]) -> Vec<Ringing> {
    let frames = channels[0].len().min((SECONDS * rate) as usize);
    let energy = |mode: &Ringing| mode.power() * geometric_sum((2.0 * mode.pole.re / rate).into(), frames).re;
    let ridge = |mode: &Ringing| {
        let is_close = |other: &&Ringing| (other.hz() - mode.hz()).abs() < 1.5 * rate / frames as f64;
        let rivals: f64 = like.iter().filter(is_close).map(energy).sum();
        (0.005 * rivals / energy(mode).max(f64::MIN_POSITIVE)).min(1e6)
    };
    let poles: Vec<Complex64> = like.iter().map(|mode| mode.pole).collect();
    Some(solve_each(channels, rate, &poles, &like.iter().map(ridge).collect::<Vec<_>>()))
        .filter(|solved| !solved.is_empty())
        .unwrap_or_else(|| like.to_vec())
}

fn solve_each(channels: &[Vec<f64>], rate: f64, poles: &[Complex64], ridges: &[f64]) -> Vec<Ringing> {
    if poles.is_empty() {
        return Vec::new();
    }
    let frames = channels[0].len().min((SECONDS * rate) as usize);
    // A real mode is two complex ones, each the other's mirror.
    let both: Vec<Complex64> = poles.iter().flat_map(|pole| [pole / rate, pole.conj() / rate]).collect();
    let mut gram = DMatrix::from_fn(both.len(), both.len(), |a, b| geometric_sum(both[a].conj() + both[b], frames));
    (0..both.len()).for_each(|index| gram[(index, index)] *= 1.0 + ridges[index / 2]);
    let mut drive = DMatrix::zeros(both.len(), channels.len());
    for (column, channel) in channels.iter().enumerate() {
        for (row, &pole) in both.iter().enumerate().step_by(2) {
            let ringing = powers(Complex64::ONE, pole.exp()).take(frames.min(lifetime(pole)));
            let sum: Complex64 = ringing.zip(channel).map(|(value, sample)| value * sample).sum();
            (drive[(row, column)], drive[(row + 1, column)]) = (sum.conj(), sum);
        }
    }
    let Some(halves) = gram.lu().solve(&drive) else { return Vec::new() };
    let ringing =
        |(index, &pole)| Ringing { pole, amplitudes: halves.row(2 * index).iter().map(|half| 2.0 * half).collect() };
    poles.iter().enumerate().map(ringing).collect()
}
