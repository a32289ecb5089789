//! One bell. It rings freely whenever it can, and in voices while something acts on it.

mod striking;

use fearless_simd::prelude::*;
use num_complex::{Complex32, Complex64};

use super::free::{FreeRinging, narrow};
use super::keys::Touch;
use super::voice::{Clock, Course, Voice};
use super::{Shop, Weather};
use crate::engine::effects;
use crate::engine::kernel::simd::LANES;
use crate::engine::kernel::swept::LaneMix;
use crate::engine::models::clang::Clang;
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

    pub fn has_voices(&self) -> bool {
        self.voices.iter().any(|voice| !voice.is_free())
    }

    /// Whether it needs work in every quantum, and not only once a hop.
    pub fn is_busy(&self) -> bool {
        self.has_voices() || self.loops.iter().any(|running| running.ceiling() > 0.0) || self.clang.is_sounding()
    }

    pub fn is_sounding(&self) -> bool {
        self.free.live > 0 || self.is_busy()
    }

    pub fn rings_freely(&self, plan: &BellPlan, tower: &TowerPlan) -> bool {
        !tower.modulates && plan.body.fm().is_none() && self.touch.is_still()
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
