//! Outputs are written under a temporary name and renamed, so a failure leaves the old file whole.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::input::{is_pipe, is_standard_stream};
use crate::error::{Error, Result};

/// A file on its way to `path`, which may be a pipe or `-`. Dropping it without [`Output::commit`] removes it.
pub(crate) struct Output {
    temporary: NamedTempFile,
    path: PathBuf,
}

impl Output {
    pub fn create(path: &Path) -> Result<Self> {
        // Through a symbolic link, so that the rename replaces the file and not the link.
        let path = if path.is_symlink() { fs::canonicalize(path).unwrap_or(path.to_owned()) } else { path.to_owned() };
        if path.is_dir() && !is_standard_stream(&path) {
            return Err(Error::io("write", &path, &io::ErrorKind::IsADirectory.into()));
        }
        let folder = match path.parent() {
            _ if is_pipe(&path) => std::env::temp_dir(),
            Some(folder) if !folder.as_os_str().is_empty() => folder.to_owned(),
            _ => PathBuf::from("."),
        };
        let temporary = tempfile::Builder::new()
            .prefix(".tierce-")
            .suffix(".part")
            .make_in(folder, |name| File::options().read(true).write(true).create_new(true).open(name))
            .map_err(|cause| Error::io("write", &path, &cause))?;
        Ok(Self { temporary, path })
    }

    pub fn file(&self) -> &File {
        self.temporary.as_file()
    }

    pub fn temporary_path(&self) -> &Path {
        self.temporary.path()
    }

    pub fn commit(self) -> Result<()> {
        let Self { temporary, path } = self;
        let committed = if is_pipe(&path) {
            temporary.reopen().and_then(|whole| pour(whole, &path))
        } else {
            temporary.persist(&path).map(drop).map_err(|failure| failure.error)
        };
        match committed {
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(Error::io("write", &path, &cause)),
            _ => Ok(()),
        }
    }
}

/// Devices and pipes are written to, never renamed over.
fn pour(mut whole: File, pipe: &Path) -> io::Result<()> {
    let mut sink: Box<dyn Write> =
        if is_standard_stream(pipe) { Box::new(io::stdout().lock()) } else { Box::new(File::create(pipe)?) };
    io::copy(&mut whole, &mut sink)?;
    sink.flush()
}

pub(crate) fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
    let output = Output::create(path)?;
    output.file().write_all(bytes).map_err(|cause| Error::io("write", path, &cause))?;
    output.commit()
}

pub(crate) fn make_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).map_err(|cause| Error::io("make", folder, &cause))
}

/// No command overwrites its own input, under any spelling of its path.
pub(crate) fn refuse_input(output: &Path, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
    let target = fs::canonicalize(output).ok();
    let is_it = |input: &Path| input == output || (target.is_some() && fs::canonicalize(input).ok() == target);
    if !is_pipe(output) && inputs.into_iter().any(|input| is_it(input.as_ref())) {
        let error = Error::invalid("this is one of the command's own inputs, and would be overwritten");
        return Err(error.in_file(output).hint("choose another name for the output"));
    }
    Ok(())
}

/// Files that people edit are only replaced when they say so.
pub(crate) fn refuse_existing(output: &Path, force: bool) -> Result<()> {
    if !force && output.is_file() {
        let error = Error::invalid("the file already exists").in_file(output);
        return Err(error.hint("add --force to replace it, or choose another name"));
    }
    Ok(())
}
