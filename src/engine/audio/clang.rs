//! The clang of a strike, running: bands of noise, or a recorded residual.

use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u32x16};

use super::ahead::Ahead;
use super::context::BellContext;
use super::part::ChannelPart;
use crate::engine::clapper::{Blow, Dullness};
use crate::engine::plan::bell::BellPlan;
use crate::engine::plan::clang::NoisePlan;
use crate::kernel::simd::{LANES, Lanes, Noise, each, folded, totals};
use crate::kernel::{Block, QUANTUM, add_scaled};

/// A band under this RMS has died away.
const FLOOR: f32 = 1e-7;
/// Residuals that one bell can play at once.
const RESIDUALS: usize = 8;

/// The bell's parts, and where the instrument puts the clang at the quantum's ends.
type Placing<'a> = (&'a [ChannelPart], [[f32; 2]; 2]);

#[derive(Clone, Copy)]
struct ResidualPlayback {
    part: usize,
    variant: usize,
    /// In seconds, and negative until the strike's own frame.
    position: f64,
    level: f32,
    dullness: Dullness,
}

/// One part's share in the bands: its RMS, and what joins that in this quantum.
#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct NoiseLevel {
    level: Lanes,
    joining: Lanes,
}

#[derive(Clone, Copy, Default)]
struct BandFilters {
    inputs: [Lanes; 2],
    outputs: [Lanes; 2],
    seeds: [u32; LANES],
}

/// A bell has one noise, in which the strikes of all its parts add up in power.
#[derive(Default)]
pub(in crate::engine) struct Clang {
    /// A bit for each part that has noise, and for each that plays a residual.
    noisy: u64,
    playing: u64,
    levels: Vec<NoiseLevel>,
    joins_at: Option<usize>,
    filters: BandFilters,
    playbacks: [Option<ResidualPlayback>; RESIDUALS],
}

impl Clang {
    pub fn within(levels: Vec<NoiseLevel>) -> Self {
        Self { levels, ..Self::default() }
    }

    pub(super) fn sounding_parts(&self) -> u64 {
        self.noisy | self.playing
    }

    pub(super) fn strike_noise(
        &mut self,
        (part, level): (usize, Level),
        plan: &NoisePlan,
        blow: &Blow,
        offset: usize,
        dice: &mut fastrand::Rng,
    ) {
        let Some(own) = self.levels.get_mut(part) else { return };
        if self.noisy == 0 {
            self.filters = BandFilters { seeds: std::array::from_fn(|_| dice.u32(..)), ..BandFilters::default() };
        }
        if self.noisy >> part & 1 == 0 {
            *own = NoiseLevel::default();
        }
        self.noisy |= 1 << part;
        self.joins_at.get_or_insert(offset);
        dispatch!(level, simd => {
            let added = plan.level.load(simd) * blow.amplitudes(plan.contact_cycles.load(simd));
            own.joining.store(added.mul_add(added, own.joining.load(simd) * own.joining.load(simd)).sqrt());
        });
    }

    /// Plays the `turn`th variant, round and round.
    pub(super) fn strike_residual(
        &mut self,
        part: usize,
        turn: usize,
        blow: &Blow,
        offset: usize,
        context: &BellContext<'_>,
    ) {
        let body = &context.bell.body;
        let Some(variant) = turn.checked_rem(body.residuals.len()) else { return };
        let (position, level) =
            (-(offset as f64) * body.residuals[variant].step, blow.level * context.tower.strike.residual as f32);
        // With none free, the one that is furthest into its fade makes way.
        let progress =
            |playback: &Option<ResidualPlayback>| playback.map_or(f64::INFINITY, |playback| playback.position);
        if let Some(free) = self.playbacks.iter_mut().max_by(|a, b| progress(a).total_cmp(&progress(b))) {
            *free =
                Some(ResidualPlayback { part, variant, position, level, dullness: blow.dullness(body.contact_frames) });
        }
        self.note_playbacks();
    }

    fn note_playbacks(&mut self) {
        self.playing = self.playbacks.iter().flatten().fold(0, |parts, playback| parts | 1 << playback.part);
    }

    /// Takes over what goes on under the new plan. The rest stays, to fade with the old.
    pub(super) fn take_over(&mut self, old: &mut Self, plans: [&BellPlan; 2]) {
        if plans[0].voicing.noise.bands == plans[1].voicing.noise.bands {
            std::mem::swap(&mut self.levels, &mut old.levels);
            (self.noisy, self.filters) = (std::mem::take(&mut old.noisy), old.filters);
        }
        let sound =
            |plan: &BellPlan, variant: usize| plan.body.residuals.get(variant).map(|plan| Arc::as_ptr(&plan.table));
        for (new, old) in self.playbacks.iter_mut().zip(&mut old.playbacks) {
            *new = old.take_if(|playback| sound(plans[0], playback.variant) == sound(plans[1], playback.variant));
        }
        self.note_playbacks();
        old.note_playbacks();
    }

    #[inline(always)]
    pub(super) fn add_noise<S: Simd>(
        &mut self,
        simd: S,
        context: &BellContext<'_>,
        (parts, sides): Placing<'_>,
        ahead: &mut Ahead,
    ) {
        if self.noisy == 0 {
            return;
        }
        let (plan, joins_at) = (&context.bell.voicing.noise, self.joins_at.take().unwrap_or(QUANTUM));
        let (noise, noisy) = (self.filters.run(simd, plan), self.noisy);
        let hushed = each(noisy).all(|part| parts[part].hushed);
        let out = ahead.quantum(context.now.frame, hushed);
        if noisy.is_power_of_two() {
            let part = noisy.trailing_zeros() as usize;
            let sound = weighed(simd, &noise, &self.decay(simd, part, &parts[part], plan, joins_at));
            for (bus, [gain, _]) in out.iter_mut().zip(parts[part].gains(sides)) {
                add_scaled(bus, &sound, &[gain; QUANTUM]);
            }
            return;
        }
        let mut sums = [[Lanes::default(); QUANTUM]; 2];
        for part in each(noisy) {
            let levels = self.decay(simd, part, &parts[part], plan, joins_at);
            for (sums, [gain, _]) in sums.iter_mut().zip(parts[part].gains(sides)) {
                for (sum, level) in sums.iter_mut().zip(&levels) {
                    let (earlier, level) = (sum.load(simd), level.load(simd) * gain);
                    sum.store(level.mul_add(level, earlier * earlier).sqrt());
                }
            }
        }
        for (bus, levels) in out.iter_mut().zip(&sums) {
            add_scaled(bus, &weighed(simd, &noise, levels), &[1.0; QUANTUM]);
        }
    }

    /// A part's RMS in each band at each frame.
    #[inline(always)]
    fn decay<S: Simd>(
        &mut self,
        simd: S,
        index: usize,
        part: &ChannelPart,
        plan: &NoisePlan,
        joins_at: usize,
    ) -> [Lanes; QUANTUM] {
        let (own, mut levels) = (&mut self.levels[index], [Lanes::default(); QUANTUM]);
        let (mut level, kept) = (own.level.load(simd), plan.kept.load(simd) * part.kept_by_damper(1.0) as f32);
        for (frame, out) in levels.iter_mut().enumerate() {
            if frame == joins_at {
                let joining = std::mem::take(&mut own.joining).load(simd);
                level = level.mul_add(level, joining * joining).sqrt();
            }
            out.store(level);
            level *= kept;
        }
        own.level.store(level);
        self.noisy &= !(u64::from(!level.simd_gt(FLOOR).any_true()) << index);
        levels
    }

    pub(super) fn add_residuals(&mut self, context: &BellContext<'_>, (parts, sides): Placing<'_>, ahead: &mut Ahead) {
        if self.playing == 0 {
            return;
        }
        for slot in &mut self.playbacks {
            let Some(playback) = slot else { continue };
            let (plan, part) = (&context.bell.body.residuals[playback.variant], &parts[playback.part]);
            let (reader, kept) = (plan.table.reader(plan.step), part.kept_by_damper(1.0) as f32);
            let sound: Block = std::array::from_fn(|_| {
                let sample = if playback.position > -0.5 * plan.step { reader.read(playback.position) } else { 0.0 };
                let sample = plan.gain * playback.level * playback.dullness.filter(sample);
                playback.position += plan.step;
                playback.level *= kept;
                sample
            });
            for (bus, [gain, _]) in ahead.quantum(context.now.frame, part.hushed).iter_mut().zip(part.gains(sides)) {
                add_scaled(bus, &sound, &[gain; QUANTUM]);
            }
            slot.take_if(|playback| playback.position > plan.table.seconds() + QUANTUM as f64 * plan.step);
        }
        self.note_playbacks();
    }

    pub(super) fn ceiling(&self) -> f32 {
        let noise: f32 = each(self.noisy).flat_map(|part| self.levels[part].level.0).sum();
        f32::from(self.playing != 0) + 4.0 * noise
    }

    pub(super) fn clear(&mut self) {
        (self.noisy, self.playing, self.joins_at, self.playbacks) = Default::default();
    }
}

impl BandFilters {
    /// A quantum of each band, with an RMS of 1.
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, plan: &NoisePlan) -> [Lanes; QUANTUM] {
        let mut noise = Noise(u32x16::simd_from(simd, self.seeds));
        let (feed, feedback) = (plan.feed.load(simd), [plan.feedback[0].load(simd), plan.feedback[1].load(simd)]);
        let mut x = [self.inputs[0].load(simd), self.inputs[1].load(simd)];
        let mut y = [self.outputs[0].load(simd), self.outputs[1].load(simd)];
        let mut bands = [Lanes::default(); QUANTUM];
        for out in &mut bands {
            let input = noise.next();
            let output = feedback[0].mul_add(y[0], feedback[1].mul_add(y[1], (input - x[1]) * feed));
            (x, y) = ([input, x[0]], [output, y[0]]);
            out.store(output);
        }
        self.seeds = noise.0.into();
        for past in 0..2 {
            self.inputs[past].store(x[past]);
            self.outputs[past].store(y[past]);
        }
        bands
    }
}

/// The sum of the bands at their levels.
#[inline(always)]
fn weighed<S: Simd>(simd: S, bands: &[Lanes; QUANTUM], levels: &[Lanes; QUANTUM]) -> Block {
    let mut sound = [0.0; QUANTUM];
    for first in [0, LANES] {
        let frames = totals(
            #[inline(always)]
            |frame| folded(bands[first + frame].load(simd) * levels[first + frame].load(simd)),
        );
        frames.store_slice(&mut sound[first..first + LANES]);
    }
    sound
}
