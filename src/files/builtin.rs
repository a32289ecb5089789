//! The instruments and scores that are embedded in the binary.

use std::path::{Path, PathBuf};

use include_dir::{Dir, include_dir};

use super::Source;
use crate::error::{Error, Result, did_you_mean};

/// A folder of built-ins.
pub(crate) struct Shelf {
    what: &'static str,
    pub folder: Dir<'static>,
}

pub(crate) static INSTRUMENTS: Shelf =
    Shelf { what: "instrument", folder: include_dir!("$CARGO_MANIFEST_DIR/instruments") };
pub(crate) static SCORES: Shelf = Shelf { what: "score", folder: include_dir!("$CARGO_MANIFEST_DIR/scores") };

impl Shelf {
    pub fn names(&self) -> Vec<&'static str> {
        let mut names: Vec<_> =
            self.folder.entries().iter().filter_map(|entry| entry.path().to_str()?.strip_suffix(".toml")).collect();
        names.sort_unstable();
        names
    }

    /// The built-in of that name, in any letter case.
    pub fn get(&self, name: &Path) -> Option<Source> {
        let name = name.to_str()?.to_lowercase();
        let text = self.folder.get_file(format!("{name}.toml"))?.contents_utf8()?;
        Some(Source::named(format!("{name} (built in)"), text))
    }

    /// The file at `path` if there is one, else the built-in called `name`. A file that is wanted joins `files`.
    pub fn open(&self, name: &Path, path: &Path, files: &mut Vec<PathBuf>) -> Result<Source> {
        if let Some(built_in) = self.get(name).filter(|_| !path.is_file()) {
            return Ok(built_in);
        }
        files.push(path.to_owned());
        if path.exists() { Source::read(path) } else { Err(self.missing(path)) }
    }

    /// An embedded file that a built-in names.
    pub fn sound(&'static self, name: &Path) -> Option<&'static [u8]> {
        self.folder.get_file(name).map(|file| file.contents())
    }

    /// The error for a name that is neither a file nor on this shelf.
    pub fn missing(&self, name: &Path) -> Error {
        let (names, what) = (self.names(), self.what);
        let hint = match name.with_extension("toml") {
            file if file.is_file() => format!("did you mean {}?", file.display()),
            _ => did_you_mean(&name.to_string_lossy(), names.iter().copied())
                .unwrap_or_else(|| format!("check the path; the built-in {what}s are {}", names.join(", "))),
        };
        Error::invalid(format!("there is no file or built-in {what} called {}", name.display())).hint(hint)
    }
}
