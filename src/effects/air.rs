//! Noise through a band-pass at each partial.
//!
//! A mode's phasor times low-passed complex noise is that band of noise. It follows the mode's decay and pitch, and
//! the modes of a cluster share their noise, so they still beat and cancel as they did.

use std::f64::consts::{LOG2_E, PI};

use fearless_simd::prelude::*;

use super::motion::{Blend, Clock, Group, Motion, MotionTraits, RunningVoice, VoiceView, Waves, dice};
use super::prepare::{CellLayout, Effect, Gains, HungBell, dry_and_wet, keys};
use crate::kernel::QUANTUM;
use crate::kernel::column::Column;
use crate::kernel::simd::{LANES, Lanes, Noise, Phasor, Ramp, Vector, exp2};

keys! {
    struct Air {
        /// From dry (0) to only the effect (1).
        mix: f64 = 0.5, 0.0..=1.0, "";
        /// A partial's frequency over its bandwidth.
        q: f64 = 100.0, 0.5..=100_000.0, "";
    }
}

/// Among bells of up to this many modes, the noise is new in every frame. With a richer one it is held for a segment,
/// which gives very nearly the same spectrum, unless a band of the longest-lived modes forgets too much in that time.
const FINE_MODES: usize = 160;
const MOST_HELD_LOSS: f32 = 0.5;
/// The noise's real and imaginary parts, and its generator's bits.
const CELLS: usize = 3;

#[derive(Clone, PartialEq)]
pub(crate) struct AirNoise {
    key: u8,
    is_rich: bool,
    wet: Column,
    /// The fraction of its noise that a band forgets in a frame and in a quantum, and the first in halvings.
    loss: Column,
    held_loss: Column,
    halvings: Column,
    cluster: Column,
    /// The longest-lived mode of each mode's cluster.
    elder: Column,
    cell: usize,
}

impl Effect for Air {
    type Motion = AirNoise;

    fn prepare(&self, hung: &HungBell<'_>, gains: &mut Gains, layout: &mut CellLayout) -> Option<AirNoise> {
        let [dry, wet] = dry_and_wet(self.mix);
        hung.change(&mut gains.dry, &self.partials, |_, gain| gain * dry);
        let nepers = |mode: usize| PI * hung.cluster(mode).lead.hz / self.q / hung.rate;
        let mut elders = vec![0; hung.listed.partials().clusters.len()];
        (0..hung.modes.len()).rev().for_each(|mode| elders[hung.cluster_index(mode)] = mode);
        self.needs_resonators().then(|| AirNoise {
            key: hung.key,
            is_rich: hung.most_modes.max(hung.modes.len()) > FINE_MODES,
            wet: hung.column(&self.partials, 0.0, |_| wet),
            loss: hung.column(&None, 0.0, |mode| -(-nepers(mode)).exp_m1() as f32),
            held_loss: hung.column(&None, 0.0, |mode| -(-nepers(mode) * QUANTUM as f64).exp_m1() as f32),
            halvings: hung.column(&None, 0.0, |mode| (nepers(mode) * LOG2_E) as f32),
            cluster: hung.column(&None, 0.0, |mode| hung.cluster_index(mode) as f32),
            elder: hung.column(&None, 0.0, |mode| elders[hung.cluster_index(mode)] as f32),
            cell: layout.cells("air", CELLS),
        })
    }

    fn needs_resonators(&self) -> bool {
        self.mix > 0.0
    }
}

impl Motion for AirNoise {
    type State = ();
    type Moment = ();

    fn traits(&self) -> MotionTraits {
        MotionTraits { textured: true, ..MotionTraits::default() }
    }

    fn columns(&mut self) -> Vec<&mut Column> {
        vec![&mut self.wet, &mut self.loss, &mut self.held_loss, &mut self.halvings, &mut self.cluster, &mut self.elder]
    }

    /// Gives each cluster its own noise, already at full level, so that a narrow band does not take long to swell.
    fn start(&self, (): &mut (), ringing: &mut VoiceView<'_>, running: Option<(&(), &RunningVoice<'_>)>) {
        let salt = ringing.dice.as_deref().map_or(ringing.clock.seconds.to_bits(), |dice| dice.clone().u64(..));
        for group in 0..ringing.states.len() {
            let cells = &mut ringing.memory.cells_mut(group)[self.cell..][..CELLS];
            if let Some((_, running)) = running.filter(|(_, running)| group < running.groups) {
                cells.copy_from_slice(&running.memory.cells(group)[self.cell..][..CELLS]);
                continue;
            }
            for lane in 0..LANES {
                // A mode that had died joins its cluster's noise again, or it would no longer cancel with the others.
                let elder = self.elder.group(group).0[lane] as usize;
                if let Some((_, running)) = running.filter(|(_, running)| elder / LANES < running.groups) {
                    let theirs = &running.memory.cells(elder / LANES)[self.cell..];
                    cells.iter_mut().zip(theirs).for_each(|(own, theirs)| own.0[lane] = theirs.0[elder % LANES]);
                    continue;
                }
                let mut dice = dice(self.key, self.cluster.group(group).0[lane] as usize ^ (salt as usize) << 16, b'a');
                // At right angles to the dry sound, so that the two add up in power.
                (cells[0].0[lane], cells[1].0[lane]) = (0.0, if dice.bool() { 1.0 } else { -1.0 });
                cells[2].0[lane] = f32::from_bits(dice.u32(..));
            }
        }
    }

    fn in_step(&self, voices: [(&(), &[Lanes]); 2]) -> bool {
        let [one, other] = voices.map(|(_, cells)| cells[self.cell + 2].0.map(f32::to_bits));
        one == other
    }

    fn moves_modes_alike(&self, (): &(), _: &[Clock; 2]) -> bool {
        true
    }

    #[inline(always)]
    fn needs_frames<S: Simd>(&self, group: &Group<'_, S>) -> bool {
        group.index < FINE_MODES / LANES
            && (!self.is_rich || group.load(&self.held_loss).simd_gt(MOST_HELD_LOSS).any_true())
    }

    #[inline(always)]
    fn add_wave<S: Simd>(blend: Blend<'_, Self>, group: &mut Group<'_, S>, waves: &mut Waves<'_, S>) {
        let Some(air) = blend.either() else { return };
        let (simd, mut wet) = (group.simd, Ramp::new(blend.ends(group, |air| &air.wet), waves.sound.len()));
        let mut band = BandNoise::load(group, air.cell, group.load(&air.loss));
        for (sound, state) in waves.sound.iter_mut().zip(waves.states) {
            sound.store(Phasor::load(simd, state).times(band.next()).im.mul_add(wet.next(), sound.load(simd)));
        }
        band.store(group, air.cell);
    }

    #[inline(always)]
    fn add_held<S: Simd>(blend: Blend<'_, Self>, group: &mut Group<'_, S>, frames: usize, factor: &mut Phasor<S>) {
        let Some(air) = blend.either() else { return };
        let [wet, _] = blend.ends(group, |air| &air.wet);
        let loss = if frames == QUANTUM {
            group.load(&air.held_loss)
        } else {
            -exp2(group.load(&air.halvings) * -(frames as f32)) + 1.0
        };
        let mut band = BandNoise::load(group, air.cell, loss);
        let noise = band.next();
        *factor = Phasor { re: noise.re.mul_add(wet, factor.re), im: noise.im.mul_add(wet, factor.im) };
        band.store(group, air.cell);
    }
}

/// Low-passed complex noise with a mean power of 1.
struct BandNoise<S: Simd> {
    value: Phasor<S>,
    noise: Noise<S>,
    loss: Vector<S>,
    feed: Vector<S>,
}

impl<S: Simd> BandNoise<S> {
    #[inline(always)]
    fn load(group: &Group<'_, S>, cell: usize, loss: Vector<S>) -> Self {
        let (simd, cells) = (group.simd, &group.cells[cell..][..CELLS]);
        Self {
            value: Phasor { re: cells[0].load(simd), im: cells[1].load(simd) },
            noise: Noise(cells[2].load(simd).bitcast()),
            loss,
            // What comes in makes up for just what is lost, so the level depends neither on Q nor on the rate.
            feed: (loss * (-loss + 2.0) * 0.5).sqrt(),
        }
    }

    #[inline(always)]
    fn store(self, group: &mut Group<'_, S>, cell: usize) {
        group.cells[cell].store(self.value.re);
        group.cells[cell + 1].store(self.value.im);
        group.cells[cell + 2].store(self.noise.0.bitcast::<Vector<S>>());
    }

    #[inline(always)]
    fn next(&mut self) -> Phasor<S> {
        self.value.re += self.noise.next().mul_sub(self.feed, self.value.re * self.loss);
        self.value.im += self.noise.next().mul_sub(self.feed, self.value.im * self.loss);
        self.value
    }
}
