//! The instruments of a performance and the score that they play. `play` and `render` both drive the engine through
//! an [`Ensemble`], so a render is what a performance would have sounded like. It has no clock, device or thread.

mod chosen;
mod compass;
mod member;
mod opening;
mod outside;
mod playback;
mod router;
mod slots;
mod surprises;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use self::chosen::Chosen;
use self::member::Member;
use self::outside::IdleBeat;
use self::playback::ScorePlayback;
pub(crate) use self::router::{Origin, Router, Routes};
use self::slots::Slots;
pub(crate) use self::surprises::pitch_notices;
use crate::bell::units;
use crate::config::Config;
use crate::engine::{Glide, Remote};
use crate::error::{Error, Result};
use crate::event::Event;
use crate::schema::Setting;
use crate::score::{Automated, Score, Sequencer};

/// Who plays what.
#[derive(Clone, Default)]
pub(crate) struct Lineup {
    pub config: Config,
    /// `-i`, which wins over the config's instrument.
    pub instrument: Option<PathBuf>,
    /// `--set`, for every instrument.
    pub settings: Vec<Setting>,
    pub score: Option<Arc<Score>>,
    pub looping: bool,
}

/// A controller's new position, with the slot that its channel was playing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Turn {
    pub channel: u8,
    pub slot: u8,
    pub cc: u8,
    pub position: u8,
}

pub(crate) struct Ensemble {
    lineup: Lineup,
    chosen: Chosen,
    slots: Slots,
    routes: Routes,
    playing: Option<ScorePlayback>,
    /// Scores that are played once, beside the lineup's.
    extras: Vec<ScorePlayback>,
    idle_beat: IdleBeat,
    /// In seconds.
    advanced_to: f64,
    /// The score's controller changes, with their seconds. Notes are given out early, but these must wait.
    turns: VecDeque<(f64, Turn)>,
    step_seconds: f64,
    /// Every notice so far, and how many of them have been taken.
    notices: (Vec<String>, usize),
}

impl Ensemble {
    /// Every instrument file that it reads or looks for is added to `files`, also when it fails.
    pub fn load(lineup: Lineup, files: &mut Vec<PathBuf>) -> Result<Self> {
        let mut ensemble = Self {
            lineup: Lineup::default(),
            chosen: Chosen::default(),
            slots: Slots::default(),
            routes: Routes::all_to(0),
            playing: None,
            extras: Vec::new(),
            idle_beat: IdleBeat::START,
            advanced_to: 0.0,
            turns: VecDeque::new(),
            step_seconds: 0.0,
            notices: (Vec::new(), 0),
        };
        ensemble.change(lineup, files)?;
        for slot in 0..ensemble.slots.0.len() {
            ensemble.automate(slot, 0.0)?;
        }
        ensemble.note_own_score();
        Ok(ensemble)
    }

    /// Goes on with another config or score; a new score comes in at the next bar. A mistake changes nothing.
    pub fn edit(&mut self, lineup: Lineup, files: &mut Vec<PathBuf>) -> Result<()> {
        self.change(lineup, files).map(|()| self.note_own_score())
    }

    fn change(&mut self, lineup: Lineup, files: &mut Vec<PathBuf>) -> Result<()> {
        let mut chosen = self.chosen.clone();
        chosen.yield_to_edits(&self.lineup, &lineup);
        let extra_scores: Vec<_> = self.extras.iter().map(|extra| &**extra.sequencer.score()).collect();
        self.routes = self.slots.assign(&lineup, &chosen, &extra_scores, files)?;
        self.playing.iter_mut().chain(&mut self.extras).for_each(|it| it.router.routes = self.routes.clone());
        let is_new = |score: &&Arc<Score>| self.lineup.score.as_ref().is_none_or(|old| !Arc::ptr_eq(old, score));
        if let Some(score) = lineup.score.as_ref().filter(is_new) {
            match &mut self.playing {
                Some(playing) => playing.sequencer.replace(score.clone(), lineup.looping),
                None => self.start(score.clone(), lineup.looping),
            }
        }
        (self.lineup, self.chosen) = (lineup, chosen);
        Ok(())
    }

    /// A score that joins a performance with none starts on its next bar, in step with any clock that it sends.
    fn start(&mut self, score: Arc<Score>, looping: bool) {
        let beat = 4.0 * (self.beat_at(self.advanced_to) / 4.0).ceil();
        let mut sequencer = Sequencer::starting(score, looping, beat, self.seconds_at(beat));
        self.idle_beat.bpm.into_iter().for_each(|bpm| sequencer.set_tempo(bpm));
        self.playing = Some(ScorePlayback::new(sequencer, Origin::Score, self.routes.clone()));
    }

    /// Reads again each instrument that has one of the `saved` files, and tells how it went.
    pub fn reload(&mut self, saved: &[PathBuf]) -> Vec<Result<PathBuf>> {
        let concerned = |member: &&mut Member| member.in_use && member.files.iter().any(|file| saved.contains(file));
        let reload = |member: &mut Member| member.reload(&self.lineup.settings).map(|()| member.names[0].clone());
        self.slots.0.iter_mut().filter(concerned).map(reload).collect()
    }

    pub fn lineup(&self) -> &Lineup {
        &self.lineup
    }

    pub fn routes(&self) -> &Routes {
        &self.routes
    }

    /// For `Engine::set_gain`.
    pub fn gain(&self) -> f32 {
        units::gain(self.chosen.gain_db.unwrap_or(self.lineup.config.gain_db)) as f32
    }

    /// The files of the instruments in use.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.slots.in_use().flat_map(|member| &member.files)
    }

    /// Some instrument has `effects.resonate`.
    pub fn listens(&self) -> bool {
        self.slots.in_use().any(|member| member.patch.instrument.tables.effects.resonate.is_some())
    }

    /// What the user should know and has not yet been told.
    pub fn take_notices(&mut self) -> Vec<String> {
        let (all, taken) = &mut self.notices;
        all[std::mem::replace(taken, all.len())..].to_vec()
    }

    /// Sets a value in every instrument, at the next [`Self::feed`].
    pub fn set(&mut self, setting: &Setting) {
        self.slots.0.iter_mut().filter(|member| member.in_use).for_each(|member| member.set(setting.clone()));
    }

    pub fn turn(&mut self, turn: Turn) {
        let controllers = self.lineup.config.controller.iter();
        for controller in controllers.filter(|controller| controller.cc == turn.cc && controller.hears(turn.channel)) {
            let members = self.slots.0.iter_mut().zip(0..).filter(|(member, _)| member.in_use);
            for (member, _) in members.filter(|(_, slot)| controller.channel.is_none() || *slot == turn.slot) {
                member.set(controller.setting(turn.position));
            }
        }
    }

    /// Gives out, in order, the score's events that are due before `until`, each with its seconds.
    pub fn advance(&mut self, until: f64, mut emit: impl FnMut(f64, Event)) {
        self.advanced_to = self.advanced_to.max(until);
        for playback in self.playing.iter_mut().chain(&mut self.extras) {
            playback.play(&self.slots, &mut self.turns, &mut emit, |sequencer, due| sequencer.advance(until, due));
        }
        for mut extra in self.extras.extract_if(.., |extra| extra.sequencer.is_finished()) {
            extra.play(&self.slots, &mut self.turns, &mut emit, |sequencer, due| sequencer.let_go(due));
        }
        self.note(self.playing.as_ref().and_then(|playing| playing.sequencer.notice()));
    }

    /// There is no score, or all of it has been given out and its last rest is over.
    pub fn is_finished(&self) -> bool {
        self.sequencers().all(Sequencer::is_finished)
    }

    /// Whether [`Self::feed`] may have work to do soon.
    pub fn is_moving(&self) -> bool {
        let automated = self.sequencers().any(Sequencer::is_automated);
        automated || !self.turns.is_empty() || self.slots.0.iter().any(Member::is_waiting)
    }

    fn sequencers(&self) -> impl Iterator<Item = &Sequencer> {
        self.playing.iter().chain(&self.extras).map(|playback| &playback.sequencer)
    }

    /// Loads every instrument into a new engine, ready for its first `process`.
    pub fn attach(&mut self, remote: &mut Remote, rate: u32) {
        self.step_seconds = remote.sweep_frames() as f64 / f64::from(rate);
        for slot in 0..self.slots.0.len() {
            self.slots.0[slot].unsent = Some(Glide::Edit);
            self.send(slot, remote);
        }
        remote.pump();
    }

    /// Brings the engine, whose next frame is at `now` seconds, up to date with edits, knobs and automation. Call it
    /// at least twice in each step of a sweep. A value that is refused is returned, and the others still apply.
    pub fn feed(&mut self, remote: &mut Remote, now: f64) -> Result<()> {
        while self.turns.front().is_some_and(|(seconds, _)| *seconds <= now + self.step_seconds) {
            self.turns.pop_front().into_iter().for_each(|(_, turn)| self.turn(turn));
        }
        let mut refusals = Vec::new();
        for slot in 0..self.slots.0.len() {
            if remote.is_ready(slot as u8) {
                // A step follows the one before it, or else waits up to half a step for the engine to take it.
                let last_end = self.slots.0[slot].step_end;
                let start = if last_end >= now {
                    last_end.min(now + 2.0 * self.step_seconds)
                } else {
                    now + self.step_seconds / 2.0
                };
                refusals.extend(self.automate(slot, start + self.step_seconds).err());
                let member = &mut self.slots.0[slot];
                refusals.extend(member.settle(now).err());
                if member.unsent.is_some() {
                    member.step_end = start + self.step_seconds;
                }
            }
            self.send(slot, remote);
        }
        remote.pump();
        Error::all(refusals)
    }

    fn automate(&mut self, slot: usize, seconds: f64) -> Result<()> {
        let member = &self.slots.0[slot];
        if !member.in_use {
            return Ok(());
        }
        let unnamed = self.routes.reach(slot as u8).then_some(None::<&Path>);
        let names = unnamed.into_iter().chain(member.names.iter().map(|name| Some(name.as_path())));
        let step = self.step_seconds;
        let automated = names.flat_map(|name| self.sequencers().map(move |it| it.automation_at(seconds, step, name)));
        let automated: Vec<Automated> = automated.filter(|it| !it.settings.is_empty()).collect();
        self.slots.0[slot].automate(automated)
    }

    fn send(&mut self, slot: usize, remote: &mut Remote) {
        let member = &mut self.slots.0[slot];
        if let Some(glide) = member.unsent.take() {
            let notices = [
                std::mem::take(&mut member.notices),
                member.patch.tower.notices.clone(),
                remote.load(slot as u8, &member.patch, glide),
            ];
            // A sweep would tell of the same thing at every step, with another figure in it.
            if glide == Glide::Edit {
                self.note(notices.concat());
            }
        }
    }

    fn note_own_score(&mut self) {
        self.lineup.score.clone().into_iter().for_each(|score| self.note_score(&score));
    }

    fn note_score(&mut self, score: &Score) {
        self.note(score.notices.iter().cloned().chain(compass::notice(score, &self.slots, &self.routes)));
    }

    fn note(&mut self, notices: impl IntoIterator<Item = String>) {
        for notice in notices {
            if !self.notices.0.contains(&notice) {
                self.notices.0.push(notice);
            }
        }
    }
}
