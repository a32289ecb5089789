//! Where the effects want a voice's modes to be at one moment.

use fearless_simd::prelude::*;

use super::Weather;
use super::voice::Clock;
use super::voice_lanes::VoiceLanes;
use crate::engine::BUSES;
use crate::engine::effects::envelope::Contour;
use crate::engine::effects::lfo::{self, Wave};
use crate::engine::effects::{morph, spread};
use crate::engine::kernel::simd::Vector;
use crate::engine::models::fm;
use crate::engine::plan::{BellPlan, Control, ModeLanes};

/// What is the same for all the modes of a voice.
pub(super) struct Moment<'a> {
    seconds: f64,
    rate: f64,
    pub wave: Option<Wave>,
    morph: f32,
    contour: Option<Contour<'a>>,
    /// The envelope's level, unless the partials entered at different times.
    common_level: Option<f32>,
    /// The envelope stands in for the natural decay.
    pub sustains: bool,
    /// The width of a moving spread, and how far it has travelled.
    orbit: Option<(f32, f32)>,
    /// The FM index at the strike, and the frames of decay that it has had.
    fm: Option<(f32, f32)>,
}

/// The first `N` controls, with the pitch and the envelope.
pub(super) struct Target<S: Simd, const N: usize> {
    pub octaves: Vector<S>,
    pub controls: [Vector<S>; N],
    pub envelope: Vector<S>,
}

impl<'a> Moment<'a> {
    /// The moment `frame` frames into the quantum.
    pub fn new(weather: &Weather<'a>, bell: &BellPlan, clock: &Clock, frame: usize) -> Self {
        let (effects, rate) = (&weather.plan.effects, weather.plan.rate);
        let frames = (clock.age + frame as f64).max(0.0);
        let (seconds, last_entry) = (frames / rate, clock.last_entry / rate);
        let contour = clock.contour(weather.plan);
        let moving = effects.spread.as_ref().filter(|spread| spread.motion > 0.0 && weather.plan.channels > 1);
        Self {
            seconds,
            rate,
            wave: effects
                .lfo
                .as_ref()
                .filter(|table| lfo::is_audible(table))
                .map(|table| Wave::at(table, seconds, rate)),
            morph: effects.morph.as_ref().map_or(0.0, |table| morph::progress(table, seconds)),
            contour,
            common_level: contour.filter(|_| last_entry == 0.0).map(|contour| contour.level(seconds, 0.0)),
            sustains: contour.is_some_and(|contour| contour.holds(seconds, last_entry)),
            orbit: moving.map(|spread| (spread.width as f32, weather.orbit[0] + weather.orbit[1] * frame as f32)),
            fm: bell.body.fm().map(|fm| (fm.index as f32 * clock.brightness, (frames / fm.index_decay) as f32)),
        }
    }

    /// Some effect is changing the gains.
    pub fn is_moving(&self) -> bool {
        self.wave.is_some() || self.contour.is_some() || self.orbit.is_some()
    }

    /// Also moves the modes' LFOs on by `frames`, the time since the last moment.
    #[inline(always)]
    pub fn target<S: Simd, const N: usize>(
        &self,
        simd: S,
        plan: &ModeLanes,
        lanes: &mut VoiceLanes,
        frames: f32,
    ) -> Target<S, N> {
        let one = Vector::splat(simd, 1.0);
        let mut target =
            Target { octaves: plan.morph_octaves.load(simd) * self.morph, controls: [one; N], envelope: one };
        for control in 0..N {
            target.controls[control] = plan.controls[control].load(simd);
        }
        if let (Some((width, turns)), Some(sides)) = (self.orbit, target.controls.first_chunk_mut()) {
            *sides = spread::orbit(simd, plan, width, turns);
        }
        if let (Some((index, decayed)), Some(control)) = (self.fm, target.controls.get_mut(Control::FmIndex as usize)) {
            *control = fm::index(simd, plan, index, decayed);
        }
        if let Some(contour) = &self.contour {
            let level = match self.common_level {
                Some(level) => Vector::splat(simd, level),
                None => Vector::simd_from(
                    simd,
                    lanes.entry.0.map(|entry| contour.level(self.seconds, f64::from(entry) / self.rate)),
                ),
            };
            target.envelope = plan.envelope_mask.load(simd).simd_gt(0.0).select(level, one);
        }
        let mut level = target.envelope;
        if let Some(wave) = &self.wave {
            let (octaves, tremolo) = wave.advance(simd, plan, &mut lanes.lfo_phase, frames);
            (target.octaves, level) = (target.octaves + octaves, level * tremolo);
        }
        for bus in 0..N.min(BUSES) {
            target.controls[bus] *= level;
        }
        target
    }
}
