//! A mode's footprint: the eight bins of a spectrum that stand for one hop of its sound.
//!
//! Count frames `n` from the middle of the hop, and let `N` be the transform's size. A mode is `s exp(2 pi i c n / N)`,
//! where `s` is its state in the middle and `c` its frequency in bins. An inverse FFT can only give whole `c`. But fill
//! the bins `k` with a smooth bump `b(k - c)`, and Poisson's summation formula gives
//!
//! ```text
//! sum over k of b(k - c) exp(2 pi i k n / N)  =  exp(2 pi i c n / N) B(n / N)  +  aliases from B(n / N +- 1), ...
//! ```
//!
//! where `B` is the Fourier transform of `b`. That is the mode times a taper which is the same for all modes, so it is
//! divided out once, after the FFT. This is the gridding step of a non-uniform FFT.
//!
//! The bump is Kaiser and Bessel's, whose `B` has all but vanished by 3/4. Only `|n| < N / 4` is used, so the aliases
//! come from beyond there, and stay under -130 dB.
//!
//! The bump is an entire function, so the formula holds for a complex `c` too, whose imaginary part is the mode's
//! decay. The aliases then grow, by about 9 dB for each neper that the mode loses over `N` frames. A mode that is both
//! loud and brief is therefore computed directly.
//!
//! Across one bin, each of the eight values is very nearly a polynomial in `c`. So a mode that is bent or damped
//! costs little more than one that is left alone, whose footprint is worked out only once.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::HOP;

/// `N`, twice the hop.
pub(super) const SIZE: usize = 2 * HOP;
/// Bins in a footprint.
pub(super) const WIDTH: usize = 8;
/// Of each polynomial. More would not lower the error.
pub(super) const TERMS: usize = 8;
const BETA: f64 = 18.6;
/// Brings the bump's peak to about 1.
const SCALE: f64 = 1e-7;

/// `I0(BETA * sqrt(1 - (2x / WIDTH)^2))` in each bin, by its power series, for a mode that lies `z` bins above the
/// middle of its footprint.
pub(super) fn bump(z: Complex64) -> [Complex64; WIDTH] {
    let argument: [Complex64; WIDTH] = std::array::from_fn(|bin| {
        let x = (bin as f64 - (WIDTH - 1) as f64 / 2.0 - z) * (2.0 / WIDTH as f64);
        (1.0 - x * x) * (BETA * BETA / 4.0)
    });
    let mut sum = [Complex64::ONE; WIDTH];
    for term in (1..=24).rev() {
        let weight = 1.0 / f64::from(term * term);
        sum = std::array::from_fn(|bin| sum[bin] * (argument[bin] * weight) + 1.0);
    }
    sum.map(|value| value * SCALE)
}

/// For each power of `z`, its weight in each bin: Lagrange's polynomials through [`bump`] at Chebyshev's nodes.
pub(super) fn polynomials() -> [[f32; WIDTH]; TERMS] {
    let nodes: [f64; TERMS] = std::array::from_fn(|node| 0.5 * (PI * (node as f64 + 0.5) / TERMS as f64).cos());
    let mut weights = [[0.0; WIDTH]; TERMS];
    for node in nodes {
        let mut basis: [f64; TERMS] = std::array::from_fn(|power| f64::from(power == 0));
        for other in nodes.into_iter().filter(|&other| other != node) {
            let lower = |power: usize| power.checked_sub(1).map_or(0.0, |lower| basis[lower]);
            basis = std::array::from_fn(|power| (lower(power) - other * basis[power]) / (node - other));
        }
        let values = bump(node.into());
        for (weights, basis) in weights.iter_mut().zip(basis) {
            weights.iter_mut().zip(values).for_each(|(weight, value)| *weight += basis * value.re);
        }
    }
    weights.map(|weights| weights.map(|weight| weight as f32))
}

/// `1 / B` at each frame of the hop.
pub(super) fn untaper() -> [f32; HOP] {
    std::array::from_fn(|frame| {
        let from_middle = (frame as f64 - (HOP / 2) as f64) / SIZE as f64;
        let root = (BETA * BETA - (PI * WIDTH as f64 * from_middle).powi(2)).sqrt();
        (root / (SCALE * WIDTH as f64 * root.sinh())) as f32
    })
}
