//! Room for the sound of one voice, while it is still apart mode by mode.

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::ahead::Ahead;
use crate::kernel::interpolate::Interpolator;
use crate::kernel::simd::{Lanes, Phasors};
use crate::kernel::{BUSES, Block, QUANTUM};

#[derive(Default)]
pub(in crate::engine) struct Workspace {
    /// One group's states and sound at each frame.
    pub states: [Phasors; QUANTUM],
    pub wave: [Lanes; QUANTUM],
    /// One group's sound with its gain, and the sums of the groups. Both are zero between uses.
    pub group: [Lanes; QUANTUM],
    pub sums: [[Lanes; QUANTUM]; BUSES],
}

/// Adds up each frame's lanes, and leaves them zero.
#[inline(always)]
pub(super) fn drain<S: Simd>(simd: S, frames: &mut [Lanes; QUANTUM], out: &mut Block) {
    for (lanes, sample) in frames.iter_mut().zip(out) {
        *sample += std::mem::take(lanes).load(simd).reduce_sum();
    }
}

/// Where a tower's bells work.
pub(in crate::engine) struct Mixer {
    pub level: Level,
    pub ahead: Ahead,
    pub workspace: Workspace,
    pub interpolator: &'static Interpolator,
    /// How many more groups of modes may go from being swept to being warped in this quantum.
    pub groups_to_warp: usize,
}
