//! A MIDI file's tracks as a score: ticks to seconds, and note-offs to the lengths of notes.

use std::collections::{HashMap, VecDeque};

use super::midi_tracks::{self, Division, Track, TrackEvent};
use super::{Cue, Message, MidiDecoder, Score};
use crate::error::Result;
use crate::event::Action;

/// General MIDI's channel 10.
const DRUMS: u8 = 9;
const DEFAULT_MICROSECONDS_A_BEAT: u32 = 500_000;
/// How long a key is held when the file never lets it go.
const UNRELEASED_SECONDS: f64 = 1.0;

pub(super) fn read(bytes: &[u8]) -> Result<Score> {
    let file = midi_tracks::read(bytes)?;
    let (mut cues, mut seconds, mut decoder) = (Vec::new(), 0.0, MidiDecoder::default());
    for together in file.tracks.chunks(if file.sequential { 1 } else { file.tracks.len() }) {
        seconds = perform(together, file.division, seconds, &mut decoder, &mut cues);
    }
    let mut notices: Vec<_> = skip_drums(&mut cues).into_iter().collect();
    if let Some(damaged) = file.tracks.iter().position(|track| track.damaged) {
        notices.push(format!("track {} of the MIDI file is damaged or cut short; it plays up to there", damaged + 1));
    }
    measure_notes(&mut cues, seconds);
    lift_pedals(&mut cues, seconds);
    let title = file.tracks.first().and_then(|track| track.name.clone()).unwrap_or_default();
    Ok(Score { title, notices, ..Score::of_one_part(cues, seconds) })
}

/// Adds the cues of tracks that play together from `start`, and gives the time at which they end.
fn perform(tracks: &[Track], division: Division, start: f64, decoder: &mut MidiDecoder, cues: &mut Vec<Cue>) -> f64 {
    let mut events: Vec<_> = tracks.iter().flat_map(|track| &track.events).collect();
    events.sort_by_key(|&&(tick, _)| tick);
    let mut clock = Clock { division, start, tick: 0, microticks: 0, tempo: DEFAULT_MICROSECONDS_A_BEAT };
    for &(tick, event) in events {
        let beat = clock.advance(tick);
        match event {
            TrackEvent::Tempo(tempo) => clock.tempo = tempo,
            TrackEvent::Channel(bytes) => {
                decoder.decode(&bytes, |channel, message| cues.push(Cue { beat, held: 0.0, channel, message }));
            }
        }
    }
    clock.advance(tracks.iter().map(|track| track.last_tick).max().unwrap_or(0))
}

struct Clock {
    division: Division,
    start: f64,
    tick: u64,
    /// Ticks times microseconds a beat, in whole numbers so that no tempo map makes time drift.
    microticks: u128,
    tempo: u32,
}

impl Clock {
    /// Moves on to `tick` and gives its time in seconds.
    fn advance(&mut self, tick: u64) -> f64 {
        self.microticks += u128::from(tick - self.tick) * u128::from(self.tempo);
        self.tick = tick;
        self.start
            + match self.division {
                Division::TicksPerBeat(ticks) => self.microticks as f64 / (1e6 * ticks),
                Division::TicksPerSecond(ticks) => tick as f64 / ticks,
            }
    }
}

fn is_strike(cue: &Cue) -> bool {
    matches!(cue.message, Message::Action(Action::Strike { .. }))
}

fn skip_drums(cues: &mut Vec<Cue>) -> Option<String> {
    let drums = cues.iter().filter(|cue| is_strike(cue) && cue.channel == DRUMS).count();
    if drums == 0 || !cues.iter().any(|cue| is_strike(cue) && cue.channel != DRUMS) {
        return None;
    }
    cues.retain(|cue| cue.channel != DRUMS);
    Some(format!("channel 10 is General MIDI drums: its {drums} notes are skipped"))
}

/// Gives each strike its length, and takes the releases out.
fn measure_notes(cues: &mut Vec<Cue>, end: f64) {
    // A key whose strikes outnumber its releases was restruck while down, and one release lets go of all of them.
    let mut surplus: HashMap<(u8, u8), i32> = HashMap::new();
    for cue in cues.iter() {
        match cue.message {
            Message::Action(Action::Strike { key, .. }) => *surplus.entry((cue.channel, key)).or_default() += 1,
            Message::Action(Action::Release { key }) => *surplus.entry((cue.channel, key)).or_default() -= 1,
            _ => {}
        }
    }
    let mut down: [HashMap<u8, VecDeque<usize>>; 16] = Default::default();
    for index in 0..cues.len() {
        let Cue { beat, channel, message: Message::Action(action), .. } = cues[index] else { continue };
        let down = &mut down[usize::from(channel)];
        let mut end_note = |strike: usize| cues[strike].held = beat - cues[strike].beat;
        match action {
            Action::Strike { key, .. } => {
                down.entry(key).or_default().push_back(index);
                cues[index].held = (end - beat).max(UNRELEASED_SECONDS);
            }
            Action::Release { key } => {
                let strikes = down.entry(key).or_default();
                strikes.pop_front().into_iter().for_each(&mut end_note);
                while surplus[&(channel, key)] > 0
                    && let Some(strike) = strikes.front().copied().filter(|&strike| cues[strike].beat < beat)
                {
                    strikes.pop_front();
                    cues[strike].held = beat - cues[strike].beat;
                }
            }
            Action::ReleaseAll | Action::Silence => down.drain().flat_map(|(_, strikes)| strikes).for_each(end_note),
            _ => {}
        }
    }
    cues.retain(|cue| !matches!(cue.message, Message::Action(Action::Release { .. })));
}

/// A pedal that the file leaves down comes up at its end.
fn lift_pedals(cues: &mut Vec<Cue>, end: f64) {
    let mut pedals = [false; 16];
    for cue in cues.iter() {
        if let Message::Action(Action::Pedal { down }) = cue.message {
            pedals[usize::from(cue.channel)] = down;
        }
    }
    let message = Message::Action(Action::Pedal { down: false });
    let held_down = (0..16).filter(|&channel| pedals[usize::from(channel)]);
    cues.extend(held_down.map(|channel| Cue { beat: end, held: 0.0, channel, message }));
}
