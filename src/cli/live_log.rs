//! Prints what a performance reports: plain lines, and on a terminal one status line under them.

use std::io::{self, IsTerminal, Write};
use std::thread::JoinHandle;

use crossbeam_channel::{Receiver, Sender, select};

use crate::bell::units;
use crate::error::{Error, Result, counted};
use crate::live::{Reload, Report, Status};

const ERASE_LINE: &str = "\r\x1b[K";

pub(super) struct LiveLog {
    running: Sender<()>,
    thread: JoinHandle<()>,
}

impl LiveLog {
    /// With `raw`, the terminal no longer starts a new line at its left edge.
    pub fn start(reports: Receiver<Report>, raw: bool) -> Result<Self> {
        let (running, finished) = crossbeam_channel::bounded(0);
        let is_terminal = io::stderr().is_terminal();
        let mut screen = Screen {
            has_status_line: is_terminal && std::env::var_os("TERM").is_none_or(|kind| kind != "dumb"),
            line_end: if raw && is_terminal { "\r\n" } else { "\n" },
            status_line: String::new(),
        };
        let print = move || {
            while let Ok(report) =
                select! { recv(reports) -> next => next, recv(finished) -> _ => Err(crossbeam_channel::RecvError) }
            {
                screen.show(report);
            }
            reports.try_iter().for_each(|report| screen.show(report));
            screen.status_line.clear();
            screen.draw("");
        };
        let thread = std::thread::Builder::new().name("log".to_owned()).spawn(print);
        Ok(Self { running, thread: thread.map_err(|cause| Error::device(format!("cannot start a thread: {cause}")))? })
    }

    /// Prints what is left, and takes the status line away.
    pub fn finish(self) {
        drop(self.running);
        let _ = self.thread.join();
    }
}

struct Screen {
    has_status_line: bool,
    line_end: &'static str,
    status_line: String,
}

impl Screen {
    fn show(&mut self, report: Report) {
        match report {
            Report::News(line) => self.draw(&line),
            Report::Notice(line) => self.draw(&format!("notice: {line}")),
            Report::Mistake(error) => self.draw(&error.to_string()),
            Report::Status(status) if self.has_status_line => {
                // A line that wrapped could not be erased.
                let columns = crossterm::terminal::size().ok().filter(|size| size.0 > 0).map_or(80, |size| size.0);
                let line: String = status_line(status).chars().take(usize::from(columns) - 1).collect();
                if std::mem::replace(&mut self.status_line, line) != self.status_line {
                    self.draw("");
                }
            }
            Report::Status(_) => {}
        }
    }

    fn draw(&self, lines: &str) {
        let mut text = if self.has_status_line { ERASE_LINE } else { "" }.to_owned();
        text.extend(lines.lines().flat_map(|line| [line, self.line_end]));
        let _ = io::stderr().write_all((text + &self.status_line).as_bytes());
    }
}

fn status_line(Status { ringing_bells, load, peak, xruns, last_reload }: Status) -> String {
    let peak = if peak > 1e-5 { format!("{:.0} dB", units::db(peak.into())) } else { "-".to_owned() };
    let reload = match last_reload {
        None => "no reload yet".to_owned(),
        Some(Reload { ago, accepted }) => {
            let when = match ago.as_secs() {
                seconds @ ..100 => format!("{seconds} s"),
                seconds => format!("{} min", seconds / 60),
            };
            format!("last reload {} {when} ago", if accepted { "ok" } else { "REFUSED" })
        }
    };
    let xruns = counted(xruns, "xrun");
    format!("{ringing_bells:>3} ringing | load {:>3.0} % | peak {peak:>6} | {xruns} | {reload}", 100.0 * load)
}
