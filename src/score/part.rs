//! One voice of a score.

use std::path::Path;
use std::sync::Arc;

use super::Cue;
use super::pattern::{Material, Shaping};
use crate::schema::FilePath;

#[derive(Clone, Debug, Default)]
pub(crate) struct Part {
    /// May be empty.
    pub name: String,
    /// Its `resolved` is a path or a built-in's name, ready to load. Without one, the player chooses.
    pub instrument: Option<FilePath>,
    /// The cues start again every so many beats, whatever the rest of the score does.
    pub loop_beats: Option<f64>,
    /// Earliest first.
    pub cues: Vec<Cue>,
    pub muted: bool,
    /// What is worked out cycle by cycle, in place of cues.
    pub(super) material: Option<Material>,
    pub(super) shaping: Arc<Shaping>,
}

impl Part {
    pub(super) fn instrument_name(&self) -> Option<&Path> {
        self.instrument.as_ref().map(|path| path.resolved.as_path())
    }
}
