//! The kernel for modes whose pitch or level is moving: sixteen rotating phasors at once, across one straight
//! segment of their modulation.

use std::f32::consts::{LN_2, TAU};
use std::ops::Range;

use fearless_simd::prelude::*;

use super::simd::{Lanes, Phasor, Vector, exp2};
use crate::engine::{BUSES, Buses, QUANTUM};

/// Sound that is still apart lane by lane. The lanes are summed once a quantum, for all bells together.
pub(in crate::engine) struct LaneMix {
    frames: [[Lanes; QUANTUM]; BUSES],
    used: usize,
}

impl LaneMix {
    pub fn new() -> Self {
        Self { frames: [[Lanes::default(); QUANTUM]; BUSES], used: 0 }
    }

    /// Call it before adding to the first `buses` buses.
    #[inline(always)]
    pub fn open(&mut self, buses: usize) {
        self.used = self.used.max(buses.min(BUSES));
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, bus: usize, frame: usize, wave: Vector<S>, gain: Vector<S>) {
        let lanes = &mut self.frames[bus][frame % QUANTUM];
        lanes.store(wave.mul_add(gain, lanes.load(wave.simd)));
    }

    #[inline(always)]
    pub fn drain<S: Simd>(&mut self, simd: S, out: &mut Buses) {
        for (frames, bus) in self.frames.iter_mut().zip(out).take(std::mem::take(&mut self.used)) {
            for (lanes, sample) in frames.iter_mut().zip(bus) {
                *sample += std::mem::take(lanes).load(simd).reduce_sum();
            }
        }
    }
}

/// A straight line from a segment's first frame to the frame after its last.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Line<S: Simd> {
    pub value: Vector<S>,
    pub slope: Vector<S>,
}

impl<S: Simd> Line<S> {
    #[inline(always)]
    pub fn new(from: Vector<S>, to: Vector<S>, frames: f32) -> Self {
        Self { value: from, slope: (to - from) * frames.recip() }
    }

    /// The value at this frame; then on to the next.
    #[inline(always)]
    pub fn next(&mut self) -> Vector<S> {
        let value = self.value;
        self.value += self.slope;
        value
    }
}

/// Turns the phasors into the wave that is heard.
pub(in crate::engine) trait Texture<S: Simd> {
    /// The wave is the phasor's imaginary part, and nothing more.
    const PLAIN: bool = false;

    fn wave(&mut self, phasor: Phasor<S>) -> Vector<S>;
}

pub(in crate::engine) struct Sine;

impl<S: Simd> Texture<S> for Sine {
    const PLAIN: bool = true;

    #[inline(always)]
    fn wave(&mut self, phasor: Phasor<S>) -> Vector<S> {
        phasor.im
    }
}

pub(in crate::engine) struct Segment<S: Simd, const B: usize> {
    pub frames: Range<usize>,
    /// Frequency, in turns a frame.
    pub turn: Line<S>,
    /// Decay, in halvings a frame.
    pub halvings: Vector<S>,
    pub gains: [Line<S>; B],
    /// Frames until each mode enters, if any has yet to. Till then it is silent and its state stands still.
    pub wait: Option<Vector<S>>,
}

impl<S: Simd, const B: usize> Segment<S, B> {
    /// Adds the segment's sound to `mix`, and returns the state at its end.
    #[inline(always)]
    pub fn ring<T: Texture<S>>(mut self, state: Phasor<S>, texture: &mut T, mix: &mut LaneMix) -> Phasor<S> {
        // Up to here, straightening the arc that the rotation moves along costs less than -100 dB.
        const GENTLE_TURNS: f32 = 4e-4;
        // Up to here, three terms of its series give the decay.
        const GENTLE_HALVINGS: f32 = 0.016;
        let count = self.frames.len() as f32;
        let mean_turn = self.turn.slope.mul_add(0.5 * count, self.turn.value);
        let simd = mean_turn.simd;
        let waited = self.wait.map_or(Vector::splat(simd, 0.0), |wait| wait.max(0.0).min(count));
        let ringing = -waited + count;
        // The end state is worked out in one step, so the rounding of the frame-by-frame rotation never adds up.
        let end = state.times(Phasor::turned(mean_turn * ringing).trued()).scaled(exp2(-self.halvings * ringing));
        let is_sudden = self.turn.slope.abs().simd_gt(GENTLE_TURNS / count) | self.halvings.simd_gt(GENTLE_HALVINGS);
        if T::PLAIN && self.wait.is_none() && self.frames.len().is_multiple_of(2) && is_sudden.all_false() {
            self.ring_gently([state, end], Phasor::turned(mean_turn), mix);
        } else {
            let start =
                state.times(Phasor::turned(-mean_turn * waited)).scaled(exp2((self.halvings * waited).min(60.0)));
            self.ring_exactly(start, exp2(-self.halvings), waited, texture, mix);
        }
        end
    }

    /// Where sixteen lanes fit one register, each multiplication would wait for the last. There it works from both
    /// ends toward the middle.
    #[inline(always)]
    fn ring_gently(&mut self, [mut early, mut late]: [Phasor<S>; 2], middle: Phasor<S>, mix: &mut LaneMix) {
        let (count, angle, nepers) = (self.frames.len(), self.turn.slope * TAU, self.halvings * LN_2);
        let (from_both_ends, even) = (size_of::<S::f32s>() == size_of::<Lanes>(), (nepers * 0.5).mul_add(nepers, 1.0));
        // Going back, the rotation is mirrored and its changes come in reverse, so it turns the same way.
        let backward = Phasor { re: middle.re, im: -middle.im }.scaled(even + nepers);
        let [mut forward, mut backward] =
            [arc(middle.scaled(even - nepers), angle, count), arc(backward, angle, count)];
        let mut late_gains = self.gains;
        for gain in &mut late_gains {
            *gain = Line { value: gain.slope.mul_add((count - 1) as f32, gain.value), slope: -gain.slope };
        }
        for step in 0..count >> usize::from(from_both_ends) {
            if from_both_ends {
                late = late.times(Phasor { re: backward[0].next(), im: backward[1].next() });
                for (bus, gain) in late_gains.iter_mut().enumerate() {
                    mix.add(bus, self.frames.end - 1 - step, late.im, gain.next());
                }
            }
            for (bus, gain) in self.gains.iter_mut().enumerate() {
                mix.add(bus, self.frames.start + step, early.im, gain.next());
            }
            early = early.times(Phasor { re: forward[0].next(), im: forward[1].next() });
        }
    }

    #[inline(always)]
    fn ring_exactly(
        &mut self,
        mut state: Phasor<S>,
        kept: Vector<S>,
        waited: Vector<S>,
        texture: &mut impl Texture<S>,
        mix: &mut LaneMix,
    ) {
        let mut rotation = Phasor::turned(self.turn.slope.mul_add(0.5, self.turn.value)).scaled(kept);
        let (chirp, silence) = (Phasor::turned(self.turn.slope).trued(), Vector::splat(kept.simd, 0.0));
        for (step, frame) in self.frames.clone().enumerate() {
            let wave = waited.simd_gt(step as f32).select(silence, texture.wave(state));
            for bus in 0..B {
                mix.add(bus, frame, wave, self.gains[bus].next());
            }
            state = state.times(rotation);
            rotation = rotation.times(chirp);
        }
    }
}

/// The real and imaginary parts of a rotation that turns by `angle` in each of `count` frames, as straight lines.
#[inline(always)]
fn arc<S: Simd>(middle: Phasor<S>, angle: Vector<S>, count: usize) -> [Line<S>; 2] {
    let (back, re_slope, im_slope) = (-0.5 * (count as f32 - 1.0), -middle.im * angle, middle.re * angle);
    [
        Line { value: re_slope.mul_add(back, middle.re), slope: re_slope },
        Line { value: im_slope.mul_add(back, middle.im), slope: im_slope },
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::kernel::simd::levels;

    #[test]
    fn a_segment_follows_the_formula_of_a_chirp_on_every_instruction_set() {
        for (name, level) in levels() {
            for (rise, wait) in [(0.0, 0.0), (3e-4, 0.0), (0.05, 0.0), (0.0, 7.0)] {
                for from in [0.0007f32, 0.02, 0.4] {
                    let (mut mix, mut out) = (LaneMix::new(), [[0.0; QUANTUM]; BUSES]);
                    let end_im = fearless_simd::dispatch!(level, simd => {
                        let all = |value: f32| Vector::splat(simd, value);
                        let segment = Segment {
                            frames: 0..QUANTUM,
                            turn: Line::new(all(from), all(from + rise), 32.0),
                            halvings: all(0.001),
                            gains: [Line::new(all(1.0 / 16.0), all(0.5 / 16.0), 32.0)],
                            wait: (wait > 0.0).then(|| all(wait)),
                        };
                        mix.open(1);
                        let end = segment.ring(Phasor { re: all(1.0), im: all(0.0) }, &mut Sine, &mut mix);
                        mix.drain(simd, &mut out);
                        end.im[0]
                    });
                    let formula = |frame: f64| {
                        let t = (frame - f64::from(wait)).max(0.0);
                        let turns = f64::from(from) * t + f64::from(rise) * t * t / 64.0;
                        (-0.001 * t).exp2() * (std::f64::consts::TAU * turns).sin()
                    };
                    for (frame, &sample) in out[0].iter().enumerate() {
                        let error = f64::from(sample) - (1.0 - frame as f64 / 64.0) * formula(frame as f64);
                        assert!(error.abs() < 1e-5, "{name} {from} {rise} {wait} frame {frame}: {error}");
                    }
                    assert!((f64::from(end_im) - formula(32.0)).abs() < 1e-5, "{name} {from} {rise} {wait}");
                }
            }
        }
    }
}
