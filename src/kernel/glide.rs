//! Every way in which the engine moves a value without a click.

use super::{HOP, QUANTUM};

/// How ringing bells reach a new patch's values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Glide {
    /// A saved file or a single value: eases in and out.
    Edit,
    /// One step of a knob or an automation: a straight line, so that steps join up.
    Sweep,
}

impl Glide {
    /// Whole hops, so that the next patch can follow with no gap.
    pub(crate) fn frames(self, rate: f64) -> usize {
        let seconds = if self == Self::Edit { 0.032 } else { 0.02 };
        HOP * ((seconds * rate / HOP as f64).round() as usize).max(1)
    }
}

/// Falls from 1 to 0: how much of an old value is left.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fade {
    shape: Glide,
    done: usize,
    frames: usize,
}

impl Fade {
    pub const OVER: Self = Self { shape: Glide::Edit, done: 1, frames: 1 };

    pub fn new(shape: Glide, frames: usize) -> Self {
        Self { shape, done: 0, frames: frames.max(1) }
    }

    pub fn is_over(&self) -> bool {
        self.done >= self.frames
    }

    pub fn frames_left(&self) -> usize {
        self.frames - self.done
    }

    /// What is left `ahead` frames from now.
    pub fn left(&self, ahead: usize) -> f32 {
        if self.done.saturating_add(ahead) >= self.frames {
            return 0.0;
        }
        let along = (self.done + ahead) as f32 / self.frames as f32;
        match self.shape {
            Glide::Sweep => 1.0 - along,
            Glide::Edit => eased(along),
        }
    }

    /// Writes an edit's fade of so many frames, and zeros after it.
    pub fn ease_out(gains: &mut [f32], frames: usize) {
        let frames = frames.max(1) as f32;
        gains.iter_mut().zip(0..).for_each(|(gain, frame): (_, i32)| *gain = eased((frame as f32 / frames).min(1.0)));
    }

    /// The value `ahead` frames from now, on its way from `old` to `new`.
    pub fn between(&self, old: f32, new: f32, ahead: usize) -> f32 {
        new + (old - new) * self.left(ahead)
    }

    pub fn advance(&mut self) {
        self.done = (self.done + QUANTUM).min(self.frames);
    }
}

/// Level and flat to the second derivative at both ends, which keeps the glide's spectrum narrow.
fn eased(along: f32) -> f32 {
    1.0 - along * along * along * (10.0 + along * (6.0 * along - 15.0))
}

/// A value that trails a target which may move at any time, as a controller does.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Smoothed {
    pub target: f32,
    /// The first two of three lags in series. With fewer, the start of a move can be heard as a tick.
    leads: [f32; 2],
    before: f32,
    now: f32,
}

impl Smoothed {
    pub fn at(value: f32) -> Self {
        Self { target: value, leads: [value; 2], before: value, now: value }
    }

    /// The fraction of the way that a lag of `seconds` goes in one quantum.
    pub fn pace(seconds: f64, rate: f64) -> f32 {
        (1.0 - (-(QUANTUM as f64) / (seconds * rate)).exp()) as f32
    }

    pub fn is_settled(&self) -> bool {
        self.before == self.target && self.now == self.target
    }

    /// Moves on by one quantum.
    pub fn advance(&mut self, pace: f32) {
        let stalled = (self.leads, self.now);
        self.before = self.now;
        self.leads[0] += pace * (self.target - self.leads[0]);
        self.leads[1] += pace * (self.leads[0] - self.leads[1]);
        self.now += pace * (self.leads[1] - self.now);
        let distance = (self.now - self.target).abs() + (self.leads[0] - self.target).abs();
        if stalled == (self.leads, self.now) || distance < 1e-7 {
            (self.leads, self.now) = ([self.target; 2], self.target);
        }
    }

    /// Whether the two will be alike for as long as their targets are.
    pub fn is_level_with(&self, other: &Self) -> bool {
        self.is_settled() && other.is_settled() && self.target == other.target
    }

    /// The value at a frame of this quantum.
    pub fn during(&self, frame: usize) -> f32 {
        self.before + (self.now - self.before) * (frame as f32 / QUANTUM as f32)
    }
}
