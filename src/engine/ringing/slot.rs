//! One instrument's place in the engine. It outlasts the patches that pass through it.

use super::keys::{Keys, SILENCED_T60};
use super::{Shop, Tower};
use crate::engine::effects::belfry::{self, Chamber};
use crate::engine::effects::resonate;
use crate::engine::glide::Fade;
use crate::engine::models::clapper::Blow;
use crate::engine::models::hiss::Hiss;
use crate::engine::{Block, Buses, QUANTUM};
use crate::event::{Action, CHANNELS};
use crate::instrument::effects::Effects;

/// Bounces, and strikes that wait for a voice. Past this many, more are left out.
const LATER_CAPACITY: usize = 512;

pub(in crate::engine) struct Slot {
    rate: f64,
    tower: Option<Box<Tower>>,
    /// The tower before it, with what was not taken over, until the glide has faded it out.
    leaving: Option<Box<Tower>>,
    /// Waits for the start of a hop with no glide going on.
    pub next: Option<Box<Tower>>,
    glide: Fade,
    keys: Keys,
    later: Vec<Impact>,
    /// How far a moving spread has travelled, in turns.
    orbit: f64,
    chamber: Option<Box<Chamber>>,
    hiss: Hiss,
    /// All has been told to stop, the belfry too, until the next strike.
    hushed: bool,
}

#[derive(Clone, Copy)]
struct Impact {
    frame: u64,
    channel: u8,
    key: u8,
    blow: Blow,
}

impl Slot {
    pub fn new(rate: f64) -> Self {
        Self {
            rate,
            tower: None,
            leaving: None,
            next: None,
            glide: Fade::OVER,
            keys: Keys::new(),
            later: Vec::with_capacity(LATER_CAPACITY),
            orbit: 0.0,
            chamber: None,
            hiss: Hiss::new(rate),
            hushed: false,
        }
    }

    fn towers(&mut self) -> impl Iterator<Item = &mut Tower> {
        self.tower.iter_mut().chain(&mut self.leaving).map(Box::as_mut)
    }

    /// It has no work to do until its next strike or patch.
    pub fn is_asleep(&self) -> bool {
        self.next.is_none()
            && self.leaving.is_none()
            && self.tower.as_ref().is_none_or(|tower| tower.is_asleep())
            && self.ceiling() == 0.0
    }

    /// Returns whether it took the next tower.
    pub fn begin_quantum(&mut self, shop: &mut Shop, retiring: &mut rtrb::Producer<Box<Tower>>) -> bool {
        if let Some(gone) = self.leaving.take_if(|_| self.glide.is_over())
            && let Err(rtrb::PushError::Full(gone)) = retiring.push(gone)
        {
            self.leaving = Some(gone);
        }
        let hop_starts = shop.in_hop() == 0;
        if hop_starts {
            self.towers().for_each(|tower| tower.end_hop(shop.frame));
        }
        let can_take = self.tower.is_none() || (hop_starts && self.leaving.is_none());
        let taken = self.next.take_if(|_| can_take).map(|next| self.hang(next, shop)).is_some();
        self.towers().for_each(|tower| tower.begin_quantum(shop));
        if hop_starts {
            self.towers().for_each(|tower| tower.begin_hop(shop));
            if let Some(tower) = &self.tower {
                self.hiss.follow(tower.plan.strike.noise_floor, tower.ceiling);
            }
        }
        taken
    }

    fn hang(&mut self, mut next: Box<Tower>, shop: &mut Shop) {
        if let Some(mut old) = self.tower.take() {
            next.take_over(&mut old, shop);
            next.follow(&self.keys);
            (self.leaving, self.glide) = (Some(old), Fade::new(next.glide, next.glide.frames(self.rate)));
        }
        if self.chamber.is_none() {
            self.chamber = next.chamber.take();
        }
        self.tower = Some(next);
        self.tune_chamber();
    }

    fn tune_chamber(&mut self) {
        let t60 = self.tower.as_ref().and_then(|tower| tower.plan.effects.belfry.as_ref()).map(|table| table.t60);
        // A belfry that is switched off keeps its last decay time, so its tail rings out.
        if let (Some(chamber), Some(t60)) =
            (&mut self.chamber, if self.hushed { Some(2.0 * SILENCED_T60) } else { t60 })
        {
            chamber.set_t60(t60);
        }
    }

    /// Acts at `offset` frames into the quantum.
    pub fn act(&mut self, channel: u8, action: Action, offset: usize, shop: &mut Shop) {
        self.keys.act(channel, action);
        match action {
            Action::Strike { key, velocity } => self.strike(channel, key, velocity, offset, shop),
            Action::Silence => self.silence(Some(channel)),
            _ => {}
        }
        self.tower.iter_mut().for_each(|tower| tower.follow(&self.keys));
    }

    fn strike(&mut self, channel: u8, key: u8, velocity: u8, offset: usize, shop: &mut Shop) {
        let Some(tower) = &mut self.tower else { return };
        let (frame, blow) = (shop.frame + offset as u64, Blow::new(&tower.plan.keyboard, &tower.plan.strike, velocity));
        let waiting = !tower.strike((channel, key), &blow, offset, &self.keys, shop);
        let bounces = tower.plan.strike.bounce.iter().flat_map(|points| &points.0);
        let bounces = bounces.map(|&[seconds, level]| {
            (
                frame + (seconds * self.rate).round() as u64,
                Blow { level: blow.level * level as f32, damping: 0.0, ..blow },
            )
        });
        let later = waiting.then_some((frame, blow)).into_iter().chain(bounces).take(LATER_CAPACITY - self.later.len());
        later.for_each(|(frame, blow)| self.later.push(Impact { frame, channel, key, blow }));
        if std::mem::take(&mut self.hushed) {
            self.tune_chamber();
        }
    }

    /// Stops what `channel` struck, or everything.
    fn silence(&mut self, channel: Option<u8>) {
        self.later.retain(|impact| channel.is_some_and(|channel| channel != impact.channel));
        self.tower.iter_mut().for_each(|tower| self.hushed = tower.silence(channel));
        self.tune_chamber();
    }

    pub fn panic(&mut self) {
        (0..CHANNELS).for_each(|channel| self.keys.act(channel as u8, Action::ReleaseAll));
        self.silence(None);
        self.tower.iter_mut().for_each(|tower| tower.follow(&self.keys));
    }

    pub fn ringing_bells(&self) -> usize {
        self.tower.as_ref().map_or(0, |tower| tower.ringing_bells())
    }

    pub fn ceiling(&self) -> f32 {
        let tower = |tower: &Tower| {
            let answer = tower.listener.as_ref().map_or(0.0, |listener| listener.ceiling.min(1e3));
            tower.ceiling + answer * resonate::levels(&tower.plan.effects)[1]
        };
        let bells: f32 = self.tower.iter().chain(&self.leaving).map(|each| tower(each)).sum();
        let later = if self.later.is_empty() { 0.0 } else { 1.0 };
        bells + later + self.hiss.ceiling() + self.chamber.as_ref().map_or(0.0, |chamber| chamber.ceiling())
    }

    /// A pair of levels of the whole instrument, each at the quantum's first frame and after its last.
    fn levels(&self, of: fn(&Effects) -> [f32; 2]) -> [[f32; 2]; 2] {
        let new = self.tower.as_ref().map_or([0.0; 2], |tower| of(&tower.plan.effects));
        let old = self.leaving.as_ref().map_or(new, |tower| of(&tower.plan.effects));
        [0, 1].map(|which| [0, QUANTUM].map(|frame| self.glide.between(old[which], new[which], frame)))
    }

    /// How much of the input it wants to be heard as it is.
    pub fn dry_input(&self) -> [f32; 2] {
        self.levels(resonate::levels)[0]
    }

    /// Adds a quantum to `out`.
    pub fn render(&mut self, input: &[Block; 2], out: &mut [Block; 2], shop: &mut Shop) {
        let Some(mut sound) = self.ring_bells(shop) else { return };
        self.answer(input, &mut sound, shop);
        self.reverberate(&mut sound, out);
        self.hiss.add(out);
        self.glide.advance();
    }

    fn ring_bells(&mut self, shop: &mut Shop) -> Option<Buses> {
        let tower = self.tower.as_mut()?;
        let end = shop.frame + QUANTUM as u64;
        self.later.retain(|&Impact { frame, channel, key, blow }| {
            frame >= end
                || !tower.strike((channel, key), &blow, frame.saturating_sub(shop.frame) as usize, &self.keys, shop)
        });
        let motion = tower.plan.effects.spread.as_ref().map_or(0.0, |spread| spread.motion / self.rate);
        let (glide, orbit) = (self.glide, [self.orbit as f32, motion as f32]);
        self.orbit = (self.orbit + motion * QUANTUM as f64).fract();
        let earlier_sample = self.leaving.as_ref().and_then(|old| old.plan.sample.as_ref());
        let mut sound = tower.ring(glide, orbit, earlier_sample, shop);
        if let Some(old) = &mut self.leaving {
            for (bus, left_over) in sound.iter_mut().zip(old.ring(Fade::OVER, orbit, None, shop)) {
                (0..QUANTUM).for_each(|frame| bus[frame] += glide.left(frame) * left_over[frame]);
            }
        }
        Some(sound)
    }

    /// Adds what the input rings. A listener that an edit has replaced is crossfaded with the new one.
    fn answer(&mut self, input: &[Block; 2], sound: &mut Buses, shop: &Shop) {
        let (mut wet, left) = (self.levels(resonate::levels)[1], [0, QUANTUM].map(|frame| self.glide.left(frame)));
        if let Some((old, earlier)) = self.leaving.as_mut().and_then(|old| Some((&old.plan, old.listener.as_mut()?))) {
            let gain = left.map(|left| left * resonate::levels(&old.effects)[1]);
            earlier.exchange(shop.in_hop(), input, gain, &mut sound[..2]);
            wet = [wet[0] - gain[0], wet[1] - gain[1]];
        }
        if let Some(listener) = self.tower.as_mut().and_then(|tower| tower.listener.as_mut()) {
            listener.exchange(shop.in_hop(), input, wet, &mut sound[..2]);
        }
    }

    fn reverberate(&mut self, [left, right, send]: &mut Buses, out: &mut [Block; 2]) {
        let [dry, wet] = self.levels(belfry::levels);
        let at = |[from, to]: [f32; 2], frame: usize| from + (to - from) * frame as f32 / QUANTUM as f32;
        if let Some(chamber) = &mut self.chamber {
            let share = if self.tower.as_ref().is_some_and(|tower| tower.plan.channels == 2) { 0.5 } else { 1.0 };
            (0..QUANTUM).for_each(|frame| send[frame] += at(wet, frame) * share * (left[frame] + right[frame]));
            chamber.ring(send, out);
        }
        for (out, sound) in out.iter_mut().zip([left, right]) {
            (0..QUANTUM).for_each(|frame| out[frame] += at(dry, frame) * sound[frame]);
        }
    }
}
