//! One port's sixteen channels: notes, the wheel and programs, and how their state reaches the engine.

use super::channel::{Controls, MidiChannel, Told};
use super::sysex::{Pieces, fourteen_bits};
use super::tuning::Tunings;
use super::zones::Zones;
use super::{CHANNELS, Message, is_leap};
use crate::event::Action;

/// General MIDI's channel 10.
const DRUM_CHANNEL: usize = 9;

/// Takes a channel, from 0, and a message for it.
pub(super) type Emit<'a> = &'a mut dyn FnMut(usize, Message);

/// The standard that the last reset named. They disagree on which banks hold drums.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Standard {
    Unknown,
    GeneralMidi1,
    GeneralMidi2,
    Gs,
    Xg,
}

/// Remembers what one port's earlier messages have set.
#[derive(Clone, Debug)]
pub(crate) struct Interpreter {
    pub(super) channels: [MidiChannel; CHANNELS],
    pub(super) master: Controls,
    /// The fine and the coarse master tuning, in semitones.
    pub(super) master_tuning: [f32; 2],
    pub(super) master_key_shift: i16,
    pub(super) zones: Zones,
    pub(super) tunings: Tunings,
    pub(super) usual_bend_range: f32,
    standard: Standard,
    told: [Told; CHANNELS],
    sysex: Pieces,
}

impl Interpreter {
    /// For a keyboard, where every channel plays notes until a message says that it has drums. `bend_range` is in
    /// semitones, and holds until a channel sets its own.
    pub fn new(bend_range: f32) -> Self {
        Self {
            channels: [MidiChannel::new(bend_range); CHANNELS],
            master: Controls::AT_REST,
            master_tuning: [0.0; 2],
            master_key_shift: 0,
            zones: Zones::default(),
            tunings: Tunings::default(),
            usual_bend_range: bend_range,
            standard: Standard::Unknown,
            told: Default::default(),
            sysex: Pieces::default(),
        }
    }

    /// For a file, which is taken for General MIDI whether it says so or not.
    pub fn for_file() -> Self {
        let mut interpreter = Self::new(2.0);
        interpreter.channels[DRUM_CHANNEL].drums = true;
        interpreter
    }

    pub fn set_bend_range(&mut self, semitones: f32) {
        self.usual_bend_range = semitones;
        let outside_zones = self.channels.iter_mut().enumerate().filter(|(at, _)| self.zones.master_of(*at).is_none());
        outside_zones.for_each(|(_, channel)| channel.bend_range = semitones);
    }

    /// Reads one message, or one piece of a SysEx, and calls `emit` with each channel, 0 to 15, that it concerns.
    pub fn feed(&mut self, bytes: &[u8], mut emit: impl FnMut(u8, Message)) {
        let emit: Emit<'_> = &mut |channel, message| emit(channel as u8, message);
        match *bytes {
            [status @ 0x80..0xF0, ref data @ ..] => self.channel_message(status, data, emit),
            _ => {
                if let Some(whole) = self.sysex.add(bytes) {
                    self.system_exclusive(whole.body(), emit);
                    self.tell_controls(emit);
                }
            }
        }
    }

    /// Lets go of everything, and puts every channel back as [`Self::new`] had it.
    pub fn reset(&mut self, mut emit: impl FnMut(u8, Message)) {
        self.reset_to(Standard::Unknown, &mut |channel, message| emit(channel as u8, message));
    }

    fn channel_message(&mut self, status: u8, data: &[u8], emit: Emit<'_>) {
        let channel = usize::from(status & 15);
        match (status >> 4, data) {
            (0x9, &[key @ 0..128, velocity @ 1..128, ..]) => self.strike(channel, key, velocity, emit),
            (0x8 | 0x9, &[key @ 0..128, 0..128, ..]) => self.release(channel, key, emit),
            (0xB, &[number @ 0..128, value @ 0..128, ..]) => {
                self.control(channel, number, value, emit);
                self.tell_controls(emit);
            }
            (0xC, &[program @ 0..128, ..]) => self.choose_program(channel, program, emit),
            (0xE, &[low @ 0..128, high @ 0..128, ..]) => {
                let offset = fourteen_bits(high, low) - 8192.0;
                self.channels[channel].wheel = offset / if offset > 0.0 { 8191.0 } else { 8192.0 };
                match self.zones.master_of(channel) {
                    Some(_) => self.retune_ringing(channel, emit),
                    None => self.tell_controls(emit),
                }
            }
            _ => {}
        }
    }

    fn strike(&mut self, channel: usize, played: u8, velocity: u8, emit: Emit<'_>) {
        if self.channels[channel].drums {
            self.told[channel].sounded_as[usize::from(played)] = played;
            return emit(channel, Message::Drum { key: played, velocity });
        }
        let shifted = i16::from(played) + self.channels[channel].key_shift + self.master_key_shift;
        let Ok(key @ 0..128) = u8::try_from(shifted) else { return };
        let semitones = self.key_tuning(channel, key);
        let told = &mut self.told[channel];
        told.sounded_as[usize::from(played)] = key;
        told.down |= 1 << key;
        told.ever_struck |= 1 << key;
        // Told again each time, since a program change may have brought in an instrument that has not heard it.
        if std::mem::replace(&mut told.key_tunings[usize::from(key)], semitones) != 0.0 || semitones != 0.0 {
            emit(channel, Message::Action(Action::Tune { key, semitones, moves_ringing: false }));
        }
        emit(channel, Message::Action(Action::Strike { key, velocity }));
    }

    fn release(&mut self, channel: usize, played: u8, emit: Emit<'_>) {
        let key = self.told[channel].sounded_as[usize::from(played)];
        self.told[channel].down &= !(1 << key);
        emit(channel, Message::Action(Action::Release { key }));
    }

    /// For an action that ends all of a channel's notes.
    pub(super) fn end_notes(&mut self, channel: usize, action: Action, emit: Emit<'_>) {
        self.told[channel].down = 0;
        emit(channel, Message::Action(action));
    }

    /// A bank takes effect at the next program change.
    pub(super) fn choose_program(&mut self, channel: usize, program: u8, emit: Emit<'_>) {
        let state = &mut self.channels[channel];
        state.drums = match (self.standard, state.bank) {
            (Standard::Gs | Standard::GeneralMidi1, _) | (_, None) => state.drums,
            (Standard::Xg, Some(bank)) => matches!(bank, 120 | 126 | 127),
            (_, Some(bank)) => bank == 120 || (state.drums && bank != 121),
        };
        for channel in self.zones.reached_by(channel) {
            self.channels[channel].has_program = true;
            emit(channel, Message::Program(Some(program)));
        }
    }

    /// Stored tunings outlive a reset, as they do in a synthesiser's memory.
    pub(super) fn reset_to(&mut self, standard: Standard, emit: Emit<'_>) {
        for channel in 0..CHANNELS {
            let Told { controls, down, ever_struck, .. } = self.told[channel];
            if ever_struck != 0 && is_leap(controls.gain, 1.0) {
                self.end_notes(channel, Action::Silence, emit);
            }
            if down != 0 {
                self.end_notes(channel, Action::ReleaseKeys, emit);
            }
            if self.channels[channel].has_program {
                emit(channel, Message::Program(None));
            }
        }
        self.channels = [MidiChannel::new(self.usual_bend_range); CHANNELS];
        self.channels[DRUM_CHANNEL].drums = standard != Standard::Unknown;
        (self.master, self.master_tuning, self.master_key_shift) = (Controls::AT_REST, [0.0; 2], 0);
        (self.zones, self.standard) = (Zones::default(), standard);
        self.tell_controls(emit);
    }

    /// An MPE member's wheel belongs to its note, which must stay in tune when the channel goes on to another.
    fn key_tuning(&self, channel: usize, key: u8) -> f32 {
        let state = &self.channels[channel];
        let own_bend = if self.zones.master_of(channel).is_some() { state.wheel_semitones() } else { 0.0 };
        let stored = self.tunings.offset(state.tuning_bank, state.tuning_program, key);
        stored + state.octave_tuning[usize::from(key % 12)] + own_bend
    }

    /// Brings the notes that may still sound into the channel's present tuning.
    pub(super) fn retune_ringing(&mut self, channel: usize, emit: Emit<'_>) {
        let Told { down, ever_struck, .. } = self.told[channel];
        let keys = if self.zones.master_of(channel).is_some() { down } else { ever_struck };
        for key in (0..128).filter(|key| keys >> key & 1 == 1) {
            let semitones = self.key_tuning(channel, key);
            if std::mem::replace(&mut self.told[channel].key_tunings[usize::from(key)], semitones) != semitones {
                emit(channel, Message::Action(Action::Tune { key, semitones, moves_ringing: true }));
            }
        }
    }

    /// Tells of whatever has changed, on whichever channel.
    fn tell_controls(&mut self, emit: Emit<'_>) {
        let master = Controls { bend: self.master_tuning[0] + self.master_tuning[1], ..self.master };
        for (channel, state) in self.channels.iter().enumerate() {
            let own = match self.zones.master_of(channel) {
                Some(zone) => MidiChannel { wheel: 0.0, ..*state }.controls().under(self.channels[zone].controls()),
                None => state.controls(),
            };
            let controls = own.under(master);
            let before = std::mem::replace(&mut self.told[channel].controls, controls);
            let changes = controls.actions().into_iter().zip(before.actions()).filter(|(now, before)| now != before);
            changes.for_each(|(action, _)| emit(channel, Message::Action(action)));
        }
    }
}
