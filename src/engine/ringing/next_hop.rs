//! The next hop's free ringing, gathered a few bells at a time so that no one callback has to do them all.

use super::Shop;
use super::bell::RingingBell;
use super::tower::each;
use crate::engine::kernel::spectral::Gathered;
use crate::engine::plan::TowerPlan;
use crate::engine::{HOP, QUANTUM};

pub(super) struct NextHop {
    gathered: Box<Gathered>,
    /// A bit for each bell that is in it. Such a bell must be withdrawn before anything is done to its ringing.
    bells: u128,
    ceilings: [f32; 128],
}

impl NextHop {
    pub fn new() -> Self {
        Self { gathered: Gathered::new(), bells: 0, ceilings: [0.0; 128] }
    }

    /// Gathers this quantum's share of the bells that are `sounding`.
    pub fn work_ahead(&mut self, sounding: u128, bells: &mut [RingingBell], plan: &TowerPlan, shop: &mut Shop) {
        let (waiting, frames_left) = (sounding & !self.bells, HOP - shop.in_hop());
        let mut share = waiting.count_ones() as usize / (frames_left / QUANTUM);
        let start = shop.frame + frames_left as u64;
        let is_undisturbed = |bell: &RingingBell| bell.touch.is_still() && !bell.has_voices();
        shop.spectral.exchange(&mut self.gathered);
        for index in each(waiting) {
            if share > 0 && is_undisturbed(&bells[index]) {
                share -= 1;
                self.ceilings[index] = bells[index].free.gather(start, &plan.bells[index], plan, shop);
                self.bells |= 1 << index;
            }
        }
        shop.spectral.exchange(&mut self.gathered);
    }

    pub fn withdraw(&mut self, index: usize, bell: &RingingBell, plan: &TowerPlan, shop: &mut Shop) {
        if self.bells >> index & 1 == 1 {
            self.bells &= !(1 << index);
            shop.spectral.exchange(&mut self.gathered);
            bell.free.ungather(&plan.bells[index], plan.buses, &mut shop.spectral);
            shop.spectral.exchange(&mut self.gathered);
        }
    }

    pub fn withdraw_all(&mut self) {
        self.bells = 0;
        self.gathered.clear();
    }

    /// Leaves the whole hop in the kernel, moves the bells into it, and returns the sum of their amplitudes.
    pub fn enter(&mut self, sounding: u128, bells: &mut [RingingBell], plan: &TowerPlan, shop: &mut Shop) -> f32 {
        let (done, mut ceiling) = (std::mem::take(&mut self.bells), 0.0);
        shop.spectral.exchange(&mut self.gathered);
        for index in each(sounding) {
            let free = &mut bells[index].free;
            ceiling += match done >> index & 1 {
                1 => self.ceilings[index],
                _ => free.gather(shop.frame, &plan.bells[index], plan, shop),
            };
            free.enter_hop(shop.frame);
        }
        ceiling
    }
}
