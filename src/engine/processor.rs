//! The audio thread's half of the engine.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;
use std::sync::atomic::{self, AtomicU32};

use super::glide::Smoothed;
use super::kernel::denormals::FlushToZero;
use super::master::Master;
use super::ringing::{Shop, Slot, Tower};
use super::{Block, HOP, QUANTUM, limiter};
use crate::event::Event;
use crate::limits;

const SCHEDULE_CAPACITY: usize = 16_384;

/// How many towers each slot has taken.
pub(super) type Taken = Arc<[AtomicU32; limits::INSTRUMENTS]>;

/// No method allocates, frees, locks or panics.
pub(crate) struct Engine {
    rate: f64,
    mono: bool,
    frame: u64,
    schedule: BinaryHeap<Scheduled>,
    scheduled_count: u64,
    slots: Vec<Slot>,
    /// Slots from here on have never had a patch.
    slots_used: usize,
    shop: Box<Shop>,
    master: Master,
    /// The quantum that is being gathered, and the one before it, which is being given out.
    input: [Block; 2],
    output: [Block; 2],
    /// Until this frame, the slots' ceilings do not know of the last event.
    unsurveyed_until: u64,
    arriving: rtrb::Consumer<(u8, Box<Tower>)>,
    retiring: rtrb::Producer<Box<Tower>>,
    taken: Taken,
}

struct Scheduled {
    frame: u64,
    /// Events on one frame keep the order that they came in.
    serial: u64,
    event: Event,
}

impl Engine {
    /// An event scheduled for frame f sounds at output frame f + LATENCY_FRAMES. The limiter is included.
    pub const LATENCY_FRAMES: usize = QUANTUM + limiter::STRIDE;

    pub(super) fn new(
        rate: f64,
        mono: bool,
        arriving: rtrb::Consumer<(u8, Box<Tower>)>,
        retiring: rtrb::Producer<Box<Tower>>,
        taken: Taken,
    ) -> Self {
        Self {
            rate,
            mono,
            frame: 0,
            schedule: BinaryHeap::with_capacity(SCHEDULE_CAPACITY),
            scheduled_count: 0,
            slots: (0..limits::INSTRUMENTS).map(|_| Slot::new(rate)).collect(),
            slots_used: 0,
            shop: Box::new(Shop::new(rate)),
            master: Master::new(rate),
            input: [[0.0; QUANTUM]; 2],
            output: [[0.0; QUANTUM]; 2],
            unsurveyed_until: 0,
            arriving,
            retiring,
            taken,
        }
    }

    /// The frame that the next `process` starts at.
    pub fn frame(&self) -> u64 {
        self.frame
    }

    /// Any order, any distance ahead; late events sound at once. False when the queue is full.
    pub fn schedule(&mut self, frame: u64, event: Event) -> bool {
        let room = self.schedule.len() < SCHEDULE_CAPACITY;
        if room {
            self.scheduled_count += 1;
            self.schedule.push(Scheduled { frame: frame.max(self.frame), serial: self.scheduled_count, event });
        }
        room
    }

    /// Takes blocks of any length. Missing input is silence.
    pub fn process(&mut self, input: [&[f32]; 2], output: [&mut [f32]; 2]) {
        let _flush = FlushToZero::new();
        let (mut done, frames) = (0, output[0].len().min(output[1].len()));
        while done < frames {
            let at = self.frame as usize % QUANTUM;
            let count = (QUANTUM - at).min(frames - done);
            for channel in 0..2 {
                output[channel][done..done + count].copy_from_slice(&self.output[channel][at..at + count]);
                let heard = input[channel].get(done..).unwrap_or_default();
                for (kept, &sample) in self.input[channel][at..at + count].iter_mut().zip(heard) {
                    *kept = if sample.abs() < 1e3 { sample } else { 0.0 };
                }
            }
            done += count;
            self.frame += count as u64;
            if at + count == QUANTUM {
                self.render_quantum(self.frame - QUANTUM as u64);
            }
        }
    }

    fn render_quantum(&mut self, start: u64) {
        self.shop.frame = start;
        self.receive_towers();
        for (slot, taken) in self.slots.iter_mut().zip(self.taken.iter()).take(self.slots_used) {
            if !slot.is_asleep() && slot.begin_quantum(&mut self.shop, &mut self.retiring) {
                taken.fetch_add(1, atomic::Ordering::Release);
            }
        }
        while self.schedule.peek().is_some_and(|next| next.frame < self.frame)
            && let Some(Scheduled { frame, event, .. }) = self.schedule.pop()
        {
            if let Some(slot) = self.slots.get_mut(usize::from(event.slot)) {
                slot.act(event.channel as u8, event.action, frame.saturating_sub(start) as usize, &mut self.shop);
            }
            self.unsurveyed_until = self.frame + 2 * HOP as u64;
        }
        self.output = [[0.0; QUANTUM]; 2];
        let mut dry = [0.0f32; 2];
        for slot in self.slots[..self.slots_used].iter_mut().filter(|slot| !slot.is_asleep()) {
            let wanted = slot.dry_input();
            dry = [dry[0].max(wanted[0]), dry[1].max(wanted[1])];
            slot.render(&self.input, &mut self.output, &mut self.shop);
        }
        self.pass_input(dry);
        if self.mono {
            self.output[1] = self.output[0];
        }
        self.master.process(&mut self.output);
    }

    fn receive_towers(&mut self) {
        // The remote sends a slot its next tower only after it has taken the last, so there is always room.
        while let Ok((slot, tower)) = self.arriving.pop() {
            self.slots_used = self.slots_used.max(usize::from(slot) + 1);
            self.slots[usize::from(slot)].next = Some(tower);
        }
    }

    /// The dry side of `resonate`: once, however many instruments listen.
    fn pass_input(&mut self, [from, to]: [f32; 2]) {
        let input = std::mem::take(&mut self.input);
        if from + to > 0.0 {
            for (frame, (left, right)) in input[0].into_iter().zip(input[1]).enumerate() {
                let gain = from + (to - from) * frame as f32 / QUANTUM as f32;
                self.output[0][frame] += gain * if self.mono { f32::midpoint(left, right) } else { left };
                self.output[1][frame] += gain * right;
            }
        }
    }

    /// The master gain, before the limiter. Smoothed, except before the first `process`.
    pub fn set_gain(&mut self, gain: f32) {
        if self.frame == 0 {
            self.master.gain = Smoothed::at(gain);
        }
        self.master.gain.target = gain;
    }

    /// Fades the output to silence for good, starting now.
    pub fn fade_out(&mut self, seconds: f64) {
        self.master.fade_out((seconds * self.rate) as usize);
    }

    /// Drops scheduled events, lets go of everything and stops all sound with a quick fade.
    pub fn panic(&mut self) {
        self.schedule.clear();
        self.slots.iter_mut().for_each(Slot::panic);
    }

    /// Overload: modes under this amplitude are dropped. 0 drops nothing audible.
    pub fn set_shed_level(&mut self, amplitude: f32) {
        self.shop.shed_level = amplitude;
    }

    /// Refreshed every hop.
    pub fn ringing_bells(&self) -> usize {
        self.slots[..self.slots_used].iter().map(Slot::ringing_bells).sum()
    }

    /// With no further events or input, the output stays under this amplitude for good.
    pub fn ceiling(&self) -> f32 {
        if !self.schedule.is_empty() || self.frame < self.unsurveyed_until {
            return f32::INFINITY;
        }
        self.master.most_gain() * self.slots[..self.slots_used].iter().map(Slot::ceiling).sum::<f32>()
    }
}

/// Reversed, so that the heap gives the earliest first.
impl Ord for Scheduled {
    fn cmp(&self, other: &Self) -> Ordering {
        (other.frame, other.serial).cmp(&(self.frame, self.serial))
    }
}

impl PartialOrd for Scheduled {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Scheduled {
    fn eq(&self, other: &Self) -> bool {
        self.serial == other.serial
    }
}

impl Eq for Scheduled {}
