//! When a performance is over. `play` and `render` both end this way.

/// Long enough that the fade passes for the hums' own decay.
const FADE_SECONDS: f64 = 6.0;
/// Short of this, an ending would click.
const SHORTEST_FADE_SECONDS: f64 = 0.02;

/// Times are seconds from the start of the performance.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ending {
    last_event: f64,
    /// When it ends at the latest.
    pub end: f64,
}

impl Ending {
    /// -72 dBFS.
    pub const QUIET: f32 = 2.512e-4;
    pub const DEFAULT_TAIL_SECONDS: f64 = 30.0;

    pub fn new(last_event: f64, tail: f64) -> Self {
        Self { last_event, end: last_event + tail }
    }

    /// When the closing fade starts, and how long it takes.
    pub fn fade(self) -> (f64, f64) {
        let seconds = (0.75 * (self.end - self.last_event)).clamp(SHORTEST_FADE_SECONDS, FADE_SECONDS).min(self.end);
        (self.end - seconds, seconds)
    }

    /// `ceiling` is the engine's.
    pub fn is_over(self, now: f64, ceiling: f32) -> bool {
        now >= self.end || (now >= self.last_event && ceiling < Self::QUIET)
    }
}
