//! The control thread's half of following: it keeps the score a little ahead of the leader.
//!
//! The ensemble runs on the score's own seconds, which here are only a way to count positions.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::Duration;

use rtrb::{Consumer, Producer};

use super::{Leader, LeaderProgress, PositionUnit, PositionedEvent, ScoreRun, Supply, SyncNews};
use crate::ensemble::Ensemble;
use crate::event::{Action, Event};
use crate::live::report::Reporter;

/// In positions a second: 180 beats a minute. A leader can start, or speed up, without warning.
const LEAST_SPEED: f64 = 3.0;

pub(crate) struct Feeder {
    leader: Leader,
    supply: Producer<Supply>,
    news: Consumer<SyncNews>,
    progress: Arc<LeaderProgress>,
    run: Option<ScoreRun>,
    /// The ensemble's seconds at the start of the run.
    first_seconds: f64,
    position: f64,
    sent_until: f64,
    has_started: bool,
}

impl Feeder {
    pub(super) fn new(
        leader: Leader,
        supply: Producer<Supply>,
        news: Consumer<SyncNews>,
        progress: Arc<LeaderProgress>,
    ) -> Self {
        let (first_seconds, position, sent_until) = (0.0, 0.0, 0.0);
        Self { leader, supply, news, progress, run: None, first_seconds, position, sent_until, has_started: false }
    }

    /// Catches up with the leader. `play` gets the events that bring the instruments to a new place in the score.
    pub fn listen(&mut self, ensemble: &mut Ensemble, reporter: &Reporter, play: impl FnMut(Event)) {
        self.position = f64::from_bits(self.progress.position.load(Acquire));
        let mut moved = None;
        while let Ok(news) = self.news.pop() {
            match news {
                SyncNews::Moved(run) => moved = Some(run),
                news => self.report(news, reporter),
            }
        }
        if let Some(run) = moved {
            if self.run.is_none() && !self.has_started {
                reporter.news(format_args!("sync: waiting for {} to start", self.leader_name()));
            }
            self.begin(run, ensemble, play);
        }
    }

    /// Sends what the leader may reach within `ahead`. Gives the number of events for which there was no room.
    pub fn send(&mut self, ensemble: &mut Ensemble, ahead: Duration) -> u64 {
        let Some(run) = self.run else { return 0 };
        let speed = 1.5 * f64::from_bits(self.progress.per_second.load(Relaxed));
        let least_speed = if run.unit == PositionUnit::Beats { LEAST_SPEED } else { 1.5 };
        let until = self.position + speed.max(least_speed) * ahead.as_secs_f64();
        if until <= self.sent_until {
            return 0;
        }
        let (mut due, mut lost) = (Vec::new(), 0);
        ensemble.advance(self.seconds_at(until, ensemble), |seconds, event| due.push((seconds, event)));
        for (seconds, event) in due {
            let position = match run.unit {
                PositionUnit::Beats => ensemble.beat_at(seconds),
                PositionUnit::Seconds => run.start + seconds - self.first_seconds,
            };
            lost += u64::from(self.supply.push(Supply::Cue(run.number, PositionedEvent { position, event })).is_err());
        }
        let _ = self.supply.push(Supply::Until(run.number, until));
        self.sent_until = until;
        lost
    }

    /// The ensemble's seconds at the leader's position.
    pub fn now(&self, ensemble: &Ensemble) -> f64 {
        self.seconds_at(self.position, ensemble)
    }

    pub fn note_edit(&mut self) {
        let _ = self.supply.push(Supply::Edited);
    }

    fn seconds_at(&self, position: f64, ensemble: &Ensemble) -> f64 {
        match self.run {
            Some(ScoreRun { unit: PositionUnit::Seconds, start, .. }) => self.first_seconds + position - start,
            _ => ensemble.seconds_at(position),
        }
    }

    fn begin(&mut self, run: ScoreRun, ensemble: &mut Ensemble, mut play: impl FnMut(Event)) {
        // The follower has let go of the keys already, and may have struck them again since.
        let mut play = |event: Event| {
            if !matches!(event.action, Action::Release { .. }) {
                play(event);
            }
        };
        let beat = match run.unit {
            PositionUnit::Beats => run.start,
            PositionUnit::Seconds => {
                ensemble.locate(0.0, &mut play);
                ensemble.beat_at(ensemble.seconds_at(0.0) + run.start)
            }
        };
        ensemble.locate(beat, &mut play);
        (self.run, self.first_seconds) = (Some(run), ensemble.seconds_at(beat));
        (self.position, self.sent_until) = (run.start, run.start);
    }

    fn report(&mut self, news: SyncNews, reporter: &Reporter) {
        let leader = self.leader_name();
        let source = if self.leader == Leader::Midi { leader } else { "the JACK transport's tempo" };
        let tempo = 60.0 * f64::from_bits(self.progress.per_second.load(Relaxed));
        self.has_started |= matches!(news, SyncNews::Started);
        match news {
            SyncNews::Started => reporter.news(format_args!("sync: following {leader}")),
            SyncNews::Stopped => reporter.news(format_args!("sync: {leader} has stopped")),
            SyncNews::Vanished => reporter.notice(format_args!("lost {source}; keeping its tempo of {tempo:.1}")),
            SyncNews::Returned => reporter.news(format_args!("sync: {source} is back")),
            SyncNews::Moved(_) => {}
        }
    }

    fn leader_name(&self) -> &'static str {
        match self.leader {
            Leader::Midi => "the MIDI clock",
            Leader::Jack => "the JACK transport",
        }
    }
}
