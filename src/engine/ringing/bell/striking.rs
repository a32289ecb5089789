//! What a blow of the clapper does to a bell, whichever way it is ringing.

use num_complex::Complex64;

use super::{History, RingingBell, seed_air};
use crate::engine::QUANTUM;
use crate::engine::effects::{self, stagger};
use crate::engine::kernel::simd::LANES;
use crate::engine::models::clapper::{self, Blow};
use crate::engine::plan::{BellPlan, TowerPlan};
use crate::engine::ringing::Shop;
use crate::engine::ringing::free::{Ahead, narrow};
use crate::engine::ringing::voice::{Clock, Course, Voice};

impl RingingBell {
    /// Strikes at `offset` frames into the quantum. False if it has to wait until a voice has made way.
    pub fn strike(
        &mut self,
        (plan, tower): (&BellPlan, &TowerPlan),
        blow: &Blow,
        offset: usize,
        shop: &mut Shop,
        ahead: &mut Ahead,
    ) -> bool {
        let staggered = tower.effects.stagger.as_ref().is_some_and(|stagger| stagger.step > 0.0);
        let freely = self.voices.is_empty() || (!staggered && self.rings_freely(plan, tower));
        if !freely && !self.voices.iter().any(Voice::is_free) {
            self.make_way(tower);
            return false;
        }
        // A bounce can fall due just before a strike that has already been made, and the bell cannot go back.
        let offset = offset.max(self.history.last_frame.saturating_sub(shop.frame) as usize).min(QUANTUM - 1);
        self.touch_clapper((plan, tower), blow, offset, shop, ahead);
        let mut dice = effects::dice(plan.key, self.history.strikes, b'k'.into());
        let state =
            |mode: usize| plan.body.modes[mode].start * f64::from(blow.amplitude(plan.voicing.contact_cycles[mode]));
        if !freely {
            self.start_voice((plan, tower), blow, offset, &mut dice, state);
            self.make_way(tower);
        } else if !plan.body.modes.is_empty() {
            self.free.volume = self.touch.volume.target;
            self.free.strike(plan, tower.buses, offset, shop, ahead, state);
        }
        let contact_frames = (clapper::contact_seconds(&plan.body.bell) * tower.rate) as f32;
        self.loops
            .iter_mut()
            .zip(&plan.body.loops)
            .for_each(|(running, plan)| running.strike(plan, blow, offset, contact_frames));
        self.clang.strike_noise(&plan.voicing.noise, blow, offset, &mut dice);
        let scaled = Blow { level: blow.level * tower.strike.residual as f32, ..*blow };
        self.clang.strike_residual(&plan.body.residuals, self.history.strikes, &scaled, offset, contact_frames);
        self.history.strikes += 1;
        true
    }

    /// Contact damping: the clapper takes away part of the old ringing.
    fn touch_clapper(
        &mut self,
        (plan, tower): (&BellPlan, &TowerPlan),
        blow: &Blow,
        offset: usize,
        shop: &mut Shop,
        ahead: &mut Ahead,
    ) {
        let (frame, History { last_frame, level, .. }) = (shop.frame + offset as u64, self.history);
        let old_level = level * (-plan.body.main_decay * frame.saturating_sub(last_frame) as f64).exp() as f32;
        let fraction = if effects::spares_earlier_strikes(&tower.effects) { 0.0 } else { blow.takes(old_level) };
        (self.history.last_frame, self.history.level) = (frame, blow.level.hypot(old_level * (1.0 - fraction)));
        if fraction > 0.0 {
            let frames = plan.body.contact_frames;
            if self.free.live > 0 {
                self.free.damp(plan, tower.buses, offset, shop, ahead, fraction);
            }
            self.voices
                .iter_mut()
                .filter(|voice| !voice.is_free())
                .for_each(|voice| voice.fade_by(1.0 - fraction, frames));
            self.loops
                .iter_mut()
                .filter(|running| running.ceiling() > 0.0)
                .for_each(|running| running.damp(fraction, frames));
        }
    }

    fn start_voice(
        &mut self,
        (plan, tower): (&BellPlan, &TowerPlan),
        blow: &Blow,
        offset: usize,
        dice: &mut fastrand::Rng,
        state: impl Fn(usize) -> Complex64,
    ) {
        // The free voice goes last, so that the voices stay in order of age.
        let Some(free) = self.voices.iter().position(Voice::is_free) else { return };
        self.voices[free..].rotate_left(1);
        let Some((voice, older)) = self.voices.split_last_mut() else { return };
        if let Some(table) = &tower.effects.stagger {
            stagger::Entries::schedule(table, tower.rate, dice, &mut self.delays);
        }
        let last_entry = self.delays.iter().copied().fold(0.0, f32::max).into();
        let clock = Clock {
            age: -(offset as f64),
            last_entry,
            released: None,
            brightness: blow.stretch.recip().sqrt().min(1.5),
        };
        voice.restart(plan.body.modes.len(), clock, Course::Fresh);
        for mode in 0..plan.body.modes.len() {
            let (lanes, (delay, turn)) =
                (&mut voice.lanes[mode / LANES], plan.voicing.entries.entry(mode, &self.delays));
            lanes.set_state(mode % LANES, narrow(state(mode)) * turn);
            lanes.entry.0[mode % LANES] = delay;
        }
        seed_air(voice, plan, tower, dice.u64(..));
        // With no clock of its own, the strike falls in with the modulation that is running, and later joins it.
        let running = older.iter().rfind(|older| !older.is_free()).filter(|_| !effects::is_clocked(&tower.effects));
        if let Some(running) = running {
            for (lanes, theirs) in voice.lanes.iter_mut().zip(&running.lanes[..running.live]) {
                (lanes.lfo_phase, lanes.air, lanes.air_seeds) = (theirs.lfo_phase, theirs.air, theirs.air_seeds);
            }
        }
    }
}
