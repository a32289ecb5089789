//! The inharmonic waveguide, running: delay line, loss filter, tuning allpass and second-order allpass in a loop.

use super::clapper::Blow;
use super::excitation::LoopPlan;
use crate::bell::Loop;
use crate::engine::glide::{Fade, Glide};
use crate::engine::{Block, HOP, QUANTUM};

/// A loop whose output stays under this has died away.
const FLOOR: f64 = 1e-8;
/// The delay line has room for a bend of this many octaves down.
const LOWEST_BEND: f64 = -1.0;

/// A loop's coefficients as they run. Anything between two stable sets is stable.
#[derive(Clone, Copy, PartialEq)]
struct Taps {
    /// Samples in the delay line proper: whole, except in a glide or a bend.
    line: f64,
    loss: [f64; 2],
    tuning: f64,
    allpass: [f64; 2],
    /// Samples round the loop for the first partial.
    period: f64,
}

impl Taps {
    fn new(plan: &LoopPlan) -> Self {
        let Loop { rate, allpass, tuning, loss, .. } = plan.coefficients;
        // The loss filter delays by one sample. An allpass that is left out runs as its own two samples of delay.
        let line = plan.coefficients.whole_delay() - if allpass.is_some() { 1.0 } else { 3.0 };
        let period = plan.coefficients.group_delay(std::f64::consts::TAU * plan.modes[0].hz / rate);
        Self { line: line.max(1.0), loss, tuning, allpass: allpass.unwrap_or([0.0; 2]), period }
    }

    fn toward(self, old: Self, left: f64) -> Self {
        let mix = |new: f64, old: f64| new + left * (old - new);
        Self {
            line: mix(self.line, old.line),
            loss: [mix(self.loss[0], old.loss[0]), mix(self.loss[1], old.loss[1])],
            tuning: mix(self.tuning, old.tuning),
            allpass: [mix(self.allpass[0], old.allpass[0]), mix(self.allpass[1], old.allpass[1])],
            period: mix(self.period, old.period),
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Filters {
    loss: [f64; 2],
    /// The last outputs of the loss filter, of the tuning filter and of the allpass, newest first.
    lost: f64,
    tuned: [f64; 2],
    passed: [f64; 2],
}

/// The state of one loop.
struct Circuit {
    /// A power of two long.
    line: Vec<f64>,
    at: usize,
    filters: Filters,
}

impl Circuit {
    #[inline]
    fn tick(&mut self, taps: &Taps, damped: f64, input: f64) -> f64 {
        let (delayed, past) = (self.read(taps.line), self.filters);
        let lost = damped * (taps.loss[0] * (delayed + past.loss[1]) + taps.loss[1] * past.loss[0]);
        let tuned = taps.tuning * (lost - past.tuned[0]) + past.lost;
        let [a1, a2] = taps.allpass;
        let passed = a2 * (tuned - past.passed[1]) + a1 * (past.tuned[0] - past.passed[0]) + past.tuned[1];
        self.filters = Filters {
            loss: [delayed, past.loss[0]],
            lost,
            tuned: [tuned, past.tuned[0]],
            passed: [passed, past.passed[0]],
        };
        self.at = (self.at + 1) & (self.line.len() - 1);
        self.line[self.at] = passed + input;
        passed + input
    }

    /// The output of `frames` ago. Lagrange interpolation never gains, so it cannot make the loop unstable.
    #[inline]
    fn read(&self, frames: f64) -> f64 {
        let ago = |frames: usize| self.line[(self.at + 1).wrapping_sub(frames) & (self.line.len() - 1)];
        let whole = frames as usize;
        let x = frames - whole as f64;
        if x == 0.0 {
            return ago(whole);
        } else if whole < 3 {
            return ago(whole) + x * (ago(whole + 1) - ago(whole));
        }
        let d = [x + 2.0, x + 1.0, x, x - 1.0, x - 2.0, x - 3.0];
        let (low, middle, high) = (d[0] * d[1], d[2] * d[3], d[4] * d[5]);
        middle * high * (ago(whole - 1) * d[0] / 24.0 - ago(whole - 2) * d[1] / 120.0)
            + low * high * (ago(whole + 1) * d[2] - ago(whole) * d[3]) / 12.0
            + low * middle * (ago(whole + 3) * d[4] / 120.0 - ago(whole + 2) * d[5] / 24.0)
    }

    /// Becomes `other`, times `factor`.
    fn copy(&mut self, other: &Self, factor: f64) {
        let (mask, other_mask) = (self.line.len() - 1, other.line.len() - 1);
        for ago in 0..=mask.min(other_mask) {
            self.line[self.at.wrapping_sub(ago) & mask] = factor * other.line[other.at.wrapping_sub(ago) & other_mask];
        }
        self.filters = other.filters;
        self.scale_filters(factor);
    }

    fn scale(&mut self, factor: f64) {
        self.line.iter_mut().for_each(|sample| *sample *= factor);
        self.scale_filters(factor);
    }

    fn scale_filters(&mut self, factor: f64) {
        let Filters { loss, lost, tuned, passed } = &mut self.filters;
        loss.iter_mut().chain([lost]).chain(tuned).chain(passed).for_each(|value| *value *= factor);
    }
}

pub(in crate::engine) struct Waveguide {
    taps: Taps,
    /// The coefficients that it is gliding from, and its level then against now.
    earlier: Option<(Taps, f64)>,
    level: f64,
    circuit: Circuit,
    /// The ringing that the clapper has taken away, which fades out beside the rest.
    taken: Circuit,
    taking: Fade,
    /// Excitation that has yet to go in: a power of two long, with the frames of it that are left.
    input: Vec<f32>,
    input_at: usize,
    input_left: usize,
    /// The loop resonates at 0 Hz too. This follows that offset, to keep it out of the output.
    offset: f64,
    offset_pace: f64,
    /// The peak over the last few trips round the loop, and the one that is being gathered.
    peaks: [f64; 2],
    peak_frames: usize,
}

/// What acts on a loop from outside during a quantum, at its first frame and after its last.
pub(in crate::engine) struct Handling {
    pub bend_octaves: [f32; 2],
    /// Halvings a frame.
    pub damper: f32,
}

impl Waveguide {
    /// The delay line is also long enough for the loop that this one takes over from.
    pub fn new(plan: &LoopPlan, earlier: Option<&LoopPlan>) -> Self {
        let longest = earlier
            .into_iter()
            .chain([plan])
            .map(Taps::new)
            .fold(0.0f64, |most, taps| most.max(taps.line + taps.period));
        let circuit = || Circuit {
            line: vec![0.0; (longest as usize + 8).next_power_of_two()],
            at: 0,
            filters: Filters::default(),
        };
        Self {
            taps: Taps::new(plan),
            earlier: None,
            level: plan.modes.iter().map(|mode| mode.gain).sum(),
            circuit: circuit(),
            taken: circuit(),
            taking: Fade::OVER,
            input: vec![0.0; (plan.excitation.len() + QUANTUM).next_power_of_two()],
            input_at: 0,
            input_left: 0,
            offset: 0.0,
            offset_pace: 30.0 / plan.coefficients.rate,
            peaks: [0.0; 2],
            peak_frames: 0,
        }
    }

    pub fn ceiling(&self) -> f32 {
        if self.input_left > 0 { 1.0 } else { 1.5 * self.peaks[0].max(self.peaks[1]) as f32 }
    }

    /// `contact_frames` is the clapper's usual contact time.
    pub fn strike(&mut self, plan: &LoopPlan, blow: &Blow, offset: usize, contact_frames: f32) {
        let extra_frames = (blow.stretch - 1.0).max(0.0) * contact_frames / std::f32::consts::TAU;
        let (dullness, mask, mut past) = (extra_frames / (1.0 + extra_frames), self.input.len() - 1, 0.0);
        for (frame, &sample) in plan.excitation.iter().enumerate() {
            past = sample + dullness * (past - sample);
            self.input[(self.input_at + offset + frame) & mask] += blow.level * past;
        }
        self.input_left = offset + plan.excitation.len();
    }

    /// The clapper takes away a fraction of the ringing, over some frames.
    pub fn damp(&mut self, fraction: f32, frames: usize) {
        if self.taking.is_over() {
            self.taken.copy(&self.circuit, fraction.into());
            self.circuit.scale(1.0 - f64::from(fraction));
            self.taking = Fade::new(Glide::Edit, frames);
        }
    }

    /// Takes over the ringing of `old`, unless the two are too unlike for one to become the other smoothly.
    pub fn take_over(&mut self, old: &mut Self) {
        let (same_kind, gain) =
            ((self.taps.allpass == [0.0; 2]) == (old.taps.allpass == [0.0; 2]), self.level / old.level);
        if old.ceiling() == 0.0 || !same_kind || !(1e-6..1e6).contains(&gain) {
            return;
        }
        self.circuit.copy(&old.circuit, gain);
        self.taken.copy(&old.taken, gain);
        self.input_left = old.input_left.min(self.input.len());
        for frame in 0..self.input_left {
            self.input[frame] = gain as f32 * old.input[(old.input_at + frame) & (old.input.len() - 1)];
        }
        (self.earlier, self.taking, self.offset) = (Some((old.taps, gain.recip())), old.taking, old.offset * gain);
        (self.peaks, old.peaks, old.input_left) = (old.peaks.map(|peak| peak * gain), [0.0; 2], 0);
    }

    pub fn ring(&mut self, glide: &Fade, handling: &Handling) -> Block {
        self.earlier.take_if(|_| glide.is_over());
        let stretch = handling.bend_octaves.map(|octaves| (-f64::from(octaves).max(LOWEST_BEND)).exp2() - 1.0);
        let (steady, damped) =
            (self.earlier.is_none() && stretch == [0.0; 2], (-f64::from(handling.damper) * self.taps.period).exp2());
        let mut out = [0.0; QUANTUM];
        for (frame, sample) in out.iter_mut().enumerate() {
            let (mut taps, mut gain) = (self.taps, 1.0);
            if !steady {
                if let Some((old, old_gain)) = self.earlier {
                    let left = f64::from(glide.left(frame));
                    (taps, gain) = (taps.toward(old, left), 1.0 + left * (old_gain - 1.0));
                }
                let bend = stretch[0] + (stretch[1] - stretch[0]) * frame as f64 / QUANTUM as f64;
                taps.line = (taps.line + bend * taps.period).max(1.0);
            }
            let input = std::mem::take(&mut self.input[self.input_at]);
            self.input_at = (self.input_at + 1) & (self.input.len() - 1);
            let mut output = self.circuit.tick(&taps, damped, input.into());
            if !self.taking.is_over() {
                output += f64::from(self.taking.left(frame)) * self.taken.tick(&taps, damped, 0.0);
            }
            output -= self.offset;
            self.offset += self.offset_pace * output;
            self.peaks[1] = self.peaks[1].max(output.abs());
            *sample = (gain * output) as f32;
        }
        self.end_quantum();
        out
    }

    fn end_quantum(&mut self) {
        self.taking.advance();
        self.input_left = self.input_left.saturating_sub(QUANTUM);
        self.peak_frames += QUANTUM;
        if self.peak_frames >= self.circuit.line.len().max(HOP) {
            (self.peaks, self.peak_frames) = ([self.peaks[1], 0.0], 0);
            if self.peaks[0] < FLOOR && self.input_left == 0 {
                self.circuit.scale(0.0);
                (self.peaks, self.offset) = ([0.0; 2], 0.0);
            }
        }
    }
}
