//! Evens the bells' loudness, keeps the other settings from making any of them loud, and applies the levels.

use std::cell::LazyCell;

use super::casting::{Casting, ClusterChange};
use crate::bell::loudness::{loudness, peak};
use crate::bell::{Bell, median, units};
use crate::instrument::foundry::Foundry;

/// How far a peak may pass the loudest listed bell's. With what `peak` can miss, that stays under 6 dB.
const HEADROOM_DB: f64 = 4.0;

pub(super) fn level(castings: &mut [Casting], foundry: &Foundry, listed: &[Bell]) {
    even_out(castings, foundry.even_level);
    restrain(castings, listed);
    for casting in castings {
        casting.amplify(units::gain(foundry.db));
        casting.change(|_, lead| match lead.partial.and_then(|partial| foundry.partial.get(&partial)) {
            Some(edit) => ClusterChange { gain: units::gain(edit.db), ..ClusterChange::NONE },
            None => ClusterChange::NONE,
        });
    }
}

fn even_out(castings: &mut [Casting], amount: f64) {
    if amount == 0.0 {
        return;
    }
    let levels: Vec<_> = castings.iter().map(|casting| units::db(loudness(&casting.bell))).collect();
    let Some(usual) = median(levels.iter().copied().filter(|db| db.is_finite())) else { return };
    for (casting, db) in castings.iter_mut().zip(levels).filter(|(_, db)| db.is_finite()) {
        casting.amplify(units::gain(amount * (usual - db)));
    }
}

/// Modes that cancel in a listed bell can stop doing so when they are moved or made to ring longer.
fn restrain(castings: &mut [Casting], listed: &[Bell]) {
    let headroom = units::gain(HEADROOM_DB);
    let reach = |bell: &Bell| bell.modes.iter().map(|mode| mode.gain).sum::<f64>();
    // Finding peaks is the slow part, and most bells are cleared by one likely bell's peak and their own gains.
    let likely = headroom * listed.iter().max_by(|a, b| reach(a).total_cmp(&reach(b))).map_or(0.0, peak);
    let ceiling = LazyCell::new(|| headroom * listed.iter().map(peak).fold(0.0, f64::max));
    let is_listed = |bell: &Bell| listed.iter().any(|listed| listed.modes == bell.modes);
    for casting in castings.iter_mut().filter(|casting| reach(&casting.bell) > likely && !is_listed(&casting.bell)) {
        let peak = peak(&casting.bell);
        if peak > likely && peak > *ceiling {
            casting.amplify(*ceiling / peak);
        }
    }
}
