//! Decides when a performance ends, and fades it out.

use std::time::{Duration, Instant};

use super::audio::{AudioCommand, AudioLink};
use crate::engine::Engine;
use crate::render::Ending;

const STOP_FADE_SECONDS: f64 = 0.4;
/// After `--seconds`, or what is left under -72 dBFS: only enough that the loudspeakers do not click.
const SHORT_FADE_SECONDS: f64 = 0.05;
/// The device may have died during the fade.
const PATIENCE: Duration = Duration::from_secs(3);

pub(super) struct Shutdown {
    /// `--seconds`.
    length: Option<f64>,
    ends_with_score: bool,
    /// Once all of the score has been given out.
    ending: Option<Ending>,
    /// In the long fade of [`Ending`], which nothing can undo.
    is_fading: bool,
    /// The performance's seconds at which it is over, and when to stop waiting for them.
    over_at: Option<(f64, Instant)>,
}

impl Shutdown {
    pub fn new(length: Option<f64>, ends_with_score: bool) -> Self {
        Self {
            length,
            ends_with_score: ends_with_score && length.is_none(),
            ending: None,
            is_fading: false,
            over_at: None,
        }
    }

    /// Fades out. Asked twice, it stops at once.
    pub fn stop(&mut self, link: &mut AudioLink) {
        match &mut self.over_at {
            Some((seconds, _)) => *seconds = 0.0,
            None => self.close(STOP_FADE_SECONDS, link),
        }
    }

    /// `score_end` is a time by which the score's last event has been given out, unless there is more to come.
    pub fn is_over(&mut self, score_end: Option<f64>, link: &mut AudioLink) -> bool {
        let now = link.seconds();
        if let Some((seconds, deadline)) = self.over_at {
            return now >= seconds || Instant::now() >= deadline;
        }
        if self.ends_with_score && !self.is_fading {
            self.ending = score_end.map(|end| self.ending.unwrap_or(Ending::new(end, Ending::DEFAULT_TAIL_SECONDS)));
        }
        let is_long_enough = self.length.is_some_and(|length| now >= length + latency(link));
        if is_long_enough || self.ending.is_some_and(|ending| ending.is_over(now, link.ceiling())) {
            self.close(SHORT_FADE_SECONDS, link);
        } else if let Some((start, seconds)) = self.ending.map(Ending::fade)
            && now >= start
            && !std::mem::replace(&mut self.is_fading, true)
        {
            link.send(AudioCommand::FadeOut(seconds));
        }
        false
    }

    /// How soon there may be something to do.
    pub fn patience(&self, link: &AudioLink) -> Option<Duration> {
        const SOON: f64 = 0.01;
        let end = self.over_at.map(|(seconds, _)| seconds).or(self.length);
        let left = end.map(|end| end - link.seconds()).or(self.ending.map(|_| 5.0 * SOON));
        left.map(|seconds| Duration::from_secs_f64(seconds.clamp(SOON, 1.0)))
    }

    fn close(&mut self, seconds: f64, link: &mut AudioLink) {
        link.send(AudioCommand::FadeOut(seconds));
        // The fade starts with the next callback, and its end has the device's own buffers still to pass.
        let end = link.seconds() + seconds + latency(link) + 4.0 * link.block().as_secs_f64();
        self.over_at = Some((end, Instant::now() + PATIENCE + 4 * link.block()));
    }
}

fn latency(link: &AudioLink) -> f64 {
    Engine::LATENCY_FRAMES as f64 / f64::from(link.rate())
}
