//! An instrument that has been through the foundry and is ready for an engine at any sample rate.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::bell::units;
use crate::error::Result;
use crate::foundry::{self, Tower};
use crate::instrument::{Instrument, Tables};
use crate::schema::{Points, Setting};

#[derive(Clone, Debug)]
pub(crate) struct Patch {
    pub instrument: Instrument,
    pub tower: Arc<Tower>,
    /// The bells that a morph ends on, when they are another instrument's.
    pub morph_tower: Option<Arc<Tower>>,
}

impl Patch {
    /// See [`Instrument::load`] for `files`.
    pub fn load(name: &Path, settings: &[Setting], files: &mut Vec<PathBuf>) -> Result<Self> {
        Self::new(Instrument::load(name, settings, files)?)
    }

    pub fn new(instrument: Instrument) -> Result<Self> {
        Self::finish(instrument, None)
    }

    /// This patch with some values changed. It reads no file again, and skips the foundry when it can.
    pub fn with(&self, settings: &[Setting]) -> Result<Self> {
        self.followed_by(self.instrument.with(settings)?)
    }

    /// The patch of another instrument, which skips the foundry if its bells come out as these do.
    pub fn followed_by(&self, instrument: Instrument) -> Result<Self> {
        Self::finish(instrument, Some(self))
    }

    /// About how long a full strike, or the answer to an input, takes to fall under `quiet` once the key is let go.
    pub fn tail_seconds(&self, quiet: f64) -> f64 {
        let Tables { effects, strike, .. } = &self.instrument.tables;
        let falling = |t60: f64, gain: f64| t60 * units::db(gain / quiet).max(0.0) / 60.0;
        let modes = self.tower.bells.iter().flat_map(|(_, bell)| &bell.modes);
        let ringing = modes.map(|mode| falling(mode.t60, mode.gain)).fold(0.0, f64::max);
        let held =
            effects.envelope.as_ref().map_or(0.0, |table| table.points.as_ref().map_or(table.release, Points::end));
        ringing * effects.resonate.as_ref().map_or(1.0, |table| table.decay.max(1.0))
            + held
            + strike.bounce.as_ref().map_or(0.0, Points::end)
            + effects.stagger.as_ref().map_or(0.0, |table| table.longest_delay())
            + effects.belfry.as_ref().map_or(0.0, |table| falling(table.t60, 1.0))
    }

    fn finish(instrument: Instrument, earlier: Option<&Self>) -> Result<Self> {
        let tower = |instrument: &Instrument, earlier: Option<(&Instrument, &Arc<Tower>)>| match earlier {
            Some((earlier, tower)) if founds_alike(instrument, earlier) => Ok(tower.clone()),
            _ => foundry::finish(instrument).map(Arc::new),
        };
        let earlier_target =
            earlier.and_then(|patch| patch.instrument.morph_target.as_deref().zip(patch.morph_tower.as_ref()));
        Ok(Self {
            tower: tower(&instrument, earlier.map(|patch| (&patch.instrument, &patch.tower)))?,
            morph_tower: instrument.morph_target.as_ref().map(|target| tower(target, earlier_target)).transpose()?,
            instrument,
        })
    }
}

fn founds_alike(a: &Instrument, b: &Instrument) -> bool {
    Arc::ptr_eq(&a.bells, &b.bells)
        && (&a.tables.keyboard, &a.tables.tuning, &a.tables.foundry)
            == (&b.tables.keyboard, &b.tables.tuning, &b.tables.foundry)
}
