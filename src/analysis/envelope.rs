//! The decay of one peak from its band-passed envelope, after Canfield-Dafilou and Werner (2017).

use num_complex::Complex64;

use super::remainder::Remainder;
use super::signal;
use crate::bell;

/// The envelope is followed no further down than this, in nepers: 50 dB.
const DEEPEST: f64 = 5.8;

/// The pole of the peak at `hz`, from a line through the log of its RMS envelope in a band `width_hz` wide.
///
/// The paper chose the line's region by hand. Here it runs from the envelope's top to where it nears the noise.
pub(super) fn pole(spectrum: &Remainder, hz: f64, width_hz: f64) -> Option<Complex64> {
    let band = spectrum.band(hz, width_hz);
    let block = (0.01 * band.rate).ceil() as usize;
    let level = |block: &[f64]| 0.5 * (block.iter().sum::<f64>() + f64::MIN_POSITIVE).ln();
    let levels: Vec<f64> = band.power().chunks_exact(block).map(level).collect();
    let top = (0..levels.len().div_ceil(4)).max_by(|&a, &b| levels[a].total_cmp(&levels[b]))?;
    let noise = bell::quantile(levels.iter().copied(), 0.15).unwrap_or(0.0);
    let floor = (noise + 1.2).min(levels[top].midpoint(noise)).max(levels[top] - DEEPEST);
    // A beat dips under the floor and comes back, and noise pokes above it: the end is where the balance turns.
    let balance = levels[top..].iter().scan(0.0, |sum, level| {
        *sum += (level - floor).clamp(-1.0, 1.0);
        Some(*sum)
    });
    let (length, _) = balance.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(length, _)| length >= 2)?;
    let decay = signal::line(&levels[top..=top + length]).1 * band.rate / block as f64;
    (decay < 0.0).then(|| Complex64::new(decay, std::f64::consts::TAU * hz))
}
