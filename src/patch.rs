//! An instrument that has been through the foundry and is ready for an engine at any sample rate.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::Result;
use crate::foundry::{self, Tower};
use crate::instrument::Instrument;
use crate::schema::Setting;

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
        Self::finish(self.instrument.with(settings)?, Some(self))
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
