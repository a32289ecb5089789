//! Where a program finds instruments to offer: the built-ins, and the user's own folder.

use std::path::{Path, PathBuf};

use super::Instrument;
use crate::error::Result;
use crate::files::{self, builtin};

impl Instrument {
    /// The names of the built-in instruments, in alphabetical order.
    pub fn built_in_names() -> Vec<&'static str> {
        builtin::INSTRUMENTS.names()
    }

    /// The built-in instrument of that name. Unlike with [`Self::open`], no file can stand in its way.
    pub fn built_in(name: &str) -> Result<Self> {
        let (name, all) = (Path::new(name), &builtin::INSTRUMENTS);
        Self::from_source(all.get(name).ok_or_else(|| all.missing(name))?, &[], &mut Vec::new(), 0)
    }

    /// The folder for the user's own instruments, beside the user's config.toml. It may not exist.
    pub fn user_folder() -> Option<PathBuf> {
        files::user_folder().map(|folder| folder.join("instruments"))
    }

    /// As [`Self::open`]. Every file that it reads or looks for is added to `files`, also when it fails, so that a
    /// program can watch them.
    pub fn open_listing_files(name: impl AsRef<Path>, files: &mut Vec<PathBuf>) -> Result<Self> {
        Self::load(name.as_ref(), &[], files)
    }
}
