//! All the bells of one patch, with all the memory that they will need.

use std::sync::Arc;

use super::bell::RingingBell;
use super::chamber::Chambers;
use super::context::{BellContext, Now};
use super::keys::{KeyStates, each};
use super::listener::Listener;
use super::striking::{Impact, StrikeContext};
use super::turns::{GROUPS_AT_ONCE, Turns};
use super::voice::Voice;
use super::workspace::Mixer;
use crate::effects::States;
use crate::engine::plan::bell::BellPlan;
use crate::engine::plan::change::BellChange;
use crate::engine::plan::tower::TowerPlan;
use crate::kernel::glide::{Fade, Glide};
use crate::kernel::{Buses, HOP};

pub(in crate::engine) struct RingingTower {
    pub plan: Arc<TowerPlan>,
    pub glide: Glide,
    pub bells: Vec<RingingBell>,
    pub bell_changes: Vec<BellChange>,
    /// A bit for each bell of the earlier tower that this one does not keep as it is.
    pub changes: u128,
    /// The same for those whose modes it only moves in pitch and level, all alike.
    pub transposed: u128,
    pub mixer: Box<Mixer>,
    pub spare: Voice,
    /// Absent too when the earlier tower's listener can simply move over.
    pub listener: Option<Box<Listener>>,
    /// For the slot, the first time that a patch asks for one.
    pub belfry: Option<Box<Chambers>>,
    pub books: Bookkeeping,
}

/// What a tower knows of its bells without looking at them.
pub(in crate::engine) struct Bookkeeping {
    /// A bit for each bell that sounds, and for each that needs work in every quantum.
    sounding: u128,
    busy: u128,
    /// The frame at which each is next renewed, and the earliest of those.
    due: [u64; 128],
    next_due: u64,
    /// The frame at which an edit will come, and the bells that it changes. None of their sound is worked out past it.
    deadline: (u64, u128),
    /// Those of them that will be warped through its glide. They begin that at their last turn before the edit, since
    /// one quantum has no time for them all.
    warped_early: u128,
    turns: Turns,
    ceilings: [f32; 128],
    /// Hops in a row that have begun with no bell sounding.
    silent_hops: u8,
    /// The most that the bells can add up to from here on.
    pub ceiling: f32,
}

impl Bookkeeping {
    pub const SILENT: Self = Self {
        sounding: 0,
        busy: 0,
        due: [0; 128],
        next_due: u64::MAX,
        deadline: (0, 0),
        warped_early: 0,
        turns: Turns::ONE,
        ceilings: [0.0; 128],
        silent_hops: 0,
        ceiling: 0.0,
    };

    /// Sets when a bell is next renewed, after `frame`.
    fn book(&mut self, index: usize, frame: u64) {
        let due = self.turns.next(index, frame);
        let (deadline, changes) = self.deadline;
        self.due[index] = if changes >> index & 1 == 1 && frame < deadline { due.min(deadline) } else { due };
        self.next_due = self.next_due.min(self.due[index]);
    }

    fn note(&mut self, index: usize, bell: &RingingBell) {
        self.sounding = self.sounding & !(1 << index) | u128::from(bell.is_sounding()) << index;
        self.busy = self.busy & !(1 << index) | u128::from(bell.is_sounding() && bell.is_busy()) << index;
    }

    fn weigh(&mut self, index: usize, bell: &RingingBell, plan: &BellPlan) {
        self.ceilings[index] = bell.ceiling();
        self.turns.weigh(index, bell.work(plan));
        self.note(index, bell);
    }
}

fn context<'a>(
    plan: &'a TowerPlan,
    bell_changes: &'a [BellChange],
    index: usize,
    now: Now,
    due: u64,
) -> BellContext<'a> {
    let earlier = bell_changes[index].earlier().filter(|_| !now.glide.is_over());
    BellContext { now, tower: plan, bell: &plan.bells[index], earlier, due }
}

impl RingingTower {
    pub(super) fn ringing_bells(&self) -> usize {
        self.books.sounding.count_ones() as usize
    }

    /// Nothing sounds, listens or lies ahead.
    pub(super) fn is_asleep(&self, frame: u64) -> bool {
        let is_drained = self.mixer.ahead.filled.iter().all(|&filled| filled <= frame);
        self.books.sounding == 0 && self.books.silent_hops > 2 && self.listener.is_none() && is_drained
    }

    fn visit(&mut self, bells: u128, now: Now, mut work: impl FnMut(&mut RingingBell, &BellContext<'_>, &mut Mixer)) {
        for index in self.books.turns.in_order(bells) {
            let context = context(&self.plan, &self.bell_changes, index, now, self.books.due[index]);
            work(&mut self.bells[index], &context, &mut self.mixer);
        }
    }

    /// The first start of a hop from `frame` on at which no sound of the bells that `next` changes need lie ahead.
    pub(super) fn expect(&mut self, next: &Self, frame: u64) -> u64 {
        if self.books.deadline.1 != next.changes || self.books.deadline.0 < frame {
            let is_steady = |&index: &usize| {
                self.bells[index].voices[..self.bells[index].sounding_voices]
                    .iter()
                    .any(|voice| voice.status.steady.is_some())
            };
            let last_due =
                each(self.books.sounding & next.changes).filter(is_steady).map(|index| self.books.due[index]);
            self.books.deadline = (last_due.fold(frame, u64::max).next_multiple_of(HOP as u64), next.changes);
            self.books.warped_early = next.transposed;
        }
        self.books.deadline.0
    }

    /// At the start of a hop. `now` has the new glide.
    pub(super) fn take_over(&mut self, old: &mut Self, idle: &States, now: Now) {
        let before = Now { glide: Fade::OVER, ..now };
        old.visit(old.books.sounding & self.changes, before, |bell, context, mixer| {
            bell.wake(u64::MAX, context, mixer);
        });
        old.visit(old.books.sounding & self.changes & !self.transposed, before, |bell, context, mixer| {
            bell.voices().iter_mut().for_each(|voice| voice.unwarp(context, mixer.level));
        });
        std::mem::swap(&mut self.mixer, &mut old.mixer);
        for (index, bell) in self.bells.iter_mut().enumerate() {
            let from = match &self.bell_changes[index] {
                BellChange::New => continue,
                BellChange::Same { from } => {
                    std::mem::swap(bell, &mut old.bells[*from]);
                    *from
                }
                BellChange::Changed { from, links, .. } => {
                    let context = context(&self.plan, &self.bell_changes, index, now, now.frame);
                    bell.take_over((&mut old.bells[*from], &old.plan.bells[*from]), links.as_deref(), idle, &context);
                    *from
                }
            };
            if old.books.sounding >> from & 1 == 1 {
                self.books.due[index] = old.books.due[from];
                self.books.turns.inherit(index, &old.books.turns, from);
                if self.changes >> from & 1 == 1 {
                    self.books.book(index, now.frame);
                }
                self.books.next_due = self.books.next_due.min(self.books.due[index]);
                self.books.weigh(index, bell, &self.plan.bells[index]);
                old.books.note(from, &old.bells[from]);
            }
        }
        (old.books.due, old.books.next_due) = ([now.frame; 128], now.frame);
        match (&mut self.listener, &mut old.listener) {
            (Some(listener), Some(earlier)) => listener.follow(earlier),
            (own @ None, earlier) if self.plan.listener.is_some() => std::mem::swap(own, earlier),
            _ => {}
        }
    }

    /// Moves the controllers on, and renews the bells whose turn it is.
    pub(super) fn begin_quantum(&mut self, now: Now) {
        self.visit(self.books.busy, now, RingingBell::advance);
        let (books, hop_starts) = (&mut self.books, now.frame.is_multiple_of(HOP as u64));
        if hop_starts {
            books.silent_hops = if books.sounding == 0 { books.silent_hops.saturating_add(1) } else { 0 };
            books.turns.balance(books.sounding);
        }
        if now.frame >= books.next_due {
            books.next_due = u64::MAX;
            for index in books.turns.in_order(books.sounding) {
                if books.due[index] <= now.frame {
                    books.book(index, now.frame);
                    let bell = &mut self.bells[index];
                    let context = context(&self.plan, &self.bell_changes, index, now, books.due[index]);
                    let warps_early = books.warped_early >> index & 1 == 1 && books.due[index] == books.deadline.0;
                    bell.renew(&context, warps_early, &mut self.mixer);
                    books.weigh(index, bell, &self.plan.bells[index]);
                }
                books.next_due = books.next_due.min(books.due[index]);
            }
        }
        if hop_starts {
            books.ceiling = each(books.sounding).map(|index| books.ceilings[index]).sum();
            if let Some(listener) = &mut self.listener {
                self.mixer.ahead.flush();
                listener.answer_hop(&mut self.mixer.ahead.spectral, self.plan.channels);
            }
        }
    }

    /// Brings the ringing bells up to date with the keys: the one that `key` rings, or all of them.
    pub(super) fn follow(&mut self, key: Option<u8>, keys: &KeyStates, now: Now) {
        let bells = self.books.sounding & key.map_or(u128::MAX, |key| self.bell_of(key).map_or(0, |index| 1 << index));
        self.visit(bells, now, |bell, context, mixer| bell.follow(keys, context, mixer));
        each(bells & !self.books.busy).for_each(|index| self.books.note(index, &self.bells[index]));
    }

    fn bell_of(&self, key: u8) -> Option<usize> {
        self.plan.keys.get(usize::from(key)).copied().flatten().map(usize::from)
    }

    /// Gives what still sounds of a channel's key its new tuning.
    pub(super) fn retune(&mut self, channel: u16, key: u8, keys: &KeyStates) {
        let Some(index) = self.bell_of(key) else { return };
        let own = self.bells[index].parts.iter_mut().filter(|part| (part.channel, part.key) == (channel, key));
        own.for_each(|part| part.tuning = keys.tuning(channel, key));
    }

    /// Stops what `channel` struck, or everything with its reverberation.
    pub(super) fn silence(&mut self, channel: Option<u16>) {
        for (index, bell) in self.bells.iter_mut().enumerate() {
            bell.silence(channel, self.plan.rate);
            self.books.note(index, bell);
        }
        if channel.is_none() {
            self.mixer.ahead.hush();
            self.listener.iter_mut().for_each(|listener| listener.silence());
        }
    }

    pub(super) fn strike(&mut self, impact: &Impact, frame: u64, (keys, idle): (&KeyStates, &States), now: Now) {
        let Some(index) = self.bell_of(impact.key) else { return };
        if self.books.sounding >> index & 1 == 0 {
            self.books.turns.join(index, self.books.sounding);
            self.books.book(index, now.frame);
        }
        let context = context(&self.plan, &self.bell_changes, index, now, self.books.due[index]);
        let mut around = StrikeContext { keys, idle, mixer: &mut self.mixer, spare: &mut self.spare };
        self.bells[index].strike(impact, frame, &context, &mut around);
        self.books.weigh(index, &self.bells[index], &self.plan.bells[index]);
    }

    /// A quantum of the bells' sound: the ordinary, and any whose reverberation is hushed.
    pub(super) fn ring(&mut self, now: Now) -> [Option<Buses>; 2] {
        self.mixer.groups_to_warp = GROUPS_AT_ONCE;
        for index in each(self.books.busy) {
            let context = context(&self.plan, &self.bell_changes, index, now, self.books.due[index]);
            self.bells[index].ring(&context, &mut self.mixer);
        }
        self.mixer.ahead.flush();
        [false, true].map(|hushed| self.mixer.ahead.take(now.frame, hushed))
    }

    pub(super) fn clear(&mut self) {
        self.bells.iter_mut().for_each(RingingBell::clear);
        self.listener.iter_mut().for_each(|listener| listener.clear());
        self.mixer.ahead.clear();
        self.books = Bookkeeping::SILENT;
    }
}
