//! `tierce clock`: quarters, hours and timed scores, by the computer's local time.

mod chimes;
mod due;
mod schedule;
#[cfg(test)]
mod tests;

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use jiff::tz::TimeZone;

use self::due::DueEntries;
pub(crate) use self::schedule::{ClockAction, ClockEntry, Schedule};
use super::output::AudioOutput;
use super::report::Reporter;
use crate::config::Config;
use crate::ensemble::Ensemble;
use crate::error::{Error, Result};

const LOOK_EVERY: Duration = Duration::from_millis(200);
/// When the time of day gains this much on the sound, the computer has slept or its clock has been set.
const JUMP_SECONDS: f64 = 5.0;

#[derive(Default)]
pub(super) struct TowerClock {
    due: DueEntries,
    /// The last look, with the time of day and the performance's seconds then.
    last_look: Option<(Instant, Timestamp, f64)>,
    /// The performance's seconds at which all that has been started is over.
    busy_until: f64,
}

impl TowerClock {
    pub fn advance(
        &mut self,
        schedule: &Schedule,
        ensemble: &mut Ensemble,
        output: &mut AudioOutput,
        reporter: &Reporter,
    ) {
        if !output.link.has_sounded() || self.last_look.is_some_and(|(look, ..)| look.elapsed() < LOOK_EVERY) {
            return;
        }
        let (look, now, played) = (Instant::now(), Timestamp::now(), output.link.seconds());
        if let Some((_, before, played_before)) = self.last_look.replace((look, now, played))
            && now.duration_since(before).as_secs_f64() - (played - played_before) > JUMP_SECONDS
        {
            // The rest of a chime from before the sleep is as stale as one that was missed.
            ensemble.stop_once(|event| output.link.schedule(played, event));
            self.busy_until = played;
        }
        let zone = TimeZone::system();
        for ClockEntry { time, what, score } in self.due.take(schedule, now, &zone) {
            let on_time =
                output.link.seconds_at(look) + time.duration_since(now).as_secs_f64() - output.delay_seconds();
            // The clock's own striking tells the time, so it alone never waits.
            let start =
                on_time.max(if matches!(what, ClockAction::Score(..)) { self.busy_until } else { played }).max(played);
            self.busy_until = self.busy_until.max(start + score.seconds());
            match ensemble.play_once(score, start) {
                Ok(()) => reporter.news(format_args!("{} {what}", zone.to_datetime(time).time())),
                Err(error) => reporter.mistake(error),
            }
        }
    }
}

/// The schedule of the config that was read from `name`.
pub(crate) fn schedule_of(config: &Config, name: Option<&Path>, files: &mut Vec<PathBuf>) -> Result<Schedule> {
    let hint = "write [clock] in config.toml, and under it quarters = \"westminster\" and hour = \"E3\"";
    match (&config.clock, name) {
        (Some(clock), _) => Schedule::load(clock, files),
        (None, Some(name)) => Err(Error::invalid("there is no [clock] table").in_file(name).hint(hint)),
        (None, None) => Err(Error::invalid("there is no config.toml to say what the clock plays").hint(hint)),
    }
}

/// The local time zone, with a notice if it had to be guessed.
pub(crate) fn local_zone() -> (TimeZone, Option<&'static str>) {
    let unknown = "the time zone is unknown, so the clock keeps UTC: set TZ, such as TZ=Europe/London";
    TimeZone::try_system().map_or((TimeZone::UTC, Some(unknown)), |zone| (zone, None))
}

impl fmt::Display for ClockAction {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Quarter(1) => write!(out, "chime for a quarter past"),
            Self::Quarter(2) => write!(out, "chime for half past"),
            Self::Quarter(3) => write!(out, "chime for a quarter to"),
            Self::Quarter(_) => write!(out, "chime for the hour"),
            Self::Hour { strokes } => write!(out, "strike {strokes}"),
            Self::Score(_, name) => write!(out, "play {}", name.display()),
        }
    }
}
