//! Roland's GS and Yamaha's XG. Both write bytes to addresses, and a message may run on over several.

use super::channel::pan_place;
use super::interpreter::{Emit, Interpreter, Standard};
use super::tuning::cents_byte;

/// The channel that each of a GS module's parts listens to: the drums come first.
const GS_CHANNELS: [usize; 16] = [9, 0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 14, 15];

impl Interpreter {
    pub(super) fn set_gs(&mut self, message: &[u8], emit: Emit<'_>) {
        // The modules pass over a message whose checksum is wrong, so that is what its author heard.
        let is_sound = message.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte)) & 127 == 0;
        let (&[high, middle, first, ref data @ .., _checksum], true) = (message, is_sound) else { return };
        for (low, &value) in (first..128).zip(data) {
            let part = &mut self.channels[GS_CHANNELS[usize::from(middle & 15)]];
            match (high, middle, low) {
                (0x40 | 0, 0, 0x7F) => self.reset_to(Standard::Gs, emit),
                (0x40, 0, 6) => self.master.pan = pan_place(value),
                (0x40, 0, _) => self.set_master(low, value, data, 5),
                (0x40, 0x10..0x20, 0x15) => part.drums = value != 0,
                (0x40, 0x10..0x20, 0x16) => part.key_shift = key_shift(value),
                (0x40, 0x10..0x20, 0x19) => part.volume = value,
                (0x40, 0x10..0x20, 0x1C) => part.pan = part_pan(value),
                (0x40, 0x10..0x20, 0x40..0x4C) => part.octave_tuning[usize::from(low - 0x40)] = cents_byte(value),
                (0x40, 0x20..0x30, 0x10) => part.bend_range = key_shift(value).into(),
                _ => {}
            }
        }
    }

    pub(super) fn set_xg(&mut self, message: &[u8], emit: Emit<'_>) {
        let &[high, middle, first, ref data @ ..] = message else { return };
        for (low, &value) in (first..128).zip(data) {
            let part = &mut self.channels[usize::from(middle & 15)];
            match (high, middle, low) {
                (0, 0, 0x7E | 0x7F) => self.reset_to(Standard::Xg, emit),
                (0, 0, _) => self.set_master(low, value, data, 6),
                (8, 0..16, 1) => part.bank = Some(value),
                (8, 0..16, 3) => self.choose_program(usize::from(middle), value, emit),
                (8, 0..16, 7) => (part.drums, part.bank) = (value != 0, None),
                (8, 0..16, 8) => part.key_shift = key_shift(value),
                (8, 0..16, 0x0B) => part.volume = value,
                (8, 0..16, 0x0E) => part.pan = part_pan(value),
                (8, 0..16, 0x23) => part.bend_range = key_shift(value).into(),
                (8, 0..16, 0x41..0x4D) => part.octave_tuning[usize::from(low - 0x41)] = cents_byte(value),
                _ => {}
            }
        }
    }

    /// The two lay out their master settings alike, but for the address of the key shift.
    fn set_master(&mut self, address: u8, value: u8, data: &[u8], key_shift_address: u8) {
        match (address, data.first_chunk::<4>()) {
            // Four bits in each byte make tenths of a cent, about 1024.
            (0, Some(nibbles)) => {
                let tenths = nibbles.iter().fold(0.0, |sum, &nibble| 16.0 * sum + f32::from(nibble & 15));
                self.master_tuning[0] = ((tenths - 1024.0) / 1000.0).min(1.024);
            }
            (4, _) => self.master.gain = (f32::from(value) / 127.0).powi(2),
            _ if address == key_shift_address => self.master_key_shift = key_shift(value),
            _ => {}
        }
    }
}

/// Semitones about 64, up to two octaves either way.
fn key_shift(value: u8) -> i16 {
    (i16::from(value) - 64).clamp(-24, 24)
}

/// 0 asks for a random place for each note, and gets the middle.
fn part_pan(value: u8) -> f32 {
    if value == 0 { 0.0 } else { pan_place(value) }
}
