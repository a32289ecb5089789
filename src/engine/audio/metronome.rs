//! The click of a metronome: a short knock that no bell could be taken for.

use std::f32::consts::TAU;

use num_complex::Complex32;

use crate::bell::units;
use crate::kernel::Block;

/// The pitch and the level of a plain tick, and of an accented one.
const TICKS: [(f32, f32); 2] = [(1250.0, 0.14), (1870.0, 0.25)];
const T60: f64 = 0.05;

pub(in crate::engine) struct Metronome {
    /// For each kind of tick: its state, what a frame multiplies that by, and the frames of this quantum that strike it.
    ticks: [(Complex32, Complex32, u32); 2],
}

impl Metronome {
    pub fn new(rate: f64) -> Self {
        let step = |hz: f32| Complex32::new(-(units::decay_rate(T60) as f32), TAU * hz).unscale(rate as f32).exp();
        Self { ticks: TICKS.map(|(hz, _)| (Complex32::ZERO, step(hz), 0)) }
    }

    pub(super) fn tick(&mut self, accented: bool, offset: usize) {
        self.ticks[usize::from(accented)].2 |= 1 << (offset % 32);
    }

    pub(super) fn ceiling(&self) -> f32 {
        self.ticks.iter().map(|(state, ..)| state.l1_norm()).sum()
    }

    pub(super) fn add(&mut self, [left, right]: &mut [Block; 2]) {
        for ((state, step, strikes), (_, level)) in self.ticks.iter_mut().zip(TICKS) {
            if *strikes == 0 && state.l1_norm() < 1e-7 {
                *state = Complex32::ZERO;
                continue;
            }
            for (frame, (left, right)) in left.iter_mut().zip(right.iter_mut()).enumerate() {
                *state = if *strikes >> frame & 1 == 1 { level.into() } else { *state * *step };
                (*left, *right) = (*left + state.im, *right + state.im);
            }
            *strikes = 0;
        }
    }
}
