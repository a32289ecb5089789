//! Plays a score against whatever clock calls it, and takes edits without losing the beat.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::timeline::{Cursor, Timeline};
use super::{Automated, Cue, INSTANT, Message, Score, resolved};
use crate::event::Action;

/// A message whose time has come.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Due<'a> {
    /// Since the performance began.
    pub seconds: f64,
    /// The `resolved` name of the part's instrument, which unlike a part's number holds across edits.
    pub instrument: Option<&'a Path>,
    /// 0 to 15.
    pub channel: u8,
    pub message: Message,
}

pub(crate) struct Sequencer {
    timeline: Timeline,
    /// One for each part.
    cursors: Vec<Cursor>,
    /// Everything before this time has been given out.
    seconds: f64,
    /// Keys that are down, the next to be let go last.
    held: Vec<Held>,
    /// The instruments and channels whose pedal is down.
    pedals: Vec<(Option<PathBuf>, u8)>,
    edit: Option<Edit>,
}

struct Held {
    until: f64,
    instrument: Option<PathBuf>,
    channel: u8,
    key: u8,
}

struct Edit {
    beat: f64,
    score: Arc<Score>,
    looping: bool,
}

enum Step {
    Release,
    Edit,
    Cue(usize, Cue),
}

impl Sequencer {
    pub fn new(score: Arc<Score>, looping: bool) -> Self {
        let timeline = Timeline::starting(score, looping, 0.0, 0.0);
        Self { cursors: cursors(&timeline), timeline, seconds: 0.0, held: Vec::new(), pedals: Vec::new(), edit: None }
    }

    /// Gives out, in order, what is due before `until` seconds and has not been given yet.
    pub fn advance(&mut self, until: f64, mut emit: impl FnMut(Due<'_>)) {
        while let Some((beat, step)) = self.next_step() {
            let seconds = self.timeline.seconds(beat).max(self.seconds);
            if seconds >= until {
                break;
            }
            self.seconds = seconds;
            let mut emit = |instrument: Option<&Path>, channel, message| {
                emit(Due { seconds, instrument, channel, message });
            };
            match step {
                Step::Release => self.release(&mut emit),
                Step::Edit => self.take_edit(&mut emit),
                Step::Cue(part, cue) => self.play(part, cue, &mut emit),
            }
        }
        self.seconds = self.seconds.max(until);
    }

    /// Has `score` take over at the next bar or loop. If the old one has ended, the new one starts from its top.
    pub fn replace(&mut self, score: Arc<Score>, looping: bool) {
        let now = self.timeline.beat(self.seconds);
        if now > self.timeline.end() {
            self.timeline = Timeline::starting(score, looping, now, self.seconds);
            (self.cursors, self.edit) = (cursors(&self.timeline), None);
        } else {
            // A bar that starts this very instant may have begun to sound, unless nothing has.
            let beat = self.timeline.next_bar(if self.seconds > 0.0 { now + 2.0 * INSTANT } else { 0.0 });
            self.edit = Some(Edit { beat: self.edit.as_ref().map_or(beat, |edit| edit.beat), score, looping });
        }
    }

    /// The score that is playing. After [`Self::replace`] it stays the old one until the edit comes in.
    pub fn score(&self) -> &Arc<Score> {
        &self.timeline.score
    }

    /// The values that the score gives one instrument, named as in [`Due`], at a time near the present.
    pub fn automation_at(&self, seconds: f64, instrument: Option<&Path>) -> Automated {
        Automated::new(&self.score().automation, self.timeline.place(self.timeline.beat(seconds)), instrument)
    }

    /// Everything has been given out, and the last rest is over.
    pub fn is_finished(&self) -> bool {
        self.next_step().is_none() && self.seconds >= self.timeline.seconds(self.timeline.end())
    }

    /// Within one instant, releases come first, then an edit, then cues.
    fn next_step(&self) -> Option<(f64, Step)> {
        let parts = self.score().parts.iter().zip(&self.cursors).enumerate();
        let cues = parts.filter_map(|(index, (part, &cursor))| Some((index, self.timeline.cue(part, cursor)?)));
        let cue = cues.min_by(|a, b| a.1.beat.total_cmp(&b.1.beat)).map(|(part, cue)| (cue.beat, Step::Cue(part, cue)));
        let edit = self.edit.as_ref().map(|edit| (edit.beat, Step::Edit));
        let release = self.held.last().map(|held| (held.until, Step::Release));
        [release, edit, cue].into_iter().flatten().reduce(|first, other| match other.0 < first.0 - INSTANT {
            true => other,
            false => (first.0.min(other.0), first.1),
        })
    }

    fn release(&mut self, emit: &mut impl FnMut(Option<&Path>, u8, Message)) {
        if let Some(Held { instrument, channel, key, .. }) = self.held.pop() {
            emit(instrument.as_deref(), channel, Message::Action(Action::Release { key }));
        }
    }

    /// Held keys run their course, but the new score would never lift the old one's pedals.
    fn take_edit(&mut self, emit: &mut impl FnMut(Option<&Path>, u8, Message)) {
        let Some(Edit { beat, score, looping }) = self.edit.take() else { return };
        for (instrument, channel) in self.pedals.drain(..) {
            emit(instrument.as_deref(), channel, Message::Action(Action::Pedal { down: false }));
        }
        self.timeline = self.timeline.followed_by(score, looping, beat);
        self.cursors = cursors(&self.timeline);
    }

    fn play(&mut self, index: usize, cue: Cue, emit: &mut impl FnMut(Option<&Path>, u8, Message)) {
        let part = &self.timeline.score.parts[index];
        let (instrument, channel) = (resolved(part.instrument.as_ref()), cue.channel);
        self.cursors[index] = self.timeline.cursor_after(part, self.cursors[index]);
        emit(instrument, channel, cue.message);
        match cue.message {
            Message::Action(Action::Strike { key, .. }) => {
                // Overlapping notes share one release, the last, so that the earlier note does not end the later.
                let same =
                    |held: &Held| (held.key, held.channel, held.instrument.as_deref()) == (key, channel, instrument);
                let earlier = self.held.iter().position(same).map_or(0.0, |at| self.held.remove(at).until);
                let until = earlier.max(cue.beat + cue.held);
                let at = self.held.partition_point(|held| held.until > until);
                self.held.insert(at, Held { until, instrument: instrument.map(Path::to_owned), channel, key });
            }
            Message::Action(Action::Pedal { down }) => {
                self.pedals.retain(|pedal| (pedal.0.as_deref(), pedal.1) != (instrument, channel));
                self.pedals.extend(down.then(|| (instrument.map(Path::to_owned), channel)));
            }
            _ => {}
        }
    }
}

fn cursors(timeline: &Timeline) -> Vec<Cursor> {
    timeline.score.parts.iter().map(|part| timeline.first_cursor(part)).collect()
}
