//! Where the user's own files are.

use std::path::PathBuf;

/// The folder of the user's config.toml.
pub(crate) fn user_folder() -> Option<PathBuf> {
    let named = std::env::var_os(if cfg!(windows) { "APPDATA" } else { "XDG_CONFIG_HOME" });
    let named = named.map(PathBuf::from).filter(|folder| folder.is_absolute());
    Some(named.or_else(|| Some(std::env::home_dir()?.join(".config")))?.join("tierce"))
}
