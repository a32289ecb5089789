//! The arithmetic that the audio thread spends its time in. Only constructors allocate.

pub(crate) mod column;
pub(crate) mod denormals;
pub(crate) mod drifting;
pub(crate) mod driven;
mod footprint;
pub(crate) mod glide;
pub(crate) mod held;
mod interpolate;
pub(crate) mod series;
pub(crate) mod simd;
pub(crate) mod spectral;
mod spline;
pub(crate) mod sums;
pub(crate) mod swept;
pub(crate) mod wavetable;

/// Frames that are worked on at once. Modulation moves in straight lines across a quantum.
pub(crate) const QUANTUM: usize = 32;
/// Frames of steady ringing that are computed ahead at once. Patches change only between hops.
pub(crate) const HOP: usize = 512;
/// Left, right, and what some partials alone send to the belfry.
pub(crate) const BUSES: usize = 3;
/// Modes at or above this fraction of the sample rate are left out.
pub(crate) const HIGHEST_TURN: f64 = 0.49;
/// All that a bell drops for having died away stays under this together: -106 dBFS.
pub(crate) const INAUDIBLE: f32 = 5e-6;

pub(crate) type Block = [f32; QUANTUM];
pub(crate) type Buses = [Block; BUSES];

/// A straight line across a quantum, from its first frame to the frame after its last.
#[inline(always)]
fn ramp([from, to]: [f32; 2]) -> Block {
    let slope = (to - from) / QUANTUM as f32;
    std::array::from_fn(|frame| from + slope * frame as i32 as f32)
}

/// Adds `sound` to `sum`, with a gain that crosses the quantum in a straight line.
#[inline(always)]
pub(crate) fn add_ramped(sum: &mut Block, sound: &Block, gain: [f32; 2]) {
    if gain[0] == gain[1] {
        sum.iter_mut().zip(sound).for_each(|(sum, sample)| *sum += sample * gain[0]);
    } else {
        add_scaled(sum, sound, &ramp(gain));
    }
}

/// Adds `sound` to `sum`, with a gain for each frame.
#[inline(always)]
pub(crate) fn add_scaled(sum: &mut [f32], sound: &[f32], gains: &Block) {
    sum.iter_mut().zip(sound).zip(gains).for_each(|((sum, sample), gain)| *sum += sample * gain);
}
