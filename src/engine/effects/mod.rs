//! The effects, one to a file. Most have a `voice`, which writes what they do to each mode into a bell's plan, and a
//! part that runs while the bell rings.

pub(super) mod air;
pub(super) mod belfry;
pub(super) mod doublets;
pub(super) mod envelope;
pub(super) mod lfo;
pub(super) mod morph;
pub(super) mod resonate;
pub(super) mod sample;
pub(super) mod spread;
pub(super) mod stagger;

use super::plan::{Setting, Voicing};
use crate::instrument::effects::{Effects, SpreadBy};

pub(super) fn voice(effects: &Effects, setting: &Setting<'_>, voicing: &mut Voicing) {
    effects.stagger.iter().for_each(|table| stagger::voice(table, setting, voicing));
    effects.lfo.iter().for_each(|table| lfo::voice(table, setting, voicing));
    effects.envelope.iter().for_each(|table| envelope::voice(table, setting, voicing));
    effects.morph.iter().for_each(|table| morph::voice(table, setting, voicing));
    effects.spread.iter().for_each(|table| spread::voice(table, setting, voicing));
    effects.air.iter().for_each(|table| air::voice(table, setting, voicing));
    effects.sample.iter().for_each(|table| sample::voice(table, setting, voicing));
    effects.belfry.iter().for_each(|table| belfry::voice(table, setting, voicing));
}

/// Whether any effect keeps the modes from ringing freely, for as long as they sound.
pub(super) fn modulates(effects: &Effects, mono: bool) -> bool {
    effects.lfo.as_ref().is_some_and(lfo::is_audible)
        || effects.spread.as_ref().is_some_and(|spread| spread.motion > 0.0 && !mono)
        || effects.air.as_ref().is_some_and(|air| air.mix > 0.0)
        || effects.sample.as_ref().is_some_and(|sample| sample.mix > 0.0)
        || effects.envelope.is_some()
        || effects.morph.is_some()
}

/// Whether each strike runs on a clock of its own, and so can never join the ringing of earlier ones.
pub(super) fn is_clocked(effects: &Effects) -> bool {
    effects.lfo.as_ref().is_some_and(|table| lfo::is_audible(table) && lfo::is_curved(table))
        || effects.sample.as_ref().is_some_and(|sample| sample.mix > 0.0)
        || effects.envelope.is_some()
        || effects.morph.is_some()
}

/// Whether a restrike lets what the earlier strike started go on, untouched by the clapper.
pub(super) fn spares_earlier_strikes(effects: &Effects) -> bool {
    effects.stagger.as_ref().is_some_and(|stagger| stagger.step > 0.0)
        || effects.envelope.is_some()
        || effects.morph.is_some()
}

/// Whether any effect treats partials one by one, which a waveguide's loop does not allow.
pub(super) fn needs_resonators(effects: &Effects) -> bool {
    modulates(effects, false)
        || effects.stagger.is_some()
        || effects.doublets.is_some()
        || effects.spread.as_ref().is_some_and(|spread| spread.by != SpreadBy::Key || spread.partials.is_some())
        || belfry::is_selective(effects)
}

/// The dry and wet gains of a `mix`, at constant power.
pub(super) fn dry_and_wet(mix: f64) -> [f32; 2] {
    [1.0 - mix, mix].map(|part| (part * std::f64::consts::FRAC_PI_2).sin() as f32)
}

/// A generator that depends only on its arguments, so the same render gives the same file.
pub(super) fn dice(key: u8, index: usize, purpose: u64) -> fastrand::Rng {
    let seed = (u64::from(key) << 56 | purpose << 48 | index as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    fastrand::Rng::with_seed(seed ^ seed >> 29)
}

/// A number from -1 to 1.
pub(super) fn chance(key: u8, index: usize, purpose: u64) -> f64 {
    2.0 * dice(key, index, purpose).f64() - 1.0
}
