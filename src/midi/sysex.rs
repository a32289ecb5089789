//! System Exclusive: joining its pieces, and the universal messages.

use super::interpreter::{Emit, Interpreter, Standard};

const START: u8 = 0xF0;
const END: u8 = 0xF7;
const NON_REAL_TIME: u8 = 0x7E;
const REAL_TIME: u8 = 0x7F;
const ROLAND: u8 = 0x41;
const YAMAHA: u8 = 0x43;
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

impl Interpreter {
    /// tierce answers to every device number.
    pub(super) fn system_exclusive(&mut self, body: &[u8], emit: Emit<'_>) {
        match *body {
            [NON_REAL_TIME, _, 9, 1, ..] => self.reset_to(Standard::GeneralMidi1, emit),
            [NON_REAL_TIME, _, 9, 3, ..] => self.reset_to(Standard::GeneralMidi2, emit),
            [REAL_TIME, _, 4, 1, low, high, ..] => self.master.gain = (fourteen_bits(high, low) / 16_383.0).powi(2),
            [REAL_TIME, _, 4, 2, low, high, ..] => self.master.pan = about_the_middle(high, low),
            [REAL_TIME, _, 4, 3, low, high, ..] => self.master_tuning[0] = about_the_middle(high, low),
            [REAL_TIME, _, 4, 4, _, high, ..] => self.master_tuning[1] = f32::from(high) - 64.0,
            [kind @ (NON_REAL_TIME | REAL_TIME), _, 8, ref message @ ..] => self.tune(message, kind == REAL_TIME, emit),
            [ROLAND, _, 0x42, 0x12, ref message @ ..] => self.set_gs(message, emit),
            [YAMAHA, 0x10..0x20, 0x4C, ref message @ ..] => self.set_xg(message, emit),
            _ => {}
        }
    }
}
