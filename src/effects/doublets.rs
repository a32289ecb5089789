//! A twin a little above each mode, to beat with it.

use super::motion::{Motionless, chance};
use super::prepare::{Effect, ListedModes, keys};
use crate::bell::Mode;

keys! {
    struct Doublets {
        /// How far the twin lies above its mode, and so the rate of the beat.
        beat: f64 = 1.5, 0.0..=1000.0, "Hz";
        /// The twin's gain over its mode's.
        depth: f64 = 0.5, 0.0..=2.0, "";
        /// Varies the beat from partial to partial by up to this fraction.
        jitter: f64 = 0.0, 0.0..=1.0, "";
    }
}

impl Effect for Doublets {
    type Motion = Motionless;

    fn twins(&self, listed: &ListedModes, key: u8) -> Vec<(usize, Mode)> {
        let partials = listed.partials();
        let twin = |(place, mode): (usize, &Mode)| {
            let cluster = partials.cluster_of(place);
            let beat = self.beat * (1.0 + self.jitter * chance(key, cluster, b'd'));
            let twin = Mode { hz: mode.hz + beat, gain: mode.gain * self.depth, ..*mode };
            partials.is_chosen(cluster, &self.partials).then_some((place, twin))
        };
        listed.bell.modes.iter().enumerate().filter_map(twin).collect()
    }
}
