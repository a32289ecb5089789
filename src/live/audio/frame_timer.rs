//! Ties the engine's frames to the wall clock, so that events keep their spacing inside a buffer.

use std::time::Instant;

/// Callbacks come late but never early, so the earliest of the recent ones shows the device's true beat.
pub(super) struct FrameTimer {
    rate: f64,
    birth: Instant,
    /// When frame 0 was due, in seconds after `birth`, as this window and the one before it saw it.
    origins: [f64; 2],
    window_end: u64,
}

/// Long enough to hold a punctual callback, and short enough to follow a device that has slipped.
const WINDOW_SECONDS: f64 = 0.5;

impl FrameTimer {
    pub fn new(rate: u32, birth: Instant) -> Self {
        Self { rate: f64::from(rate), birth, origins: [f64::INFINITY; 2], window_end: 0 }
    }

    /// Notes that the callback for `frame` began at `now`.
    pub fn tick(&mut self, frame: u64, now: Instant) {
        if frame >= self.window_end {
            self.origins = [f64::INFINITY, self.origins[0]];
            self.window_end = frame + (WINDOW_SECONDS * self.rate) as u64;
        }
        self.origins[0] = self.origins[0].min(self.seconds(now) - frame as f64 / self.rate);
    }

    /// Another device has another beat.
    pub fn forget(&mut self) {
        self.origins = [f64::INFINITY; 2];
    }

    pub fn origin(&self) -> f64 {
        self.origins[0].min(self.origins[1])
    }

    pub fn frame_at(&self, time: Instant) -> u64 {
        ((self.seconds(time) - self.origin()) * self.rate).round() as u64
    }

    fn seconds(&self, time: Instant) -> f64 {
        time.saturating_duration_since(self.birth).as_secs_f64()
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn late_callbacks_do_not_move_notes_and_a_slip_is_followed() {
        let (birth, mut random) = (Instant::now(), fastrand::Rng::with_seed(1));
        let at = |frame: u64, late: f64| birth + Duration::from_secs_f64(frame as f64 / 48_000.0 + late);
        let mut timer = FrameTimer::new(48_000, birth);
        for frame in (0..480_000).step_by(256) {
            let slip = if frame < 240_000 { 0.0 } else { 0.05 };
            timer.tick(frame, at(frame, slip + 0.004 * random.f64().powi(2)));
            if frame % 240_000 > 50_000 {
                assert!(timer.frame_at(at(frame + 100, slip)).abs_diff(frame + 100) <= 2);
            }
        }
    }
}
