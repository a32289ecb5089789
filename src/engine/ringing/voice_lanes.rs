//! The state of sixteen modes of a voice.

use fearless_simd::prelude::*;
use num_complex::Complex32;

use crate::engine::kernel::simd::{LANES, Lanes, Phasor};
use crate::engine::plan::CONTROLS;

#[derive(Clone, Default)]
pub(super) struct VoiceLanes {
    /// Real and imaginary parts, where 1 is a full strike.
    pub state: [Lanes; 2],
    /// The values at the end of the last segment. `octaves` is against the plan's frequency.
    pub turn: Lanes,
    pub octaves: Lanes,
    pub controls: [Lanes; CONTROLS],
    pub envelope: Lanes,
    /// How far the last patch's values were from this one's. A glide fades these away.
    pub octaves_offset: Lanes,
    pub control_offsets: [Lanes; CONTROLS],
    /// How fast the left and right gains were moving, in a frame; and how much faster than this patch moves them.
    pub gain_slopes: [Lanes; 2],
    pub gain_drifts: [Lanes; 2],
    /// Frames from the strike to each mode's entry.
    pub entry: Lanes,
    pub lfo_phase: Lanes,
    pub fm_phase: Lanes,
    pub air: [Lanes; 2],
    pub air_seeds: [u32; LANES],
    pub sample_seconds: [f64; LANES],
    /// Dying quickly, to save time under overload.
    pub shed: bool,
}

#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, parts: &[Lanes; 2]) -> Phasor<S> {
    Phasor { re: parts[0].load(simd), im: parts[1].load(simd) }
}

#[inline(always)]
pub(super) fn store<S: Simd>(parts: &mut [Lanes; 2], value: Phasor<S>) {
    parts[0].store(value.re);
    parts[1].store(value.im);
}

impl VoiceLanes {
    pub fn state(&self, lane: usize) -> Complex32 {
        Complex32::new(self.state[0].0[lane], self.state[1].0[lane])
    }

    pub fn set_state(&mut self, lane: usize, state: Complex32) {
        (self.state[0].0[lane], self.state[1].0[lane]) = (state.re, state.im);
    }

    /// Readies the lanes for a sound that starts now.
    pub fn restart(&mut self) {
        (self.state, self.octaves, self.entry, self.lfo_phase, self.fm_phase, self.gain_slopes) = Default::default();
        (self.envelope, self.sample_seconds, self.shed) = (Lanes([1.0; LANES]), [0.0; LANES], false);
    }

    /// Makes one mode go on as a mode of another voice was going.
    pub fn continue_from(&mut self, lane: usize, other: &Self, other_lane: usize) {
        let copy = |to: &mut Lanes, from: &Lanes| to.0[lane] = from.0[other_lane];
        self.state.iter_mut().zip(&other.state).for_each(|(to, from)| copy(to, from));
        self.controls.iter_mut().zip(&other.controls).for_each(|(to, from)| copy(to, from));
        self.gain_slopes.iter_mut().zip(&other.gain_slopes).for_each(|(to, from)| copy(to, from));
        self.air.iter_mut().zip(&other.air).for_each(|(to, from)| copy(to, from));
        copy(&mut self.octaves, &other.octaves);
        copy(&mut self.envelope, &other.envelope);
        copy(&mut self.entry, &other.entry);
        copy(&mut self.lfo_phase, &other.lfo_phase);
        copy(&mut self.fm_phase, &other.fm_phase);
        self.air_seeds[lane] = other.air_seeds[other_lane];
        self.sample_seconds[lane] = other.sample_seconds[other_lane];
    }
}
