//! What the clock plays between any two moments. Nothing here knows what time it is.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::{AmbiguousOffset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use super::chimes;
use crate::config::{ClockConfig, Day, Quarters, TimedScore};
use crate::error::{Error, Result};
use crate::files::builtin;
use crate::live::limits;
use crate::schema::FilePath;
use crate::score::Score;

/// Between the end of the hour's chime and its first stroke, at least.
const PAUSE_SECONDS: f64 = 2.0;

pub(crate) struct Schedule {
    config: ClockConfig,
    /// Four, or none.
    quarters: Vec<Arc<Score>>,
    /// Twelve, or none.
    hours: Vec<Arc<Score>>,
    /// One for each of the config's.
    scores: Vec<Arc<Score>>,
}

#[derive(Clone)]
pub(crate) struct ClockEntry {
    pub time: Timestamp,
    pub what: ClockAction,
    pub(super) score: Arc<Score>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ClockAction {
    /// 1 to 4.
    Quarter(usize),
    Hour {
        strokes: usize,
    },
    /// With the local time that the config asks for.
    Score(DateTime, PathBuf),
}

impl Schedule {
    /// Every score that it reads or looks for is added to `files`, also when it fails.
    pub fn load(config: &ClockConfig, files: &mut Vec<PathBuf>) -> Result<Self> {
        let quarters = match &config.quarters {
            Quarters::Silent => Vec::new(),
            Quarters::Westminster => chimes::WESTMINSTER.quarters()?,
            Quarters::TingTang => chimes::TING_TANG.quarters()?,
            Quarters::Scores(paths) => paths.iter().map(|path| load_quarter(path, files)).collect::<Result<_>>()?,
        };
        let hours = match &config.hour {
            None => Vec::new(),
            Some(bell) if bell.key().is_some() => chimes::hours(bell.value, config.stroke_seconds)?,
            Some(bell) => {
                return Err(bell.place.error("hour lies between two keys").hint("name a key, such as \"E3\""));
            }
        };
        let scores = config.play.iter().map(|timed| load_score(&timed.score, files)).collect::<Result<_>>()?;
        Ok(Self { config: config.clone(), quarters, hours, scores })
    }

    pub fn notices(&self) -> Vec<String> {
        let silenced = self.config.play.iter().filter(|timed| self.is_quiet(timed.at.0));
        let notice = |TimedScore { at, score, .. }: &TimedScore| {
            format!("{} at {} falls in the quiet hours, and will not be played", score.written.display(), at.0)
        };
        silenced.map(notice).collect()
    }

    /// What begins within `span`, earliest first.
    pub fn between(&self, span: Range<Timestamp>, zone: &TimeZone) -> Vec<ClockEntry> {
        // Midnight's chime begins the day before, and a time that summer time skips may move to the day after.
        let (first, last) = (zone.to_datetime(span.start).date(), zone.to_datetime(span.end).date());
        let days = first.yesterday().unwrap_or(first).series(jiff::Span::new().days(1));
        let days = days.take_while(|&day| day <= last.tomorrow().unwrap_or(last));
        let mut entries: Vec<_> = days.flat_map(|day| self.of_day(day, zone)).collect();
        entries.retain(|entry| span.contains(&entry.time));
        entries.sort_by_key(|entry| entry.time);
        entries
    }

    /// The clock's own striking comes first, so that it also does among entries of one time.
    fn of_day(&self, day: Date, zone: &TimeZone) -> Vec<ClockEntry> {
        let mut entries = Vec::new();
        let quarter_hours = (0..96).map(|index| day.at(index / 4, index % 4 * 15, 0, 0));
        for local in quarter_hours.filter(|local| !self.is_quiet(local.time())) {
            entries.extend(moments(local, zone).into_iter().flat_map(|time| self.striking(local.time(), time)));
        }
        for (timed, score) in self.config.play.iter().zip(&self.scores) {
            let is_today = timed.days.as_ref().is_none_or(|days| days.contains(&Day(day.weekday())));
            let local = day.to_datetime(timed.at.0);
            // Once, whatever summer time does: at the first of a repeated time, and an hour on from a skipped one.
            if let Some(time) = zone.to_timestamp(local).ok().filter(|_| is_today && !self.is_quiet(local.time())) {
                let what = ClockAction::Score(local, timed.score.written.value.clone());
                entries.push(ClockEntry { time, what, score: score.clone() });
            }
        }
        entries
    }

    fn striking(&self, local: Time, time: Timestamp) -> impl Iterator<Item = ClockEntry> {
        let (quarter, strokes) = ((local.minute() as usize / 15 + 3) % 4 + 1, (local.hour() as usize + 11) % 12 + 1);
        let hour = self.hours.get(strokes - 1).filter(|_| quarter == 4);
        let chime = self.quarters.get(quarter - 1).map(|score| {
            let early = if hour.is_some() { (score.seconds() + PAUSE_SECONDS).ceil() } else { 0.0 };
            let time = time.checked_sub(SignedDuration::from_secs(early as i64)).unwrap_or(time);
            ClockEntry { time, what: ClockAction::Quarter(quarter), score: score.clone() }
        });
        chime.into_iter().chain(hour.map(|score| ClockEntry {
            time,
            what: ClockAction::Hour { strokes },
            score: score.clone(),
        }))
    }

    fn is_quiet(&self, time: Time) -> bool {
        self.config.quiet.is_some_and(|quiet| quiet.contain(time))
    }
}

/// When a clock's hands show this: never if summer time skips it, and twice if its end repeats it.
fn moments(local: DateTime, zone: &TimeZone) -> Vec<Timestamp> {
    let offsets = match zone.to_ambiguous_timestamp(local).offset() {
        AmbiguousOffset::Unambiguous { offset } => vec![offset],
        AmbiguousOffset::Gap { .. } => Vec::new(),
        AmbiguousOffset::Fold { before, after } => vec![before, after],
    };
    offsets.into_iter().filter_map(|offset| offset.to_timestamp(local).ok()).collect()
}

fn load_score(path: &FilePath, files: &mut Vec<PathBuf>) -> Result<Arc<Score>> {
    let score = Score::load(builtin::SCORES.locate(&path.written, &path.resolved, &path.written.place.source), files);
    score.map(Arc::new).map_err(|error| path.point(error))
}

fn load_quarter(path: &FilePath, files: &mut Vec<PathBuf>) -> Result<Arc<Score>> {
    let score = load_score(path, files)?;
    if score.seconds() > limits::CHIME_SECONDS {
        let error = Error::invalid(format!("a chime may last {} s at most", limits::CHIME_SECONDS));
        return Err(path.point(error.hint("play longer pieces with [[clock.play]]")));
    }
    Ok(score)
}
