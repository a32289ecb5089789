//! Instrument files: TOML to [`Instrument`], with `extends`, dotted paths and the files that they pull in.

mod assets;
mod bells;
mod catalogue;
pub(crate) mod declaration;
pub(crate) mod effects;
mod extends;
pub(crate) mod foundry;
pub(crate) mod keyboard;
pub(crate) mod packed;
mod snapshot;
pub(crate) mod strike;
pub(crate) mod tuning;
pub(crate) mod unpack;
pub(crate) mod write;

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use self::assets::Assets;
use self::bells::BellTable;
use self::effects::Effects;
use self::foundry::Foundry;
use self::keyboard::Keyboard;
use self::strike::Strike;
use self::tuning::Tuning;
use crate::bell::{Bell, Clip};
use crate::error::Result;
use crate::files::{Source, builtin};
use crate::schema::{self, Field, FilePath, Key, Kind, Located, Mistakes, Node, Setting, defaults, table};

table! {
    /// An instrument file.
    struct Tables {
        /// The version of the file format.
        format: u32 = 1, 1..=1, "";
        /// What the instrument is called.
        name: String = String::new();
        /// A built-in instrument or a path to start from. This file's values win, and a bell replaces the bell of
        /// that note.
        extends: Option<FilePath> = None;
        /// Which keys ring which bells, and how they feel.
        keyboard: Keyboard = defaults();
        /// The clapper, and what a strike adds to the modes.
        strike: Strike = defaults();
        /// The pitch of each bell's prime.
        tuning: Tuning = defaults();
        /// Reshapes the partials, decays and levels of every bell.
        foundry: Foundry = defaults();
        /// An effect is on when its table is present.
        effects: Effects = defaults();
        /// One table for each bell.
        bell: Vec<Located<BellTable>> = Vec::new();
    }
}

pub(crate) static KIND: LazyLock<Kind> = LazyLock::new(Tables::kind);

/// An instrument as its file describes it: the listed bells, and what to do with them.
#[derive(Clone, Debug)]
pub struct Instrument {
    /// Everything but the bells, whose list here is empty.
    pub(crate) tables: Tables,
    /// Lowest note first, and never empty.
    pub(crate) bells: Arc<Vec<Bell>>,
    pub(crate) scale: Option<Arc<Source>>,
    pub(crate) mapping: Option<Arc<Source>>,
    pub(crate) sample: Option<Arc<Clip>>,
    pub(crate) morph_target: Option<Arc<Instrument>>,
    /// What messages call the file.
    pub(crate) origin: String,
    written: Written,
}

/// What was read, kept so that a value can be changed without reading any file again.
#[derive(Clone, Debug)]
struct Written {
    tables: Node,
    bells: Arc<Node>,
    assets: Assets,
}

impl Instrument {
    /// Reads an instrument file, or the built-in instrument of that name, such as `carillon`.
    pub fn open(name: impl AsRef<Path>) -> Result<Self> {
        Self::load(name.as_ref(), &[], &mut Vec::new())
    }

    /// Reads an instrument from TOML. Paths in it are relative to the working directory.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::from_source(Source::named("instrument", text), &[], &mut Vec::new(), 0)
    }

    /// Changes the value at a dotted path, as `--set PATH=VALUE` does.
    pub fn set(&mut self, path: &str, value: &str) -> Result<()> {
        *self = self.with(&[Setting::parse("set", &format!("{path}={value}"))?])?;
        Ok(())
    }

    /// The instrument's name, or else its file's.
    pub fn name(&self) -> &str {
        if self.tables.name.is_empty() { &self.origin } else { &self.tables.name }
    }

    /// The bells that the file lists, lowest first, before casting and tuning.
    pub fn bells(&self) -> &[Bell] {
        &self.bells
    }

    /// Every file that it reads or looks for is added to `files`, also when it fails, so that they can be watched.
    pub(crate) fn load(name: &Path, settings: &[Setting], files: &mut Vec<PathBuf>) -> Result<Self> {
        Self::from_source(builtin::INSTRUMENTS.open(name, name, files)?, settings, files, 0)
    }

    /// `depth` counts the instruments that led here by morphing.
    fn from_source(source: Source, settings: &[Setting], files: &mut Vec<PathBuf>, depth: usize) -> Result<Self> {
        let (tables, bells) = extends::resolve(source, files)?;
        let mut written = Written { tables, bells: Arc::new(bells), assets: Assets::default() };
        written.apply(settings)?;
        written.read(None, files, depth)
    }

    /// This instrument with some values changed. It is quick unless they are inside bells.
    pub(crate) fn with(&self, settings: &[Setting]) -> Result<Self> {
        let mut written = self.written.clone();
        written.apply(settings)?;
        let same_bells = Arc::ptr_eq(&written.bells, &self.written.bells).then(|| self.bells.clone());
        written.read(same_bells, &mut Vec::new(), 0)
    }

    /// The value at a setting's path, as it was written.
    pub(crate) fn written_at(&self, setting: &Setting) -> Option<&str> {
        self.node_at(setting).map(|node| node.place.text())
    }

    fn node_at(&self, setting: &Setting) -> Option<&Node> {
        let Written { tables, bells, .. } = &self.written;
        if setting.table() == "bell" { setting.find(bells, 1) } else { setting.find(tables, 0) }
    }

    /// The declaration of the value that a setting's path names: its kind, range and unit.
    pub(crate) fn key(setting: &Setting) -> Result<Key> {
        setting.key(&KIND)
    }
}

impl Written {
    fn apply(&mut self, settings: &[Setting]) -> Result<()> {
        for setting in settings {
            Instrument::key(setting)?;
            match setting.table() {
                "extends" => {
                    return Err(setting.error("extends cannot be set from outside").hint("change it in the file"));
                }
                "bell" => {
                    let bells = Arc::make_mut(&mut self.bells);
                    unpack::for_setting(bells, setting);
                    setting.apply(bells, 1)?;
                }
                _ => setting.apply(&mut self.tables, 0)?,
            }
        }
        Ok(())
    }

    fn read(mut self, bells: Option<Arc<Vec<Bell>>>, files: &mut Vec<PathBuf>, depth: usize) -> Result<Instrument> {
        let mut mistakes = Mistakes::default();
        let tables = mistakes.keep(schema::read::<Tables>(&self.tables));
        let bells = bells.or_else(|| mistakes.keep(bells::read(&self.bells, &mut self.assets, files)).map(Arc::new));
        let Some(mut tables) = tables else { return mistakes.or(None) };
        tables.keyboard.check(&self.tables, &mut mistakes);
        tables.strike.check(&self.tables, &mut mistakes);
        tables.effects.check(&self.tables, &mut mistakes);
        if depth > 0 {
            // Only a morph target's bells matter, so two instruments may morph into each other.
            tables.effects = defaults();
        }
        let (assets, effects) = (&mut self.assets, &tables.effects);
        let mut text = |path: &Option<FilePath>| mistakes.keep(assets.text(path.as_ref()?, files));
        let (scale, mapping) = (text(&tables.tuning.scale), text(&tables.tuning.mapping));
        let sample = effects.sample.as_ref().and_then(|sample| mistakes.keep(assets.clip(&sample.file, files)));
        let target = effects.morph.as_ref().and_then(|morph| morph.instrument.as_ref());
        let morph_target = target.and_then(|path| mistakes.keep(assets.instrument(path, files)));
        let origin = self.tables.place.source.name.clone();
        let bells = mistakes.or(bells)?;
        Ok(Instrument { tables, bells, scale, mapping, sample, morph_target, origin, written: self })
    }
}
