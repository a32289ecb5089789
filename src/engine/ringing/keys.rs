//! What the players' hands and feet are doing, and what that means for one bell.

use crate::bell::units;
use crate::engine::glide::Smoothed;
use crate::engine::plan::TowerPlan;
use crate::event::{Action, CHANNELS};
use crate::instrument::keyboard::Damping;

/// The T60 of a bell that is told to stop.
pub(super) const SILENCED_T60: f64 = 0.04;

#[derive(Clone, Copy)]
struct Channel {
    held: u128,
    pedal: bool,
    bend_octaves: f32,
    volume: f32,
}

pub(super) struct Keys {
    channels: [Channel; CHANNELS],
    /// Over all channels.
    held: u128,
}

impl Keys {
    pub fn new() -> Self {
        Self { channels: [Channel { held: 0, pedal: false, bend_octaves: 0.0, volume: 1.0 }; CHANNELS], held: 0 }
    }

    pub fn act(&mut self, channel: u8, action: Action) {
        let state = &mut self.channels[usize::from(channel) % CHANNELS];
        match action {
            Action::Strike { key, .. } => state.held |= 1 << (key % 128),
            Action::Release { key } => state.held &= !(1 << (key % 128)),
            Action::Pedal { down } => state.pedal = down,
            Action::Bend { semitones } if semitones.is_finite() => {
                state.bend_octaves = (semitones / 12.0).clamp(-8.0, 8.0)
            }
            Action::Volume { gain } if gain.is_finite() => state.volume = gain.clamp(0.0, 1.0),
            Action::ReleaseAll | Action::Silence => (state.held, state.pedal) = (0, false),
            Action::ReleaseKeys => state.held = 0,
            _ => {}
        }
        self.held = self.channels.iter().fold(0, |held, channel| held | channel.held);
    }
}

/// A bell follows the channel that struck it last.
#[derive(Clone, Copy, Default)]
pub(super) struct Touch {
    pub channel: u8,
    /// By a key or by the pedal.
    pub held: bool,
    /// Told to stop, until its next strike.
    pub silenced: bool,
    pub bend_octaves: Smoothed,
    pub volume: Smoothed,
    /// Halvings a frame, on top of the natural decay.
    pub damper: Smoothed,
}

impl Touch {
    /// `own_keys` has a bit for each key that rings the bell.
    pub fn follow(&mut self, keys: &Keys, own_keys: u128, plan: &TowerPlan) {
        let channel = &keys.channels[usize::from(self.channel) % CHANNELS];
        self.held = channel.pedal || keys.held & own_keys != 0;
        (self.bend_octaves.target, self.volume.target) = (channel.bend_octaves, channel.volume);
        let damped = !self.held && plan.keyboard.damping == Damping::Release;
        let t60 = if self.silenced { Some(SILENCED_T60) } else { damped.then_some(plan.keyboard.release) };
        self.damper.target =
            t60.map_or(0.0, |t60| (units::decay_rate(t60) / plan.rate * std::f64::consts::LOG2_E) as f32);
    }

    /// A silent bell has nothing to glide.
    pub fn jump(&mut self) {
        for value in [&mut self.bend_octaves, &mut self.volume, &mut self.damper] {
            *value = Smoothed::at(value.target);
        }
    }

    pub fn advance(&mut self, pace: f32) {
        [&mut self.bend_octaves, &mut self.volume, &mut self.damper].into_iter().for_each(|value| value.advance(pace));
    }

    /// Nothing keeps the bell from ringing freely.
    pub fn is_still(&self) -> bool {
        let at_rest = |value: &Smoothed| value.target == 0.0 && value.is_settled();
        at_rest(&self.bend_octaves) && at_rest(&self.damper) && self.volume.is_settled()
    }
}
