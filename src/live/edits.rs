//! Reads the config, the score and the instruments, and reads each again when it is saved.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use super::options::LiveOptions;
use super::report::{Reload, Reporter};
use super::tower_clock::{Schedule, schedule_of};
use super::watcher::FileWatcher;
use crate::config::Config;
use crate::ensemble::{Ensemble, Lineup};
use crate::error::Result;
use crate::score;

pub(super) struct Edits {
    config: Option<WatchedDocument>,
    score: Option<WatchedDocument>,
    request: score::Request,
    always_loop: bool,
    /// For `tierce clock`.
    pub schedule: Option<Schedule>,
    watcher: FileWatcher,
    /// How long the instruments last took to read.
    pub reading_time: Duration,
    last: Option<(Instant, bool)>,
    reporter: Reporter,
}

/// The config or the score.
struct WatchedDocument {
    name: PathBuf,
    /// Itself, and after a failure also the instruments that may be to blame.
    files: Vec<PathBuf>,
}

impl Edits {
    /// `wake` is called from another thread when a file has changed.
    pub fn load(
        options: &LiveOptions,
        wake: impl Fn() + Clone + Send + 'static,
        reporter: Reporter,
    ) -> Result<(Self, Ensemble)> {
        let (began, read_at) = (Instant::now(), SystemTime::now());
        let document = |name: PathBuf| WatchedDocument { name, files: Vec::new() };
        let mut config = options.config.clone().or_else(Config::find).map(document);
        let mut score = options.score.clone().map(document);
        let (instrument, settings) = (options.instrument.clone(), options.settings.clone());
        let mut lineup = Lineup { instrument, settings, ..Lineup::default() };
        if let Some(WatchedDocument { name, files }) = &mut config {
            read_config(&mut lineup, name, files)?;
        }
        let (mut unwatched, request) = (Vec::new(), options.request.clone());
        let mut schedule = None;
        if options.is_tower_clock {
            let (name, files) = WatchedDocument::parts(&mut config, &mut unwatched);
            schedule = Some(schedule_of(&lineup.config, name, files)?);
        }
        let (name, files) = WatchedDocument::parts(&mut score, &mut unwatched);
        read_score(&mut lineup, &request, name, files, options.looping)?;
        let ensemble = Ensemble::load(lineup, &mut Vec::new())?;
        tell_of_schedule(schedule.as_ref(), &reporter);
        let (watcher, reading_time) = (FileWatcher::new(wake)?, began.elapsed());
        let mut edits = Self {
            config,
            score,
            request,
            always_loop: options.looping,
            schedule,
            watcher,
            reading_time,
            last: None,
            reporter,
        };
        edits.watch(&ensemble, read_at);
        Ok((edits, ensemble))
    }

    pub fn files<'a>(&'a self, ensemble: &'a Ensemble) -> impl Iterator<Item = &'a PathBuf> {
        self.config.iter().chain(&self.score).flat_map(|document| &document.files).chain(ensemble.files())
    }

    pub fn due(&self) -> Option<Instant> {
        self.watcher.due()
    }

    pub fn last_reload(&self) -> Option<Reload> {
        self.last.map(|(time, accepted)| Reload { ago: time.elapsed(), accepted })
    }

    /// Takes in what has been saved. `prepare` is told how long reading instruments may take. False if nothing was.
    pub fn take_in(&mut self, ensemble: &mut Ensemble, prepare: impl FnOnce(&mut Ensemble, Duration)) -> bool {
        let (saved, read_at) = (self.watcher.take_saved(), SystemTime::now());
        if saved.is_empty() {
            return false;
        }
        let concerned = |document: &&mut WatchedDocument| document.files.iter().any(|file| saved.contains(file));
        let mut outcomes = Vec::new();
        // The score goes first, while the least of it has been given out.
        if let Some(score) = self.score.as_mut().filter(concerned) {
            outcomes.push(score.reload(ensemble, |lineup, name, files| {
                read_score(lineup, &self.request, Some(name), files, self.always_loop)
            }));
        }
        let config = self.config.as_mut().filter(concerned);
        if config.is_some() || ensemble.files().any(|file| saved.contains(file)) {
            prepare(ensemble, self.reading_time);
            let (began, before) = (Instant::now(), ensemble.lineup().config.clone());
            outcomes.extend(ensemble.reload(&saved));
            outcomes.extend(config.map(|config| reload_config(config, ensemble, &mut self.schedule, &self.reporter)));
            self.reading_time = began.elapsed().max(self.reading_time / 2);
            self.tell_of_restarts(&before, &ensemble.lineup().config);
        }
        // Watching comes before telling, so that a save made on seeing the message cannot be missed.
        self.watch(ensemble, read_at);
        self.last = Some((Instant::now(), outcomes.iter().all(Result::is_ok)));
        for outcome in outcomes {
            match outcome {
                Ok(name) => self.reporter.news(format_args!("reloaded {}", name.display())),
                Err(error) => {
                    self.reporter.mistake(error);
                    self.reporter.notice("the last good version plays on");
                }
            }
        }
        true
    }

    fn tell_of_restarts(&self, before: &Config, after: &Config) {
        let (old, new) = (&before.audio, &after.audio);
        let changes = [
            ("audio.backend", old.backend != new.backend),
            ("audio.device", old.device != new.device),
            ("audio.input", old.input != new.input),
            ("audio.buffer", old.buffer != new.buffer),
            ("audio.rate", old.rate != new.rate),
            ("audio.connect", old.connect != new.connect),
            ("osc", before.osc != after.osc),
        ];
        for (key, _) in changes.into_iter().filter(|(_, changed)| *changed) {
            self.reporter.notice(format_args!("the change to {key} needs a restart"));
        }
    }

    fn watch(&mut self, ensemble: &Ensemble, read_at: SystemTime) {
        let files: Vec<_> = self.files(ensemble).cloned().collect();
        if let Err(error) = self.watcher.follow(files, read_at) {
            self.reporter.mistake(error);
        }
    }
}

impl WatchedDocument {
    fn parts<'a>(
        document: &'a mut Option<Self>,
        spare: &'a mut Vec<PathBuf>,
    ) -> (Option<&'a Path>, &'a mut Vec<PathBuf>) {
        document.as_mut().map_or((None, spare), |document| (Some(&document.name), &mut document.files))
    }

    fn reload(
        &mut self,
        ensemble: &mut Ensemble,
        read: impl FnOnce(&mut Lineup, &Path, &mut Vec<PathBuf>) -> Result<()>,
    ) -> Result<PathBuf> {
        let (mut lineup, mut tried) = (ensemble.lineup().clone(), Vec::new());
        self.files.clear();
        read(&mut lineup, &self.name, &mut self.files).inspect_err(|_| self.files.push(self.name.clone()))?;
        ensemble.edit(lineup, &mut tried).inspect_err(|_| self.files.append(&mut tried))?;
        Ok(self.name.clone())
    }
}

/// A clock's schedule changes with its config, or not at all.
fn reload_config(
    config: &mut WatchedDocument,
    ensemble: &mut Ensemble,
    schedule: &mut Option<Schedule>,
    reporter: &Reporter,
) -> Result<PathBuf> {
    let mut new_schedule = None;
    let name = config.reload(ensemble, |lineup, name, files| {
        read_config(lineup, name, files)?;
        new_schedule = schedule.as_ref().map(|_| schedule_of(&lineup.config, Some(name), files)).transpose()?;
        Ok(())
    })?;
    *schedule = new_schedule;
    tell_of_schedule(schedule.as_ref(), reporter);
    Ok(name)
}

fn tell_of_schedule(schedule: Option<&Schedule>, reporter: &Reporter) {
    schedule.into_iter().flat_map(Schedule::notices).for_each(|notice| reporter.notice(notice));
}

fn read_config(lineup: &mut Lineup, name: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    files.push(name.to_owned());
    lineup.config = Config::load(name)?;
    Ok(())
}

fn read_score(
    lineup: &mut Lineup,
    request: &score::Request,
    name: Option<&Path>,
    files: &mut Vec<PathBuf>,
    always_loop: bool,
) -> Result<()> {
    lineup.score = request.load(name, files)?.map(Arc::new);
    lineup.looping = always_loop || lineup.score.as_ref().is_some_and(|score| score.looped);
    Ok(())
}
