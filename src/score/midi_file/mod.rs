//! A Standard MIDI File as a score.

mod merging;
mod notes;
mod tracks;

use self::tracks::{Division, FileTrack, TrackEvent};
use super::{Bars, Cue, Metre, Part, Score, TempoMap, limits, too_many_events};
use crate::error::Result;
use crate::midi::{Interpreter, Message};

const USUAL_BPM: f64 = 120.0;
/// A longer silence at the end of a file is no rest: the end of a track was left far behind its last note.
const LONGEST_CLOSING_REST_SECONDS: f64 = 5.0;

pub(super) fn has_header(bytes: &[u8]) -> bool {
    tracks::find_header(bytes).is_some()
}

pub(super) fn read(bytes: &[u8]) -> Result<Score> {
    let file = tracks::read(bytes)?;
    let mut reading = MidiReading::default();
    for together in file.tracks.chunks(if file.sequential { 1 } else { file.tracks.len() }) {
        reading.add(together, file.division)?;
    }
    let MidiReading { mut cues, tempos, bars, beats, .. } = reading;
    let tempo = TempoMap::steps(tempos);
    let last_note = notes::measure(&mut cues, beats, &tempo);
    let is_long_after = |last: &f64| tempo.seconds(beats) - tempo.seconds(*last) > LONGEST_CLOSING_REST_SECONDS;
    let last_event = last_note.filter(is_long_after);
    let title = file.tracks.first().and_then(|track| track.name.clone()).unwrap_or_default();
    let mut score = Score {
        title,
        tempo,
        bars,
        beats,
        parts: set_drums_apart(cues),
        last_event,
        by_channel: true,
        ..Score::default()
    };
    score.notices.extend(score.drum_notice());
    if let Some(damaged) = file.tracks.iter().position(|track| track.damaged) {
        score
            .notices
            .push(format!("track {} of the MIDI file is damaged or cut short; it plays up to there", damaged + 1));
    }
    Ok(score)
}

#[derive(Default)]
struct MidiReading {
    /// Each port's number in the file, in the order that they were met.
    ports: Vec<(u16, Interpreter)>,
    cues: Vec<Cue>,
    tempos: Vec<(f64, f64)>,
    bars: Bars,
    beats: f64,
}

impl MidiReading {
    /// Adds tracks that play together, after those that it has.
    fn add(&mut self, tracks: &[FileTrack], division: Division) -> Result<()> {
        let (start, ticks_a_beat) = match division {
            Division::TicksPerBeat(ticks) => (self.beats, ticks),
            Division::TicksPerSecond(ticks) => (self.beats, ticks * 60.0 / USUAL_BPM),
        };
        let beat_of = |tick: u64| start + tick as f64 / ticks_a_beat;
        self.tempos.push((start, USUAL_BPM));
        self.bars.change_metre(start, Metre::of_signature(4, 4));
        for (tick, port, event) in merging::in_order(tracks) {
            let beat = beat_of(tick);
            match *event {
                TrackEvent::Channel(bytes) => self.interpret(beat, port, &bytes),
                TrackEvent::Exclusive(bytes) => self.interpret(beat, port, &[&[0xF0], bytes].concat()),
                TrackEvent::Escape(bytes) => self.interpret(beat, port, bytes),
                TrackEvent::Tempo(_) if matches!(division, Division::TicksPerSecond(_)) => {}
                TrackEvent::Tempo(microseconds) => self.tempos.push((beat, 6e7 / f64::from(microseconds))),
                TrackEvent::Signature { count, unit } => self.bars.change_metre(beat, Metre::of_signature(count, unit)),
                TrackEvent::Port(_) => {}
            }
            if self.cues.len() > crate::limits::SCORE_EVENTS {
                return Err(too_many_events());
            }
        }
        self.beats = beat_of(tracks.iter().map(|track| track.last_tick).max().unwrap_or(0));
        Ok(())
    }

    fn interpret(&mut self, beat: f64, port: u16, bytes: &[u8]) {
        let index = self.ports.iter().position(|(known, _)| *known == port).unwrap_or_else(|| {
            if self.ports.len() == limits::FILE_PORTS {
                return usize::from(port) % limits::FILE_PORTS;
            }
            self.ports.push((port, Interpreter::for_file()));
            self.ports.len() - 1
        });
        let add =
            |channel, message| self.cues.push(Cue { beat, held: 0.0, channel: 16 * index as u8 + channel, message });
        self.ports[index].1.feed(bytes, add);
    }
}

/// Drums are muted, unless there is nothing else.
fn set_drums_apart(mut cues: Vec<Cue>) -> Vec<Part> {
    let as_strike = |cue: Cue| match cue.message {
        Message::Drum { key, velocity } => Cue::strike(cue.beat, cue.held, cue.channel, key, velocity),
        _ => cue,
    };
    if !cues.iter().any(Cue::is_strike) {
        return vec![Part { cues: cues.into_iter().map(as_strike).collect(), ..Part::default() }];
    }
    let drums = cues.extract_if(.., |cue| matches!(cue.message, Message::Drum { .. })).map(as_strike).collect();
    vec![Part { cues, ..Part::default() }, Part { cues: drums, muted: true, ..Part::default() }]
}
