//! The MIDI Tuning Standard.

use super::sysex::{about_the_middle, fourteen_bits};

/// Tuning programs that are remembered. One more takes the place of the one that was written longest ago.
const PROGRAMS: usize = 32;
/// A dump has a name before its data.
const NAME_BYTES: usize = 16;
const NO_CHANGE: [u8; 3] = [127; 3];

#[derive(Clone, Copy, Debug)]
struct TuningProgram {
    /// Its bank and number.
    id: Option<[u8; 2]>,
    /// Semitones from equal temperament, for each key.
    offsets: [f32; 128],
}

impl TuningProgram {
    const UNUSED: Self = Self { id: None, offsets: [0.0; 128] };

    /// A pitch is a key and a fraction of a semitone above it.
    fn set(&mut self, key: u8, pitch: [u8; 3]) {
        if pitch != NO_CHANGE {
            let whole = f32::from(pitch[0]) - f32::from(key);
            self.offsets[usize::from(key & 127)] = whole + fourteen_bits(pitch[1], pitch[2]) / 16_384.0;
        }
    }
}

/// The one that was written last comes first.
#[derive(Clone, Debug)]
pub(super) struct Tunings([TuningProgram; PROGRAMS]);

impl Default for Tunings {
    fn default() -> Self {
        Self([TuningProgram::UNUSED; PROGRAMS])
    }
}

impl Tunings {
    pub fn offset(&self, bank: u8, number: u8, key: u8) -> f32 {
        let program = self.0.iter().find(|program| program.id == Some([bank, number]));
        program.map_or(0.0, |program| program.offsets[usize::from(key & 127)])
    }

    fn open(&mut self, bank: u8, number: u8) -> &mut TuningProgram {
        let id = Some([bank, number]);
        let at = self.0.iter().position(|program| program.id == id).unwrap_or_else(|| {
            self.0[PROGRAMS - 1] = TuningProgram { id, ..TuningProgram::UNUSED };
            PROGRAMS - 1
        });
        self.0[..=at].rotate_right(1);
        &mut self.0[0]
    }

    /// Senders disagree on how a dump's checksum is worked out, so it is not checked.
    pub fn take_dump(&mut self, bank: u8, number: u8, named: &[u8]) {
        let program = self.open(bank, number);
        let (pitches, _) = named.get(NAME_BYTES..).unwrap_or_default().as_chunks();
        (0..128).zip(pitches).for_each(|(key, &pitch)| program.set(key, pitch));
    }

    pub fn take_octave_dump(&mut self, bank: u8, number: u8, named: &[u8], two_bytes: bool) {
        let Some(octave) = named.get(NAME_BYTES..).and_then(|data| octave(data, two_bytes)) else { return };
        self.open(bank, number).offsets = std::array::from_fn(|key| octave[key % 12]);
    }

    pub fn take_keys(&mut self, bank: u8, number: u8, changes: &[u8]) {
        let program = self.open(bank, number);
        changes.as_chunks::<4>().0.iter().for_each(|&[key, pitch @ ..]| program.set(key, pitch));
    }
}

/// Twelve offsets in semitones, from C: whole cents in one byte each, or finer in two.
pub(super) fn octave(data: &[u8], two_bytes: bool) -> Option<[f32; 12]> {
    if two_bytes {
        return Some(data.as_chunks::<2>().0.first_chunk()?.map(|[high, low]| about_the_middle(high, low)));
    }
    Some(data.first_chunk()?.map(cents_byte))
}

/// Cents about 64, as semitones.
pub(super) fn cents_byte(value: u8) -> f32 {
    (f32::from(value) - 64.0) / 100.0
}
