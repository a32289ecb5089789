//! A score's strikes, written out.

use super::reader::{CueReader, LONGEST_STRETCH, PassStretch};
use super::{Cue, Score};
use crate::error::{Error, Result};
use crate::event::Action;
use crate::limits;
use crate::midi::Message;

/// A strike, in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PlayedNote {
    pub time: f64,
    pub length: f64,
    pub key: u8,
    pub velocity: u8,
    /// 1 to 16.
    pub channel: u8,
    /// Its index in the score's parts.
    pub part: usize,
}

impl Score {
    /// The strikes of one pass, earliest first, as far as the limit on events lets them be listed.
    pub(crate) fn notes(&self) -> Vec<PlayedNote> {
        self.list(limits::SCORE_EVENTS).0
    }

    /// All the strikes of one pass, earliest first.
    pub(crate) fn all_notes(&self) -> Result<Vec<PlayedNote>> {
        let (notes, is_whole) = self.list(limits::SCORE_EVENTS);
        let message =
            format!("the score has more events than the limit of {} that can be listed", limits::SCORE_EVENTS);
        is_whole
            .then_some(notes)
            .ok_or_else(|| Error::invalid(message).hint("list less of it, with --bars or --seconds"))
    }

    /// The first strikes, and whether that is all of them. A cycle of a pattern counts as an event towards `most`.
    pub(crate) fn list(&self, most: usize) -> (Vec<PlayedNote>, bool) {
        let cycled = self.parts.iter().filter(|part| part.material.is_some() && !part.muted);
        let cycles_a_beat: f64 = cycled.map(|part| 1.0 / part.shaping.cycle).sum();
        let step = if cycles_a_beat > 0.0 { LONGEST_STRETCH } else { f64::INFINITY };
        let (span, mut reader, mut notes) = (self.span(), CueReader::default(), Vec::new());
        let mut from = span.start;
        loop {
            let until = span.end.min(from + step);
            let stretch = PassStretch { beats: from..until, zero: 0.0, epoch: 0.0, is_last: until == span.end };
            notes.extend(reader.read(self, &stretch).into_iter().filter_map(|(part, cue)| self.note(part?, cue)));
            if stretch.is_last || notes.len() + ((until - span.start) * cycles_a_beat) as usize > most {
                return (notes, stretch.is_last);
            }
            from = until;
        }
    }

    fn note(&self, part: usize, cue: Cue) -> Option<PlayedNote> {
        let Message::Action(Action::Strike { key, velocity }) = cue.message else { return None };
        let (time, length) = (self.seconds_until(cue.beat).max(0.0), self.tempo.length(cue.beat, cue.held));
        Some(PlayedNote { time, length, key, velocity, channel: cue.channel_number(), part })
    }
}
