//! The instruments and scores that are embedded in the binary.

use std::path::Path;

use include_dir::{Dir, include_dir};

use super::Source;
use crate::error::{Error, did_you_mean};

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
