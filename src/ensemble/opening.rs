//! The score that the command line asks for.

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::file_kind::FileKind;
use crate::files::shown;
use crate::score::{Request, Score};

impl Request {
    /// The score as it is to be played, if there is one. See [`Score::load`] for `files`.
    pub fn load(&self, name: Option<&Path>, files: &mut Vec<PathBuf>) -> Result<Option<Score>> {
        match (name, &self.pattern) {
            (Some(name), _) => {
                let score = Score::load(name, files).map_err(|error| FileKind::Score.explain(name, error))?;
                self.apply(score).map(Some).map_err(|error| error.in_file(shown(name)))
            }
            (None, Some(pattern)) => self.apply(Score::from_pattern(pattern)?).map(Some),
            (None, None) if *self == Self::default() => Ok(None),
            (None, None) => Err(Self::needs_a_score()),
        }
    }
}
