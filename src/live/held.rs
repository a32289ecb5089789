//! Remembers what a keyboard is holding down, so that it can be let go when the keyboard is gone.

/// Sustain and sostenuto.
const PEDALS: [u8; 2] = [64, 66];

#[derive(Clone, Default)]
pub(crate) struct HeldControls {
    /// For each channel, a bit for each key.
    keys: [u128; 16],
    /// These have a bit for each channel.
    pedals: [u16; 2],
    wheels: u16,
}

impl HeldControls {
    pub fn note(&mut self, bytes: &[u8]) {
        let &[status, first @ 0..128, second, ..] = bytes else { return };
        let channel = status & 15;
        let set = |bits: &mut u16, on: bool| *bits = *bits & !(1 << channel) | u16::from(on) << channel;
        match (status >> 4, first, second) {
            (0x9, key, 1..) => self.keys[usize::from(channel)] |= 1 << key,
            (0x8 | 0x9, key, _) => self.keys[usize::from(channel)] &= !(1 << key),
            (0xB, pedal, position) if PEDALS.contains(&pedal) => {
                set(&mut self.pedals[usize::from(pedal == PEDALS[1])], position >= 64);
            }
            (0xE, low, high) => set(&mut self.wheels, (low, high) != (0, 64)),
            _ => {}
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.keys.iter_mut().zip(other.keys).for_each(|(keys, others)| *keys |= others);
        self.pedals.iter_mut().zip(other.pedals).for_each(|(pedals, others)| *pedals |= others);
        self.wheels |= other.wheels;
    }

    /// Gives the messages that the player would have sent by taking hands and feet away from all but `kept`.
    pub fn let_go_except(&self, kept: &Self, mut send: impl FnMut([u8; 3])) {
        for channel in 0..16 {
            let keys = self.keys[usize::from(channel)] & !kept.keys[usize::from(channel)];
            (0..128).filter(|key| keys >> key & 1 == 1).for_each(|key| send([0x80 | channel, key, 0]));
            let is_lifted = |bits: u16, kept: u16| (bits & !kept) >> channel & 1 == 1;
            for (index, pedal) in PEDALS.into_iter().enumerate() {
                is_lifted(self.pedals[index], kept.pedals[index]).then(|| send([0xB0 | channel, pedal, 0]));
            }
            is_lifted(self.wheels, kept.wheels).then(|| send([0xE0 | channel, 0, 64]));
        }
    }
}
