//! The host's notes, in either of CLAP's dialects, on their way to the library's MIDI interpreter.

use clack_plugin::events::Match;
use clack_plugin::events::event_types::{NoteEndEvent, NoteExpressionEvent, NoteExpressionType};
use clack_plugin::events::spaces::CoreEventSpace;
use clack_plugin::prelude::*;
use tierce::{Action, Player};

const NOTE_OFF: u8 = 0x80;
const NOTE_ON: u8 = 0x90;
const CONTROL: u8 = 0xB0;
const ALL_SOUND_OFF: u8 = 120;

pub struct Notes(Box<[[Key; 128]; 16]>);

#[derive(Clone, Copy, Default)]
struct Key {
    /// Notes that have begun and not ended. As in a file, the last of them lets the key go.
    notes: u8,
    /// A reset may have ended them.
    is_uncounted: bool,
    /// Of the newest note.
    id: Option<u32>,
    /// What a note expression has added to its pitch.
    semitones: f32,
}

impl Notes {
    pub fn new() -> Self {
        Self(Box::new([[Key::default(); 128]; 16]))
    }

    pub fn reset(&mut self) {
        self.0.as_flattened_mut().fill(Key::default());
    }

    /// Plays the event now. `alongside` are those that follow on the same frame. A keyboard, unlike a sequencer, may
    /// strike twice and let go once, so what `is_live` is not counted.
    pub fn play<'a>(
        &mut self,
        player: &mut Player,
        (event, is_live): (CoreEventSpace<'_>, bool),
        alongside: impl Iterator<Item = &'a UnknownEvent>,
        ended: &mut dyn FnMut(NoteEndEvent),
    ) {
        match event {
            CoreEventSpace::Midi(event) => self.midi(player, event.data(), is_live),
            CoreEventSpace::MidiSysEx(event) if !event.buffer_ptr().is_null() => {
                self.forget_overlaps();
                #[allow(unsafe_code, reason = "CLAP gives a pointer and a length")]
                // SAFETY: the host keeps the bytes until the block has been processed.
                player.midi(0, unsafe { event.data() });
            }
            CoreEventSpace::NoteOn(event) => {
                let Some((channel, key)) = channel_and_key(event.pckn()) else { return };
                // A note that has a pitch of its own starts there, and does not slide to it.
                let tunings = alongside.filter_map(|it| it.as_event().and_then(tuning));
                let own = tunings.filter(|(target, _)| target.matches(&event.pckn())).last();
                let velocity = ((127.0 * event.velocity()).round() as u8).clamp(1, 127);
                self.tune(player, (channel, key), own.map_or(0.0, |(_, semitones)| semitones), false);
                self.strike(player, (channel, key), velocity, is_live);
                self.key((channel, key)).id = event.pckn().note_id.into_specific();
            }
            CoreEventSpace::NoteOff(event) => self.end(player, event.pckn(), ended),
            CoreEventSpace::NoteChoke(event) => {
                let target = event.pckn();
                self.end(player, target, ended);
                // One bell cannot be stopped alone, but a whole channel can.
                let channels = (0..16u8).filter(|&channel| target.channel.matches(channel));
                for channel in channels.filter(|_| target.key.is_all() && target.note_id.is_all()) {
                    player.midi(0, &[CONTROL | channel, ALL_SOUND_OFF, 0]);
                }
            }
            CoreEventSpace::NoteExpression(event) => {
                let Some((target, semitones)) = tuning(event) else { return };
                for place in places(target) {
                    if self.key(place).is_meant_by(target) {
                        self.tune(player, place, semitones, true);
                    }
                }
            }
            _ => {}
        }
    }

    fn key(&mut self, (channel, key): (u8, u8)) -> &mut Key {
        &mut self.0[usize::from(channel)][usize::from(key)]
    }

    fn midi(&mut self, player: &mut Player, bytes: [u8; 3], is_live: bool) {
        let place = (bytes[0] & 15, bytes[1]);
        match (bytes[0] & 0xF0, bytes[1], bytes[2]) {
            (NOTE_ON, 0..128, velocity @ 1..128) => {
                self.tune(player, place, 0.0, false);
                self.strike(player, place, velocity, is_live);
            }
            (NOTE_ON | NOTE_OFF, 0..128, 0..128) => self.release(player, place),
            (0xF0, ..) => {}
            (kind, number, _) => {
                if kind == CONTROL && number >= ALL_SOUND_OFF {
                    self.forget_overlaps();
                }
                player.midi(0, &bytes);
            }
        }
    }

    /// After a message that may have let go of keys, the next release of each counts.
    fn forget_overlaps(&mut self) {
        self.0.as_flattened_mut().iter_mut().for_each(|key| key.is_uncounted = true);
    }

    fn strike(&mut self, player: &mut Player, place: (u8, u8), velocity: u8, is_live: bool) {
        let key = self.key(place);
        key.notes = if is_live || key.is_uncounted { 1 } else { key.notes.saturating_add(1) };
        key.is_uncounted = false;
        player.midi(0, &[NOTE_ON | place.0, place.1, velocity]);
    }

    fn release(&mut self, player: &mut Player, place: (u8, u8)) {
        let key = self.key(place);
        key.notes = if key.is_uncounted { 0 } else { key.notes.saturating_sub(1) };
        if key.notes == 0 {
            player.midi(0, &[NOTE_OFF | place.0, place.1, 0]);
        }
    }

    /// The bell may ring on, but nothing more can be done to the note, so for the host it has ended.
    fn end(&mut self, player: &mut Player, target: Pckn, ended: &mut dyn FnMut(NoteEndEvent)) {
        if let Some(place) = channel_and_key(target) {
            self.release(player, place);
            return ended(NoteEndEvent::new(0, target));
        }
        for place in places(target) {
            let key = self.key(place);
            if key.is_meant_by(target) {
                ended(NoteEndEvent::new(
                    0,
                    Pckn::new(0u8, place.0, place.1, key.id.map_or(Match::All, Match::Specific)),
                ));
                key.is_uncounted = true;
                self.release(player, place);
            }
        }
    }

    fn tune(&mut self, player: &mut Player, place: (u8, u8), semitones: f32, moves_ringing: bool) {
        if std::mem::replace(&mut self.key(place).semitones, semitones) != semitones {
            player.schedule(0, place.0, Action::Tune { key: place.1, semitones, moves_ringing });
        }
    }
}

impl Key {
    fn is_meant_by(&self, target: Pckn) -> bool {
        let has_the_id = |id| self.id.map_or(target.key.is_specific(), |own| own == id);
        self.notes > 0 && target.note_id.into_specific().is_none_or(has_the_id)
    }
}

fn channel_and_key(note: Pckn) -> Option<(u8, u8)> {
    let (channel, key) = (note.channel.into_specific()?, note.key.into_specific()?);
    (channel < 16 && key < 128).then_some((channel as u8, key as u8))
}

/// The channels and keys that a target with wildcards reaches.
fn places(target: Pckn) -> impl Iterator<Item = (u8, u8)> {
    let keys = move |channel| (0..128u8).filter(move |&key| target.key.matches(key)).map(move |key| (channel, key));
    (0..16u8).filter(move |&channel| target.channel.matches(channel)).flat_map(keys)
}

fn tuning(event: &NoteExpressionEvent) -> Option<(Pckn, f32)> {
    let is_tuning = event.expression_type() == Some(NoteExpressionType::Tuning) && event.value().is_finite();
    is_tuning.then(|| (event.pckn(), event.value() as f32))
}

/// Sets up or takes down a lower zone of fifteen channels, for hosts that send MPE without saying so.
pub fn switch_mpe(player: &mut Player, is_on: bool) {
    for (number, value) in [(101, 0), (100, 6), (6, if is_on { 15 } else { 0 }), (101, 127), (100, 127)] {
        player.midi(0, &[CONTROL, number, value]);
    }
}
