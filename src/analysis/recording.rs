//! A whole recording, made fit to look for strikes in.

use std::ops::Range;

use super::{gaps, signal};
use crate::error::{Error, Result};
use crate::files::Audio;

pub(super) struct Recording {
    pub rate: f64,
    /// Copies of one channel count once. Of more than two, the loudest are first.
    pub channels: Vec<Vec<f32>>,
    /// Where it is damaged.
    pub gaps: Vec<Range<usize>>,
    /// The frames at which it is damaged beyond bridging.
    pub breaks: Vec<usize>,
    pub notices: Vec<String>,
}

impl Recording {
    pub fn new(audio: Audio) -> Result<Self> {
        let Audio { rate, mut channels, gaps, notices } = audio;
        if channels.iter().all(|channel| channel.iter().all(|sample| (sample - channel[0]).abs() < 1e-9)) {
            return Err(
                Error::invalid("the recording is silent: there is no bell in it").hint("check the recorder's input")
            );
        }
        if channels.iter().all(|channel| *channel == channels[0]) {
            channels.truncate(1);
        }
        // Strikes are looked for in the first two, and some inputs of a many-channel recorder may be unused.
        if channels.len() > 2 {
            channels.sort_by_cached_key(|channel| std::cmp::Reverse(signal::energy(channel).to_bits()));
        }
        let rate = f64::from(rate);
        let breaks = gaps::bridge(&mut channels, &gaps, rate);
        Ok(Self { rate, channels, gaps, breaks, notices })
    }

    pub fn frames(&self) -> usize {
        self.channels[0].len()
    }

    pub fn seconds(&self, frame: usize) -> f64 {
        frame as f64 / self.rate
    }
}
