//! Mends wear: draws each listed bell toward the line that it and its neighbours follow.

use super::casting::{Casting, ClusterChange, Profile};
use super::trend::{Trend, sharpness};
use crate::bell::units;

/// A bell and three on each side.
const NEIGHBOURHOOD: usize = 7;
/// Among fewer bells, one worn bell cannot be told from a slope.
const BELLS_FOR_A_SLOPE: usize = 5;

pub(super) fn mend(listed: &mut [Casting], amount: f64) {
    if amount == 0.0 {
        return;
    }
    let profiles: Vec<_> = listed.iter().map(Casting::profile).collect();
    let count = NEIGHBOURHOOD.min(profiles.len());
    for (index, casting) in listed.iter_mut().enumerate() {
        let first = index.saturating_sub(count / 2).min(profiles.len() - count);
        mend_bell(casting, &profiles[index], &profiles[first..first + count], amount);
    }
}

fn mend_bell(casting: &mut Casting, own: &Profile, neighbourhood: &[Profile], amount: f64) {
    let trust = if neighbourhood.len() < BELLS_FOR_A_SLOPE { 0.0 } else { 1.0 };
    let in_tune = sharpness(neighbourhood, trust).map_or(own.sharp_cents, |line| line.at(own.note));
    let shift = units::ratio(amount * (in_tune - own.sharp_cents));
    casting.change(|_, lead| {
        let mended = lead.partial.and_then(|partial| {
            let (tone, trend) = (own.partials[partial as usize]?, Trend::of(neighbourhood, partial as usize, trust)?);
            Some(tone.change_to(tone.toward(trend.at(own.note), amount), shift))
        });
        mended.unwrap_or(ClusterChange { hz: shift, ..ClusterChange::NONE })
    });
    casting.shift_clang(shift);
}
