//! MIDI channel messages to actions, for files and ports alike. Nothing here allocates or panics.

use crate::event::Action;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Message {
    Action(Action),
    /// A controller that has no meaning of its own here. A config may give it one.
    Controller {
        number: u8,
        value: u8,
    },
    Program(u8),
}

/// Remembers what each channel's earlier messages have set.
#[derive(Clone, Debug)]
pub(crate) struct MidiDecoder([Channel; 16]);

#[derive(Clone, Copy, Debug)]
struct Channel {
    volume: u8,
    expression: u8,
    /// -1 to 1.
    wheel: f32,
    /// The registered parameter that data entry changes, as its high and low byte.
    parameter: [u8; 2],
    /// Registered parameters 0, 1 and 2, all in semitones.
    bend_range: f32,
    fine_tuning: f32,
    coarse_tuning: f32,
}

const NO_PARAMETER: [u8; 2] = [127, 127];

impl Default for MidiDecoder {
    fn default() -> Self {
        Self::new(2.0)
    }
}

impl MidiDecoder {
    /// `bend_range` is in semitones, and holds until a channel sets its own.
    pub fn new(bend_range: f32) -> Self {
        let (volume, expression, parameter) = (127, 127, NO_PARAMETER);
        Self(
            [Channel { volume, expression, wheel: 0.0, parameter, bend_range, fine_tuning: 0.0, coarse_tuning: 0.0 };
                16],
        )
    }

    pub fn set_bend_range(&mut self, semitones: f32) {
        self.0.iter_mut().for_each(|channel| channel.bend_range = semitones);
    }

    /// Reads one whole message and calls `emit` with its channel, 0 to 15. What is not a channel message is ignored.
    pub fn decode(&mut self, bytes: &[u8], mut emit: impl FnMut(u8, Message)) {
        let Some((&status, data)) = bytes.split_first() else { return };
        let channel = &mut self.0[usize::from(status & 15)];
        let mut emit = |message| emit(status & 15, message);
        match (status >> 4, data) {
            (0x9, &[key @ 0..128, velocity @ 1..128, ..]) => emit(Message::Action(Action::Strike { key, velocity })),
            (0x8 | 0x9, &[key @ 0..128, 0..128, ..]) => emit(Message::Action(Action::Release { key })),
            (0xB, &[number @ 0..128, value @ 0..128, ..]) => channel.control(number, value, emit),
            (0xC, &[program @ 0..128, ..]) => emit(Message::Program(program)),
            (0xE, &[low @ 0..128, high @ 0..128, ..]) => {
                let offset = f32::from(high) * 128.0 + f32::from(low) - 8192.0;
                channel.wheel = offset / if offset > 0.0 { 8191.0 } else { 8192.0 };
                emit(Message::Action(channel.bend()));
            }
            _ => {}
        }
    }
}

impl Channel {
    fn control(&mut self, number: u8, value: u8, mut emit: impl FnMut(Message)) {
        let mut act = |action| emit(Message::Action(action));
        match number {
            6 | 38 if matches!(self.parameter, [0, 0..=2]) => {
                self.enter_data(number == 6, f32::from(value));
                act(self.bend());
            }
            7 | 11 => {
                *(if number == 7 { &mut self.volume } else { &mut self.expression }) = value;
                act(self.level());
            }
            64 => act(Action::Pedal { down: value >= 64 }),
            120 => act(Action::Silence),
            121 => {
                // "Reset all controllers" leaves volume and the registered parameters alone.
                (self.expression, self.wheel, self.parameter) = (127, 0.0, NO_PARAMETER);
                [Action::Pedal { down: false }, self.bend(), self.level()].into_iter().for_each(act);
            }
            123..=127 => act(Action::ReleaseAll),
            _ => {
                match number {
                    98 | 99 => self.parameter = NO_PARAMETER,
                    100 => self.parameter[1] = value,
                    101 => self.parameter[0] = value,
                    _ => {}
                }
                emit(Message::Controller { number, value });
            }
        }
    }

    fn enter_data(&mut self, high_byte: bool, value: f32) {
        match (self.parameter[1], high_byte) {
            (0, true) => self.bend_range = value,
            (0, false) => self.bend_range = self.bend_range.trunc() + value.min(99.0) / 100.0,
            (1, true) => self.fine_tuning = (value - 64.0) / 64.0,
            (1, false) => self.fine_tuning = ((self.fine_tuning * 64.0).floor() + value / 128.0) / 64.0,
            (_, true) => self.coarse_tuning = value - 64.0,
            (_, false) => {}
        }
    }

    fn bend(&self) -> Action {
        Action::Bend { semitones: self.wheel * self.bend_range + self.fine_tuning + self.coarse_tuning }
    }

    /// General MIDI's square law.
    fn level(&self) -> Action {
        Action::Volume { gain: (f32::from(self.volume) * f32::from(self.expression) / (127.0 * 127.0)).powi(2) }
    }
}
