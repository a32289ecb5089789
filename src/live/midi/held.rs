//! Remembers what a keyboard is holding down, so that it can be let go when the keyboard is unplugged.

#[derive(Default)]
pub(crate) struct Held {
    /// For each channel, a bit for each key.
    keys: [u128; 16],
    pedals: [bool; 16],
    wheels: [bool; 16],
}

impl Held {
    pub fn note(&mut self, bytes: &[u8]) {
        let &[status, first @ 0..128, second, ..] = bytes else { return };
        let channel = usize::from(status & 15);
        match (status >> 4, first, second) {
            (0x9, key, 1..) => self.keys[channel] |= 1 << key,
            (0x8 | 0x9, key, _) => self.keys[channel] &= !(1 << key),
            (0xB, 64, position) => self.pedals[channel] = position >= 64,
            (0xE, low, high) => self.wheels[channel] = (low, high) != (0, 64),
            _ => {}
        }
    }

    /// Gives the messages that the player would have sent by taking hands and feet away.
    pub fn let_go(&mut self, mut send: impl FnMut([u8; 3])) {
        let Self { keys, pedals, wheels } = std::mem::take(self);
        for channel in 0..16 {
            let at = usize::from(channel);
            (0..128).filter(|key| keys[at] >> key & 1 == 1).for_each(|key| send([0x80 | channel, key, 0]));
            pedals[at].then(|| send([0xB0 | channel, 64, 0]));
            wheels[at].then(|| send([0xE0 | channel, 0, 64]));
        }
    }
}
