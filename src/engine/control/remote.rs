//! Plans patches, sends them to the audio thread one at a time, and frees what comes back.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::allocate;
use crate::engine::audio::processor::{Engine, Taken, TowerQueues};
use crate::engine::audio::queue::Queue;
use crate::engine::audio::tower::RingingTower;
use crate::engine::plan::tower::{PlanFormat, TowerPlan};
use crate::kernel::glide::Glide;
use crate::limits;
use crate::patch::Patch;

/// Events that wait for their frames.
const SCHEDULE: usize = 16_384;

/// `channels` is 1 or 2. In mono both outputs carry the plain sum.
pub(crate) fn new(rate: u32, channels: usize) -> (Engine, Remote) {
    with_slots(PlanFormat { rate: rate.into(), channels, only_key: None }, limits::INSTRUMENTS)
}

/// An engine for one instrument. If only one key will be played, only its bell is planned.
pub(crate) fn single(rate: u32, channels: usize, only_key: Option<u8>) -> (Engine, Remote) {
    with_slots(PlanFormat { rate: rate.into(), channels, only_key }, 1)
}

fn with_slots(output: PlanFormat, count: usize) -> (Engine, Remote) {
    // A slot has at most one tower on its way in and two on their way out.
    let (sending, arriving) = rtrb::RingBuffer::new(count);
    let (retiring, returning) = rtrb::RingBuffer::new(3 * count);
    let (taken, slots) = (Taken::default(), (0..count).map(|_| allocate::slot(output.rate)).collect());
    let (schedule, queues) =
        (Queue::within(Vec::with_capacity(SCHEDULE)), TowerQueues { arriving, retiring, taken: taken.clone() });
    let engine = Engine::within(output.rate, output.channels == 1, slots, schedule, queues);
    let slots = (0..count).map(|_| Outbox::default()).collect();
    (engine, Remote { output, slots, sending, returning, taken, unreturned: 0 })
}

/// The notices that [`Remote::load`] would give at this rate.
pub(crate) fn notices(patch: &Patch, rate: u32) -> Vec<String> {
    TowerPlan::new(patch, PlanFormat { rate: rate.into(), channels: 2, only_key: None }, None).notices()
}

pub(crate) struct Remote {
    output: PlanFormat,
    slots: Vec<Outbox>,
    sending: rtrb::Producer<(u8, Box<RingingTower>)>,
    returning: rtrb::Consumer<Box<RingingTower>>,
    taken: Taken,
    unreturned: usize,
}

/// Only one tower a slot is ever on its way, so each is built against the very one that it will take over from.
#[derive(Default)]
struct Outbox {
    waiting: Option<(Arc<TowerPlan>, Glide)>,
    sent: Option<Arc<TowerPlan>>,
    sent_count: u32,
    has_belfry: bool,
}

impl Remote {
    /// Prepares `patch` for `slot` and returns notices that depend on the rate. The newest patch always gets through.
    /// The first patch of a slot is in place for the very next `process` after a `pump`.
    pub fn load(&mut self, slot: u8, patch: &Patch, glide: Glide) -> Vec<String> {
        let Some(outbox) = self.slots.get_mut(usize::from(slot)) else { return Vec::new() };
        let (latest, unsent_glide) = match &outbox.waiting {
            Some((plan, glide)) => (Some(&**plan), *glide),
            None => (outbox.sent.as_deref(), glide),
        };
        let plan = TowerPlan::new(patch, self.output, latest);
        let notices = plan.notices();
        // An edit that is overtaken by a knob is still a jump, and needs its easing.
        outbox.waiting = Some((Arc::new(plan), if unsent_glide == Glide::Edit { Glide::Edit } else { glide }));
        notices
    }

    /// Frees what the engine has finished with and sends what waits. Call it after `load`, and then every few
    /// milliseconds until `is_idle`.
    pub fn pump(&mut self) {
        while self.returning.pop().is_ok() {
            self.unreturned -= 1;
        }
        for (slot, (outbox, taken)) in self.slots.iter_mut().zip(self.taken.iter()).enumerate() {
            let Some((plan, glide)) = outbox.waiting.take_if(|_| taken.load(Ordering::Acquire) == outbox.sent_count)
            else {
                continue;
            };
            let first_belfry = plan.effects.belfry.is_some() && !outbox.has_belfry;
            let tower = allocate::tower(plan.clone(), outbox.sent.as_deref(), glide, first_belfry);
            if self.sending.push((slot as u8, Box::new(tower))).is_err() {
                outbox.waiting = Some((plan, glide));
                continue;
            }
            self.unreturned += usize::from(outbox.sent.replace(plan).is_some());
            outbox.sent_count = outbox.sent_count.wrapping_add(1);
            outbox.has_belfry |= first_belfry;
        }
    }

    /// The engine has taken the slot's last patch, so the next step of a sweep is due.
    pub fn is_ready(&self, slot: u8) -> bool {
        let mut slots = self.slots.iter().zip(self.taken.iter());
        slots.nth(usize::from(slot)).is_none_or(|(outbox, taken)| {
            outbox.waiting.is_none() && taken.load(Ordering::Acquire) == outbox.sent_count
        })
    }

    /// Nothing waits to be sent or freed.
    pub fn is_idle(&self) -> bool {
        self.unreturned == 0 && (0..limits::INSTRUMENTS).all(|slot| self.is_ready(slot as u8))
    }

    /// How long a sweep's step takes: about 20 ms. Steps follow one another with no gap if each is loaded in time.
    pub fn sweep_frames(&self) -> u64 {
        Glide::Sweep.frames(self.output.rate) as u64
    }
}
