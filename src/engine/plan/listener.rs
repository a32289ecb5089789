//! The modes that the audio input rings.

use std::sync::Arc;

use num_complex::Complex32;

use super::bell::BellPlan;
use super::matching;
use crate::bell::{Mode, units};
use crate::effects::Effects;
use crate::effects::prepare::Sounding;
use crate::kernel::BUSES;
use crate::kernel::driven::Pole;

/// The modes that listen, over all bells.
pub(in crate::engine) struct ListenerPlan {
    modes: Vec<Mode>,
    pub pans: Vec<[f32; BUSES]>,
    pub poles: Vec<Pole>,
    /// The state that a sample of 1 gives each mode.
    pub drives: Vec<Complex32>,
}

impl ListenerPlan {
    pub fn new(effects: &Effects, bells: &[BellPlan], rate: f64, earlier: Option<&Arc<Self>>) -> Option<Arc<Self>> {
        let table = effects.resonate.as_ref()?;
        let keys = table
            .keys
            .as_ref()
            .map_or(u128::MAX, |keys| keys.iter().fold(0, |bits, key| bits | 1 << key.0.round() as u32));
        let (mut modes, mut pans) = (Vec::new(), Vec::new());
        for BellPlan { body, voicing, .. } in bells.iter().filter(|bell| bell.keys & keys != 0) {
            for (index, Sounding { mode, listed, .. }) in body.modes.iter().enumerate() {
                let partials = || body.listed.partials();
                let chosen =
                    table.partials.is_none() || partials().is_chosen(partials().cluster_of(*listed), &table.partials);
                let [left, right] = [0, 1].map(|side| voicing.gains.buses[side].at(index));
                let size = left.hypot(right) / voicing.gains.pan[0].hypot(voicing.gains.pan[1]);
                if chosen && size > 0.0 && mode.gain > 0.0 {
                    modes.push(Mode { t60: (mode.t60 * table.decay).max(1.001 * Pole::shortest_t60(rate)), ..*mode });
                    pans.push([left / size, right / size, 0.0]);
                }
            }
        }
        if let Some(earlier) = earlier.filter(|earlier| earlier.modes == modes && earlier.pans == pans) {
            return Some(earlier.clone());
        }
        // As in a reverb, noise comes out as loud as it went in. The modes keep the balance that a strike gives them.
        let energy: f64 =
            modes.iter().map(|mode| mode.gain * mode.gain * rate / (4.0 * units::decay_rate(mode.t60))).sum();
        let drive = |mode: &Mode| Complex32::from_polar((mode.gain / energy.sqrt()) as f32, mode.phase as f32);
        let poles = modes.iter().map(|mode| Pole::new(mode.hz, mode.t60, rate)).collect();
        Some(Arc::new(Self { drives: modes.iter().map(drive).collect(), poles, modes, pans }))
    }

    /// For each mode, the one of an earlier plan that it continues.
    pub fn sources(&self, earlier: &Self) -> Vec<Option<usize>> {
        matching::pair(&earlier.modes, &self.modes)
    }
}
