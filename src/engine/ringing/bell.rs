//! One bell. It rings freely whenever it can, and in voices while something acts on it.

use fearless_simd::prelude::*;
use num_complex::{Complex32, Complex64};

use super::free::{Ahead, FreeRinging, narrow};
use super::keys::Touch;
use super::voice::{Clock, Course, Voice};
use super::{Shop, Weather};
use crate::engine::effects::{self, stagger};
use crate::engine::kernel::simd::LANES;
use crate::engine::kernel::swept::LaneMix;
use crate::engine::models::clang::Clang;
use crate::engine::models::clapper::{self, Blow};
use crate::engine::models::waveguide::{Handling, Waveguide};
use crate::engine::plan::{BellPlan, CONTROLS, TowerPlan};
use crate::engine::{BUSES, Buses, QUANTUM};

/// How long the oldest voice takes to make way for a new strike.
const MAKE_WAY_SECONDS: f64 = 0.015;

/// The default is a placeholder that holds no memory.
#[derive(Default)]
pub(super) struct RingingBell {
    pub free: FreeRinging,
    pub voices: Vec<Voice>,
    pub loops: Vec<Waveguide>,
    pub clang: Clang,
    pub touch: Touch,
    pub history: History,
    /// The plan before this one had controls in use that have yet to glide to rest.
    pub was_rich: bool,
    /// The gains that the clang and the loops glide from.
    pub earlier_pan: [f32; 2],
    /// Room for a stagger's delays.
    delays: Vec<f32>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct History {
    strikes: usize,
    last_frame: u64,
    /// The level of the whole ringing just after the last strike, where 1 is a full strike.
    level: f32,
}

impl RingingBell {
    pub fn new(plan: &BellPlan, voices: usize, earlier: Option<&BellPlan>) -> Self {
        let modes = plan.body.modes.len();
        let earlier_loop = |index: usize| earlier.and_then(|earlier| earlier.body.loops.get(index));
        Self {
            free: FreeRinging::new(modes),
            voices: (0..if modes == 0 { 0 } else { voices }).map(|_| Voice::new(modes)).collect(),
            loops: plan
                .body
                .loops
                .iter()
                .enumerate()
                .map(|(index, plan)| Waveguide::new(plan, earlier_loop(index)))
                .collect(),
            earlier_pan: earlier.unwrap_or(plan).voicing.pan,
            delays: vec![0.0; plan.voicing.entries.partials],
            ..Self::default()
        }
    }

    /// Whether it needs work in every quantum, and not only once a hop.
    pub fn is_busy(&self) -> bool {
        self.voices.iter().any(|voice| !voice.is_free())
            || self.loops.iter().any(|running| running.ceiling() > 0.0)
            || self.clang.is_sounding()
    }

    pub fn is_sounding(&self) -> bool {
        self.free.live > 0 || self.is_busy()
    }

    pub fn rings_freely(&self, plan: &BellPlan, tower: &TowerPlan) -> bool {
        !tower.modulates && plan.body.fm().is_none() && self.touch.is_still()
    }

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

    /// Keeps a voice free for the next strike, by fading out the oldest.
    fn make_way(&mut self, tower: &TowerPlan) {
        if !self.voices.iter().any(|voice| voice.is_free() || voice.is_leaving())
            && let Some(oldest) = self.voices.first_mut()
        {
            oldest.fade_by(0.0, (MAKE_WAY_SECONDS * tower.rate) as usize);
        }
    }

    /// The clock of ringing that has had none: it counts from the last strike.
    pub fn late_clock(&self, frame: u64) -> Clock {
        Clock { age: frame.saturating_sub(self.history.last_frame) as f64, brightness: 1.0, ..Clock::default() }
    }

    /// Moves the free ringing into a voice. Past a hop's start, the kernel is given what has to be taken back.
    pub fn lift(&mut self, plan: &BellPlan, tower: &TowerPlan, shop: &mut Shop) {
        let clock = self.late_clock(shop.frame);
        let Some(free) = self.voices.iter().position(Voice::is_free) else { return self.make_way(tower) };
        self.voices[..=free].rotate_right(1);
        let voice = &mut self.voices[0];
        self.free.advance_to(shop.frame, plan);
        if shop.in_hop() > 0 {
            self.free.give(plan, tower.buses, &mut shop.spectral, -1.0);
        }
        voice.restart(self.free.live, clock, Course::Inherited);
        voice.lanes[..voice.live]
            .iter_mut()
            .zip(&plan.voicing.lanes)
            .for_each(|(lanes, plan)| lanes.controls = plan.controls);
        for (mode, &state) in self.free.states[..self.free.live].iter().enumerate() {
            voice.lanes[mode / LANES].set_state(mode % LANES, narrow(state));
        }
        seed_air(voice, plan, tower, shop.frame);
        self.free.clear();
    }

    /// At the start of a hop: voices that nothing acts on any more rejoin the free ringing, or one another.
    pub fn settle(&mut self, plan: &BellPlan, tower: &TowerPlan, frame: u64) {
        if self.rings_freely(plan, tower) {
            for voice in self.voices.iter_mut().filter(|voice| voice.is_settled()) {
                self.free.advance_to(frame, plan);
                let modes = (voice.live * LANES).min(self.free.states.len());
                for (mode, state) in self.free.states[..modes].iter_mut().enumerate() {
                    let Complex32 { re, im } = voice.lanes[mode / LANES].state(mode % LANES);
                    *state += Complex64::new(re.into(), im.into());
                }
                (self.free.live, self.free.volume) = (self.free.live.max(modes), self.touch.volume.target);
                voice.clear();
            }
        } else if !effects::is_clocked(&tower.effects) && plan.body.fm().is_none() {
            let mut settled = self.voices.iter_mut().filter(|voice| voice.is_settled());
            if let Some(first) = settled.next() {
                for other in settled {
                    if first.is_in_step_with(other) {
                        first.absorb(other);
                    }
                }
            }
        }
    }

    /// Drops what has died in the voices, and returns the most that all but the free ringing can add up to.
    #[inline(always)]
    pub fn survey<S: Simd>(&mut self, simd: S, plan: &BellPlan, tower: &TowerPlan, shed_level: f32) -> f32 {
        let mut ceiling = self.clang.ceiling() + self.loops.iter().map(Waveguide::ceiling).sum::<f32>();
        for voice in &mut self.voices {
            if !voice.is_free() {
                ceiling += voice.survey(simd, plan, tower, shed_level);
            }
        }
        ceiling
    }

    /// Adds a quantum of everything but the free ringing.
    #[inline(always)]
    pub fn ring<S: Simd>(
        &mut self,
        simd: S,
        plan: &BellPlan,
        weather: &Weather<'_>,
        mix: &mut LaneMix,
        out: &mut Buses,
    ) {
        let (channels, under) = (weather.plan.channels, (weather, plan, &self.touch));
        if weather.glide.is_over() {
            (self.was_rich, self.earlier_pan) = (false, plan.voicing.pan);
        }
        for voice in self.voices.iter_mut().filter(|voice| !voice.is_free()) {
            // Each is compiled apart, which keeps the plain ones tight.
            if plan.voicing.rich || self.was_rich {
                simd.vectorize(
                    #[inline(always)]
                    || voice.ring::<S, BUSES, CONTROLS>(simd, under, mix, out),
                );
            } else if channels == 2 {
                simd.vectorize(
                    #[inline(always)]
                    || voice.ring::<S, 2, 2>(simd, under, mix, out),
                );
            } else {
                simd.vectorize(
                    #[inline(always)]
                    || voice.ring::<S, 1, 1>(simd, under, mix, out),
                );
            }
        }
        if self.clang.is_sounding() {
            let (pan, damped) = (self.pan(plan, weather, 0), (-self.touch.damper.during(0)).exp2());
            self.clang.add_noise(simd, &plan.voicing.noise, &pan[..channels], damped, mix);
            self.clang.add_residuals(&plan.body.residuals, &pan[..channels], damped, out);
        }
        if !self.loops.is_empty() {
            self.ring_loops(plan, weather, out);
        }
    }

    fn ring_loops(&mut self, plan: &BellPlan, weather: &Weather<'_>, out: &mut Buses) {
        let bend_octaves = [0, QUANTUM].map(|frame| self.touch.bend_octaves.during(frame));
        let handling = Handling { bend_octaves, damper: self.touch.damper.during(0) };
        let (from, to) = (self.pan(plan, weather, 0), self.pan(plan, weather, QUANTUM));
        for running in self.loops.iter_mut().filter(|running| running.ceiling() > 0.0) {
            let sound = running.ring(&weather.glide, &handling);
            for (side, bus) in out.iter_mut().enumerate().take(weather.plan.channels) {
                let slope = (to[side] - from[side]) / QUANTUM as f32;
                (0..QUANTUM).for_each(|frame| bus[frame] += sound[frame] * (from[side] + slope * frame as f32));
            }
        }
    }

    /// Left and right gains, with the volume, at a frame of the quantum.
    fn pan(&self, plan: &BellPlan, weather: &Weather<'_>, frame: usize) -> [f32; 2] {
        [0, 1].map(|side| {
            weather.glide.between(self.earlier_pan[side], plan.voicing.pan[side], frame)
                * self.touch.volume.during(frame)
        })
    }
}

/// Gives each cluster its own noise, already at full level, so that a narrow band does not take long to swell.
pub(super) fn seed_air(voice: &mut Voice, plan: &BellPlan, tower: &TowerPlan, salt: u64) {
    if tower.effects.air.is_none() {
        return;
    }
    for (mode, sounding) in plan.body.modes.iter().enumerate().take(voice.live * LANES) {
        let mut dice = effects::dice(
            plan.key,
            plan.body.partials().cluster_of(sounding.listed) ^ (salt as usize) << 16,
            b'a'.into(),
        );
        let (lanes, lane) = (&mut voice.lanes[mode / LANES], mode % LANES);
        // At right angles to the dry sound, so that the two add up in power.
        (lanes.air[0].0[lane], lanes.air[1].0[lane]) = (0.0, if dice.bool() { 1.0 } else { -1.0 });
        lanes.air_seeds[lane] = dice.u32(..);
    }
}
