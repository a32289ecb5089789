//! Ringing that something is acting on: a glide, a damper, a bend or an effect.

use fearless_simd::prelude::*;

use super::free::LEAST_GAIN;
use super::voice_lanes::{self, VoiceLanes};
use crate::engine::effects::envelope::Contour;
use crate::engine::glide::{Fade, Glide};
use crate::engine::kernel::simd::{LANES, Vector};
use crate::engine::plan::{BellPlan, TowerPlan};

mod course;
mod ring;

/// The life of the strike that a voice carries. Times are in frames.
#[derive(Clone, Copy, Default)]
pub(super) struct Clock {
    /// At the start of the quantum; negative in the quantum of the strike.
    pub age: f64,
    /// When the last partial enters.
    pub last_entry: f64,
    /// When the key was let go.
    pub released: Option<f64>,
    /// A factor on the FM index, for the strike's force.
    pub brightness: f32,
}

impl Clock {
    pub fn contour<'a>(&self, plan: &'a TowerPlan) -> Option<Contour<'a>> {
        Some(Contour {
            table: plan.effects.envelope.as_ref()?,
            released: self.released.map(|frames| frames / plan.rate),
        })
    }
}

/// How a voice's values meet those that the plan and the effects ask for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Course {
    /// It starts right on them.
    Fresh,
    /// It has values of its own, and has yet to find how far off they are.
    Inherited,
    Gliding,
    Steady,
}

/// A change of level that is on its way.
#[derive(Clone, Copy)]
pub(super) struct Trim {
    from: f32,
    to: f32,
    fade: Fade,
}

pub(super) struct Voice {
    pub lanes: Vec<VoiceLanes>,
    /// The state is zero in the lanes from here on. A voice with none is free.
    pub live: usize,
    pub clock: Clock,
    pub course: Course,
    pub trim: Option<Trim>,
}

impl Voice {
    pub fn new(modes: usize) -> Self {
        let lanes = vec![VoiceLanes::default(); modes.div_ceil(LANES)];
        Self { lanes, live: 0, clock: Clock::default(), course: Course::Steady, trim: None }
    }

    pub fn is_free(&self) -> bool {
        self.live == 0
    }

    /// Readies a free voice for a sound in its first `modes`.
    pub fn restart(&mut self, modes: usize, clock: Clock, course: Course) {
        (self.live, self.clock, self.course, self.trim) = (modes.div_ceil(LANES), clock, course, None);
        self.lanes[..self.live].iter_mut().for_each(VoiceLanes::restart);
    }

    pub fn clear(&mut self) {
        self.lanes[..self.live].iter_mut().for_each(|lanes| lanes.state = Default::default());
        (self.live, self.trim) = (0, None);
    }

    /// Multiplies the level by `factor`, over some frames.
    pub fn fade_by(&mut self, factor: f32, frames: usize) {
        let (from, to) = self.trim.map_or((1.0, 1.0), |trim| (self.trim_at(0), trim.to));
        self.trim = Some(Trim { from, to: to * factor, fade: Fade::new(Glide::Edit, frames) });
    }

    pub fn is_leaving(&self) -> bool {
        self.trim.is_some_and(|trim| trim.to == 0.0)
    }

    fn trim_at(&self, frame: usize) -> f32 {
        self.trim.map_or(1.0, |trim| trim.fade.between(trim.from, trim.to, frame))
    }

    /// Nothing is under way that only this voice knows of.
    pub fn is_settled(&self) -> bool {
        !self.is_free()
            && self.course == Course::Steady
            && self.trim.is_none()
            && self.clock.age >= self.clock.last_entry
    }

    /// Whether the two are modulated in step, so that their sum can be one voice.
    pub fn is_in_step_with(&self, other: &Self) -> bool {
        let (own, theirs) = (&self.lanes[0], &other.lanes[0]);
        own.lfo_phase == theirs.lfo_phase && own.air_seeds == theirs.air_seeds
    }

    /// Takes all of `other`'s ringing, which must be in step.
    pub fn absorb(&mut self, other: &mut Self) {
        if other.live > self.live {
            std::mem::swap(self, other);
        }
        for (own, theirs) in self.lanes.iter_mut().zip(&other.lanes[..other.live]) {
            (0..LANES).for_each(|lane| own.set_state(lane, own.state(lane) + theirs.state(lane)));
        }
        other.clear();
    }

    /// Drops the modes that have died, and returns the most that the rest can add up to.
    #[inline(always)]
    pub fn survey<S: Simd>(&mut self, simd: S, bell: &BellPlan, tower: &TowerPlan, shed_level: f32) -> f32 {
        let contour = self.clock.contour(tower);
        let (seconds, last_entry) = (self.clock.age / tower.rate, self.clock.last_entry / tower.rate);
        let spent =
            self.course == Course::Steady && contour.is_some_and(|contour| contour.is_spent(seconds, last_entry));
        let (zero, mut live, mut ceiling) = (Vector::splat(simd, 0.0), 0, 0.0);
        for (group, (lanes, plan)) in self.lanes[..self.live].iter_mut().zip(&bell.voicing.lanes).enumerate() {
            let state = voice_lanes::load(simd, &lanes.state);
            let gain = plan.gain.load(simd) + plan.controls[2].load(simd);
            let mut size = state.re.mul_add(state.re, state.im * state.im).sqrt();
            if spent {
                size *= -plan.envelope_mask.load(simd) + 1.0;
            }
            // In a glide the gain that is heard may still be the old one.
            let heard = gain.max(lanes.controls[0].load(simd)).max(lanes.controls[1].load(simd));
            let alive = (size * heard.max(LEAST_GAIN)).simd_gt(tower.floor);
            lanes.state[0].store(alive.select(state.re, zero));
            lanes.state[1].store(alive.select(state.im, zero));
            if alive.any_true() {
                lanes.shed |= (size * heard).simd_lt(shed_level).all_true();
                (live, ceiling) = (group + 1, ceiling + alive.select(size * heard, zero).reduce_sum());
            }
        }
        self.live = live;
        // Panning can add 3 dB, and noise peaks well above its RMS.
        let headroom = if bell.voicing.rich { 4.0 } else { std::f32::consts::SQRT_2 };
        ceiling * headroom * contour.map_or(1.0, |contour| contour.highest())
    }
}
