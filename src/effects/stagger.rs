//! Partials enter one after another.

use num_complex::{Complex32, Complex64};

use super::motion::{Clock, Entries, Motion, MotionTraits, RunningVoice, VoiceView};
use super::partials::HEARD_APART;
use super::prepare::{CellLayout, Effect, Gains, HungBell, keys};
use crate::kernel::column::Column;
use crate::kernel::simd::LANES;
use crate::schema::choice;

keys! {
    struct Stagger {
        /// Time from one partial to the next.
        step: f64 = 0.1, 0.0..=30.0, "s";
        /// From the lowest partial, from the highest, or shuffled anew at each strike.
        order: Order = Order::Up;
        /// Delays each entry at random by up to this many steps.
        jitter: f64 = 0.0, 0.0..=10.0, "";
    }
}

choice! { enum Order { Up = "up", Down = "down", Random = "random" } }

/// More than the partials that are heard apart, with all the named ones.
const MOST_PARTIALS: usize = 64;

#[derive(Clone, PartialEq)]
pub(crate) struct EntryTimes {
    table: Stagger,
    partials: usize,
    /// Each mode's partial, counted from the lowest. It is [`MOST_PARTIALS`] for a mode that is not staggered.
    rank: Column,
    /// The turn of phase that makes a mode enter at a zero crossing: real and imaginary parts.
    turn: [Column; 2],
    cell: usize,
}

impl Effect for Stagger {
    type Motion = EntryTimes;

    fn prepare(&self, hung: &HungBell<'_>, _: &mut Gains, layout: &mut CellLayout) -> Option<EntryTimes> {
        if self.step == 0.0 {
            return None;
        }
        let (ranks, partials) = hung.listed.partials().ranks(&self.partials);
        // A lone partial that starts away from zero clicks. Its cluster turns as a whole, which keeps its beats.
        let mut sums = vec![Complex64::ZERO; ranks.len()];
        for (index, sounding) in hung.modes.iter().enumerate() {
            sums[hung.cluster_index(index)] += Complex64::from_polar(sounding.mode.gain, sounding.mode.phase);
        }
        let turns: Vec<Complex32> = sums.iter().map(|sum| Complex32::cis(-sum.arg() as f32)).collect();
        let by_cluster = |value: &dyn Fn(usize) -> f32| hung.column(&None, 0.0, |mode| value(hung.cluster_index(mode)));
        Some(EntryTimes {
            table: self.clone(),
            partials: partials.min(MOST_PARTIALS),
            rank: by_cluster(&|cluster| ranks[cluster].unwrap_or(MOST_PARTIALS) as f32),
            turn: [by_cluster(&|cluster| turns[cluster].re), by_cluster(&|cluster| turns[cluster].im)],
            cell: layout.cells("entry", 1),
        })
    }
}

impl Stagger {
    /// In seconds, for a measured bell.
    pub fn longest_delay(&self) -> f64 {
        self.step * (HEARD_APART as f64 + self.jitter)
    }
}

impl EntryTimes {
    /// Fills `delays` with the frames from a strike to each partial's entry.
    fn schedule(&self, rate: f64, dice: &mut fastrand::Rng, delays: &mut [f32]) {
        let Stagger { step, order, jitter, .. } = self.table;
        for (rank, delay) in delays.iter_mut().enumerate() {
            *delay = if order == Order::Down { self.partials - 1 - rank } else { rank } as f32;
        }
        if order == Order::Random {
            dice.shuffle(delays);
        }
        for delay in delays {
            *delay = ((f64::from(*delay) + jitter * dice.f64()) * step * rate).round() as f32;
        }
    }
}

impl Motion for EntryTimes {
    type State = ();
    type Moment = ();

    fn traits(&self) -> MotionTraits {
        MotionTraits { spares_earlier_strikes: true, ..MotionTraits::default() }
    }

    fn columns(&mut self) -> Vec<&mut Column> {
        self.turn.iter_mut().chain([&mut self.rank]).collect()
    }

    fn start(&self, (): &mut (), ringing: &mut VoiceView<'_>, _: Option<(&(), &RunningVoice<'_>)>) {
        let Some(dice) = &mut ringing.dice else { return };
        let delays = &mut [0.0; MOST_PARTIALS][..self.partials];
        self.schedule(ringing.clock.rate, dice, delays);
        ringing.clock.entries = Some(Entries { cell: self.cell, last: delays.iter().copied().fold(0.0, f32::max) });
        for (group, [re, im]) in ringing.states.iter_mut().enumerate() {
            let entries = &mut ringing.memory.cells_mut(group)[self.cell].0;
            *entries = self.rank.group(group).0.map(|rank| delays.get(rank as usize).copied().unwrap_or(0.0));
            let [turn_re, turn_im] = [self.turn[0].group(group), self.turn[1].group(group)];
            for lane in (0..LANES).filter(|&lane| entries[lane] > 0.0) {
                let turned = Complex32::new(re.0[lane], im.0[lane]) * Complex32::new(turn_re.0[lane], turn_im.0[lane]);
                (re.0[lane], im.0[lane]) = (turned.re, turned.im);
            }
        }
    }

    /// The engine lets the modes in.
    fn is_still(&self, (): &(), _: &[Clock; 2]) -> bool {
        true
    }

    fn moves_modes_alike(&self, (): &(), _: &[Clock; 2]) -> bool {
        true
    }
}
