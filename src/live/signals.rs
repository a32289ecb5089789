//! Turns Ctrl-C and SIGTERM into a request to stop.

use crossbeam_channel::Sender;
use signal_hook::consts::signal;

use super::message::ControlMessage;
use super::system;
use crate::error::{Error, Result};

/// With `every_exit`, also the signals that would otherwise end it before it could restore the terminal.
#[cfg(unix)]
pub(super) fn listen(messages: Sender<ControlMessage>, every_exit: bool) -> Result<()> {
    // A limit on file size is a full disk of another kind: it must stop the recording, and not the music.
    let usual = [signal::SIGINT, signal::SIGTERM, signal::SIGXFSZ];
    let wanted = usual.into_iter().chain([signal::SIGHUP, signal::SIGQUIT].into_iter().filter(|_| every_exit));
    let mut signals = signal_hook::iterator::Signals::new(wanted).map_err(failure)?;
    let stop = move || {
        for _ in signals.forever().filter(|&number| number != signal::SIGXFSZ) {
            let _ = messages.send(ControlMessage::Stop);
        }
    };
    system::spawn("signals", stop).map(drop)
}

#[cfg(not(unix))]
pub(super) fn listen(messages: Sender<ControlMessage>, _: bool) -> Result<()> {
    use std::sync::atomic::{AtomicBool, Ordering};
    let raised = std::sync::Arc::<AtomicBool>::default();
    for number in [signal::SIGINT, signal::SIGTERM] {
        signal_hook::flag::register(number, raised.clone()).map_err(failure)?;
    }
    let stop = move || {
        while !raised.swap(false, Ordering::Relaxed) || messages.send(ControlMessage::Stop).is_ok() {
            std::thread::sleep(std::time::Duration::from_millis(50));
        }
    };
    system::spawn("signals", stop).map(drop)
}

fn failure(cause: std::io::Error) -> Error {
    Error::device(format!("cannot listen for Ctrl-C: {cause}"))
}
