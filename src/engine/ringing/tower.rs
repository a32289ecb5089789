//! All the bells of one patch, with all the memory that they will need.

use std::sync::Arc;

use fearless_simd::dispatch;

use super::bell::RingingBell;
use super::free::Ahead;
use super::handover::{self, Handover, Hung};
use super::keys::Keys;
use super::next_hop::NextHop;
use super::voice::Course;
use super::{Shop, Weather};
use crate::engine::Buses;
use crate::engine::effects::belfry::Chamber;
use crate::engine::effects::resonate::Listener;
use crate::engine::effects::sample::SamplePlan;
use crate::engine::glide::{Fade, Glide, Smoothed};
use crate::engine::models::clapper::Blow;
use crate::engine::plan::TowerPlan;

pub(in crate::engine) struct Tower {
    pub(super) plan: Arc<TowerPlan>,
    pub(super) glide: Glide,
    bells: Vec<RingingBell>,
    handovers: Vec<Handover>,
    /// A bit for each bell that sounds, and for each that needs work in every quantum.
    sounding: u128,
    busy: u128,
    ahead: Box<Ahead>,
    next_hop: NextHop,
    /// Hops in a row that have begun with no bell sounding.
    silent_hops: u8,
    /// Absent too when the earlier tower's listener can simply move over.
    pub(super) listener: Option<Box<Listener>>,
    /// For the slot, the first time that a patch asks for one.
    pub(super) chamber: Option<Box<Chamber>>,
    /// The effects differ from the earlier tower's.
    new_effects: bool,
    /// The most that the bells can add up to from here on.
    pub(super) ceiling: f32,
}

/// The indices of the bits that are set.
pub(super) fn each(mut bits: u128) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let index = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        index
    })
}

impl Tower {
    /// On the control thread. `earlier` is the plan of the tower that this one will take over from.
    pub fn new(plan: Arc<TowerPlan>, earlier: Option<&TowerPlan>, glide: Glide, with_chamber: bool) -> Self {
        let (bells, handovers) = plan.bells.iter().map(|bell| Handover::prepare(bell, &plan, earlier)).unzip();
        let earlier_listener = earlier.and_then(|earlier| earlier.listener.as_ref());
        let listener =
            plan.listener.as_ref().filter(|plan| earlier_listener.is_none_or(|earlier| !Arc::ptr_eq(plan, earlier)));
        Self {
            glide,
            bells,
            handovers,
            sounding: 0,
            busy: 0,
            ahead: Box::new(Ahead::new()),
            next_hop: NextHop::new(),
            silent_hops: 0,
            listener: listener.map(|plan| Box::new(Listener::new(plan.clone(), earlier_listener.map(Arc::as_ref)))),
            chamber: plan
                .effects
                .belfry
                .as_ref()
                .filter(|_| with_chamber)
                .map(|table| Box::new(Chamber::new(plan.rate, table.t60))),
            new_effects: earlier.is_some_and(|earlier| earlier.effects != plan.effects),
            ceiling: 0.0,
            plan,
        }
    }

    pub(super) fn ringing_bells(&self) -> usize {
        self.sounding.count_ones() as usize
    }

    /// Nothing sounds, listens or is left in its buffers.
    pub(super) fn is_asleep(&self) -> bool {
        self.sounding == 0 && self.silent_hops > 2 && self.listener.is_none()
    }

    /// At the start of a hop, between `end_hop` and `begin_hop`.
    pub(super) fn take_over(&mut self, old: &mut Self, shop: &mut Shop) {
        std::mem::swap(&mut self.ahead, &mut old.ahead);
        old.next_hop.withdraw_all();
        for (index, (bell, handover)) in self.bells.iter_mut().zip(&self.handovers).enumerate() {
            match handover {
                Handover::None => {}
                Handover::Whole { from } => {
                    std::mem::swap(bell, &mut old.bells[*from]);
                    (bell.was_rich, bell.earlier_pan) = (false, self.plan.bells[index].voicing.pan);
                    if self.new_effects {
                        bell.voices.iter_mut().for_each(|voice| voice.course = Course::Inherited);
                    }
                }
                Handover::Modes { from, sources } => {
                    let new = Hung { bell, plan: &self.plan.bells[index], tower: &self.plan };
                    let earlier = Hung { bell: &mut old.bells[*from], plan: &old.plan.bells[*from], tower: &old.plan };
                    handover::take_over(new, earlier, sources, shop);
                }
            }
            self.sounding |= u128::from(bell.is_sounding()) << index;
        }
        match (&mut self.listener, &mut old.listener) {
            (Some(listener), Some(earlier)) => listener.follow(earlier),
            (own @ None, earlier) if self.plan.listener.is_some() => std::mem::swap(own, earlier),
            _ => {}
        }
    }

    pub(super) fn end_hop(&mut self, frame: u64) {
        self.ahead.next_hop();
        for index in each(self.busy) {
            self.bells[index].settle(&self.plan.bells[index], &self.plan, frame);
        }
    }

    /// Works out the hop's free ringing, and takes stock.
    pub(super) fn begin_hop(&mut self, shop: &mut Shop) {
        let sounding = std::mem::take(&mut self.sounding);
        (self.busy, self.ceiling) = (0, self.next_hop.enter(sounding, &mut self.bells, &self.plan, shop));
        self.silent_hops = if sounding == 0 { self.silent_hops.saturating_add(1) } else { 0 };
        for index in each(sounding) {
            let (bell, plan) = (&mut self.bells[index], &self.plan.bells[index]);
            self.ceiling += dispatch!(shop.level, simd => bell.survey(simd, plan, &self.plan, shop.shed_level));
            self.sounding |= u128::from(bell.is_sounding()) << index;
            self.busy |= u128::from(bell.is_busy() || !bell.touch.is_still()) << index;
        }
        self.ahead.take(&mut shop.spectral, 0);
        if let Some(listener) = &mut self.listener {
            listener.answer_hop(&mut shop.spectral, self.plan.channels);
        }
    }

    /// Lifts the bells that can no longer ring freely into voices, and moves their controllers on.
    pub(super) fn begin_quantum(&mut self, shop: &mut Shop) {
        let at = shop.in_hop();
        for index in each(if at == 0 { self.sounding } else { self.busy }) {
            let (bell, plan) = (&mut self.bells[index], &self.plan.bells[index]);
            if bell.free.live > 0 && !bell.rings_freely(plan, &self.plan) {
                self.next_hop.withdraw(index, bell, &self.plan, shop);
                bell.lift(plan, &self.plan, shop);
            }
            if bell.free.live == 0 || bell.touch.is_still() {
                bell.touch.advance(shop.pace);
            }
        }
        self.ahead.take(&mut shop.spectral, at);
        if at > 0 && !self.plan.modulates {
            self.next_hop.work_ahead(self.sounding, &mut self.bells, &self.plan, shop);
        }
    }

    /// Brings the ringing bells up to date with the keys, the pedal and the controllers.
    pub(super) fn follow(&mut self, keys: &Keys) {
        for index in each(self.sounding) {
            let touch = &mut self.bells[index].touch;
            touch.follow(keys, self.plan.bells[index].keys, &self.plan);
            self.busy |= u128::from(!touch.is_still()) << index;
        }
    }

    /// Stops the bells that `channel` struck, or all of them. Returns whether that leaves none ringing.
    pub(super) fn silence(&mut self, channel: Option<u8>) -> bool {
        for index in each(self.sounding) {
            let touch = &mut self.bells[index].touch;
            touch.silenced |= channel.is_none_or(|channel| channel == touch.channel);
        }
        let all = each(self.sounding).all(|index| self.bells[index].touch.silenced);
        self.listener.iter_mut().filter(|_| all).for_each(|listener| listener.silence());
        all
    }

    /// Strikes at `offset` frames into the quantum. False if the strike has to be tried again.
    pub(super) fn strike(
        &mut self,
        (channel, key): (u8, u8),
        blow: &Blow,
        offset: usize,
        keys: &Keys,
        shop: &mut Shop,
    ) -> bool {
        let index = self.plan.keys.get(usize::from(key)).copied().flatten().map(usize::from);
        let Some((index, bell)) = index.and_then(|index| Some((index, self.bells.get_mut(index)?))) else {
            return true;
        };
        let plan = &self.plan.bells[index];
        if std::mem::take(&mut bell.touch.silenced) {
            bell.voices
                .iter_mut()
                .filter(|voice| !voice.is_free())
                .for_each(|voice| voice.fade_by(0.0, plan.body.contact_frames));
        }
        bell.touch.channel = channel;
        bell.touch.follow(keys, plan.keys, &self.plan);
        // The damper is off the bell before the clapper is on it.
        bell.touch.damper = Smoothed::at(bell.touch.damper.target);
        if !bell.is_sounding() {
            bell.touch.jump();
        }
        (self.sounding, self.busy) = (self.sounding | 1 << index, self.busy | 1 << index);
        self.next_hop.withdraw(index, bell, &self.plan, shop);
        bell.strike((plan, &self.plan), blow, offset, shop, &mut self.ahead)
    }

    /// A quantum of the bells' sound.
    pub(super) fn ring(
        &mut self,
        glide: Fade,
        orbit: [f32; 2],
        earlier_sample: Option<&SamplePlan>,
        shop: &mut Shop,
    ) -> Buses {
        let weather = &Weather { plan: &self.plan, glide, orbit, earlier_sample };
        let mut out = self.ahead.quantum(shop.in_hop());
        if self.busy != 0 {
            dispatch!(shop.level, simd => {
                for index in each(self.busy) {
                    self.bells[index].ring(simd, &weather.plan.bells[index], weather, &mut shop.mix, &mut out);
                }
                shop.mix.drain(simd, &mut out);
            });
        }
        out
    }
}
