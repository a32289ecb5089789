//! System Exclusive: joining its pieces, and reading its numbers.

const START: u8 = 0xF0;
const END: u8 = 0xF7;
/// The longest message that means anything here retunes 127 keys, in 515 bytes.
const LONGEST: usize = 520;

/// What lies between a SysEx's first and last byte.
#[derive(Clone, Debug)]
pub(super) struct Sysex {
    bytes: [u8; LONGEST],
    length: usize,
}

impl Sysex {
    pub fn body(&self) -> &[u8] {
        &self.bytes[..self.length]
    }
}

/// The SysEx that is on its way.
#[derive(Clone, Debug, Default)]
pub(super) struct Pieces(Option<Sysex>);

impl Pieces {
    /// Gives the message once it is whole.
    pub fn add(&mut self, piece: &[u8]) -> Option<Sysex> {
        for &byte in piece {
            match (byte, &mut self.0) {
                (START, _) => self.0 = Some(Sysex { bytes: [0; LONGEST], length: 0 }),
                (END, _) => return self.0.take(),
                // Clock and Active Sensing may come in the middle of anything.
                (0xF8.., _) => {}
                (0..128, Some(sysex)) if sysex.length < LONGEST => {
                    sysex.bytes[sysex.length] = byte;
                    sysex.length += 1;
                }
                _ => self.0 = None,
            }
        }
        None
    }
}

pub(super) fn fourteen_bits(high: u8, low: u8) -> f32 {
    f32::from(high) * 128.0 + f32::from(low)
}

/// From -1 to just under 1.
pub(super) fn about_the_middle(high: u8, low: u8) -> f32 {
    fourteen_bits(high, low) / 8192.0 - 1.0
}
