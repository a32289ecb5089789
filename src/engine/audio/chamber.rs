//! The tower's reverberation: a feedback delay network of sixteen lines.

use super::part::SILENCED_T60;
use crate::bell::units;
use crate::kernel::glide::Smoothed;
use crate::kernel::{Block, Buses, QUANTUM, add_ramped};

const LINES: usize = 16;
/// Paths of 8 to 33 m, as in a bell chamber, with no common measure between them.
const SHORTEST_SECONDS: f64 = 0.023;
const LONGEST_SECONDS: f64 = 0.097;
/// Stone and air take the treble first: at this frequency the decay is twice as quick.
const TREBLE_HZ: f64 = 9000.0;

/// What is hushed moves to a chamber of its own and dies there, so the open one is ready for new sound at once.
pub(in crate::engine) struct Chambers {
    pub open: Chamber,
    pub hushed: Chamber,
}

impl Chambers {
    pub(super) fn set_t60(&mut self, t60: f64) {
        self.open.set_t60(t60);
    }

    pub(super) fn hush(&mut self) {
        let (open, hushed) = (&mut self.open, &mut self.hushed);
        if hushed.ceiling < open.ceiling {
            hushed.decay = open.decay;
            hushed.tune();
        }
        hushed.set_t60(2.0 * SILENCED_T60);
        if open.ceiling > 0.0 {
            hushed.lines.iter_mut().zip(&open.lines).for_each(|(own, theirs)| own.add(theirs));
            hushed.past = std::array::from_fn(|line| hushed.past[line] + open.past[line]);
            hushed.ceiling += open.ceiling;
            open.clear();
        }
    }

    pub(super) fn ceiling(&self) -> f32 {
        self.open.ceiling + self.hushed.ceiling
    }

    /// Adds the answer to the ordinary sound and the hushed. `wet` is the gain from each side, at the quantum's ends.
    pub(super) fn ring(&mut self, sounds: &[Option<Buses>; 2], wet: [f32; 2], out: &mut [Block; 2]) {
        for (chamber, sound) in [&mut self.open, &mut self.hushed].into_iter().zip(sounds) {
            let mut input = [0.0; QUANTUM];
            if let Some([left, right, send]) = sound {
                input = *send;
                [left, right].into_iter().for_each(|side| add_ramped(&mut input, side, wet));
            }
            chamber.ring(&input, out);
        }
    }

    pub(super) fn clear(&mut self) {
        for chamber in [&mut self.open, &mut self.hushed] {
            chamber.clear();
            chamber.decay = Smoothed::at(chamber.decay.target);
            chamber.tune();
        }
    }
}

/// The lengths of the lines.
pub(in crate::engine) fn line_frames(rate: f64) -> [usize; LINES] {
    std::array::from_fn(|index| {
        let seconds = SHORTEST_SECONDS * (LONGEST_SECONDS / SHORTEST_SECONDS).powf(index as f64 / (LINES - 1) as f64);
        let is_prime = |n: &usize| (2..=n.isqrt()).all(|divisor| !n.is_multiple_of(divisor));
        ((seconds * rate) as usize..).find(is_prime).unwrap_or(QUANTUM)
    })
}

pub(in crate::engine) struct Chamber {
    rate: f64,
    lines: [DelayLine; LINES],
    /// Nepers a frame.
    decay: Smoothed,
    pace: f32,
    /// Each line's low-pass: its gain on the input, its gain on its own past, and that past.
    feed: [f32; LINES],
    keep: [f32; LINES],
    past: [f32; LINES],
    /// Makes the reverberation as loud as what goes in, whatever its length.
    input_gain: f32,
    /// Falls no faster than the tail does, and is never under it.
    ceiling: f32,
    fall: f32,
}

struct DelayLine {
    samples: Vec<f32>,
    at: usize,
}

impl Chamber {
    pub fn within(lines: [Vec<f32>; LINES], rate: f64, t60: f64) -> Self {
        let mut chamber = Self {
            rate,
            lines: lines.map(|samples| DelayLine { samples, at: 0 }),
            decay: Smoothed::at((units::decay_rate(t60) / rate) as f32),
            pace: Smoothed::pace(0.01, rate),
            feed: [0.0; LINES],
            keep: [0.0; LINES],
            past: [0.0; LINES],
            input_gain: 0.0,
            ceiling: 0.0,
            fall: 0.0,
        };
        chamber.tune();
        chamber
    }

    fn set_t60(&mut self, t60: f64) {
        self.decay.target = (units::decay_rate(t60) / self.rate) as f32;
    }

    fn clear(&mut self) {
        self.lines.iter_mut().for_each(|line| line.samples.fill(0.0));
        (self.past, self.ceiling) = ([0.0; LINES], 0.0);
    }

    fn tune(&mut self) {
        let decay = f64::from(self.decay.during(QUANTUM));
        let treble = 1.0 - (std::f64::consts::TAU * (TREBLE_HZ / self.rate).min(0.5)).cos();
        let mut kept_power = 0.0;
        for (index, line) in self.lines.iter().enumerate() {
            let gain = (-decay * line.samples.len() as f64).exp();
            // The one-pole low-pass that loses `gain` once more at the treble frequency.
            let half = 1.0 + treble / (gain.powi(-2) - 1.0).max(1e-12);
            let keep = (half - (half * half - 1.0).sqrt()).min(0.8);
            (self.feed[index], self.keep[index]) = ((gain * (1.0 - keep)) as f32, keep as f32);
            kept_power += gain * gain / LINES as f64;
        }
        self.input_gain = ((1.0 - kept_power) / LINES as f64).sqrt() as f32;
        self.fall = (-decay * QUANTUM as f64).exp() as f32;
    }

    /// Adds the chamber's answer to `out`.
    fn ring(&mut self, input: &Block, out: &mut [Block; 2]) {
        let peak = |block: &Block| block.iter().fold(0.0f32, |peak, sample| peak.max(sample.abs()));
        self.ceiling = (self.ceiling * self.fall).max(4.0 * peak(input));
        let (mut feed, mut keep, earlier_gain) = (self.feed, self.keep, self.input_gain);
        if !self.decay.is_settled() {
            self.decay.advance(self.pace);
            self.tune();
        }
        if self.ceiling < 1e-8 {
            self.ceiling = 0.0;
            return;
        }
        let mut blocks: [Block; LINES] = std::array::from_fn(|index| self.lines[index].oldest());
        let mut answer = [[0.0; QUANTUM]; 2];
        for (index, block) in blocks.iter().enumerate() {
            // Two patterns of signs that have nothing in common, so that left and right are unrelated.
            for (side, signs) in answer.iter_mut().zip([0x9A6C_u16, 0x5C36]) {
                let sign = if signs >> index & 1 == 0 { 1.0 } else { -1.0 };
                side.iter_mut().zip(block).for_each(|(sum, sample)| *sum += sign * sample);
            }
        }
        for (out, answer) in out.iter_mut().zip(&answer) {
            out.iter_mut().zip(answer).for_each(|(sum, sample)| *sum += sample);
            self.ceiling = self.ceiling.max(2.0 * peak(answer));
        }
        // A new decay time comes in frame by frame, since steps would buzz.
        let slopes = |from: [f32; LINES], to: [f32; LINES]| -> [f32; LINES] {
            std::array::from_fn(|line| (to[line] - from[line]) / QUANTUM as f32)
        };
        let (feed_slopes, keep_slopes) = (slopes(feed, self.feed), slopes(keep, self.keep));
        for frame in 0..QUANTUM {
            self.past = std::array::from_fn(|line| feed[line] * blocks[line][frame] + keep[line] * self.past[line]);
            feed = std::array::from_fn(|line| feed[line] + feed_slopes[line]);
            keep = std::array::from_fn(|line| keep[line] + keep_slopes[line]);
            blocks.iter_mut().zip(self.past).for_each(|(block, sample)| block[frame] = sample);
        }
        scatter(&mut blocks);
        let gain_slope = (self.input_gain - earlier_gain) / QUANTUM as f32;
        let input: Block = std::array::from_fn(|frame| (earlier_gain + gain_slope * frame as f32) * input[frame]);
        for (line, block) in self.lines.iter_mut().zip(&blocks) {
            line.push(&std::array::from_fn(|frame| 0.25 * block[frame] + input[frame]));
        }
    }
}

/// A Hadamard transform: every line feeds every other. It multiplies the level by 4.
fn scatter(blocks: &mut [Block; LINES]) {
    for stride in [1, 2, 4, 8] {
        for low in (0..LINES).filter(|low| low & stride == 0) {
            let (a, b) = (blocks[low], blocks[low + stride]);
            blocks[low] = std::array::from_fn(|frame| a[frame] + b[frame]);
            blocks[low + stride] = std::array::from_fn(|frame| a[frame] - b[frame]);
        }
    }
}

impl DelayLine {
    /// Adds what is on its way through another line of the same length.
    fn add(&mut self, other: &Self) {
        let length = self.samples.len();
        self.samples.rotate_right((other.at + length - self.at) % length);
        self.at = other.at;
        self.samples.iter_mut().zip(&other.samples).for_each(|(own, theirs)| *own += theirs);
    }

    fn oldest(&self) -> Block {
        let (mut block, straight) = ([0.0; QUANTUM], (self.samples.len() - self.at).min(QUANTUM));
        block[..straight].copy_from_slice(&self.samples[self.at..self.at + straight]);
        block[straight..].copy_from_slice(&self.samples[..QUANTUM - straight]);
        block
    }

    fn push(&mut self, block: &Block) {
        let straight = (self.samples.len() - self.at).min(QUANTUM);
        self.samples[self.at..self.at + straight].copy_from_slice(&block[..straight]);
        self.samples[..QUANTUM - straight].copy_from_slice(&block[straight..]);
        self.at = (self.at + QUANTUM) % self.samples.len();
    }
}
