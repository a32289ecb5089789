//! A mode as the spectral kernel needs it: the few bins that stand for one hop of its sound.
//!
//! This is the gridding of a non-uniform FFT. A Kaiser-Bessel bump centred on the mode's frequency transforms into
//! its sinusoid times a known taper. Centred on a complex frequency, it gives the decay too.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::bell::units;
use crate::engine::HOP;

/// Twice the hop: only the middle half of each transform is used, where the taper is flat and aliases are faint.
pub(super) const SIZE: usize = 2 * HOP;
/// Bins in a footprint. With [`SIZE`], this keeps the error under -115 dB, and near -130 dB for a long mode.
pub(super) const WIDTH: usize = 8;
const BETA: f64 = 18.6;
/// A mode that loses more nepers than this over a transform would amplify the aliases, and is computed directly.
const BRIEF_NEPERS: f64 = 1.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::engine) struct Pole {
    /// Real and imaginary parts of the bins.
    pub(super) footprint: [[f32; WIDTH]; 2],
    /// What a frame multiplies the mode's state by.
    pub frame: Complex64,
    /// What a hop multiplies it by.
    pub hop: Complex64,
    /// Where the footprint starts, counting from `WIDTH / 2` bins below 0 Hz. Absent for a brief mode.
    pub(super) first_bin: Option<u16>,
}

impl Pole {
    /// `hz` is under half of `rate`.
    pub fn new(hz: f64, t60: f64, rate: f64) -> Self {
        let exponent = Complex64::new(-units::decay_rate(t60), TAU * hz) / rate;
        let half_hop = (exponent * (HOP / 2) as f64).exp();
        let mut pole =
            Self { footprint: [[0.0; WIDTH]; 2], frame: exponent.exp(), hop: half_hop * half_hop, first_bin: None };
        if t60 >= Self::shortest_t60(rate) {
            let centre = Complex64::new(exponent.im, -exponent.re) * (SIZE as f64 / TAU);
            let first = centre.re.floor() + 1.0;
            for (bin, bump) in bump(first - (WIDTH / 2) as f64 - centre).into_iter().enumerate() {
                let value = half_hop * bump;
                (pole.footprint[0][bin], pole.footprint[1][bin]) = (value.re as f32, value.im as f32);
            }
            pole.first_bin = Some(first as u16);
        }
        pole
    }

    /// The shortest decay that has a footprint.
    pub fn shortest_t60(rate: f64) -> f64 {
        units::decay_rate(BRIEF_NEPERS * rate / SIZE as f64)
    }

    /// What `frames` multiply the mode's state by.
    #[inline]
    pub fn after(&self, frames: usize) -> Complex64 {
        if frames == HOP { self.hop } else { self.frame.powu(frames as u32) }
    }
}

/// `I0(BETA * sqrt(1 - (2x / WIDTH)^2))` at whole steps from `first`, by its power series, scaled to about 1.
fn bump(first: Complex64) -> [Complex64; WIDTH] {
    let argument: [Complex64; WIDTH] = std::array::from_fn(|bin| {
        let x = (first + bin as f64) * (2.0 / WIDTH as f64);
        (1.0 - x * x) * (BETA * BETA / 4.0)
    });
    let mut sum = [Complex64::ONE; WIDTH];
    for term in (1..=24).rev() {
        let weight = 1.0 / f64::from(term * term);
        sum = std::array::from_fn(|bin| sum[bin] * (argument[bin] * weight) + 1.0);
    }
    sum.map(|value| value * SCALE)
}

const SCALE: f64 = 1e-7;

/// What a footprint's transform is multiplied by at each frame of the hop, to take the bump's taper out again.
pub(super) fn untaper() -> [f32; HOP] {
    std::array::from_fn(|frame| {
        let from_middle = (frame as f64 - (HOP / 2) as f64) / SIZE as f64;
        let root = (BETA * BETA - (PI * WIDTH as f64 * from_middle).powi(2)).sqrt();
        (root / (SCALE * WIDTH as f64 * root.sinh())) as f32
    })
}
