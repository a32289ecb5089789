//! What has been chosen from outside, in place of the flags' and the config's choices.

use std::path::PathBuf;

use super::Lineup;

#[derive(Clone, Default)]
pub(super) struct Chosen {
    pub instrument: Option<PathBuf>,
    pub channels: [Option<PathBuf>; 16],
    pub gain_db: Option<f64>,
}

impl Chosen {
    /// A value that has been changed in the config is newer than one from outside, and wins.
    pub fn yield_to_edits(&mut self, old: &Lineup, new: &Lineup) {
        self.gain_db.take_if(|_| old.config.gain_db != new.config.gain_db);
        self.instrument.take_if(|_| old.config.instrument != new.config.instrument);
        if old.config.channel != new.config.channel {
            self.channels = Default::default();
        }
    }
}
