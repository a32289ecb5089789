//! How each bell of a new plan takes over from the one that hung at its key.

use std::sync::Arc;

use super::bell::{BellPlan, Voicing};
use super::body::Body;
use super::matching;
use super::tower::TowerPlan;
use crate::kernel::column::Column;

pub(in crate::engine) enum BellChange {
    /// No bell hung at this key.
    New,
    /// The same bell, which moves over whole.
    Same { from: usize },
    /// With no `links`, every mode keeps its place, and the voices move over as they are.
    Changed { from: usize, earlier: Box<Earlier>, links: Option<Vec<ModeLink>> },
}

/// What the ringing glides away from, in the order of the new modes.
pub(in crate::engine) struct Earlier {
    pub voicing: Voicing,
    /// The old frequencies against the new.
    pub octaves: Column,
    /// The old gains against the new, if the edit moves the pitch and the gain of all the modes alike.
    pub shared_gain: Option<f32>,
    /// It changes nothing else about them, so what has been worked out of their sum can still be read.
    pub keeps_sums: bool,
}

/// A new mode that goes on with an old one's ringing.
#[derive(Clone, Copy)]
pub(in crate::engine) struct ModeLink {
    pub from: usize,
    pub to: usize,
    /// A new twin only borrows its mode's state, and fades in.
    pub borrowed: bool,
}

impl BellChange {
    pub fn new(bell: &BellPlan, tower: &TowerPlan, earlier: Option<&TowerPlan>) -> Self {
        let Some((earlier, (from, old))) = earlier.and_then(|earlier| Some((earlier, earlier.bell(bell.key)?))) else {
            return Self::New;
        };
        let voices_fit = Arc::ptr_eq(&old.body.order, &bell.body.order)
            && (earlier.voices, earlier.layout.size()) == (tower.voices, tower.layout.size());
        if voices_fit && Arc::ptr_eq(&old.body, &bell.body) && old.voicing == bell.voicing {
            return Self::Same { from };
        }
        if old.body.modes.is_empty() {
            let earlier = Earlier {
                voicing: bell.voicing.clone(),
                octaves: Column::shared(0.0),
                shared_gain: None,
                keeps_sums: false,
            };
            return Self::Changed { from, earlier: Box::new(earlier), links: Some(Vec::new()) };
        }
        let links = (!voices_fit).then(|| links(&old.body, &bell.body));
        Self::Changed { from, earlier: Box::new(Earlier::new(old, bell, links.as_deref())), links }
    }

    pub fn earlier(&self) -> Option<&Earlier> {
        if let Self::Changed { earlier, .. } = self { Some(earlier) } else { None }
    }
}

impl Earlier {
    fn new(old: &BellPlan, new: &BellPlan, links: Option<&[ModeLink]>) -> Self {
        let (mut voicing, count) = (old.voicing.clone(), new.body.modes.len());
        let mut sources: Vec<usize> = (0..count).map(|mode| mode.min(old.body.modes.len() - 1)).collect();
        if let Some(links) = links {
            let mut heard = vec![0.0; count];
            links.iter().for_each(|link| (sources[link.to], heard[link.to]) = (link.from, f32::from(!link.borrowed)));
            voicing.reorder(&sources);
            voicing.gain = Column::from_fn(count, |mode| voicing.gain.at(mode) * heard[mode]);
        }
        voicing.motions.give_way(&new.voicing.motions, count);
        let ratio = |mode: usize| old.body.modes[sources[mode]].mode.hz / new.body.modes[mode].mode.hz;
        let octaves = Column::from_fn(count, |mode| ratio(mode).log2() as f32);
        let moves_as_a_whole = (0..count).all(|mode| (octaves.at(mode) - octaves.at(0)).abs() < 2e-7);
        let shared_gain = shared_factor(&voicing.gain, &new.voicing.gain, count).filter(|_| moves_as_a_whole);
        let keeps_sums = links.is_none()
            && shared_gain.is_some_and(f32::is_normal)
            && (&old.body.halvings, &old.voicing.motions) == (&new.body.halvings, &new.voicing.motions);
        Self { voicing, octaves, shared_gain, keeps_sums }
    }
}

fn shared_factor(old: &Column, new: &Column, count: usize) -> Option<f32> {
    let factor = if count > 0 { old.at(0) / new.at(0) } else { 1.0 };
    (0..count).all(|mode| (old.at(mode) - factor * new.at(mode)).abs() <= 1e-6 * old.at(mode)).then_some(factor)
}

/// In the order of the old modes, so that those that have died come last.
fn links(old: &Body, new: &Body) -> Vec<ModeLink> {
    let mut homes = vec![[None; 2]; old.listed.bell.modes.len()];
    old.modes.iter().enumerate().for_each(|(index, mode)| homes[mode.listed][usize::from(mode.twin)] = Some(index));
    let pairs = matching::pair(&old.listed.bell.modes, &new.listed.bell.modes);
    let link = |to: usize| {
        let sounding = &new.modes[to];
        let [own, twin] = homes[pairs[sounding.listed]?];
        Some(ModeLink {
            from: if sounding.twin { twin.or(own) } else { own }?,
            to,
            borrowed: sounding.twin && twin.is_none(),
        })
    };
    let mut links: Vec<ModeLink> = (0..new.modes.len()).filter_map(link).collect();
    links.sort_unstable_by_key(|link| (link.from, !link.borrowed));
    links
}
