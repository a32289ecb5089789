//! `[foundry]`: the partials' pitches, which modes are kept, and how long they ring.

use super::casting::{Casting, ClusterChange};
use crate::bell::{Bell, Partial, median, units};
use crate::instrument::foundry::{Foundry, Third};

pub(super) fn reshape(castings: &mut [Casting], foundry: &Foundry, listed: &[Casting]) {
    // From the listed bells, so that it does not depend on the keyboard's range.
    let usual_t60 = median(listed.iter().map(|casting| ring_t60(&casting.bell).ln())).map_or(1.0, f64::exp);
    for casting in castings {
        let evening = (usual_t60 / ring_t60(&casting.bell)).powf(foundry.even_decay);
        move_partials(casting, foundry);
        if let Some(count) = foundry.max_modes {
            casting.keep_strongest(count as usize);
        }
        scale_decays(casting, foundry, evening);
    }
}

/// How long a bell is heard to ring: its hum's T60, or that of the mode with the most energy.
fn ring_t60(bell: &Bell) -> f64 {
    let most_energy = || bell.modes.iter().max_by(|a, b| (a.gain.powi(2) * a.t60).total_cmp(&(b.gain.powi(2) * b.t60)));
    bell.partial(Partial::Hum).or_else(most_energy).map_or(1.0, |mode| mode.t60)
}

fn move_partials(casting: &mut Casting, foundry: &Foundry) {
    let pitch_hz = casting.pitch_hz();
    casting.change(|_, lead| {
        let Some(partial) = lead.partial else { return ClusterChange::NONE };
        let truing = foundry.true_partials * units::cents(partial.ideal_ratio() * pitch_hz / lead.hz);
        let third = if (partial, foundry.third) == (Partial::Tierce, Third::Major) { 100.0 } else { 0.0 };
        let edit = foundry.partial.get(&partial).map_or(0.0, |edit| edit.cents);
        ClusterChange { hz: units::ratio(truing + third + edit), ..ClusterChange::NONE }
    });
}

fn scale_decays(casting: &mut Casting, foundry: &Foundry, evening: f64) {
    casting.change(|_, lead| {
        let low = foundry.shorten_low.as_ref().filter(|low| lead.hz < low.below).map_or(1.0, |low| low.factor);
        let edit = lead.partial.and_then(|partial| foundry.partial.get(&partial)).map_or(1.0, |edit| edit.decay);
        ClusterChange { t60: foundry.decay * evening * low * edit, ..ClusterChange::NONE }
    });
}
