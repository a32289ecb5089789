//! What a performance tells the person running it.

use std::fmt::Display;
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;

use crate::error::Error;

pub(crate) enum Report {
    /// Something happened as it should: ready, reloaded, connected.
    News(String),
    Notice(String),
    /// Something failed, and the music goes on.
    Mistake(Error),
    Status(Status),
}

/// How things have stood since the last status.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Status {
    pub ringing_bells: usize,
    /// The busiest callback's share of its time.
    pub load: f32,
    pub peak: f32,
    pub xruns: u64,
    pub last_reload: Option<Reload>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Reload {
    pub ago: Duration,
    pub accepted: bool,
}

/// Any thread but the audio thread may report. A reader that falls behind loses lines, and holds nobody up.
#[derive(Clone)]
pub(crate) struct Reporter(pub Sender<Report>);

impl Reporter {
    pub fn send(&self, report: Report) {
        let _ = self.0.try_send(report);
    }

    pub fn news(&self, line: impl Display) {
        self.send(Report::News(line.to_string()));
    }

    pub fn notice(&self, line: impl Display) {
        self.send(Report::Notice(line.to_string()));
    }

    pub fn mistake(&self, error: Error) {
        self.send(Report::Mistake(error));
    }
}

/// Keeps a stream of like mistakes, such as a fader's, from burying everything else.
#[derive(Default)]
pub(super) struct Throttle {
    recent: Vec<(Instant, String)>,
}

impl Throttle {
    const MEMORY: Duration = Duration::from_secs(5);
    const MOST: usize = 20;

    pub fn report(&mut self, error: Error, reporter: &Reporter) {
        self.recent.retain(|(time, _)| time.elapsed() < Self::MEMORY);
        let words = error.to_string().replace(|c: char| c.is_ascii_digit() || "-.^".contains(c), "");
        if self.recent.len() < Self::MOST && self.recent.iter().all(|(_, earlier)| *earlier != words) {
            self.recent.push((Instant::now(), words));
            reporter.mistake(error);
        }
    }
}
