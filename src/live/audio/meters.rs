//! What the audio thread measures, for the control thread to read.

use std::fmt;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use crate::error::counted;

/// The histogram counts loads in thousandths, up to twice the time allowed.
const LOAD_STEPS: usize = 2000;

/// Totals over a whole performance, whatever devices come and go.
pub(crate) struct Meters {
    pub xruns: AtomicU64,
    /// Events that found no room in a ring or in the engine's queue.
    pub lost_events: AtomicU64,
    /// Frames that found no room on their way to the recording.
    pub lost_frames: AtomicU64,
    pub peak: Highest,
    pub load: Highest,
    /// The amplitude under which modes are being dropped.
    pub shed_level: Highest,
    worst_load: Highest,
    loads: Box<[AtomicU64]>,
}

/// The highest of some values that are never negative. Such floats are ordered as their bits are.
#[derive(Default)]
pub(crate) struct Highest(AtomicU32);

impl Highest {
    pub fn note(&self, value: f32) {
        self.0.fetch_max(value.to_bits(), Relaxed);
    }

    pub fn take(&self) -> f32 {
        f32::from_bits(self.0.swap(0, Relaxed))
    }
}

impl Meters {
    pub fn new() -> Self {
        Self {
            xruns: AtomicU64::new(0),
            lost_events: AtomicU64::new(0),
            lost_frames: AtomicU64::new(0),
            peak: Highest::default(),
            load: Highest::default(),
            shed_level: Highest::default(),
            worst_load: Highest::default(),
            loads: (0..=LOAD_STEPS).map(|_| AtomicU64::new(0)).collect(),
        }
    }

    pub fn count_callback(&self, load: f32) {
        self.loads[((load * 1000.0) as usize).min(LOAD_STEPS)].fetch_add(1, Relaxed);
        self.load.note(load);
        self.worst_load.note(load);
    }

    pub fn summary(&self) -> LoadSummary {
        let counts: Vec<u64> = self.loads.iter().map(|count| count.load(Relaxed)).collect();
        let callbacks: u64 = counts.iter().sum();
        let mut above = 0;
        let step = counts.iter().rposition(|count| {
            above += count;
            above > callbacks / 1000
        });
        let worst_load = self.worst_load.take();
        let high_load = match step {
            Some(step) if step < LOAD_STEPS => worst_load.min((step + 1) as f32 / 1000.0),
            _ => worst_load,
        };
        LoadSummary { callbacks, xruns: self.xruns.load(Relaxed), high_load, worst_load }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LoadSummary {
    callbacks: u64,
    xruns: u64,
    /// The 99.9th percentile.
    high_load: f32,
    worst_load: f32,
}

impl fmt::Display for LoadSummary {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { callbacks, xruns, .. } = self;
        let (high, worst) = (100.0 * self.high_load, 100.0 * self.worst_load);
        let xruns = counted(*xruns, "xrun");
        write!(out, "{callbacks} callbacks, {xruns}, load p99.9 {high:.1} %, max {worst:.1} %")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_percentile_leaves_out_one_callback_in_a_thousand() {
        let meters = Meters::new();
        for (count, load) in [(9980, 0.1), (10, 0.2495), (10, 3.0)] {
            (0..count).for_each(|_| meters.count_callback(load));
        }
        assert_eq!(meters.summary().to_string(), "10000 callbacks, 0 xruns, load p99.9 25.0 %, max 300.0 %");
    }
}
