//! A number for each mode of a bell.

use std::sync::Arc;

use fearless_simd::prelude::*;

use super::simd::{LANES, Lanes, Vector};

/// In groups of sixteen modes. A number that all the modes share is stored once.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Column {
    groups: Arc<[Lanes]>,
    /// From one group to the next: 0 for a shared number, or else 1.
    step: usize,
}

impl Column {
    pub fn shared(value: f32) -> Self {
        Self { groups: Arc::new([Lanes([value; LANES])]), step: 0 }
    }

    /// The lanes past the last mode repeat it.
    pub fn from_fn(modes: usize, mut value: impl FnMut(usize) -> f32) -> Self {
        let group = |group: usize| Lanes(std::array::from_fn(|lane| value((group * LANES + lane).min(modes - 1))));
        let groups: Arc<[Lanes]> = (0..modes.div_ceil(LANES)).map(group).collect();
        let first = groups.first().map_or(0.0, |lanes| lanes.0[0]);
        if groups.iter().all(|lanes| lanes.0 == [first; LANES]) {
            Self::shared(first)
        } else {
            Self { groups, step: 1 }
        }
    }

    /// For another list of modes. `sources` has each one's place in this list.
    pub fn reordered(&self, sources: &[usize]) -> Self {
        if self.is_shared() { self.clone() } else { Self::from_fn(sources.len(), |mode| self.at(sources[mode])) }
    }

    pub fn is_shared(&self) -> bool {
        self.step == 0
    }

    #[inline(always)]
    pub fn at(&self, mode: usize) -> f32 {
        self.group(mode / LANES).0[mode % LANES]
    }

    #[inline(always)]
    pub fn group(&self, group: usize) -> &Lanes {
        &self.groups[group * self.step]
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, group: usize) -> Vector<S> {
        self.group(group).load(simd)
    }
}
