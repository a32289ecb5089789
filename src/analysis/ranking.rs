//! Which modes to keep, when there are more than a bell may have.

use super::ringing::Ringing;
use crate::bell::{Mode, clusters, units};

/// Energy, leaning towards the weak high modes that make the brightness. A long hum is heard alone in the end, so
/// its whole length counts.
pub(super) fn worth(mode: &Mode) -> f64 {
    mode.gain.powi(2) * mode.t60.min(60.0) * mode.hz.clamp(1000.0, 8000.0)
}

/// The `count` modes that matter most, best first. `heard` are the same modes, with any names that they have.
pub(super) fn best(found: &[Ringing], heard: &[Mode], count: usize) -> Vec<Ringing> {
    let mut ranked: Vec<(f64, &Ringing)> = Vec::new();
    for cluster in clusters(heard) {
        let lead = &heard[cluster[0]];
        // A weak mode beside a strong one is masked by it.
        let unmasked = |index: usize| (worth(&heard[index]) / worth(lead).max(f64::MIN_POSITIVE)).min(1.0).sqrt();
        let value = |index: usize| match lead.partial {
            Some(_) if index == cluster[0] => f64::INFINITY,
            _ => worth(&heard[index]) * unmasked(index),
        };
        ranked.extend(cluster.iter().map(|&index| (value(index), &found[index])));
    }
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    ranked.into_iter().take(count).map(|(_, mode)| mode.clone()).collect()
}

/// A mode with less than this share of the power within a few hertz of it only roughens that partial.
const MASKED: f64 = 0.03;
/// A mode that is always this far under the strongest of the moment is not heard: 66 dB.
const OUTSHONE: f64 = 2.5e-7;
/// The moments at which modes are compared, in seconds after the strike.
const MOMENTS: [f64; 6] = [0.06, 0.15, 0.3, 0.7, 1.5, 3.0];

/// At most `count` of the `faint` modes, those that are heard most beside the `strong` ones.
pub(super) fn heard_most(faint: Vec<Ringing>, strong: &[Mode], count: usize) -> Vec<Ringing> {
    let powers =
        |mode: &Mode| (mode.hz, MOMENTS.map(|at| (mode.gain * (-units::decay_rate(mode.t60) * at).exp()).powi(2)));
    let mut all: Vec<_> =
        strong.iter().copied().chain(faint.iter().map(Ringing::heard)).map(|mode| powers(&mode)).collect();
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    let within = |low_hz: f64, high_hz: f64, moment: usize| {
        let (first, end) =
            (all.partition_point(|other| other.0 < low_hz), all.partition_point(|other| other.0 <= high_hz));
        all[first..end].iter().map(move |other| other.1[moment])
    };
    let loudest: [f64; MOMENTS.len()] = std::array::from_fn(|moment| within(0.0, f64::MAX, moment).fold(0.0, f64::max));
    let audibility = |mode: &Ringing| {
        let ((hz, own), reach_hz) = (powers(&mode.heard()), 4.0 + 2.0 / mode.t60());
        let at = |moment: usize| {
            let partial: f64 = within(hz - reach_hz, hz + reach_hz, moment).sum();
            if own[moment] < (MASKED * partial).max(OUTSHONE * loudest[moment]) {
                return 0.0;
            }
            // Loudness grows far more slowly than power, so a mode counts for more in a quiet band.
            let band: f64 = within(hz / 1.12, hz * 1.12, moment).sum();
            let hearing = 1.0 / (1.0 + (hz / 15_000.0).powi(12));
            hearing * own[moment] / partial * (partial / band).sqrt() * (band / loudest[moment]).powf(0.2)
        };
        (0..MOMENTS.len()).map(at).sum::<f64>()
    };
    let mut ranked: Vec<(f64, Ringing)> = faint.into_iter().map(|mode| (audibility(&mode), mode)).collect();
    ranked.retain(|(audibility, _)| *audibility > 0.0);
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    ranked.into_iter().take(count).map(|(_, mode)| mode).collect()
}
