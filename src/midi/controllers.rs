//! Control changes, and the registered parameters that they reach.

use super::channel::NO_PARAMETER;
use super::interpreter::{Emit, Interpreter};
use super::zones::{MASTER_BEND_RANGE, MEMBER_BEND_RANGE};
use super::{CHANNELS, Message, PAN, SOSTENUTO};
use crate::event::Action;

const BEND_RANGE: u8 = 0;
const FINE_TUNING: u8 = 1;
const COARSE_TUNING: u8 = 2;
const TUNING_PROGRAM: u8 = 3;
const TUNING_BANK: u8 = 4;
const MPE_ZONE: u8 = 6;

/// The ways to change a registered parameter.
#[derive(Clone, Copy)]
enum DataEntry {
    HighByte(u8),
    LowByte(u8),
    /// One up or down.
    Step(i8),
}

impl Interpreter {
    pub(super) fn control(&mut self, channel: usize, number: u8, value: u8, emit: Emit<'_>) {
        let state = &mut self.channels[channel];
        match number {
            0 => state.bank = Some(value),
            7 => state.volume = value,
            PAN => state.set_pan(value),
            11 => state.expression = value,
            64 => state.pedal = value >= 64,
            SOSTENUTO => state.sostenuto = value >= 64,
            98 | 99 => state.parameter = NO_PARAMETER,
            100 => state.parameter[1] = value,
            101 => state.parameter[0] = value,
            6 if self.enter(channel, DataEntry::HighByte(value), emit) => return,
            38 if self.enter(channel, DataEntry::LowByte(value), emit) => return,
            96 | 97 if self.enter(channel, DataEntry::Step(if number == 96 { 1 } else { -1 }), emit) => return,
            120 | 121 | 123.. => return self.channel_mode(channel, number, emit),
            _ => {}
        }
        if !matches!(number, 7 | 11 | 64) {
            emit(channel, Message::Controller { number, value });
        }
    }

    /// Omni, mono and poly mean nothing to bells, but each is also an All Notes Off, which the pedals outrank.
    fn channel_mode(&mut self, channel: usize, number: u8, emit: Emit<'_>) {
        for channel in self.zones.reached_by(channel) {
            match number {
                120 => self.end_notes(channel, Action::Silence, emit),
                121 => self.channels[channel].reset_controllers(),
                _ => self.end_notes(channel, Action::ReleaseKeys, emit),
            }
        }
    }

    /// False if no parameter that tierce knows has been chosen.
    fn enter(&mut self, channel: usize, entry: DataEntry, emit: Emit<'_>) -> bool {
        let state = &mut self.channels[channel];
        match state.parameter {
            [0, BEND_RANGE] => {
                let semitones = entry.bend_range(state.bend_range);
                // The members of an MPE zone share one range.
                let sharing = self.zones.master_of(channel).map_or(channel..channel + 1, |it| self.zones.members(it));
                self.channels[sharing].iter_mut().for_each(|state| state.bend_range = semitones);
            }
            [0, FINE_TUNING] => state.fine_tuning = entry.fine_tuning(state.fine_tuning),
            [0, COARSE_TUNING] => {
                state.coarse_tuning = f32::from(entry.byte((state.coarse_tuning + 64.0) as u8)) - 64.0
            }
            [0, parameter @ (TUNING_PROGRAM | TUNING_BANK)] => {
                let chosen = if parameter == TUNING_BANK { &mut state.tuning_bank } else { &mut state.tuning_program };
                *chosen = entry.byte(*chosen);
                self.retune_ringing(channel, emit);
            }
            [0, MPE_ZONE] => {
                if let DataEntry::HighByte(members) = entry {
                    self.set_up_zone(channel, members, emit);
                }
            }
            _ => return false,
        }
        true
    }

    /// A channel that joins or leaves a zone starts afresh, so that no note or bend is left hanging.
    fn set_up_zone(&mut self, master: usize, members: u8, emit: Emit<'_>) {
        let before = self.zones;
        if !self.zones.configure(master, members) {
            return;
        }
        let zones = self.zones;
        for channel in (0..CHANNELS).filter(|&channel| before.master_of(channel) != zones.master_of(channel)) {
            self.end_notes(channel, Action::ReleaseKeys, emit);
            self.channels[channel].reset_controllers();
            self.channels[channel].bend_range = self.usual_bend_range;
        }
        for state in &mut self.channels[zones.members(master)] {
            (state.bend_range, state.drums) = (MEMBER_BEND_RANGE, false);
        }
        if members > 0 {
            self.channels[master].bend_range = MASTER_BEND_RANGE;
        }
    }
}

impl DataEntry {
    /// For a parameter that has only a high byte.
    fn byte(self, old: u8) -> u8 {
        match self {
            Self::HighByte(value) => value,
            Self::LowByte(_) => old,
            Self::Step(step) => old.saturating_add_signed(step).min(127),
        }
    }

    /// The high byte is semitones, and the low byte cents.
    fn bend_range(self, old: f32) -> f32 {
        match self {
            Self::HighByte(semitones) => f32::from(semitones),
            Self::LowByte(cents) => old.trunc() + f32::from(cents.min(99)) / 100.0,
            Self::Step(step) => (old + f32::from(step) / 100.0).clamp(0.0, 127.0),
        }
    }

    /// Fourteen bits span a semitone down to a semitone up.
    fn fine_tuning(self, old: f32) -> f32 {
        match self {
            Self::HighByte(value) => (f32::from(value) - 64.0) / 64.0,
            Self::LowByte(value) => ((old * 64.0).floor() + f32::from(value) / 128.0) / 64.0,
            Self::Step(step) => (old + f32::from(step) / 8192.0).clamp(-1.0, 1.0),
        }
    }
}
