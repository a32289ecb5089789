//! The inharmonic waveguide, running: delay line, loss filter, tuning allpass and second-order allpass in a loop.

use super::part::ChannelPart;
use crate::engine::clapper::Blow;
use crate::engine::plan::loops::{LoopPlan, Taps};
use crate::kernel::glide::{Fade, Glide};
use crate::kernel::{Block, HOP, QUANTUM};

/// A loop whose output stays under this has died away.
const FLOOR: f64 = 1e-8;

#[derive(Clone, Copy, Default)]
struct LoopFilters {
    loss: [f64; 2],
    /// The last outputs of the loss filter, of the tuning filter and of the allpass, newest first.
    lost: f64,
    tuned: [f64; 2],
    passed: [f64; 2],
}

impl LoopFilters {
    #[inline(always)]
    fn pass(&mut self, taps: &Taps, damped: f64, delayed: f64) -> f64 {
        let (past, [a1, a2]) = (*self, taps.allpass);
        let lost = damped * taps.loss[0] * (delayed + past.loss[1]) + damped * taps.loss[1] * past.loss[0];
        // Each filter's own last output comes in last, since the next frame has to wait for it.
        let tuned = (taps.tuning * lost + past.lost) - taps.tuning * past.tuned[0];
        let passed = (a2 * (tuned - past.passed[1]) + (a1 * past.tuned[0] + past.tuned[1])) - a1 * past.passed[0];
        *self = Self {
            loss: [delayed, past.loss[0]],
            lost,
            tuned: [tuned, past.tuned[0]],
            passed: [passed, past.passed[0]],
        };
        passed
    }
}

/// The state of one loop.
struct Circuit {
    /// A power of two long.
    line: Vec<f64>,
    at: usize,
    filters: LoopFilters,
}

impl Circuit {
    #[inline]
    fn tick(&mut self, taps: &Taps, damped: f64, input: f64) -> f64 {
        let passed = self.filters.pass(taps, damped, self.read(taps.line));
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
        let LoopFilters { loss, lost, tuned, passed } = &mut self.filters;
        loss.iter_mut().chain([lost]).chain(tuned).chain(passed).for_each(|value| *value *= factor);
    }
}

pub(in crate::engine) struct RunningLoop {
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

impl RunningLoop {
    /// Takes two delay lines and room for the excitation, each a power of two long.
    pub fn within(plan: &LoopPlan, lines: [Vec<f64>; 2], input: Vec<f32>) -> Self {
        let [circuit, taken] = lines.map(|line| Circuit { line, at: 0, filters: LoopFilters::default() });
        Self {
            taps: plan.taps,
            earlier: None,
            level: plan.modes.iter().map(|mode| mode.gain).sum(),
            circuit,
            taken,
            taking: Fade::OVER,
            input,
            input_at: 0,
            input_left: 0,
            offset: 0.0,
            offset_pace: 30.0 / plan.rate,
            peaks: [0.0; 2],
            peak_frames: 0,
        }
    }

    pub fn is_sounding(&self) -> bool {
        self.input_left > 0 || self.peaks != [0.0; 2]
    }

    pub fn ceiling(&self) -> f32 {
        if self.input_left > 0 { 1.0 } else { 1.5 * self.peaks[0].max(self.peaks[1]) as f32 }
    }

    /// `contact_frames` is the clapper's usual contact time.
    pub fn strike(&mut self, plan: &LoopPlan, blow: &Blow, offset: usize, contact_frames: f32) {
        let (mut dullness, mask) = (blow.dullness(contact_frames), self.input.len() - 1);
        for (frame, &sample) in plan.excitation.iter().enumerate() {
            self.input[(self.input_at + offset + frame) & mask] += blow.level * dullness.filter(sample);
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

    /// Whether the two are alike enough for this one to go on smoothly from `old`.
    pub fn can_become(&self, old: &Self) -> bool {
        (self.taps.allpass == [0.0; 2]) == (old.taps.allpass == [0.0; 2])
            && (1e-6..1e6).contains(&(self.level / old.level))
    }

    pub fn take_over(&mut self, old: &mut Self) {
        if !old.is_sounding() {
            return;
        }
        let gain = self.level / old.level;
        self.circuit.copy(&old.circuit, gain);
        self.taken.copy(&old.taken, gain);
        self.input_left = old.input_left.min(self.input.len());
        for frame in 0..self.input_left {
            self.input[frame] = gain as f32 * old.input[(old.input_at + frame) & (old.input.len() - 1)];
        }
        (self.earlier, self.taking, self.offset) = (Some((old.taps, gain.recip())), old.taking, old.offset * gain);
        (self.peaks, old.peaks, old.input_left) = (old.peaks.map(|peak| peak * gain), [0.0; 2], 0);
    }

    /// Adds a quantum.
    pub fn ring(&mut self, glide: &Fade, part: &ChannelPart, out: &mut Block) {
        self.earlier.take_if(|_| glide.is_over());
        let stretch = [0, QUANTUM].map(|frame| Taps::stretch(part.bend_octaves.during(frame)));
        let (steady, damped) = (self.earlier.is_none() && stretch == [0.0; 2], part.kept_by_damper(self.taps.period));
        if steady && self.input_left == 0 && self.taking.is_over() {
            self.ring_alone(damped, out);
        } else {
            self.ring_handled(glide, (!steady).then_some(stretch), damped, out);
        }
        self.end_quantum();
    }

    /// The usual case, with nothing going in and nothing moving.
    fn ring_alone(&mut self, damped: f64, out: &mut Block) {
        let (Circuit { line, at, filters }, taps) = (&mut self.circuit, self.taps);
        let Some(mask) = line.len().checked_sub(1) else { return };
        let (line, first, behind) = (&mut line[..=mask], *at + 1, taps.line as usize);
        let (mut state, mut offset, mut sound) = (*filters, self.offset, [0.0; QUANTUM]);
        for (frame, sample) in sound.iter_mut().enumerate() {
            let passed = state.pass(&taps, damped, line[(first + frame).wrapping_sub(behind) & mask]);
            line[(first + frame) & mask] = passed;
            *sample = (passed - offset) as f32;
            offset = (1.0 - self.offset_pace) * offset + self.offset_pace * passed;
        }
        (*filters, *at, self.offset) = (state, (*at + QUANTUM) & mask, offset);
        // Magnitudes order as their bits do.
        let peak = sound.iter().fold(0, |peak, sample| peak.max(sample.abs().to_bits() as i32));
        self.peaks[1] = self.peaks[1].max(f32::from_bits(peak as u32).into());
        out.iter_mut().zip(sound).for_each(|(sum, sample)| *sum += sample);
    }

    fn ring_handled(&mut self, glide: &Fade, stretch: Option<[f64; 2]>, damped: f64, out: &mut Block) {
        for (frame, sample) in out.iter_mut().enumerate() {
            let (mut taps, mut gain) = (self.taps, 1.0);
            if let Some(stretch) = stretch {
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
            *sample += (gain * output) as f32;
        }
    }

    fn end_quantum(&mut self) {
        self.taking.advance();
        self.input_left = self.input_left.saturating_sub(QUANTUM);
        self.peak_frames += QUANTUM;
        if self.peak_frames >= self.circuit.line.len().max(HOP) {
            (self.peaks, self.peak_frames) = ([self.peaks[1], 0.0], 0);
            if self.peaks[0] < FLOOR && self.input_left == 0 {
                self.clear();
            }
        }
    }

    pub fn clear(&mut self) {
        self.circuit.scale(0.0);
        self.input.fill(0.0);
        (self.peaks, self.peak_frames, self.offset, self.input_left) = Default::default();
        (self.taking, self.earlier) = (Fade::OVER, None);
    }
}
