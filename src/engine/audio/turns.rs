//! When in the hop each bell is renewed, so that no callback has much more work than the others.

use super::keys::each;
use crate::kernel::{HOP, QUANTUM};

const QUANTA: usize = HOP / QUANTUM;
/// The work that is done in one quantum, in groups of plain modes. With more, the bells take turns through the hop, at
/// the price of one more transform for each turn.
pub(super) const GROUPS_AT_ONCE: usize = 256;
const GROUPS_A_TURN: usize = 128;
/// A move costs its bell a short hop, so it has to save one part in this many of a mean turn's work.
const LEAST_SAVING: usize = 10;

pub(super) struct Turns {
    /// The quanta from one turn to the next: a power of two.
    stride: usize,
    /// For each quantum of the hop, a bit for each bell whose turn it is. Every bell has just one.
    bells: [u128; QUANTA],
    /// Each sounding bell's work.
    work: [u32; 128],
    last_joined: usize,
}

impl Turns {
    pub const ONE: Self = {
        let mut bells = [0; QUANTA];
        bells[0] = u128::MAX;
        Self { stride: QUANTA, bells, work: [0; 128], last_joined: 0 }
    };

    /// The first frame of a bell's turn after `frame`.
    pub fn next(&self, bell: usize, frame: u64) -> u64 {
        let turn = (self.quantum_of(bell) * QUANTUM) as u64;
        (frame + HOP as u64 - turn) / HOP as u64 * HOP as u64 + turn
    }

    /// These bells, with those of one turn together so that they can share a transform.
    pub fn in_order(&self, bells: u128) -> impl Iterator<Item = usize> + use<> {
        let turns = self.bells.into_iter().take(if bells == 0 { 0 } else { QUANTA }).step_by(self.stride);
        turns.flat_map(move |turn| each(bells & turn))
    }

    pub fn weigh(&mut self, bell: usize, work: usize) {
        self.work[bell] = work as u32;
    }

    /// Gives a bell the turn that it had in the tower before.
    pub fn inherit(&mut self, bell: usize, earlier: &Self, from: usize) {
        self.stride = earlier.stride;
        self.put(bell, earlier.quantum_of(from));
    }

    /// Finds a turn for a bell that begins to sound. A chord fills one turn before the next, to share its transform.
    pub fn join(&mut self, bell: usize, sounding: u128) {
        self.stride = self.stride.min(stride_for(self.work_of(sounding)));
        let last = self.last_joined / self.stride * self.stride;
        let has_room = self.work_of(sounding & self.bells[last]) < GROUPS_A_TURN;
        self.last_joined = if has_room { last } else { self.lightest_and_heaviest(sounding)[0].1 };
        self.put(bell, self.last_joined);
    }

    /// Once a hop: suits the number of turns to the work, and moves one bell if that evens them out.
    pub fn balance(&mut self, sounding: u128) {
        let work = self.work_of(sounding);
        // Each change costs some short hops, so it is slow to go back.
        if 3 * turns_for(work) <= QUANTA / self.stride {
            self.stride = stride_for(work);
            for quantum in 0..QUANTA {
                let bells = std::mem::take(&mut self.bells[quantum]);
                self.bells[quantum / self.stride * self.stride] |= bells;
            }
        }
        self.stride = self.stride.min(stride_for(work));
        let [(least, lightest), (most, heaviest)] = self.lightest_and_heaviest(sounding);
        let after_move = |bell: usize| ((least + self.work[bell] as usize).max(most - self.work[bell] as usize), bell);
        let best = each(sounding & self.bells[heaviest]).map(after_move).min();
        let least_saving = work * self.stride / QUANTA / LEAST_SAVING;
        if let Some((_, bell)) = best.filter(|&(after, _)| after + least_saving < most) {
            self.put(bell, lightest);
        }
    }

    fn quantum_of(&self, bell: usize) -> usize {
        self.bells.iter().position(|bells| bells >> bell & 1 == 1).unwrap_or(0)
    }

    fn put(&mut self, bell: usize, quantum: usize) {
        self.bells[self.quantum_of(bell)] &= !(1 << bell);
        self.bells[quantum] |= 1 << bell;
    }

    fn work_of(&self, bells: u128) -> usize {
        each(bells).map(|bell| self.work[bell] as usize).sum()
    }

    /// The work and the quantum of each.
    fn lightest_and_heaviest(&self, sounding: u128) -> [(usize, usize); 2] {
        let turns = (0..QUANTA).step_by(self.stride).map(|turn| (self.work_of(sounding & self.bells[turn]), turn));
        turns.fold([(usize::MAX, 0), (0, 0)], |[least, most], turn| [least.min(turn), most.max(turn)])
    }
}

fn turns_for(work: usize) -> usize {
    if work > GROUPS_AT_ONCE { work.div_ceil(GROUPS_A_TURN) } else { 1 }
}

fn stride_for(work: usize) -> usize {
    QUANTA / turns_for(work).next_power_of_two().min(QUANTA)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn work_by_quantum(turns: &Turns, work: &[usize]) -> [usize; QUANTA] {
        let mut sums = [0; QUANTA];
        for bell in turns.in_order((1 << work.len()) - 1) {
            sums[turns.next(bell, 0) as usize % HOP / QUANTUM] += work[bell];
        }
        assert_eq!(sums.iter().sum::<usize>(), work.iter().sum::<usize>());
        sums
    }

    #[test]
    fn a_large_chord_is_spread_over_the_hop_as_it_is_struck() {
        let (mut turns, work) = (Turns::ONE, [32; 64]);
        for (bell, &own) in work.iter().enumerate() {
            turns.join(bell, (1 << bell) - 1);
            turns.weigh(bell, own);
        }
        assert_eq!(work_by_quantum(&turns, &work).into_iter().max(), Some(GROUPS_AT_ONCE + 32));
    }

    #[test]
    fn uneven_bells_settle_into_even_turns_and_back_into_one() {
        let (mut turns, mut dice, all) = (Turns::ONE, fastrand::Rng::with_seed(1), (1 << 61) - 1);
        let work: Vec<usize> = (0..61).map(|bell| dice.usize(5..200 - 3 * bell)).collect();
        work.iter().enumerate().for_each(|(bell, &work)| turns.weigh(bell, work));
        (0..200).for_each(|_| turns.balance(all));
        let settled = work_by_quantum(&turns, &work);
        let mean = work.iter().sum::<usize>() / QUANTA;
        assert!(settled.iter().all(|&turn| turn < mean * 5 / 4), "{settled:?}");
        turns.balance(all);
        assert_eq!(work_by_quantum(&turns, &work), settled);

        (0..61).for_each(|bell| turns.weigh(bell, 1));
        turns.balance(all);
        assert_eq!(work_by_quantum(&turns, &[1; 61])[0], 61);
    }
}
