//! The MUSIC pseudo-spectrum round one partial, for pictures.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::esprit::Subspace;
use super::remainder::{Band, Remainder};
use super::take::Take;
use crate::bell::units;

pub(crate) struct Music {
    band: Band,
    subspace: Subspace,
    order: usize,
}

impl Music {
    /// Looks for `order` modes within `reach_hz` of `hz` that ring for about `t60`.
    pub fn new(take: &Take, hz: f64, reach_hz: f64, t60: f64, order: usize) -> Option<Self> {
        let seconds = t60.min(take.seconds());
        let band = Remainder::new(&take.channels, take.rate).band(hz, (4.0 * reach_hz).max(100.0 / seconds));
        let length = band.len().min((seconds * band.rate) as usize);
        let rows = Some((length / 3).min(48)).filter(|&rows| rows > order + band.first)?;
        let subspace = Subspace::new(band.channels.iter().map(|channel| &channel[band.first..length]), rows)?;
        Some(Self { band, subspace, order })
    }

    pub fn db(&self, hz: f64, t60: f64) -> f64 {
        let pole = self.band.local(Complex64::new(-units::decay_rate(t60), TAU * hz));
        10.0 * self.subspace.pseudo_spectrum(self.order, pole).log10()
    }
}
