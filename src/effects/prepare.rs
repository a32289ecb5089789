//! An effect's half on the control thread, where it may allocate.

use std::sync::{Arc, OnceLock};

use super::motion::{MOST_CELLS, Motion};
use super::partials::{Cluster, Partials};
use crate::bell::{Bell, Mode, Partial};
use crate::kernel::BUSES;
use crate::kernel::column::Column;
use crate::kernel::wavetable::Wavetable;

/// Declares an effect's table, with the keys that all effects share.
macro_rules! keys {
    (struct $name:ident { $($keys:tt)* }) => {
        $crate::schema::table! {
            struct $name {
                $($keys)*
                /// The partials that it acts on. All modes when absent.
                partials: Option<Vec<$crate::bell::Partial>> = None;
                /// `false` switches it off, also when it is inherited.
                enabled: bool = true;
            }
        }
    };
}
pub(super) use keys;

pub(crate) trait Effect {
    type Motion: Motion;

    /// Sets the gains that stand still, and returns what has to run while the bell rings.
    fn prepare(&self, _: &HungBell<'_>, _: &mut Gains, _: &mut CellLayout) -> Option<Self::Motion> {
        None
    }

    /// Modes that it adds to the bell at a key, each with the place of the listed mode that it goes with.
    fn twins(&self, _: &ListedModes, _key: u8) -> Vec<(usize, Mode)> {
        Vec::new()
    }

    /// Whether it treats partials one by one, which a waveguide's loop does not allow.
    fn needs_resonators(&self) -> bool {
        true
    }
}

/// A bell's modes as it lists them.
pub(crate) struct ListedModes {
    pub bell: Bell,
    partials: OnceLock<Partials>,
}

impl ListedModes {
    pub fn new(bell: Bell) -> Self {
        Self { bell, partials: OnceLock::new() }
    }

    /// Worked out only when an effect asks.
    pub fn partials(&self) -> &Partials {
        self.partials.get_or_init(|| Partials::new(&self.bell.modes))
    }
}

/// A mode as the engine rings it.
#[derive(Clone, Copy)]
pub(crate) struct Sounding {
    pub mode: Mode,
    /// Its place in the bell's list. A twin has its mode's.
    pub listed: usize,
    pub twin: bool,
}

/// A bell among its neighbours.
pub(crate) struct HungBell<'a> {
    pub listed: &'a ListedModes,
    /// In the order of every [`Column`].
    pub modes: &'a [Sounding],
    pub key: u8,
    /// How many modes the instrument's richest bell lists.
    pub most_modes: usize,
    /// From -1 for the lowest bell to 1 for the highest.
    pub place: f64,
    pub rate: f64,
    pub mono: bool,
    /// The bells that a morph can end on, with their keys.
    pub other_bells: &'a [(u8, Bell)],
    /// The sound that the instrument's sample file holds.
    pub sample: Option<&'a Arc<Wavetable>>,
}

impl HungBell<'_> {
    pub fn cluster_index(&self, mode: usize) -> usize {
        self.listed.partials().cluster_of(self.modes[mode].listed)
    }

    pub fn cluster(&self, mode: usize) -> &Cluster {
        &self.listed.partials().clusters[self.cluster_index(mode)]
    }

    /// Whether a `partials` key takes in this mode.
    pub fn is_chosen(&self, mode: usize, choice: &Option<Vec<Partial>>) -> bool {
        choice.is_none() || self.listed.partials().is_chosen(self.cluster_index(mode), choice)
    }

    /// `value` for each mode that a `partials` key takes in, and `rest` for the others.
    pub fn column(&self, choice: &Option<Vec<Partial>>, rest: f32, value: impl Fn(usize) -> f32) -> Column {
        Column::from_fn(self.modes.len(), |mode| if self.is_chosen(mode, choice) { value(mode) } else { rest })
    }

    /// Changes the column's value for each mode that a `partials` key takes in.
    pub fn change(&self, column: &mut Column, choice: &Option<Vec<Partial>>, value: impl Fn(usize, f32) -> f32) {
        let changed = |mode| if self.is_chosen(mode, choice) { value(mode, column.at(mode)) } else { column.at(mode) };
        *column = Column::from_fn(self.modes.len(), changed);
    }

    /// A number from -1 to 1 that stays with a mode's cluster. Each `purpose` gets other numbers.
    pub fn chance(&self, mode: usize, purpose: u8) -> f64 {
        super::motion::chance(self.key, self.cluster_index(mode), purpose)
    }
}

/// Factors on the modes' own gains.
#[derive(Clone, PartialEq)]
pub(crate) struct Gains {
    /// Left and right, for what is not a mode: the clang and the waveguides.
    pub pan: [f32; 2],
    pub buses: [Column; BUSES],
    /// How much of the plain sinusoid is heard.
    pub dry: Column,
}

impl Gains {
    pub fn new(pan: [f32; 2]) -> Self {
        Self { pan, buses: [pan[0], pan[1], 0.0].map(Column::shared), dry: Column::shared(1.0) }
    }
}

/// Names the cells in which a voice remembers numbers for each of its modes. It only ever grows, so a cell keeps its
/// place from one patch to the next.
#[derive(Clone, Default)]
pub(crate) struct CellLayout(Vec<&'static str>);

impl CellLayout {
    /// The first of `count` cells in a row.
    pub fn cells(&mut self, name: &'static str, count: usize) -> usize {
        self.0.iter().position(|&known| known == name).unwrap_or_else(|| {
            self.0.extend(std::iter::repeat_n(name, count));
            debug_assert!(self.0.len() <= MOST_CELLS);
            self.0.len() - count
        })
    }

    pub fn size(&self) -> usize {
        self.0.len()
    }
}

/// The dry and wet gains of a `mix`, at constant power.
pub(super) fn dry_and_wet(mix: f64) -> [f32; 2] {
    [1.0 - mix, mix].map(|part| (part * std::f64::consts::FRAC_PI_2).sin() as f32)
}
