//! The part of a strike that the modes do not explain: bands of noise, or a recorded residual.

use std::f64::consts::{SQRT_2, TAU};
use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::u32x16;

use super::clapper::{self, Blow};
use crate::bell::{Bell, NoiseBand, Residual, units};
use crate::engine::kernel::simd::{LANES, Lanes, Noise, Vector};
use crate::engine::kernel::swept::LaneMix;
use crate::engine::kernel::wavetable::Wavetable;
use crate::engine::{Buses, QUANTUM};
use crate::instrument::strike::Strike;

/// A band under this RMS has died away.
const FLOOR: f32 = 1e-7;
/// Residuals that one bell can play at once.
const PLAYERS: usize = 8;

/// A two-pole band-pass an octave wide for each band.
#[derive(Clone, Default, PartialEq)]
pub(in crate::engine) struct NoisePlan {
    bands: usize,
    /// Its gain gives an RMS of 1.
    feed: Lanes,
    feedback: [Lanes; 2],
    level: Lanes,
    /// What is left of the level after a frame.
    kept: Lanes,
    contact_cycles: Lanes,
}

impl NoisePlan {
    pub fn new(bell: &Bell, strike: &Strike, rate: f64) -> Self {
        let measured = bell.noise.iter().map(|band| NoiseBand { level: band.level * strike.noise, ..*band });
        let generic =
            generic_click(bell, strike.clapper_noise).filter(|_| bell.noise.is_empty() && bell.residuals.is_empty());
        let mut plan = Self::default();
        for (lane, band) in
            measured.chain(generic).filter(|band| band.level > 0.0 && band.hz < 0.45 * rate).take(LANES).enumerate()
        {
            let (sine, cosine) = (TAU * band.hz / rate).sin_cos();
            let width = sine / (2.0 * SQRT_2);
            plan.feed.0[lane] = (width / (1.0 + width)).sqrt() as f32;
            plan.feedback[0].0[lane] = (2.0 * cosine / (1.0 + width)) as f32;
            plan.feedback[1].0[lane] = ((width - 1.0) / (1.0 + width)) as f32;
            plan.level.0[lane] = band.level as f32;
            plan.kept.0[lane] = (-units::decay_rate(band.t60) / rate).exp() as f32;
            plan.contact_cycles.0[lane] = (band.hz * clapper::contact_seconds(bell)) as f32;
            plan.bands += 1;
        }
        plan
    }
}

/// Four octaves above the prime, the higher the briefer.
fn generic_click(bell: &Bell, amount: f64) -> impl Iterator<Item = NoiseBand> {
    let rms = (bell.modes.iter().map(|mode| mode.gain * mode.gain).sum::<f64>() / 2.0).sqrt();
    let lowest = (2.0 * units::note_hz(bell.note)).min(1500.0);
    (0..4).map(move |octave| NoiseBand {
        hz: lowest * f64::from(1 << octave),
        level: 0.5 * amount * rms,
        t60: 0.08 * 0.7f64.powi(octave),
    })
}

pub(in crate::engine) struct ResidualPlan {
    table: Arc<Wavetable>,
    gain: f32,
    /// Seconds of the clip in a frame.
    step: f64,
}

impl ResidualPlan {
    pub fn new(residual: &Residual, table: Arc<Wavetable>, rate: f64) -> Self {
        Self { table, gain: residual.gain as f32, step: residual.speed / rate }
    }
}

#[derive(Clone, Copy)]
struct Player {
    variant: usize,
    /// In seconds, and negative until the strike's own frame.
    position: f64,
    level: f32,
    /// A one-pole low-pass that darkens a soft strike: what it keeps, and its past.
    dullness: f32,
    past: f32,
}

#[derive(Clone, Default)]
pub(in crate::engine) struct Clang {
    noisy: bool,
    level: Lanes,
    /// Levels that join at a frame of this quantum.
    joining: Option<(usize, Lanes)>,
    inputs: [Lanes; 2],
    outputs: [Lanes; 2],
    seeds: [u32; LANES],
    players: [Option<Player>; PLAYERS],
}

impl Clang {
    pub fn is_sounding(&self) -> bool {
        self.noisy || self.players.iter().any(Option::is_some)
    }

    pub fn strike_noise(&mut self, plan: &NoisePlan, blow: &Blow, offset: usize, dice: &mut fastrand::Rng) {
        if plan.bands == 0 {
            return;
        }
        if !std::mem::replace(&mut self.noisy, true) {
            (self.seeds, self.inputs, self.outputs) =
                (std::array::from_fn(|_| dice.u32(..)), Default::default(), Default::default());
        }
        let (_, joining) = self.joining.get_or_insert((offset, Lanes::default()));
        for lane in 0..plan.bands {
            joining.0[lane] = joining.0[lane].hypot(plan.level.0[lane] * blow.amplitude(plan.contact_cycles.0[lane]));
        }
    }

    /// Plays the `turn`th variant, round and round. `contact_frames` is the clapper's usual contact time.
    pub fn strike_residual(
        &mut self,
        plans: &[ResidualPlan],
        turn: usize,
        blow: &Blow,
        offset: usize,
        contact_frames: f32,
    ) {
        let Some(variant) = turn.checked_rem(plans.len()) else { return };
        let extra_frames = (blow.stretch - 1.0).max(0.0) * contact_frames / std::f32::consts::TAU;
        let position = -(offset as f64) * plans[variant].step;
        let player =
            Player { variant, position, level: blow.level, dullness: extra_frames / (1.0 + extra_frames), past: 0.0 };
        // With none free, the one that is furthest into its fade makes way.
        let progress = |player: &Option<Player>| player.map_or(f64::INFINITY, |player| player.position);
        if let Some(free) = self.players.iter_mut().max_by(|a, b| progress(a).total_cmp(&progress(b))) {
            *free = Some(player);
        }
    }

    /// Takes over what goes on under the new plan. The rest stays, to fade with the old.
    pub fn take_over(&mut self, old: &mut Self, noise: [&NoisePlan; 2], residuals: [&[ResidualPlan]; 2]) {
        if noise[0].bands == noise[1].bands {
            *self = Self { players: [None; PLAYERS], ..old.clone() };
            (old.noisy, old.level) = (false, Lanes::default());
        }
        for (new, old) in self.players.iter_mut().zip(&mut old.players) {
            let tables =
                |player: &Player| residuals.map(|plans| plans.get(player.variant).map(|plan| Arc::as_ptr(&plan.table)));
            *new = old.take_if(|player| tables(player)[0] == tables(player)[1]);
        }
    }

    /// `pan` includes the volume, and `damped` is what a damper leaves after a frame.
    #[inline(always)]
    pub fn add_noise<S: Simd>(&mut self, simd: S, plan: &NoisePlan, pan: &[f32], damped: f32, mix: &mut LaneMix) {
        if !self.noisy {
            return;
        }
        mix.open(pan.len());
        let mut noise = Noise(u32x16::simd_from(simd, self.seeds));
        let (feed, feedback) = (plan.feed.load(simd), [plan.feedback[0].load(simd), plan.feedback[1].load(simd)]);
        let (mut x, mut y) = (
            [self.inputs[0].load(simd), self.inputs[1].load(simd)],
            [self.outputs[0].load(simd), self.outputs[1].load(simd)],
        );
        let (mut level, kept) = (self.level.load(simd), plan.kept.load(simd) * damped);
        let (joins_at, joining) = self.joining.take().unwrap_or((QUANTUM, Lanes::default()));
        for frame in 0..QUANTUM {
            if frame == joins_at {
                level = level.mul_add(level, joining.load(simd) * joining.load(simd)).sqrt();
            }
            let input = noise.next();
            let output = feedback[0].mul_add(y[0], feedback[1].mul_add(y[1], (input - x[1]) * feed));
            (x, y) = ([input, x[0]], [output, y[0]]);
            for (bus, &side) in pan.iter().enumerate() {
                mix.add(bus, frame, output * level, Vector::splat(simd, side));
            }
            level *= kept;
        }
        self.noisy = level.simd_gt(FLOOR).any_true();
        self.seeds = noise.0.into();
        self.level.store(level);
        for past in 0..2 {
            self.inputs[past].store(x[past]);
            self.outputs[past].store(y[past]);
        }
    }

    pub fn add_residuals(&mut self, plans: &[ResidualPlan], pan: &[f32], damped: f32, out: &mut Buses) {
        for slot in &mut self.players {
            let Some((player, plan)) =
                slot.as_mut().and_then(|player| plans.get(player.variant).map(|plan| (player, plan)))
            else {
                *slot = None;
                continue;
            };
            let read = plan.table.reader(plan.step);
            for frame in 0..QUANTUM {
                let sample = if player.position > -0.5 * plan.step { read(player.position) } else { 0.0 };
                player.past = sample + player.dullness * (player.past - sample);
                out.iter_mut()
                    .zip(pan)
                    .for_each(|(bus, side)| bus[frame] += side * plan.gain * player.level * player.past);
                player.position += plan.step;
                player.level *= damped;
            }
            slot.take_if(|player| player.position > plan.table.seconds() + QUANTUM as f64 * plan.step);
        }
    }

    pub fn ceiling(&self) -> f32 {
        let residuals = if self.players.iter().any(Option::is_some) { 1.0 } else { 0.0 };
        residuals + if self.noisy { 4.0 * self.level.0.iter().sum::<f32>() } else { 0.0 }
    }
}
