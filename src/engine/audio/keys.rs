//! What the players' hands and feet are doing.

use crate::event::{Action, CHANNELS};

#[derive(Clone, Copy)]
pub(in crate::engine) struct ChannelState {
    /// A bit for each key that is down, and for each that the sostenuto pedal has caught.
    down: u128,
    caught: u128,
    pedal: bool,
    sostenuto: bool,
    /// Some key has a tuning of its own.
    is_tuned: bool,
    pub bend_octaves: f32,
    pub volume: f32,
    pub pan: f32,
}

impl ChannelState {
    pub const AT_REST: Self = Self {
        down: 0,
        caught: 0,
        pedal: false,
        sostenuto: false,
        is_tuned: false,
        bend_octaves: 0.0,
        volume: 1.0,
        pan: 0.0,
    };

    /// By a finger, or by a pedal if it `was_held` until now: a pedal keeps a note, and never takes one up again.
    pub fn holds(&self, key: u8, was_held: bool) -> bool {
        let has = |keys: u128| keys >> (key % 128) & 1 == 1;
        has(self.down) || (was_held && (self.pedal || has(self.caught)))
    }
}

pub(in crate::engine) struct KeyStates {
    pub channels: Vec<ChannelState>,
    /// For each channel, each key's offset in octaves.
    pub tunings: Vec<f32>,
    /// For each key, on how many channels it is down; and a bit for each that is down on any.
    pub fingers: [u16; 128],
    pub down: u128,
}

fn octaves(semitones: f32) -> f32 {
    (semitones / 12.0).clamp(-8.0, 8.0)
}

impl KeyStates {
    pub fn channel(&self, channel: u16) -> &ChannelState {
        &self.channels[usize::from(channel) % CHANNELS]
    }

    pub fn tuning(&self, channel: u16, key: u8) -> f32 {
        if self.channel(channel).is_tuned { self.tunings[place(channel, key)] } else { 0.0 }
    }

    pub fn act(&mut self, channel: u16, action: Action) {
        let state = &mut self.channels[usize::from(channel) % CHANNELS];
        let was_down = state.down;
        match action {
            Action::Strike { key, .. } => state.down |= 1 << (key % 128),
            Action::Release { key } => state.down &= !(1 << (key % 128)),
            Action::Pedal { down } => state.pedal = down,
            Action::Sostenuto { down } if down != state.sostenuto => {
                (state.sostenuto, state.caught) = (down, if down { state.down } else { 0 });
            }
            Action::Bend { semitones } if semitones.is_finite() => state.bend_octaves = octaves(semitones),
            Action::Tune { key, semitones, .. } if semitones.is_finite() => {
                if !std::mem::replace(&mut state.is_tuned, true) {
                    self.tunings[place(channel, 0)..][..128].fill(0.0);
                }
                self.tunings[place(channel, key)] = octaves(semitones);
            }
            Action::Volume { gain } if gain.is_finite() => state.volume = gain.clamp(0.0, 1.0),
            Action::Pan { place } if place.is_finite() => state.pan = place.clamp(-1.0, 1.0),
            Action::ReleaseKeys => state.down = 0,
            Action::ReleaseAll | Action::Silence => {
                (state.down, state.caught, state.pedal, state.sostenuto) = (0, 0, false, false);
            }
            _ => {}
        }
        for key in each(was_down ^ state.down) {
            self.fingers[key] = if state.down >> key & 1 == 1 { self.fingers[key] + 1 } else { self.fingers[key] - 1 };
            self.down = self.down & !(1 << key) | u128::from(self.fingers[key] > 0) << key;
        }
    }

    pub fn reset(&mut self) {
        self.channels.fill(ChannelState::AT_REST);
        (self.fingers, self.down) = ([0; 128], 0);
    }
}

fn place(channel: u16, key: u8) -> usize {
    usize::from(channel) % CHANNELS * 128 + usize::from(key % 128)
}

/// The indices of the bits that are set.
pub(super) fn each(bits: u128) -> impl Iterator<Item = usize> {
    use crate::kernel::simd::each;
    each(bits as u64).chain(each((bits >> 64) as u64).map(|index| index + 64))
}
