//! Data goes to standard output and status to standard error. Neither panics on a closed pipe.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use indicatif::{ProgressBar, ProgressStyle};

use crate::error::{Error, Result};

/// Prints a command's result. A reader that has seen enough (`| head`) is no failure.
pub(super) fn data(text: impl Display) -> Result<()> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    match write!(out, "{text}").and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::io("write", Path::new("standard output"), &cause))
        }
        _ => Ok(()),
    }
}

/// Prints a line of status.
pub(super) fn status(line: impl Display) {
    let _ = writeln!(io::stderr().lock(), "{line}");
}

pub(super) fn notices(notices: impl IntoIterator<Item = impl Display>) {
    notices.into_iter().for_each(|notice| status(format_args!("notice: {notice}")));
}

/// A bar over `steps`, drawn only when standard error is a terminal.
pub(super) fn progress(what: &'static str, steps: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3} %  {eta} left");
    ProgressBar::new(steps).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())).with_message(what)
}
