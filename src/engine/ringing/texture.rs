//! The wave of a mode that is more than a sine: FM, air, and the sample.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::u32x16;

use super::Weather;
use super::voice_lanes::{self, VoiceLanes};
use crate::engine::effects::air::Breath;
use crate::engine::effects::sample::Reading;
use crate::engine::kernel::simd::{LANES, Noise, Phasor, Vector};
use crate::engine::kernel::swept::{Line, Texture};
use crate::engine::models::fm::Modulator;
use crate::engine::plan::{Control, ModeLanes};
use crate::engine::{BUSES, Buses};

/// A value at a segment's first frame and after its last.
pub(super) type Ends<S> = [Vector<S>; 2];

pub(super) struct Rich<S: Simd> {
    dry: Line<S>,
    air: Option<(Line<S>, Breath<S>)>,
    modulator: Option<Modulator<S>>,
}

#[inline(always)]
fn is_used<S: Simd>([from, to]: Ends<S>) -> bool {
    from.abs().max(to.abs()).simd_gt(0.0).any_true()
}

impl<S: Simd> Rich<S> {
    #[inline(always)]
    pub fn new(
        simd: S,
        plan: &ModeLanes,
        lanes: &VoiceLanes,
        controls: &[Ends<S>],
        turn: Ends<S>,
        frames: f32,
    ) -> Self {
        let [dry, air, index, ratio] =
            [Control::Dry, Control::Air, Control::FmIndex, Control::FmRatio].map(|at| controls[at as usize]);
        let mut rich = Self { dry: Line::new(dry[0], dry[1], frames), air: None, modulator: None };
        if is_used(air) {
            let noise = Noise(u32x16::simd_from(simd, lanes.air_seeds));
            let breath = Breath::new(voice_lanes::load(simd, &lanes.air), noise, plan.air_loss.load(simd));
            rich.air = Some((Line::new(air[0], air[1], frames), breath));
        }
        if is_used(index) {
            let turn = Line::new(turn[0] * ratio[0], turn[1] * ratio[1], frames);
            rich.modulator = Some(Modulator {
                phase: lanes.fm_phase.load(simd),
                turn,
                index: Line::new(index[0], index[1], frames),
            });
        }
        rich
    }

    #[inline(always)]
    pub fn store(self, lanes: &mut VoiceLanes) {
        if let Some((_, breath)) = self.air {
            voice_lanes::store(&mut lanes.air, breath.band);
            lanes.air_seeds = breath.noise.0.into();
        }
        if let Some(modulator) = self.modulator {
            lanes.fm_phase.store(modulator.phase);
        }
    }
}

impl<S: Simd> Texture<S> for Rich<S> {
    #[inline(always)]
    fn wave(&mut self, mut phasor: Phasor<S>) -> Vector<S> {
        if let Some(modulator) = &mut self.modulator {
            phasor = phasor.times(modulator.next());
        }
        let dry = phasor.im * self.dry.next();
        match &mut self.air {
            Some((wet, breath)) => phasor.times(breath.next()).im.mul_add(wet.next(), dry),
            None => dry,
        }
    }
}

/// The sixteen modes' parts in a segment, as plain numbers.
pub(super) struct Readers {
    pub frames: Range<usize>,
    pub turn: [f32; LANES],
    /// Frames until each enters.
    pub wait: [f32; LANES],
    /// Each one's amplitude on the sample, and its gains on the buses, at both ends.
    pub level: [[f32; LANES]; 2],
    pub gains: [[[f32; LANES]; 2]; BUSES],
}

impl Readers {
    pub fn play(&self, weather: &Weather<'_>, positions: &mut [f64; LANES], out: &mut Buses) {
        // Another sound is crossfaded. The same sound at another root only glides to its new pace.
        let kept = weather.earlier_sample.zip(weather.plan.sample.as_ref()).filter(|(old, new)| new.sounds_like(old));
        let leaving = weather.earlier_sample.filter(|_| kept.is_none());
        let middle = self.frames.start.midpoint(self.frames.end);
        let pace = kept.map_or(1.0, |(old, new)| weather.glide.between((new.root / old.root) as f32, 1.0, middle));
        let earlier =
            [self.frames.start, self.frames.end].map(|frame| leaving.map_or(0.0, |_| weather.glide.left(frame)));
        for lane in (0..LANES).filter(|&lane| self.level[0][lane] > 0.0 || self.level[1][lane] > 0.0) {
            let first = self.frames.start + self.wait[lane].clamp(0.0, self.frames.len() as f32) as usize;
            let gains = self.gains.map(|ends| [0, 1].map(|end| ends[end][lane] * self.level[end][lane]));
            let (reading, from) = (
                Reading { frames: first..self.frames.end, turn: (pace * self.turn[lane]).into(), gains },
                positions[lane],
            );
            if let Some(sample) = leaving {
                positions[lane] = sample.play(&reading, from, earlier, out);
            }
            if let Some(sample) = &weather.plan.sample {
                positions[lane] = sample.play(&reading, from, earlier.map(|left| 1.0 - left), out);
            }
        }
    }
}
