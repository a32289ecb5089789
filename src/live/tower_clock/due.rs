//! Hands out each entry of the schedule once, just before its time, whatever the computer's clock does.

use std::collections::VecDeque;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::schedule::{ClockAction, ClockEntry, Schedule};

const AHEAD: SignedDuration = SignedDuration::from_secs(1);
/// Later than this an entry is stale, and would tell the wrong time.
const GRACE: SignedDuration = SignedDuration::from_secs(1);
/// A clock that is set back by less is being corrected, and does not strike again what it has just struck.
const CORRECTION: SignedDuration = SignedDuration::from_secs(60);
/// Enough for a school's bells over some weeks.
const REMEMBERED_SCORES: usize = 1024;

#[derive(Default)]
pub(super) struct DueEntries {
    handed_until: Option<Timestamp>,
    played: VecDeque<ClockAction>,
}

impl DueEntries {
    pub fn take(&mut self, schedule: &Schedule, now: Timestamp, zone: &TimeZone) -> Vec<ClockEntry> {
        let until = now + AHEAD;
        let from = match self.handed_until {
            Some(handed) if handed < until + CORRECTION => handed.max(now - GRACE),
            _ => now,
        };
        self.handed_until = Some(from.max(until));
        let mut entries = schedule.between(from..until, zone);
        entries.retain(|entry| !self.played.contains(&entry.what));
        for entry in entries.iter().filter(|entry| matches!(entry.what, ClockAction::Score(..))) {
            self.played.truncate(REMEMBERED_SCORES);
            self.played.push_front(entry.what.clone());
        }
        entries
    }
}
