//! Plays a score against whatever clock calls it, and takes edits without losing the beat.

mod keys;
mod standing;
mod timeline;

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;

use self::keys::HeldKeys;
use self::standing::Standing;
use self::timeline::Timeline;
use super::reader::{CueReader, LONGEST_STRETCH, PassStretch};
use super::{Automated, INSTANT, Score};
use crate::event::Action;
use crate::midi::Message;

/// Notes are given out ahead of their time, so what is heard may be some changes of tempo behind.
const TIMELINES_KEPT: usize = 64;

/// A message whose time has come.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Due<'a> {
    /// Since the performance began.
    pub seconds: f64,
    /// The `resolved` name of the part's instrument, which unlike a part's number holds across edits.
    pub instrument: Option<&'a Path>,
    /// As in a cue.
    pub channel: u8,
    pub message: Message,
}

type EmitDue<'a> = &'a mut dyn FnMut(Due<'_>);

pub(crate) struct Sequencer {
    timeline: Timeline,
    /// Oldest first.
    earlier: VecDeque<Timeline>,
    /// It takes over at its first beat.
    edit: Option<Timeline>,
    reader: CueReader,
    /// Everything before this beat has been given out.
    beat: f64,
    /// The time that it has been advanced to, and the time of the last message.
    seconds: f64,
    latest: f64,
    /// The pass that `beat` is in. `None` once the score has ended.
    pass: Option<f64>,
    keys: HeldKeys,
    standing: Standing,
    /// Playing has started or jumped, and the controllers have yet to follow.
    has_jumped: bool,
}

impl Sequencer {
    #[cfg(any(test, fuzzing))]
    pub fn new(score: Arc<Score>, looping: bool) -> Self {
        Self::starting(score, looping, 0.0, 0.0)
    }

    /// The score's top is counted as `beat`. It starts at `seconds`, with its count-in if it has one.
    pub fn starting(score: Arc<Score>, looping: bool, beat: f64, seconds: f64) -> Self {
        let timeline = Timeline::starting(score, looping, beat, seconds);
        Self {
            beat: timeline.first_beat,
            timeline,
            earlier: VecDeque::new(),
            edit: None,
            reader: CueReader::default(),
            seconds,
            latest: seconds,
            pass: Some(0.0),
            keys: HeldKeys::default(),
            standing: Standing::default(),
            has_jumped: true,
        }
    }

    /// Gives out, in order, what is due before `until` seconds and has not been given yet.
    pub fn advance(&mut self, until: f64, mut emit: impl FnMut(Due<'_>)) {
        while until > self.seconds {
            let wanted = self.timeline.beat(until);
            let edit_beat = self.edit.as_ref().map(|edit| edit.first_beat).filter(|&beat| beat < wanted);
            let goal = edit_beat.unwrap_or(wanted);
            while self.beat < goal {
                self.play_towards(goal, &mut emit);
            }
            match self.edit.take_if(|_| edit_beat.is_some()) {
                Some(edit) => self.jump_to(edit),
                None => self.seconds = until,
            }
        }
    }

    /// Has `score` take over at the next bar or loop. If the old one has ended, the new one starts from its top.
    pub fn replace(&mut self, score: Arc<Score>, looping: bool) {
        if self.beat > self.timeline.last_beat() {
            let top = self.beat + score.count_in_beats();
            let bpm = self.timeline.bpm.filter(|_| score.tempo == self.score().tempo);
            self.edit = None;
            return self.jump_to(Timeline::starting(score, looping, top, self.seconds).with_bpm(bpm));
        }
        let beat = match &self.edit {
            Some(edit) => edit.first_beat,
            None if self.has_jumped => self.beat,
            None => self.timeline.next_bar(self.beat),
        };
        self.edit = Some(self.timeline.followed_by(score, looping, beat));
    }

    /// A steady tempo from where it has got to, until the score's own is edited.
    pub fn set_tempo(&mut self, bpm: f64) {
        self.follow(self.timeline.taken_up_at(self.beat).with_bpm(Some(bpm)));
        let moved =
            |edit: Timeline| self.timeline.followed_by(edit.score, edit.looping, edit.first_beat).with_bpm(Some(bpm));
        self.edit = self.edit.take().map(moved);
    }

    /// Goes on from `beat`, as if it had been played from the top, at the time that it has been advanced to.
    pub fn locate(&mut self, beat: f64, mut emit: impl FnMut(Due<'_>)) {
        self.let_go(&mut emit);
        let timeline = self.edit.take().unwrap_or_else(|| self.timeline.clone());
        self.jump_to(timeline.located(beat, self.seconds));
        self.earlier.clear();
        self.catch_up(&mut emit);
    }

    /// Lets go of all keys and pedals, at the time that it has been advanced to.
    pub fn let_go(&mut self, mut emit: impl FnMut(Due<'_>)) {
        self.latest = self.latest.max(self.seconds);
        while let Some(held) = self.keys.next_before(f64::INFINITY) {
            let message = Message::Action(Action::Release { key: held.key });
            emit(Due { seconds: self.latest, instrument: held.instrument.as_deref(), channel: held.channel, message });
        }
        let seconds = self.latest;
        self.standing.lift_pedals(|channel, message| emit(Due { seconds, instrument: None, channel, message }));
    }

    /// The score that is playing. After [`Self::replace`] it stays the old one until the edit comes in.
    pub fn score(&self) -> &Arc<Score> {
        &self.timeline.score
    }

    /// Beats count from the top of the first score, and run on through loops and edits.
    pub fn beat_at(&self, seconds: f64) -> f64 {
        self.timeline_where(|timeline| timeline.first_seconds <= seconds).beat(seconds)
    }

    pub fn seconds_at(&self, beat: f64) -> f64 {
        self.timeline_where(|timeline| timeline.first_beat <= beat).seconds(beat)
    }

    /// The values that the score gives one instrument, named as in [`Due`], at a time near the present. Patterns are
    /// read `lead` seconds ahead, so that a step is complete when the note on its beat is struck.
    pub fn automation_at(&self, seconds: f64, lead: f64, instrument: Option<&Path>) -> Automated {
        let timeline = self.timeline_where(|timeline| timeline.first_seconds <= seconds);
        let [mut moment, ahead] = [seconds, seconds + lead].map(|seconds| timeline.moment(timeline.beat(seconds)));
        moment.run = ahead.run;
        Automated::new(&timeline.score.automation, moment, instrument)
    }

    /// Everything has been given out, and the last rest is over.
    pub fn is_finished(&self) -> bool {
        let is_over = self.pass.is_none() && self.keys.is_empty() || self.score().last_event.is_some();
        is_over && self.edit.is_none() && self.beat >= self.timeline.last_beat() - INSTANT
    }

    pub fn is_automated(&self) -> bool {
        self.earlier
            .back()
            .into_iter()
            .chain([&self.timeline])
            .chain(&self.edit)
            .any(|it| !it.score.automation.is_empty())
    }

    pub fn notice(&self) -> Option<String> {
        let part = self.reader.too_dense? + 1;
        Some(format!(
            "part {part} has cycles with more events than the limit of {}; they are silent",
            super::limits::CYCLE_EVENTS
        ))
    }

    fn timeline_where(&self, has_begun: impl Fn(&Timeline) -> bool) -> &Timeline {
        let mut newest_first = self.edit.iter().chain([&self.timeline]).chain(self.earlier.iter().rev());
        newest_first.find(|timeline| has_begun(timeline)).or(self.earlier.front()).unwrap_or(&self.timeline)
    }

    fn follow(&mut self, timeline: Timeline) {
        self.earlier.push_back(std::mem::replace(&mut self.timeline, timeline));
        let is_stale = |next: &Timeline| next.first_seconds < self.seconds - 1.0;
        while self.earlier.len() > TIMELINES_KEPT || self.earlier.get(1).is_some_and(is_stale) {
            self.earlier.pop_front();
        }
    }

    /// Held keys run their course.
    fn jump_to(&mut self, timeline: Timeline) {
        let pass = timeline.pass_at(timeline.first_beat);
        self.pass = Some(pass).filter(|_| timeline.first_beat < timeline.pass_end(pass) + INSTANT);
        (self.beat, self.reader, self.has_jumped) = (timeline.first_beat, CueReader::default(), true);
        self.follow(timeline);
    }

    /// Plays one stretch, which stays within a pass.
    fn play_towards(&mut self, goal: f64, emit: EmitDue<'_>) {
        self.catch_up(emit);
        let Some(pass) = self.pass else {
            self.beat = goal;
            return self.release_before(goal - INSTANT, emit);
        };
        let (pass_end, until) = (self.timeline.pass_end(pass), goal.min(self.beat + LONGEST_STRETCH));
        let is_last = until >= pass_end - INSTANT;
        let until = if is_last { pass_end } else { until };
        let stretch = PassStretch {
            beats: self.beat..until,
            zero: self.timeline.zero(pass),
            epoch: self.timeline.epoch,
            is_last,
        };
        let score = self.timeline.score.clone();
        for (part, cue) in self.reader.read(&score, &stretch) {
            // Within one instant, releases come first.
            self.release_before(cue.beat + INSTANT, emit);
            let instrument = part.and_then(|part| score.parts[part].instrument_name());
            emit(Due { seconds: self.time_of(cue.beat), instrument, channel: cue.channel, message: cue.message });
            match cue.message {
                Message::Action(Action::Strike { key, .. }) => {
                    self.keys.hold(instrument, cue.channel, key, cue.beat + cue.held)
                }
                _ => self.standing.note(&cue),
            }
        }
        self.release_before(if is_last { until + INSTANT } else { until - INSTANT }, emit);
        self.beat = until.max(self.beat);
        if is_last {
            let seconds = self.time_of(until);
            self.standing.lift_pedals(|channel, message| emit(Due { seconds, instrument: None, channel, message }));
            (self.pass, self.has_jumped) = (self.timeline.wraps().then_some(pass + 1.0), self.timeline.wraps());
        }
    }

    fn catch_up(&mut self, emit: EmitDue<'_>) {
        if std::mem::take(&mut self.has_jumped) {
            let mut wanted = Standing::at(self.score(), self.timeline.place(self.beat));
            if self.pass.is_none() {
                wanted.lift_pedals(|_, _| {});
            }
            let seconds = self.time_of(self.beat);
            self.standing
                .become_like(wanted, |channel, message| emit(Due { seconds, instrument: None, channel, message }));
        }
    }

    fn release_before(&mut self, beat: f64, emit: EmitDue<'_>) {
        while let Some(held) = self.keys.next_before(beat) {
            let (seconds, message) = (self.time_of(held.until), Message::Action(Action::Release { key: held.key }));
            emit(Due { seconds, instrument: held.instrument.as_deref(), channel: held.channel, message });
        }
    }

    /// Rounding must never put a message before the one that was given out last.
    fn time_of(&mut self, beat: f64) -> f64 {
        self.latest = self.latest.max(self.timeline.seconds(beat));
        self.latest
    }
}
