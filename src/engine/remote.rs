//! The control thread's half of the engine: it builds what the audio thread needs, and frees what comes back.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::Glide;
use super::plan::TowerPlan;
use super::processor::{Engine, Taken};
use super::ringing::Tower;
use crate::limits;
use crate::patch::Patch;

/// `channels` is 1 or 2. In mono both outputs carry the plain sum.
pub(crate) fn new(rate: u32, channels: usize) -> (Engine, Remote) {
    let (rate, mono, taken) = (f64::from(rate), channels == 1, Taken::default());
    // A slot has at most one tower on its way in and two on their way out.
    let (sending, arriving) = rtrb::RingBuffer::new(limits::INSTRUMENTS);
    let (retiring, returning) = rtrb::RingBuffer::new(3 * limits::INSTRUMENTS);
    let slots = (0..limits::INSTRUMENTS).map(|_| Outbox::default()).collect();
    let engine = Engine::new(rate, mono, arriving, retiring, taken.clone());
    (engine, Remote { rate, mono, slots, sending, returning, taken, unreturned: 0 })
}

/// The notices that [`Remote::load`] would give at this rate.
pub(crate) fn notices(patch: &Patch, rate: u32) -> Vec<String> {
    TowerPlan::new(patch, rate.into(), false, None).notices()
}

pub(crate) struct Remote {
    rate: f64,
    mono: bool,
    slots: Vec<Outbox>,
    sending: rtrb::Producer<(u8, Box<Tower>)>,
    returning: rtrb::Consumer<Box<Tower>>,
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
        let plan = TowerPlan::new(patch, self.rate, self.mono, latest);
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
            let tower = Tower::new(plan.clone(), outbox.sent.as_deref(), glide, first_belfry);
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
        Glide::Sweep.frames(self.rate) as u64
    }
}
