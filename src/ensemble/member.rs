//! One instrument of an ensemble: its file, with automation over that, and knobs over both.

use std::path::{Path, PathBuf};

use super::pitch_notices;
use crate::engine::Glide;
use crate::error::{Error, Result};
use crate::file_kind::FileKind;
use crate::instrument::Instrument;
use crate::limits;
use crate::patch::Patch;
use crate::schema::Setting;
use crate::score::Automated;

/// Values that come closer together than this are one movement of a knob.
const SWEEP_GAP_SECONDS: f64 = 0.1;

pub(super) struct Member {
    /// The ways in which the flags, the config and the score spell it. Never empty.
    pub names: Vec<PathBuf>,
    pub files: Vec<PathBuf>,
    /// False once nothing names it. Its bells ring on, and its slot is free for another.
    pub in_use: bool,
    pub patch: Patch,
    /// About the files as they were last read, until they have been told.
    pub notices: Vec<String>,
    /// How the engine is to reach `patch`, until it has been sent.
    pub unsent: Option<Glide>,
    /// When the last step of a sweep ends, in the performance's seconds.
    pub step_end: f64,
    /// As the file and `--set` have it.
    written: Instrument,
    automated: Vec<Automated>,
    /// From knobs and OSC, oldest first.
    overrides: Vec<Setting>,
    /// Overrides that wait for the engine. Only the newest for each path is kept, so they never back up.
    waiting: Vec<Setting>,
}

impl Member {
    pub fn load(name: &Path, settings: &[Setting], files: &mut Vec<PathBuf>) -> Result<Self> {
        let first = files.len();
        let patch = Patch::load(name, settings, files).map_err(|error| FileKind::Instrument.explain(name, error))?;
        Ok(Self {
            names: vec![name.to_owned()],
            files: files[first..].to_vec(),
            in_use: true,
            written: patch.instrument.clone(),
            notices: pitch_notices(name, settings, &patch),
            patch,
            unsent: Some(Glide::Edit),
            step_end: f64::NEG_INFINITY,
            automated: Vec::new(),
            overrides: Vec::new(),
            waiting: Vec::new(),
        })
    }

    /// Reads the files again. After a mistake, the last good version stays.
    pub fn reload(&mut self, settings: &[Setting]) -> Result<()> {
        let mut files = Vec::new();
        let loaded = Instrument::load(&self.names[0], settings, &mut files);
        // A mistake can hide the files behind it, and the one that was saved may be among them.
        if loaded.is_err() {
            files.append(&mut self.files);
        }
        files.sort();
        files.dedup();
        self.files = files;
        self.rebuild(loaded?)?;
        self.notices = pitch_notices(&self.names[0], settings, &self.patch);
        Ok(())
    }

    /// A value that has changed in the file is newer than a knob's, and wins.
    fn rebuild(&mut self, written: Instrument) -> Result<()> {
        let mut overrides = self.overrides.clone();
        overrides.retain(|setting| written.written_at(setting) == self.written.written_at(setting));
        let all: Vec<_> = self.automation().chain(&overrides).cloned().collect();
        let patch = match all.is_empty() {
            true => Patch::new(written.clone()),
            false => written.with(&all).and_then(Patch::new).or_else(|_| {
                // Some value no longer fits, such as one for a bell that has gone.
                let plain = Patch::new(written.clone())?;
                Ok(all.chunks(1).fold(plain, |patch, setting| patch.with(setting).unwrap_or(patch)))
            }),
        };
        (self.patch, self.written, self.overrides, self.unsent) = (patch?, written, overrides, Some(Glide::Edit));
        Ok(())
    }

    fn automation(&self) -> impl Iterator<Item = &Setting> {
        self.automated.iter().flat_map(|automated| &automated.settings)
    }

    pub fn set(&mut self, setting: Setting) {
        keep_newest(&mut self.waiting, setting);
    }

    pub fn is_waiting(&self) -> bool {
        !self.waiting.is_empty() || self.unsent.is_some()
    }

    /// Moves to the automation's values. A knob that has been touched keeps its path from the automation.
    pub fn automate(&mut self, automated: Vec<Automated>) -> Result<()> {
        if automated == self.automated {
            return Ok(());
        }
        let before: Vec<_> = self.automation().map(|setting| setting.path.clone()).collect();
        self.automated = automated;
        if before.iter().any(|path| self.automation().all(|setting| setting.path != *path)) {
            return self.rebuild(self.written.clone());
        }
        let free = |setting: &&Setting| self.overrides.iter().all(|other| other.path != setting.path);
        self.change(&self.automation().filter(free).cloned().collect::<Vec<_>>(), Glide::Sweep)
    }

    /// Takes in the overrides that wait. One that is refused does not stop the others.
    pub fn settle(&mut self, now: f64) -> Result<()> {
        let glide = if now < self.step_end + SWEEP_GAP_SECONDS { Glide::Sweep } else { Glide::Edit };
        let mut waiting = std::mem::take(&mut self.waiting);
        let mut refusals = Vec::new();
        if self.change(&waiting, glide).is_err() {
            waiting.retain(|one| {
                self.change(std::slice::from_ref(one), glide).map_err(|error| refusals.push(error)).is_ok()
            });
        }
        waiting.into_iter().for_each(|setting| keep_newest(&mut self.overrides, setting));
        Error::all(refusals)
    }

    fn change(&mut self, settings: &[Setting], glide: Glide) -> Result<()> {
        if settings.is_empty() {
            return Ok(());
        }
        let old = self.patch.with(settings).map(|new| std::mem::replace(&mut self.patch, new))?.instrument;
        let new = &self.patch.instrument;
        if old.tables != new.tables || !std::sync::Arc::ptr_eq(&old.bells, &new.bells) && old.bells != new.bells {
            self.unsent.get_or_insert(glide);
        }
        Ok(())
    }

    /// Nobody can edit it any more, so it must not go on answering the audio input.
    pub fn retire(&mut self) {
        self.in_use = false;
        if self.patch.instrument.tables.effects.resonate.is_some()
            && let Ok(deaf) = Setting::parse("tierce", "effects.resonate.enabled=false")
        {
            let _ = self.change(&[deaf], Glide::Edit);
        }
    }
}

fn keep_newest(settings: &mut Vec<Setting>, setting: Setting) {
    settings.retain(|older| older.path != setting.path);
    if settings.len() == limits::LIVE_SETTINGS {
        settings.remove(0);
    }
    settings.push(setting);
}
