//! Reads the meters, for the status line and for whatever deserves a line of its own.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::audio::Meters;
use super::output::AudioOutput;
use super::report::{Reload, Report, Reporter, Status};
use crate::bell::units::db;
use crate::error::counted;

pub(super) const READ_EVERY: Duration = Duration::from_millis(250);
/// A trouble that goes on is mentioned no more often than this.
const REPEAT_AFTER: Duration = Duration::from_secs(10);

pub(super) struct Monitor {
    meters: Arc<Meters>,
    reporter: Reporter,
    next_reading: Instant,
    xruns: RepeatedTrouble,
    lost_events: RepeatedTrouble,
    lost_frames: RepeatedTrouble,
    overloads: (u64, RepeatedTrouble),
    told_of_priority: bool,
}

#[derive(Default)]
struct RepeatedTrouble {
    told: u64,
    at: Option<Instant>,
}

impl RepeatedTrouble {
    /// How much a count has grown, if it is time to say so.
    fn growth(&mut self, count: u64) -> Option<u64> {
        let due = count > self.told && self.at.is_none_or(|at| at.elapsed() >= REPEAT_AFTER);
        due.then(|| count - std::mem::replace(self, Self { told: count, at: Some(Instant::now()) }).told)
    }
}

impl Monitor {
    pub fn new(meters: Arc<Meters>, reporter: Reporter) -> Self {
        Self {
            meters,
            reporter,
            next_reading: Instant::now(),
            xruns: RepeatedTrouble::default(),
            lost_events: RepeatedTrouble::default(),
            lost_frames: RepeatedTrouble::default(),
            overloads: Default::default(),
            told_of_priority: false,
        }
    }

    pub fn read(&mut self, output: &AudioOutput, last_reload: Option<Reload>) {
        if Instant::now() >= self.next_reading {
            self.next_reading = Instant::now() + READ_EVERY;
            self.tell_of_trouble(output);
            let (load, peak, xruns) =
                (self.meters.load.take(), self.meters.peak.take(), self.meters.xruns.load(Relaxed));
            let ringing_bells = output.link.ringing_bells();
            self.reporter.send(Report::Status(Status { ringing_bells, load, peak, xruns, last_reload }));
        }
    }

    pub fn tell_of_trouble(&mut self, output: &AudioOutput) {
        let Self { meters, reporter, .. } = self;
        let shed_level = meters.shed_level.take();
        self.overloads.0 += u64::from(shed_level > 0.0);
        if shed_level > 0.0 && self.overloads.1.growth(self.overloads.0).is_some() {
            let level = db(shed_level.into());
            reporter.notice(format_args!("overload: dropping the quietest modes, those under {level:.0} dB"));
        }
        if let Some(count) = self.lost_events.growth(meters.lost_events.load(Relaxed)) {
            reporter.notice(format_args!("dropped {} that came too fast to be played", counted(count, "event")));
        }
        if let Some(frames) = self.lost_frames.growth(meters.lost_frames.load(Relaxed)) {
            reporter.notice(format_args!("the disk fell behind, and the recording lacks {frames} frames"));
        }
        // Nobody hears its own clock stumble.
        if !output.has_device() {
            return;
        }
        if let Some(count) = self.xruns.growth(meters.xruns.load(Relaxed)) {
            reporter.notice(format_args!("{}: a larger buffer may help", counted(count, "xrun")));
        }
        if output.link.was_refused_real_time() && !std::mem::replace(&mut self.told_of_priority, true) {
            reporter.notice("real-time priority was refused; carrying on without it");
        }
    }
}
