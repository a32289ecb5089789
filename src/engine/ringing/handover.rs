//! How a new bell takes over the ringing of the one that it replaces. What it leaves behind fades out with the old
//! tower.

use std::sync::Arc;

use num_complex::{Complex32, Complex64};

use super::Shop;
use super::bell::{RingingBell, seed_air};
use super::free::narrow;
use super::voice::{Course, Voice};
use crate::engine::BUSES;
use crate::engine::kernel::simd::LANES;
use crate::engine::plan::{self, BellPlan, Source, TowerPlan};

pub(super) enum Handover {
    /// No bell hung at this key.
    None,
    /// The same bell, which moves over whole.
    Whole { from: usize },
    /// A changed bell, which takes over mode by mode.
    Modes { from: usize, sources: Vec<Option<Source>> },
}

impl Handover {
    /// On the control thread: the bell to hang, and how it is to take over.
    pub fn prepare(plan: &BellPlan, tower: &TowerPlan, earlier: Option<&TowerPlan>) -> (RingingBell, Self) {
        let Some((from, old)) = earlier.and_then(|earlier| earlier.bell(plan.key)) else {
            return (RingingBell::new(plan, tower.voices, None), Self::None);
        };
        if Arc::ptr_eq(&old.body, &plan.body) && old.voicing == plan.voicing {
            return (RingingBell::default(), Self::Whole { from });
        }
        (
            RingingBell::new(plan, tower.voices, Some(old)),
            Self::Modes { from, sources: plan::sources(&old.body, &plan.body) },
        )
    }
}

/// A bell with its plan and its tower's.
pub(super) struct Hung<'a> {
    pub bell: &'a mut RingingBell,
    pub plan: &'a BellPlan,
    pub tower: &'a TowerPlan,
}

/// At the start of a hop, before any of it has been worked out.
pub(super) fn take_over(new: Hung<'_>, old: Hung<'_>, sources: &[Option<Source>], shop: &mut Shop) {
    (new.bell.touch, new.bell.history) = (old.bell.touch, old.bell.history);
    if !old.bell.is_sounding() {
        return;
    }
    new.bell.was_rich = old.plan.voicing.rich;
    new.bell.loops.iter_mut().zip(&mut old.bell.loops).for_each(|(new, old)| new.take_over(old));
    let (noise, residuals) =
        ([&old.plan.voicing.noise, &new.plan.voicing.noise], [&old.plan.body.residuals[..], &new.plan.body.residuals]);
    new.bell.clang.take_over(&mut old.bell.clang, noise, residuals);
    let clock = new.bell.late_clock(shop.frame);
    let mut voices = new.bell.voices.iter_mut();
    if old.bell.free.live > 0
        && let Some(voice) = voices.next()
    {
        old.bell.free.advance_to(shop.frame, old.plan);
        voice.restart(sources.len(), clock, Course::Inherited);
        take_free_ringing(voice, &mut old.bell.free.states, old.plan, sources);
        seed_air(voice, new.plan, new.tower, shop.frame);
    }
    for (earlier, voice) in old.bell.voices.iter_mut().filter(|voice| !voice.is_free()).zip(voices) {
        voice.restart(sources.len(), earlier.clock, Course::Inherited);
        voice.trim = earlier.trim;
        take_voice(voice, earlier, sources);
        if old.tower.effects.air.is_none() {
            seed_air(voice, new.plan, new.tower, earlier.clock.age as u64);
        }
    }
}

fn take_free_ringing(voice: &mut Voice, states: &mut [Complex64], plan: &BellPlan, sources: &[Option<Source>]) {
    for (mode, source) in each(sources) {
        let (lanes, lane) = (&mut voice.lanes[mode / LANES], mode % LANES);
        lanes.set_state(lane, narrow(states[source.mode]));
        let controls = &plan.voicing.lanes[source.mode / LANES].controls;
        lanes.controls.iter_mut().zip(controls).for_each(|(to, from)| to.0[lane] = from.0[source.mode % LANES]);
        refer_to_new_plan(voice, mode, source);
    }
    each(sources).filter(|(_, source)| !source.borrowed).for_each(|(_, source)| states[source.mode] = Complex64::ZERO);
}

fn take_voice(voice: &mut Voice, earlier: &mut Voice, sources: &[Option<Source>]) {
    let live = earlier.live * LANES;
    for (mode, source) in each(sources).filter(|(_, source)| source.mode < live) {
        voice.lanes[mode / LANES].continue_from(mode % LANES, &earlier.lanes[source.mode / LANES], source.mode % LANES);
        refer_to_new_plan(voice, mode, source);
    }
    for (_, source) in each(sources).filter(|(_, source)| !source.borrowed) {
        earlier.lanes[source.mode / LANES].set_state(source.mode % LANES, Complex32::ZERO);
    }
}

fn refer_to_new_plan(voice: &mut Voice, mode: usize, source: Source) {
    let (lanes, lane) = (&mut voice.lanes[mode / LANES], mode % LANES);
    lanes.octaves.0[lane] += source.octaves;
    if source.borrowed {
        lanes.controls[..BUSES].iter_mut().for_each(|gain| gain.0[lane] = 0.0);
    }
}

fn each(sources: &[Option<Source>]) -> impl Iterator<Item = (usize, Source)> {
    sources.iter().enumerate().filter_map(|(mode, source)| Some((mode, (*source)?)))
}
