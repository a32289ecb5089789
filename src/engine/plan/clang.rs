//! The part of a strike that the modes do not explain: bands of noise, or a recorded residual.

use std::f64::consts::{SQRT_2, TAU};
use std::sync::Arc;

use crate::bell::{Bell, NoiseBand, Residual, units};
use crate::engine::clapper;
use crate::instrument::strike::Strike;
use crate::kernel::simd::{LANES, Lanes};
use crate::kernel::wavetable::Wavetable;

/// A two-pole band-pass an octave wide for each band.
#[derive(Clone, Default, PartialEq)]
pub(in crate::engine) struct NoisePlan {
    pub bands: usize,
    /// Its gain gives an RMS of 1.
    pub feed: Lanes,
    pub feedback: [Lanes; 2],
    pub level: Lanes,
    /// What is left of the level after a frame.
    pub kept: Lanes,
    pub contact_cycles: Lanes,
}

impl NoisePlan {
    pub fn new(bell: &Bell, strike: &Strike, rate: f64) -> Self {
        let measured = bell.noise.iter().map(|band| NoiseBand { level: band.level * strike.noise, ..*band });
        let generic =
            generic_click(bell, strike.clapper_noise).filter(|_| bell.noise.is_empty() && bell.residuals.is_empty());
        let mut plan = Self::default();
        for (lane, band) in
            measured.chain(generic).filter(|band| band.level > 0.0 && band.hz < 0.45 * rate).take(LANES).enumerate()
        {
            let (sine, cosine) = (TAU * band.hz / rate).sin_cos();
            let width = sine / (2.0 * SQRT_2);
            plan.feed.0[lane] = (width / (1.0 + width)).sqrt() as f32;
            plan.feedback[0].0[lane] = (2.0 * cosine / (1.0 + width)) as f32;
            plan.feedback[1].0[lane] = ((width - 1.0) / (1.0 + width)) as f32;
            plan.level.0[lane] = band.level as f32;
            plan.kept.0[lane] = (-units::decay_rate(band.t60) / rate).exp() as f32;
            plan.contact_cycles.0[lane] = (band.hz * clapper::contact_seconds(bell)) as f32;
            plan.bands += 1;
        }
        plan
    }
}

/// Four octaves above the prime, the higher the briefer.
fn generic_click(bell: &Bell, amount: f64) -> impl Iterator<Item = NoiseBand> {
    let rms = (bell.modes.iter().map(|mode| mode.gain * mode.gain).sum::<f64>() / 2.0).sqrt();
    let lowest = (2.0 * units::note_hz(bell.note)).min(1500.0);
    (0..4).map(move |octave| NoiseBand {
        hz: lowest * f64::from(1 << octave),
        level: 0.5 * amount * rms,
        t60: 0.08 * 0.7f64.powi(octave),
    })
}

pub(in crate::engine) struct ResidualPlan {
    pub table: Arc<Wavetable>,
    pub gain: f32,
    /// Seconds of the clip in a frame.
    pub step: f64,
}

impl ResidualPlan {
    pub fn new(residual: &Residual, table: Arc<Wavetable>, rate: f64) -> Self {
        Self { table, gain: residual.gain as f32, step: residual.speed / rate }
    }
}
