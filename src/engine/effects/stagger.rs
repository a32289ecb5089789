//! Partials enter one after another.

use num_complex::{Complex32, Complex64};

use crate::engine::plan::{Setting, Voicing};
use crate::instrument::effects::{Order, Stagger};

/// Empty when there is no stagger.
#[derive(Clone, Default, PartialEq)]
pub(in crate::engine) struct Entries {
    /// For each staggered mode: its partial's rank, and the turn of phase that makes it enter at a zero crossing.
    modes: Vec<Option<(usize, Complex32)>>,
    pub partials: usize,
}

pub(super) fn voice(table: &Stagger, setting: &Setting<'_>, voicing: &mut Voicing) {
    let (ranks, partials) = setting.body.partials().ranks(&table.partials);
    let mut sums = vec![Complex64::ZERO; ranks.len()];
    for (index, sounding) in setting.body.modes.iter().enumerate() {
        sums[setting.cluster(index)] += sounding.start * sounding.mode.gain;
    }
    // A lone partial that starts away from zero clicks. Its cluster turns as a whole, which keeps its beats.
    let entry = |index: usize| {
        let cluster = setting.cluster(index);
        Some((ranks[cluster]?, Complex32::cis(-sums[cluster].arg() as f32)))
    };
    voicing.entries = Entries { modes: (0..setting.body.modes.len()).map(entry).collect(), partials };
}

impl Entries {
    /// Fills `delays` with the frames from a strike to each partial's entry.
    pub fn schedule(table: &Stagger, rate: f64, dice: &mut fastrand::Rng, delays: &mut [f32]) {
        let count = delays.len();
        for (rank, delay) in delays.iter_mut().enumerate() {
            *delay = if table.order == Order::Down { count - 1 - rank } else { rank } as f32;
        }
        if table.order == Order::Random {
            dice.shuffle(delays);
        }
        for delay in delays {
            *delay = ((f64::from(*delay) + table.jitter * dice.f64()) * table.step * rate).round() as f32;
        }
    }

    /// A mode's delay in frames, and what its state is multiplied by.
    pub fn entry(&self, mode: usize, delays: &[f32]) -> (f32, Complex32) {
        let entry = self.modes.get(mode).copied().flatten().and_then(|(rank, turn)| Some((*delays.get(rank)?, turn)));
        entry.filter(|&(delay, _)| delay > 0.0).unwrap_or((0.0, Complex32::ONE))
    }
}
