//! The instruments and scores that are embedded in the binary.

use std::path::{Path, PathBuf};

use include_dir::{Dir, include_dir};

use super::{Source, is_input};
use crate::error::{Error, Result, did_you_mean};

/// A folder of built-ins.
pub(crate) struct BuiltIns {
    what: &'static str,
    pub folder: Dir<'static>,
}

pub(crate) static INSTRUMENTS: BuiltIns =
    BuiltIns { what: "instrument", folder: include_dir!("$CARGO_MANIFEST_DIR/instruments") };
pub(crate) static SCORES: BuiltIns = BuiltIns { what: "score", folder: include_dir!("$CARGO_MANIFEST_DIR/scores") };

impl BuiltIns {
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

    /// The one rule for "built-in or file": the built-in called `name`, unless something can be read at `file`, which
    /// is where that name lies as a path. With no `file`, as when a built-in gives the name, nothing can hide it.
    pub fn unless_file(&self, name: &Path, file: Option<&Path>) -> Option<Source> {
        self.get(name).filter(|_| !file.is_some_and(is_input))
    }

    /// What to load for a `name` that is written in `named_in`: that built-in's name, or else `file`.
    pub fn locate<'a>(&self, name: &'a Path, file: &'a Path, named_in: &Source) -> &'a Path {
        let file_may_win = named_in.path.is_some();
        if self.unless_file(name, file_may_win.then_some(file)).is_some() { name } else { file }
    }

    /// The built-in called `name`, or else the text of `file`. A file that is wanted joins `files`.
    pub fn open(&self, name: &Path, file: &Path, files: &mut Vec<PathBuf>) -> Result<Source> {
        if let Some(built_in) = self.unless_file(name, Some(file)) {
            return Ok(built_in);
        }
        files.push(file.to_owned());
        if is_input(file) || file.is_dir() { Source::read(file) } else { Err(self.missing(file)) }
    }

    /// An embedded file that a built-in names.
    pub fn sound(&'static self, name: &Path) -> Option<&'static [u8]> {
        self.folder.get_file(name).map(|file| file.contents())
    }

    /// The error for a name that is neither a file nor a built-in.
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
