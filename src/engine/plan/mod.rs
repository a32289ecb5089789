//! A patch worked out for one sample rate. Plans are built on the control thread and never change.

mod body;
mod matching;
mod partials;
mod voicing;

use std::sync::Arc;

pub(super) use self::body::Body;
pub(super) use self::matching::{Source, pair, sources};
pub(super) use self::partials::Partials;
pub(super) use self::voicing::{CONTROLS, Control, ModeLanes, Setting, Voicing};
use super::effects::resonate::ListenerPlan;
use super::effects::sample::SamplePlan;
use super::effects::{self};
use super::kernel::wavetable::Wavetable;
use super::{BUSES, INAUDIBLE};
use crate::bell::{Clip, Note};
use crate::instrument::effects::Effects;
use crate::instrument::keyboard::Keyboard;
use crate::instrument::strike::Strike;
use crate::patch::Patch;

pub(super) struct TowerPlan {
    pub rate: f64,
    pub bells: Vec<BellPlan>,
    /// For every key, the index of the bell that it rings.
    pub keys: [Option<u8>; 128],
    pub keyboard: Keyboard,
    pub strike: Strike,
    pub effects: Effects,
    pub sample: Option<SamplePlan>,
    pub listener: Option<Arc<ListenerPlan>>,
    /// 1 in mono, 2 in stereo.
    pub channels: usize,
    /// The buses that free ringing is added to.
    pub buses: usize,
    /// Some effect keeps every bell from ringing freely.
    pub modulates: bool,
    /// A mode under this amplitude has died away.
    pub floor: f32,
    /// Voices for each bell.
    pub voices: usize,
    wavetables: Wavetables,
}

pub(super) struct BellPlan {
    pub key: u8,
    /// A bit for each key that rings it, folded ones included.
    pub keys: u128,
    pub body: Arc<Body>,
    pub voicing: Voicing,
}

impl TowerPlan {
    /// Whatever `earlier` has worked out and is unchanged is shared, so a knob's step is quick.
    pub fn new(patch: &Patch, rate: f64, mono: bool, earlier: Option<&Self>) -> Self {
        let (tables, tower) = (&patch.instrument.tables, &patch.tower);
        let (effects, channels) = (&tables.effects, if mono { 1 } else { 2 });
        let mut wavetables =
            Wavetables { spare: earlier.map_or(Vec::new(), |plan| plan.wavetables.used.clone()), used: Vec::new() };
        let bell_plan = |(index, (key, bell)): (usize, &(u8, _))| {
            let known = earlier.and_then(|plan| plan.bell(*key)).map(|(_, plan)| &plan.body);
            let body = match known {
                Some(body) if body.is_for(bell, effects) => body.clone(),
                _ => Arc::new(Body::new(bell, *key, effects, rate, &mut wavetables)),
            };
            let place = tower.place(index);
            let voicing = Voicing::new(&Setting { patch, body: &body, key: *key, place, rate, mono });
            let rung_by = (0..128).filter(|&key| tower.keys[key].map(usize::from) == Some(index));
            BellPlan { key: *key, keys: rung_by.fold(0, |bits, key| bits | 1 << key), body, voicing }
        };
        let bells: Vec<BellPlan> = tower.bells.iter().take(128).enumerate().map(bell_plan).collect();
        let modes: usize = bells.iter().map(|bell| bell.body.modes.len()).sum();
        let sample = effects.sample.as_ref().zip(patch.instrument.sample.as_ref());
        Self {
            rate,
            keys: tower.keys,
            keyboard: tables.keyboard.clone(),
            strike: tables.strike.clone(),
            effects: effects.clone(),
            sample: sample.map(|(table, clip)| SamplePlan::new(table, wavetables.get(clip))),
            listener: ListenerPlan::new(patch, &bells, rate, earlier.and_then(|plan| plan.listener.as_ref())),
            channels,
            buses: if effects::belfry::is_selective(effects) { BUSES } else { channels },
            modulates: effects::modulates(effects, mono),
            floor: INAUDIBLE / (modes + 1) as f32,
            // Voices take far more memory than free ringing does.
            voices: if modes > 50_000 { 3 } else { 8 },
            bells,
            wavetables: Wavetables { spare: Vec::new(), ..wavetables },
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

/// Cast bells share their neighbours' clips, and a reload brings the same clips again.
pub(super) struct Wavetables {
    spare: Vec<Arc<Wavetable>>,
    used: Vec<Arc<Wavetable>>,
}

impl Wavetables {
    fn get(&mut self, clip: &Arc<Clip>) -> Arc<Wavetable> {
        let holds = |table: &&Arc<Wavetable>| Arc::ptr_eq(&table.clip, clip) || table.clip == *clip;
        if let Some(table) = self.used.iter().find(holds) {
            return table.clone();
        }
        let table = self.spare.iter().find(holds).cloned().unwrap_or_else(|| Arc::new(Wavetable::new(clip.clone())));
        self.used.push(table.clone());
        table
    }
}
