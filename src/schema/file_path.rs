//! Paths inside files.

use std::path::{Path, PathBuf};

use super::{Field, Kind, Located, Mistakes, Node, Rule};
use crate::error::Error;
use crate::files::builtin;

/// A path as written in a file, which is relative to that file.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FilePath {
    pub written: Located<PathBuf>,
    pub resolved: PathBuf,
}

impl FilePath {
    /// What to load for an instrument: a built-in's name, or else the file.
    pub fn instrument(&self) -> &Path {
        builtin::INSTRUMENTS.locate(&self.written, &self.resolved, &self.written.place.source)
    }

    /// Points an error about the file, such as that it is missing, at the place that names it.
    pub fn point(&self, error: Error) -> Error {
        self.written.place.point(error.unplace_file(&self.resolved))
    }
}

impl Field for FilePath {
    fn kind() -> Kind {
        Kind::File
    }

    fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self> {
        // Files travel between systems, and forward slashes work on all of them.
        let written = PathBuf::from(String::read(node, rule, mistakes)?.replace('\\', "/"));
        let resolved = match (written.strip_prefix("~"), std::env::home_dir(), &node.place.source.path) {
            (Ok(rest), Some(home), _) => home.join(rest),
            (_, _, Some(file)) => {
                // A linked file's neighbours are beside its target, unless they are beside the link.
                let beside = |file: &Path| file.parent().unwrap_or(Path::new("")).join(&written);
                let by_target = || file.canonicalize().ok().map(|target| beside(&target)).filter(|path| path.exists());
                if beside(file).exists() { beside(file) } else { by_target().unwrap_or_else(|| beside(file)) }
            }
            _ => written.clone(),
        };
        Some(Self { written: Located { value: written, place: node.place.clone() }, resolved })
    }
}
