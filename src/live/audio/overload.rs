//! When callbacks run short of time, the quietest modes go first.

/// Shares of a callback's time. Above the first, modes are dropped; below the second, they are let back in.
const BUSY: f32 = 0.8;
const EASY: f32 = 0.5;
/// One slow callback, such as a chord's, is no overload.
const SMOOTHING_SECONDS: f32 = 0.1;
/// The engine needs about this long to act on a new level.
const STEP_SECONDS: f32 = 0.02;
const LOWEST_LEVEL: f32 = 1e-6;
/// Whatever the load, the partials that carry the tune stay.
const HIGHEST_LEVEL: f32 = 0.03;
const RECOVERY_DB_A_SECOND: f32 = 12.0;

#[derive(Default)]
pub(super) struct Overload {
    smoothed_load: f32,
    since_step: f32,
    level: f32,
}

impl Overload {
    /// Takes the load of a callback that covered `seconds`, and gives the amplitude under which to drop modes.
    pub fn level_after(&mut self, load: f32, seconds: f32) -> f32 {
        self.smoothed_load += (load.min(4.0) - self.smoothed_load) * (seconds / SMOOTHING_SECONDS).min(0.5);
        self.since_step += seconds;
        let pressure = self.smoothed_load.min(load) / BUSY;
        if pressure > 1.0 && self.since_step >= STEP_SECONDS {
            self.level = (self.level * (1.5 * pressure).min(4.0)).clamp(LOWEST_LEVEL, HIGHEST_LEVEL);
            self.since_step = 0.0;
        } else if self.smoothed_load < EASY && self.level > 0.0 {
            let lower = self.level * 10f32.powf(-RECOVERY_DB_A_SECOND * seconds / 20.0);
            self.level = if lower < LOWEST_LEVEL { 0.0 } else { lower };
        }
        self.level
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_callback_drops_nothing_and_a_lasting_overload_drops_just_enough() {
        let mut overload = Overload::default();
        assert!([0.2, 9.0, 0.2].iter().all(|&load| overload.level_after(load, 0.005) == 0.0));
        // Modes spread evenly from -120 to 0 dB, which take twice the time that there is.
        let load = |level: f32| -2.0 * level.max(1e-6).log10() / 6.0;
        let level = (0..200).fold(0.0, |level, _| overload.level_after(load(level), 0.005));
        assert!((0.65..=BUSY).contains(&load(level)), "{level}");
        assert_eq!((0..2000).fold(level, |_, _| overload.level_after(0.1, 0.005)), 0.0);
    }
}
