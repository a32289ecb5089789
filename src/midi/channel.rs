//! What one channel's messages have set, and what the engine has been told of it.

use crate::event::Action;

pub(super) const NO_PARAMETER: [u8; 2] = [127, 127];

/// All that a General MIDI reset puts back. Pitches are in semitones.
#[derive(Clone, Copy, Debug)]
pub(super) struct MidiChannel {
    pub volume: u8,
    pub expression: u8,
    /// -1 to 1, as is the wheel.
    pub pan: f32,
    pub wheel: f32,
    pub pedal: bool,
    pub sostenuto: bool,
    /// The registered parameter that data entry changes, as its high and low byte.
    pub parameter: [u8; 2],
    pub bend_range: f32,
    pub fine_tuning: f32,
    pub coarse_tuning: f32,
    /// Unlike a tuning, it makes a key ring another bell.
    pub key_shift: i16,
    /// For each note of the octave, from C.
    pub octave_tuning: [f32; 12],
    pub tuning_bank: u8,
    pub tuning_program: u8,
    /// The high byte of the bank, once one has been chosen.
    pub bank: Option<u8>,
    pub has_program: bool,
    pub drums: bool,
}

impl MidiChannel {
    pub fn new(bend_range: f32) -> Self {
        Self {
            volume: 127,
            expression: 127,
            pan: 0.0,
            wheel: 0.0,
            pedal: false,
            sostenuto: false,
            parameter: NO_PARAMETER,
            bend_range,
            fine_tuning: 0.0,
            coarse_tuning: 0.0,
            key_shift: 0,
            octave_tuning: [0.0; 12],
            tuning_bank: 0,
            tuning_program: 0,
            bank: None,
            has_program: false,
            drums: false,
        }
    }

    /// "Reset all controllers" leaves volume, pan and the registered parameters alone.
    pub fn reset_controllers(&mut self) {
        (self.expression, self.wheel, self.parameter) = (127, 0.0, NO_PARAMETER);
        (self.pedal, self.sostenuto) = (false, false);
    }

    pub fn set_pan(&mut self, value: u8) {
        self.pan = pan_place(value);
    }

    pub fn wheel_semitones(&self) -> f32 {
        self.wheel * self.bend_range
    }

    pub fn controls(&self) -> Controls {
        Controls {
            // General MIDI's square law.
            gain: (f32::from(self.volume) * f32::from(self.expression) / (127.0 * 127.0)).powi(2),
            pan: self.pan,
            bend: self.wheel_semitones() + self.fine_tuning + self.coarse_tuning,
            pedal: self.pedal,
            sostenuto: self.sostenuto,
        }
    }
}

/// 64 is the middle, and both 0 and 1 are the far left.
pub(super) fn pan_place(value: u8) -> f32 {
    ((f32::from(value) - 64.0) / 63.0).max(-1.0)
}

/// What acts on all of a channel's notes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Controls {
    pub gain: f32,
    pub pan: f32,
    pub bend: f32,
    pub pedal: bool,
    pub sostenuto: bool,
}

impl Controls {
    pub const AT_REST: Self = Self { gain: 1.0, pan: 0.0, bend: 0.0, pedal: false, sostenuto: false };

    /// These with a master's on top.
    pub fn under(self, master: Self) -> Self {
        Self {
            gain: self.gain * master.gain,
            pan: (self.pan + master.pan).clamp(-1.0, 1.0),
            bend: self.bend + master.bend,
            pedal: self.pedal || master.pedal,
            sostenuto: self.sostenuto || master.sostenuto,
        }
    }

    pub fn actions(self) -> [Action; 5] {
        [
            Action::Pedal { down: self.pedal },
            Action::Sostenuto { down: self.sostenuto },
            Action::Bend { semitones: self.bend },
            Action::Volume { gain: self.gain },
            Action::Pan { place: self.pan },
        ]
    }
}

/// What the engine has been told about one channel. Sets of keys have a bit for each.
#[derive(Clone, Debug)]
pub(super) struct Told {
    pub controls: Controls,
    pub down: u128,
    pub ever_struck: u128,
    pub key_tunings: [f32; 128],
    /// The key that each key last sounded as, so that a release finds its note after a key shift.
    pub sounded_as: [u8; 128],
}

impl Default for Told {
    fn default() -> Self {
        let sounded_as = std::array::from_fn(|key| key as u8);
        Self { controls: Controls::AT_REST, down: 0, ever_struck: 0, key_tunings: [0.0; 128], sounded_as }
    }
}
