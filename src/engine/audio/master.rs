//! The last steps to the output: master gain, the closing fade and the limiter.

use super::limiter::{Limiter, STRIDE};
use crate::kernel::glide::{Fade, Glide, Smoothed};
use crate::kernel::{Block, QUANTUM};

pub(in crate::engine) struct Master {
    pub gain: Smoothed,
    pace: f32,
    /// The level that the closing fade started from, and the fade.
    closing: Option<(f32, Fade)>,
    limiter: Limiter,
}

impl Master {
    pub fn new(rate: f64) -> Self {
        Self { gain: Smoothed::at(1.0), pace: Smoothed::pace(0.01, rate), closing: None, limiter: Limiter::new(rate) }
    }

    /// A second fade goes on from where the first has got to.
    pub fn fade_out(&mut self, frames: usize) {
        self.closing = Some((self.closing_level(0), Fade::new(Glide::Edit, frames)));
    }

    fn closing_level(&self, ahead: usize) -> f32 {
        self.closing.map_or(1.0, |(from, fade)| from * fade.left(ahead).max(0.0))
    }

    /// The most that it will ever multiply by again.
    pub fn most_gain(&self) -> f32 {
        self.gain.target.max(self.gain.during(0)) * self.closing_level(0)
    }

    pub fn process(&mut self, [left, right]: &mut [Block; 2]) {
        self.gain.advance(self.pace);
        if self.gain.target != 1.0 || !self.gain.is_settled() {
            scale([left, right], self.gain.during(0), self.gain.during(QUANTUM));
        }
        for (left, right) in left.as_chunks_mut::<STRIDE>().0.iter_mut().zip(right.as_chunks_mut().0) {
            self.limiter.exchange([left, right]);
        }
        // After the limiter, which would otherwise undo the start of the fade.
        if self.closing.is_some() {
            scale([left, right], self.closing_level(0), self.closing_level(QUANTUM));
            self.closing.iter_mut().for_each(|(_, fade)| fade.advance());
        }
    }
}

fn scale(channels: [&mut Block; 2], from: f32, to: f32) {
    let slope = (to - from) / QUANTUM as f32;
    for channel in channels {
        channel.iter_mut().enumerate().for_each(|(frame, sample)| *sample *= from + slope * frame as f32);
    }
}
