//! Room for the sound of one voice, while it is still apart mode by mode.

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::ahead::Ahead;
use crate::kernel::drifting::Terms;
use crate::kernel::simd::{Ends, LANES, Lanes, Phasor, Phasors, Ramp, Vector, apart, folded, totals};
use crate::kernel::sums::SumReader;
use crate::kernel::swept::Segment;
use crate::kernel::{BUSES, Block, QUANTUM};

#[derive(Default)]
pub(in crate::engine) struct Workspace {
    /// One group's states and sound at each frame.
    pub states: [Phasors; QUANTUM],
    pub wave: [Lanes; QUANTUM],
    /// One group's sound with its gain, and the sums of the groups. Both are zero between uses.
    pub group: [Lanes; QUANTUM],
    pub sums: [[Lanes; QUANTUM]; BUSES],
    /// One drifting group's series.
    pub terms: [Terms; BUSES],
}

/// Adds up each frame's lanes, and leaves them zero.
#[inline(always)]
pub(super) fn drain<S: Simd>(simd: S, frames: &mut [Lanes; QUANTUM], out: &mut Block) {
    for (frames, out) in frames.as_chunks_mut::<LANES>().0.iter_mut().zip(out.chunks_exact_mut(LANES)) {
        let sound = totals(
            #[inline(always)]
            |frame| folded(std::mem::take(&mut frames[frame]).load(simd)),
        );
        (sound + Vector::from_slice(simd, out)).store_slice(out);
    }
}

#[inline(always)]
pub(super) fn add_exactly<S: Simd>(
    segment: &Segment<S>,
    start: Phasor<S>,
    level: Ends<S>,
    room: &mut [Phasors],
    out: &mut [Lanes],
) {
    let segment = *segment;
    apart(
        start.re.simd,
        #[inline(always)]
        move || {
            segment.rotate(start, room);
            add_lanes(out, room.iter().map(|state| &state[1]), level);
        },
    );
}

#[inline(always)]
pub(super) fn add_lanes<'a, S: Simd>(sums: &mut [Lanes], wave: impl Iterator<Item = &'a Lanes>, gain: Ends<S>) {
    let (simd, mut gain) = (gain[0].simd, Ramp::new(gain, sums.len()));
    for (sum, wave) in sums.iter_mut().zip(wave) {
        sum.store(wave.load(simd).mul_add(gain.next(), sum.load(simd)));
    }
}

/// Where a tower's bells work.
pub(in crate::engine) struct Mixer {
    pub level: Level,
    pub ahead: Ahead,
    pub workspace: Workspace,
    pub sum_reader: &'static SumReader,
    /// How many more groups of modes may go from being swept to being warped in this quantum.
    pub groups_to_warp: usize,
}
