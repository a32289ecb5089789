//! The keys that a score holds down.

use std::path::{Path, PathBuf};

pub(super) struct HeldKey {
    /// In the performance's beats.
    pub until: f64,
    pub instrument: Option<PathBuf>,
    pub channel: u8,
    pub key: u8,
}

/// The next to be let go comes last.
#[derive(Default)]
pub(super) struct HeldKeys(Vec<HeldKey>);

impl HeldKeys {
    /// Overlapping notes share one release, the last, so that the earlier note does not end the later.
    pub fn hold(&mut self, instrument: Option<&Path>, channel: u8, key: u8, until: f64) {
        let same = |held: &HeldKey| (held.key, held.channel, held.instrument.as_deref()) == (key, channel, instrument);
        let until = self.0.iter().position(same).map_or(until, |at| self.0.remove(at).until.max(until));
        let at = self.0.partition_point(|held| held.until > until);
        self.0.insert(at, HeldKey { until, instrument: instrument.map(Path::to_owned), channel, key });
    }

    pub fn next_before(&mut self, beat: f64) -> Option<HeldKey> {
        self.0.pop_if(|held| held.until < beat)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
