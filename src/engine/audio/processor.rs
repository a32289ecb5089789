//! The audio thread's half of the engine.

use std::sync::Arc;
use std::sync::atomic::{self, AtomicU32};

use super::context::Now;
use super::limiter;
use super::master::Master;
use super::metronome::Metronome;
use super::queue::Queue;
use super::slot::Slot;
use super::tower::RingingTower;
use crate::event::{Action, Event};
use crate::kernel::denormals::FlushToZero;
use crate::kernel::glide::{Fade, Smoothed};
use crate::kernel::{Block, HOP, QUANTUM};
use crate::limits;

/// How many towers each slot has taken.
pub(in crate::engine) type Taken = Arc<[AtomicU32; limits::INSTRUMENTS]>;

/// The audio thread's ends of the ways to the control thread.
pub(in crate::engine) struct TowerQueues {
    pub arriving: rtrb::Consumer<(u8, Box<RingingTower>)>,
    pub retiring: rtrb::Producer<Box<RingingTower>>,
    pub taken: Taken,
}

/// No method allocates, frees, locks or panics.
pub(crate) struct Engine {
    rate: f64,
    mono: bool,
    frame: u64,
    schedule: Queue<Event>,
    slots: Vec<Slot>,
    /// Slots from here on have never had a patch.
    slots_used: usize,
    shed_level: f32,
    pace: f32,
    metronome: Metronome,
    master: Master,
    /// The quantum that is being gathered, and the one before it, which is being given out.
    input: [Block; 2],
    output: [Block; 2],
    /// Until this frame, the slots' ceilings do not know of the last event.
    unsurveyed_until: u64,
    queues: TowerQueues,
}

impl Engine {
    /// An event scheduled for frame f sounds at output frame f + LATENCY_FRAMES. The limiter is included.
    pub const LATENCY_FRAMES: usize = QUANTUM + limiter::STRIDE;
    /// Sound under this has died away: -72 dBFS.
    pub const QUIET: f32 = 2.512e-4;

    pub(in crate::engine) fn within(
        rate: f64,
        mono: bool,
        slots: Vec<Slot>,
        schedule: Queue<Event>,
        queues: TowerQueues,
    ) -> Self {
        Self {
            rate,
            mono,
            frame: 0,
            schedule,
            slots,
            slots_used: 0,
            shed_level: 0.0,
            pace: Smoothed::pace(0.004, rate),
            metronome: Metronome::new(rate),
            master: Master::new(rate),
            input: [[0.0; QUANTUM]; 2],
            output: [[0.0; QUANTUM]; 2],
            unsurveyed_until: 0,
            queues,
        }
    }

    /// The frame that the next `process` starts at.
    pub fn frame(&self) -> u64 {
        self.frame
    }

    /// Any order, any distance ahead; late events sound at once. False when the queue is full.
    pub fn schedule(&mut self, frame: u64, event: Event) -> bool {
        self.schedule.push(frame.max(self.frame), event)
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
                self.render_quantum(self.now(self.frame - QUANTUM as u64));
            }
        }
    }

    fn now(&self, frame: u64) -> Now {
        Now { frame, shed_level: self.shed_level, pace: self.pace, glide: Fade::OVER }
    }

    fn render_quantum(&mut self, now: Now) {
        self.receive_towers();
        for (slot, taken) in self.slots.iter_mut().zip(self.queues.taken.iter()).take(self.slots_used) {
            if !slot.is_asleep(now.frame) && slot.begin_quantum(now, &mut self.queues.retiring) {
                taken.fetch_add(1, atomic::Ordering::Release);
            }
        }
        while let Some((frame, event)) = self.schedule.pop_before(self.frame) {
            if let Action::Click { accented } = event.action {
                self.metronome.tick(accented, (frame - now.frame) as usize);
            } else if let Some(slot) = self.slots.get_mut(usize::from(event.slot)) {
                slot.act(event.channel, event.action, frame, now);
            }
            self.unsurveyed_until = self.frame + 2 * HOP as u64;
        }
        self.output = [[0.0; QUANTUM]; 2];
        let mut dry = [0.0f32; 2];
        for slot in self.slots[..self.slots_used].iter_mut().filter(|slot| !slot.is_asleep(now.frame)) {
            let wanted = slot.dry_input();
            dry = [dry[0].max(wanted[0]), dry[1].max(wanted[1])];
            slot.render(&self.input, &mut self.output, now);
        }
        self.metronome.add(&mut self.output);
        self.pass_input(dry);
        if self.mono {
            self.output[1] = self.output[0];
        }
        self.master.process(&mut self.output);
    }

    fn receive_towers(&mut self) {
        // The remote sends a slot its next tower only after it has taken the last, so there is always room.
        while let Ok((slot, tower)) = self.queues.arriving.pop() {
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
        let now = self.now(self.frame / QUANTUM as u64 * QUANTUM as u64);
        self.slots.iter_mut().for_each(|slot| slot.panic(now));
    }

    /// Cuts all sound and forgets all events and controllers. It then plays as a new engine would, from frame 0.
    pub fn reset(&mut self) {
        let (now, gain) = (self.now(0), self.master.gain.target);
        self.schedule.clear();
        self.slots.iter_mut().for_each(|slot| slot.reset(now));
        (self.master, self.metronome) = (Master::new(self.rate), Metronome::new(self.rate));
        (self.frame, self.unsurveyed_until, self.input, self.output) = Default::default();
        self.set_gain(gain);
    }

    /// Overload: modes under this amplitude are dropped. 0 drops nothing audible.
    pub fn set_shed_level(&mut self, amplitude: f32) {
        self.shed_level = amplitude;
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
        let slots: f32 = self.slots[..self.slots_used].iter().map(Slot::ceiling).sum();
        self.master.most_gain() * (slots + self.metronome.ceiling())
    }
}
