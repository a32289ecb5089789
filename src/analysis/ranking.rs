//! Which modes to keep, when there are more than a bell may have.

use super::ringing::Ringing;
use crate::bell::{Mode, clusters};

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
