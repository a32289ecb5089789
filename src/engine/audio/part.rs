//! One key of one channel on one bell: the controllers that its strikes follow.

use std::f32::consts::{FRAC_PI_4, SQRT_2};
use std::f64::consts::LOG2_E;

use fearless_simd::prelude::*;

use super::keys::KeyStates;
use crate::bell::units;
use crate::engine::plan::bell::BellPlan;
use crate::engine::plan::tower::{TowerPlan, VOICES};
use crate::instrument::keyboard::Damping;
use crate::kernel::QUANTUM;
use crate::kernel::glide::Smoothed;
use crate::kernel::simd::Vector;

/// For each bell. With one more than its voices, there is always one that no voice needs.
pub(in crate::engine) const PARTS: usize = VOICES + 1;
/// The T60 of a bell that is told to stop.
pub(super) const SILENCED_T60: f64 = 0.04;

#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct ChannelPart {
    pub channel: u16,
    pub key: u8,
    /// The key's own offset, in octaves.
    pub tuning: f32,
    /// By its key or a pedal.
    pub held: bool,
    /// Told to stop. It follows its channel no more, and takes no more strikes.
    pub silenced: bool,
    /// Its reverberation has been told to stop too.
    pub hushed: bool,
    pub bend_octaves: Smoothed,
    pub volume: Smoothed,
    pub pan: Smoothed,
    /// Halvings a frame, on top of the natural decay.
    pub damper: Smoothed,
    /// How much is heard through waveguide loops in place of resonators: now, and before the last edit.
    pub in_loops: Smoothed,
    pub was_in_loops: f32,
}

/// A part's values at one moment.
#[derive(Clone, Copy)]
pub(in crate::engine) struct PartValues {
    pub bend_octaves: f32,
    pub volume: f32,
    pub pan: f32,
    pub damper: f32,
    pub in_loops: f32,
    pub was_in_loops: f32,
}

impl PartValues {
    /// What the damper leaves after some frames.
    pub fn undamped(&self, frames: u64) -> f32 {
        if self.damper == 0.0 { 1.0 } else { (-self.damper * frames as f32).exp2() }
    }
}

impl ChannelPart {
    /// A part that has no sound yet starts on its channel's values.
    pub fn new((channel, key): (u16, u8), keys: &KeyStates, bell: &BellPlan, tower: &TowerPlan) -> Self {
        let mut part = Self { channel, key, tuning: keys.tuning(channel, key), held: true, ..Self::default() };
        part.follow(keys, bell, tower);
        part.values().into_iter().for_each(|value| *value = Smoothed::at(value.target));
        part
    }

    fn values(&mut self) -> [&mut Smoothed; 5] {
        [&mut self.bend_octaves, &mut self.volume, &mut self.pan, &mut self.damper, &mut self.in_loops]
    }

    pub fn follow(&mut self, keys: &KeyStates, bell: &BellPlan, tower: &TowerPlan) {
        if self.silenced {
            return;
        }
        let channel = keys.channel(self.channel);
        self.held = channel.holds(self.key, self.held);
        self.bend_octaves.target = channel.bend_octaves + self.tuning;
        self.volume.target = channel.volume;
        self.pan.target = if tower.channels > 1 { channel.pan } else { 0.0 };
        // A bell has one damper, which any key that is down keeps off.
        let damped = tower.keyboard.damping == Damping::Release && !self.held && keys.down & bell.keys == 0;
        self.damper.target = if damped { halvings(tower.keyboard.release, tower.rate) } else { 0.0 };
        if !bell.body.loops.iter().all(|plan| plan.taps.can_bend(self.bend_octaves.target)) {
            self.in_loops.target = 0.0;
        }
    }

    pub fn silence(&mut self, rate: f64) {
        self.damper.target = self.damper.target.max(halvings(SILENCED_T60, rate));
        (self.silenced, self.held) = (true, false);
    }

    pub fn advance(&mut self, pace: f32) {
        self.values().into_iter().filter(|value| !value.is_settled()).for_each(|value| value.advance(pace));
    }

    pub fn is_settled(&self) -> bool {
        [self.bend_octaves, self.volume, self.pan, self.damper, self.in_loops].iter().all(Smoothed::is_settled)
    }

    /// Neither bent nor damped, nor changing its volume.
    pub fn is_at_rest(&self) -> bool {
        [self.bend_octaves, self.damper].iter().all(|value| value.is_level_with(&Smoothed::at(0.0)))
            && self.volume.is_settled()
    }

    /// Whether strikes would sound the same on either, until a controller moves.
    pub fn sounds_like(&self, other: &Self) -> bool {
        let (mut one, mut another) = (*self, *other);
        (self.silenced, self.hushed) == (other.silenced, other.hushed)
            && one.values().into_iter().zip(another.values()).all(|(one, another)| one.is_level_with(another))
    }

    /// At a frame of this quantum.
    #[inline(always)]
    pub fn during(&self, frame: usize) -> PartValues {
        PartValues {
            bend_octaves: self.bend_octaves.during(frame),
            volume: self.volume.during(frame),
            pan: self.pan.during(frame),
            damper: self.damper.during(frame),
            in_loops: self.in_loops.during(frame),
            was_in_loops: self.was_in_loops,
        }
    }

    /// What the damper leaves after some frames.
    pub fn kept_by_damper(&self, frames: f64) -> f64 {
        let halvings = self.damper.during(0);
        if halvings == 0.0 { 1.0 } else { (-f64::from(halvings) * frames).exp2() }
    }

    /// Left and right gains with the volume, at the quantum's ends, for a sound that the instrument puts at `sides`.
    #[inline]
    pub fn gains(&self, sides: [[f32; 2]; 2]) -> [[f32; 2]; 2] {
        if sides[0] == sides[1] && self.pan.is_settled() && self.volume.is_settled() {
            let [left, right] = Panning::new(self.pan.target).of(sides[0]);
            return [[left * self.volume.target; 2], [right * self.volume.target; 2]];
        }
        let [from, to] = [(0, sides[0]), (QUANTUM, sides[1])].map(|(frame, sides)| {
            Panning::new(self.pan.during(frame)).of(sides).map(|side| side * self.volume.during(frame))
        });
        [[from[0], to[0]], [from[1], to[1]]]
    }
}

fn halvings(t60: f64, rate: f64) -> f32 {
    (units::decay_rate(t60) / rate * LOG2_E) as f32
}

/// A channel's pan. It moves a part of one side's power to the other, which for a bell in the middle is the usual
/// law of constant power.
#[derive(Clone, Copy)]
pub(super) struct Panning {
    /// The side that loses, and the factor on its gain.
    losing: usize,
    kept: f32,
}

impl Panning {
    #[inline(always)]
    pub fn new(place: f32) -> Self {
        let kept = if place == 0.0 { 1.0 } else { (SQRT_2 * ((1.0 - place.abs()) * FRAC_PI_4).sin()).min(1.0) };
        Self { losing: usize::from(place < 0.0), kept }
    }

    #[inline(always)]
    pub fn of(self, mut sides: [f32; 2]) -> [f32; 2] {
        if self.kept < 1.0 {
            let (loses, gains) = (sides[self.losing], sides[1 - self.losing]);
            sides[1 - self.losing] = (gains * gains + loses * loses * (1.0 - self.kept * self.kept)).sqrt();
            sides[self.losing] *= self.kept;
        }
        sides
    }

    #[inline(always)]
    pub fn of_each<S: Simd>(self, sides: [Vector<S>; 2]) -> [Vector<S>; 2] {
        if self.kept == 1.0 {
            return sides;
        }
        let (loses, gains) = if self.losing == 0 { (sides[0], sides[1]) } else { (sides[1], sides[0]) };
        let gains = (loses * loses).mul_add(1.0 - self.kept * self.kept, gains * gains).sqrt();
        if self.losing == 0 { [loses * self.kept, gains] } else { [gains, loses * self.kept] }
    }
}
