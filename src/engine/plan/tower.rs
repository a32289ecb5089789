//! The plan of a whole instrument.

use std::sync::Arc;

use super::bell::{BellPlan, Voicing};
use super::body::Body;
use super::listener::ListenerPlan;
use super::wavetables::Wavetables;
use crate::bell::Note;
use crate::effects::prepare::{CellLayout, HungBell};
use crate::effects::{Effects, belfry, resonate};
use crate::instrument::keyboard::Keyboard;
use crate::instrument::strike::Strike;
use crate::patch::Patch;

/// Strikes that one bell keeps apart, by their channels or their clocks.
pub(in crate::engine) const VOICES: usize = 16;
/// An instrument with more modes than this gets a quarter as many, to spare memory.
const MANY_MODES: usize = 150_000;

#[derive(Clone, Copy)]
pub(in crate::engine) struct PlanFormat {
    pub rate: f64,
    /// 1 in mono, 2 in stereo.
    pub channels: usize,
    /// When only one key will be played, only its bell is planned.
    pub only_key: Option<u8>,
}

pub(in crate::engine) struct TowerPlan {
    pub rate: f64,
    pub channels: usize,
    pub bells: Vec<BellPlan>,
    /// For every key, the index of the bell that it rings.
    pub keys: [Option<u8>; 128],
    pub keyboard: Keyboard,
    pub strike: Strike,
    pub effects: Effects,
    /// The dry and wet gains of these two effects, for the whole instrument.
    pub resonate_levels: [f32; 2],
    pub belfry_levels: [f32; 2],
    pub listener: Option<Arc<ListenerPlan>>,
    /// For each bell.
    pub voices: usize,
    pub layout: CellLayout,
    wavetables: Wavetables,
}

impl TowerPlan {
    /// Whatever `earlier` has worked out and is unchanged is shared, so an edit plans only the bells that it changes.
    pub fn new(patch: &Patch, PlanFormat { rate, channels, only_key }: PlanFormat, earlier: Option<&Self>) -> Self {
        let (tables, tower, effects) = (&patch.instrument.tables, &patch.tower, &patch.instrument.tables.effects);
        let mut wavetables = earlier.map_or_else(Wavetables::default, |plan| plan.wavetables.successor());
        let mut layout = earlier.map_or_else(CellLayout::default, |plan| plan.layout.clone());
        let sample = patch.instrument.sample.as_ref().map(|clip| wavetables.get(clip));
        let other_bells = &patch.morph_tower.as_ref().unwrap_or(tower).bells;
        // An effect may depend on more than its bell and its table, so with any on, every bell is voiced anew.
        let voiced_alike = earlier.is_some_and(|plan| {
            (&plan.effects, &plan.strike, &plan.keyboard) == (effects, &tables.strike, &tables.keyboard)
                && plan.bells.len() == tower.bells.len()
                && !effects.needs_resonators()
        });
        let most_modes = tower.bells.iter().map(|(_, bell)| bell.modes.len()).max().unwrap_or(0);
        let (mut bells, mut keys) = (Vec::new(), [None; 128]);
        for (index, (key, bell)) in tower.bells.iter().enumerate().take(128) {
            let rung_by = || (0..128).filter(|&key| tower.keys[key].map(usize::from) == Some(index));
            if only_key.is_some_and(|only| rung_by().all(|key| key != usize::from(only))) {
                continue;
            }
            let known = earlier.and_then(|plan| plan.bell(*key));
            let body = Body::plan((bell, *key), effects, rate, known.map(|(_, plan)| &plan.body), &mut wavetables);
            let hung = HungBell {
                listed: &body.listed,
                modes: &body.modes,
                key: *key,
                most_modes,
                place: tower.place(index),
                rate,
                mono: channels == 1,
                other_bells,
                sample: sample.as_ref(),
            };
            let voicing = match known {
                Some((at, plan)) if voiced_alike && at == index && Arc::ptr_eq(&plan.body, &body) => {
                    plan.voicing.clone()
                }
                _ => Voicing::new(&body, &hung, tables, &mut layout),
            };
            rung_by().for_each(|key| keys[key] = Some(bells.len() as u8));
            bells.push(BellPlan { key: *key, keys: rung_by().fold(0, |bits, key| bits | 1 << key), body, voicing });
        }
        let modes: usize = bells.iter().map(|bell| bell.body.modes.len()).sum();
        wavetables.drop_unused();
        Self {
            rate,
            channels,
            keys,
            keyboard: tables.keyboard.clone(),
            strike: tables.strike.clone(),
            effects: effects.clone(),
            resonate_levels: resonate::levels(effects.resonate.as_ref()),
            belfry_levels: belfry::levels(effects.belfry.as_ref()),
            listener: ListenerPlan::new(effects, &bells, rate, earlier.and_then(|plan| plan.listener.as_ref())),
            voices: if modes > MANY_MODES { VOICES / 4 } else { VOICES },
            bells,
            layout,
            wavetables,
        }
    }

    /// The bell that hangs at this key, with its index.
    pub fn bell(&self, key: u8) -> Option<(usize, &BellPlan)> {
        self.bells.binary_search_by_key(&key, |bell| bell.key).ok().map(|index| (index, &self.bells[index]))
    }

    /// One notice for each reason that waveguide bells have for using resonators.
    pub fn notices(&self) -> Vec<String> {
        let mut reasons: Vec<(&str, Vec<u8>)> = Vec::new();
        for (key, reason) in self.bells.iter().filter_map(|bell| Some((bell.key, bell.body.fallback.as_deref()?))) {
            match reasons.iter_mut().find(|(known, _)| *known == reason) {
                Some((_, keys)) => keys.push(key),
                None => reasons.push((reason, vec![key])),
            }
        }
        let notice = |(reason, keys): (&str, Vec<u8>)| {
            let [low, high] = [keys[0], keys[keys.len() - 1]].map(|key| Note(key.into()));
            let which = if keys.len() == 1 {
                format!("key {low}")
            } else {
                format!("{} keys from {low} to {high}", keys.len())
            };
            format!("the waveguide falls back to resonators on {which}: {reason}")
        };
        reasons.into_iter().map(notice).collect()
    }
}
