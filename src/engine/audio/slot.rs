//! One instrument's place in the engine. It outlasts the patches that pass through it.

use super::chamber::Chambers;
use super::context::Now;
use super::hiss::Hiss;
use super::keys::KeyStates;
use super::queue::Queue;
use super::striking::Impact;
use super::tower::RingingTower;
use crate::effects::States;
use crate::engine::clapper::Blow;
use crate::engine::plan::tower::TowerPlan;
use crate::event::{Action, CHANNELS};
use crate::kernel::glide::Fade;
use crate::kernel::{Block, Buses, HOP, QUANTUM, add_ramped, add_scaled};

/// Under this, what a channel has struck is no longer heard, in the belfry or out of it.
const UNHEARD: f32 = 1e-5;

pub(in crate::engine) struct Slot {
    pub tower: Option<Box<RingingTower>>,
    /// The tower before it, with what was not taken over, until the glide has faded it out.
    pub leaving: Option<Box<RingingTower>>,
    /// Waits for the start of a hop with no glide going on.
    pub next: Option<Box<RingingTower>>,
    pub glide: Fade,
    pub keys: KeyStates,
    pub bounces: Queue<Impact>,
    /// The effects' states that strikes start from.
    pub idle: States,
    pub belfry: Option<Box<Chambers>>,
    /// A bit for each channel that may still be heard. The belfry is hushed when the last of them is silenced.
    pub heard: [u128; CHANNELS / 128],
    /// Until this frame the listener's answer is what was hushed.
    pub answer_hushed_until: u64,
    pub hiss: Hiss,
}

impl Slot {
    /// Works on the tower, and on the one that is leaving.
    fn towers(&mut self, now: Now, mut work: impl FnMut(&mut RingingTower, &KeyStates, Now)) {
        self.tower.iter_mut().for_each(|tower| work(tower, &self.keys, Now { glide: self.glide, ..now }));
        self.leaving.iter_mut().for_each(|tower| work(tower, &self.keys, Now { glide: Fade::OVER, ..now }));
    }

    /// It has no work to do until its next strike or patch.
    pub(super) fn is_asleep(&self, frame: u64) -> bool {
        self.next.is_none()
            && self.leaving.is_none()
            && self.tower.as_ref().is_none_or(|tower| tower.is_asleep(frame))
            && self.ceiling() == 0.0
    }

    /// Returns whether it took the next tower.
    pub(super) fn begin_quantum(&mut self, now: Now, retiring: &mut rtrb::Producer<Box<RingingTower>>) -> bool {
        if let Some(gone) = self.leaving.take_if(|_| self.glide.is_over())
            && let Err(rtrb::PushError::Full(gone)) = retiring.push(gone)
        {
            self.leaving = Some(gone);
        }
        let earliest = now.frame + self.glide.frames_left() as u64;
        let is_due = |next: &mut Box<RingingTower>| {
            self.tower.as_mut().is_none_or(|tower| tower.expect(next, earliest) == now.frame) && self.leaving.is_none()
        };
        let taken = self.next.take_if(is_due).map(|next| self.hang(next, now)).is_some();
        self.towers(now, |tower, _, now| tower.begin_quantum(now));
        if let Some(tower) = self.tower.as_ref().filter(|_| now.frame.is_multiple_of(HOP as u64)) {
            self.hiss.follow(tower.plan.strike.noise_floor, tower.books.ceiling);
            if tower.ringing_bells() == 0 && self.ceiling() < UNHEARD {
                self.heard = Default::default();
            }
        }
        taken
    }

    fn hang(&mut self, mut next: Box<RingingTower>, now: Now) {
        if let Some(mut old) = self.tower.take() {
            self.glide = Fade::new(next.glide, next.glide.frames(next.plan.rate));
            let now = Now { glide: self.glide, ..now };
            next.take_over(&mut old, &self.idle, now);
            next.follow(None, &self.keys, now);
            self.leaving = Some(old);
        }
        if self.belfry.is_none() {
            self.belfry = next.belfry.take();
        }
        // A belfry that is switched off keeps its last decay time, so its tail rings out.
        if let (Some(belfry), Some(table)) = (&mut self.belfry, &next.plan.effects.belfry) {
            belfry.set_t60(table.t60);
        }
        self.tower = Some(next);
    }

    /// `frame` lies in the quantum.
    pub(super) fn act(&mut self, channel: u16, action: Action, frame: u64, now: Now) {
        self.bounce_before(frame + 1, now);
        self.keys.act(channel, action);
        let key = match action {
            Action::Strike { key, velocity } => return self.strike(channel, key, velocity, frame, now),
            Action::Tune { key, moves_ringing: true, .. } => {
                self.towers(now, |tower, keys, _| tower.retune(channel, key, keys));
                Some(key)
            }
            Action::Tune { .. } => return,
            Action::Release { key } => Some(key),
            Action::Silence => {
                self.silence(channel, now);
                None
            }
            _ => None,
        };
        self.towers(now, |tower, keys, now| tower.follow(key, keys, now));
    }

    fn strike(&mut self, channel: u16, key: u8, velocity: u8, frame: u64, now: Now) {
        let Some(tower) = &mut self.tower else { return };
        let impact = Impact { channel, key, blow: Blow::new(&tower.plan.keyboard, &tower.plan.strike, velocity) };
        tower.strike(&impact, frame, (&self.keys, &self.idle), Now { glide: self.glide, ..now });
        for &[seconds, level] in tower.plan.strike.bounce.iter().flat_map(|points| &points.0) {
            let bounce = Impact { blow: impact.blow.bounce(level as f32), ..impact };
            self.bounces.push(frame + (seconds * tower.plan.rate).round() as u64, bounce);
        }
        self.heard[usize::from(channel) % CHANNELS / 128] |= 1 << (channel % 128);
    }

    fn bounce_before(&mut self, end: u64, now: Now) {
        while let (Some((frame, impact)), Some(tower)) = (self.bounces.pop_before(end), &mut self.tower) {
            tower.strike(&impact, frame.max(now.frame), (&self.keys, &self.idle), Now { glide: self.glide, ..now });
        }
    }

    fn silence(&mut self, channel: u16, now: Now) {
        self.heard[usize::from(channel) % CHANNELS / 128] &= !(1 << (channel % 128));
        if self.heard.iter().all(|&channels| channels == 0) {
            return self.hush(now);
        }
        self.bounces.retain(|impact| impact.channel != channel);
        self.towers(now, |tower, _, _| tower.silence(Some(channel)));
    }

    /// Stops all that sounds now, the belfry too. What comes after is not touched.
    fn hush(&mut self, now: Now) {
        self.bounces.clear();
        self.towers(now, |tower, _, _| tower.silence(None));
        self.belfry.iter_mut().for_each(|belfry| belfry.hush());
        self.answer_hushed_until = (now.frame + 1).next_multiple_of(HOP as u64) + HOP as u64;
        self.heard = Default::default();
    }

    pub(super) fn panic(&mut self, now: Now) {
        (0..CHANNELS).for_each(|channel| self.keys.act(channel as u16, Action::ReleaseAll));
        self.hush(now);
    }

    /// As it was before its first event.
    pub(super) fn reset(&mut self, now: Now) {
        self.towers(now, |tower, _, _| tower.clear());
        self.belfry.iter_mut().for_each(|belfry| belfry.clear());
        self.keys.reset();
        self.bounces.clear();
        self.hiss.clear();
        (self.glide, self.idle) = (Fade::OVER, States::default());
        (self.heard, self.answer_hushed_until) = Default::default();
    }

    pub(super) fn ringing_bells(&self) -> usize {
        self.tower.as_ref().map_or(0, |tower| tower.ringing_bells())
    }

    pub(super) fn ceiling(&self) -> f32 {
        let tower = |tower: &RingingTower| {
            let answer = tower.listener.as_ref().map_or(0.0, |listener| listener.ceiling.min(1e3));
            tower.books.ceiling + answer * tower.plan.resonate_levels[1]
        };
        let bells: f32 = self.tower.iter().chain(&self.leaving).map(|each| tower(each)).sum();
        let bounces = if self.bounces.is_empty() { 0.0 } else { 1.0 };
        bells + bounces + self.hiss.ceiling() + self.belfry.as_ref().map_or(0.0, |belfry| belfry.ceiling())
    }

    /// A pair of levels of the whole instrument, each at the quantum's first frame and after its last.
    fn levels(&self, of: impl Fn(&TowerPlan) -> [f32; 2]) -> [[f32; 2]; 2] {
        let new = self.tower.as_ref().map_or([0.0; 2], |tower| of(&tower.plan));
        let Some(old) = self.leaving.as_ref().map(|tower| of(&tower.plan)) else { return [[new[0]; 2], [new[1]; 2]] };
        [0, 1].map(|which| [0, QUANTUM].map(|frame| self.glide.between(old[which], new[which], frame)))
    }

    /// How much of the input it wants to be heard as it is.
    pub(super) fn dry_input(&self) -> [f32; 2] {
        self.levels(|plan| plan.resonate_levels)[0]
    }

    /// Adds a quantum to `out`.
    pub(super) fn render(&mut self, input: &[Block; 2], out: &mut [Block; 2], now: Now) {
        self.bounce_before(now.frame + QUANTUM as u64, now);
        let Some(tower) = &mut self.tower else { return };
        let mut sounds = tower.ring(Now { glide: self.glide, ..now });
        let (channels, listens) = (tower.plan.channels, tower.listener.is_some());
        tower.plan.bells.first().iter().for_each(|bell| bell.voicing.motions.idle(&mut self.idle));
        if let Some(old) = &mut self.leaving {
            let left = std::array::from_fn(|frame| self.glide.left(frame));
            for (sound, left_over) in sounds.iter_mut().zip(old.ring(Now { glide: Fade::OVER, ..now })) {
                for (bus, left_over) in left_over.iter().flatten().enumerate() {
                    add_scaled(&mut sound.get_or_insert_default()[bus], left_over, &left);
                }
            }
        }
        if listens || self.leaving.is_some() {
            self.answer(input, sounds[usize::from(now.frame < self.answer_hushed_until)].get_or_insert_default(), now);
        }
        let [dry, wet] = self.levels(|plan| plan.belfry_levels);
        if let Some(belfry) = &mut self.belfry {
            belfry.ring(&sounds, wet.map(|wet| wet / channels as f32), out);
        }
        for sound in sounds.iter().flatten() {
            out.iter_mut().zip(sound).for_each(|(out, side)| add_ramped(out, side, dry));
        }
        self.hiss.add(out);
        self.glide.advance();
    }

    /// Adds what the input rings. A listener that an edit has replaced is crossfaded with the new one.
    fn answer(&mut self, input: &[Block; 2], sound: &mut Buses, now: Now) {
        let (mut wet, left) =
            (self.levels(|plan| plan.resonate_levels)[1], [0, QUANTUM].map(|frame| self.glide.left(frame)));
        let in_hop = now.frame as usize % HOP;
        if let Some((old, earlier)) = self.leaving.as_mut().and_then(|old| Some((&old.plan, old.listener.as_mut()?))) {
            let gain = left.map(|left| left * old.resonate_levels[1]);
            earlier.exchange(in_hop, input, gain, &mut sound[..2]);
            wet = [wet[0] - gain[0], wet[1] - gain[1]];
        }
        if let Some(listener) = self.tower.as_mut().and_then(|tower| tower.listener.as_mut()) {
            listener.exchange(in_hop, input, wet, &mut sound[..2]);
        }
    }
}
