//! What a whole SysEx means: the universal messages, and which are a maker's own.

use super::CHANNELS;
use super::interpreter::{Emit, Interpreter, Standard};
use super::sysex::{about_the_middle, fourteen_bits};
use super::tuning::octave;

const NON_REAL_TIME: u8 = 0x7E;
const REAL_TIME: u8 = 0x7F;
const ROLAND: u8 = 0x41;
const YAMAHA: u8 = 0x43;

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

    /// A real-time message also moves the notes that already sound.
    fn tune(&mut self, message: &[u8], real_time: bool, emit: Emit<'_>) {
        match *message {
            [1, number, ref named @ ..] => self.tunings.take_dump(0, number, named),
            [4, bank, number, ref named @ ..] => self.tunings.take_dump(bank, number, named),
            [2, number, _count, ref changes @ ..] => self.tunings.take_keys(0, number, changes),
            [7, bank, number, _count, ref changes @ ..] => self.tunings.take_keys(bank, number, changes),
            [form @ (5 | 6), bank, number, ref named @ ..] => {
                self.tunings.take_octave_dump(bank, number, named, form == 6)
            }
            [form @ (8 | 9), high, middle, low, ref data @ ..] => {
                let Some(octave) = octave(data, form == 9) else { return };
                let chosen = u32::from(high) << 14 | u32::from(middle) << 7 | u32::from(low);
                let channels = (0..CHANNELS).filter(|channel| chosen >> channel & 1 == 1);
                channels.for_each(|channel| self.channels[channel].octave_tuning = octave);
            }
            _ => return,
        }
        if real_time {
            (0..CHANNELS).for_each(|channel| self.retune_ringing(channel, emit));
        }
    }
}
