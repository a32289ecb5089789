//! One part's notes, in the order that they are played, to strikes: ties are joined, chords rolled and tremolos beaten.

use std::collections::HashMap;

use super::dynamics::StaffLevels;
use super::sheet::{Tremolo, TremoloRole, WrittenNote, WrittenPart};
use crate::error::Result;
use crate::score::{Cue, INSTANT, TempoMap, too_many_events};

/// From one note of a rolled chord to the next.
const ARPEGGIO_SECONDS: f64 = 0.06;
const UNMEASURED_STROKE_SECONDS: f64 = 0.1;
/// No clapper repeats faster, so a tremolo that is written faster is halved until it can be played.
const SHORTEST_STROKE_SECONDS: f64 = 1.0 / 16.0;
/// A tremolo's later strokes only keep the bell sounding.
const LATER_STROKES: f64 = 0.85;
/// A tie may reach over other notes, as in a broken chord, for so many quarter notes.
const LONGEST_TIE_GAP: f64 = 4.0;
/// Tuplets whose durations were rounded meet only this well.
const ROUNDING: f64 = 0.02;

/// The way through the bars.
pub(super) struct PlayedBars<'a> {
    /// Each bar's index, and the beat on which it is played.
    pub bars: &'a [(usize, f64)],
    /// Each bar's start on the page.
    pub page_starts: &'a [f64],
    pub tempo: &'a TempoMap,
}

/// A note that waits for the one that it is tied to.
struct OpenTie {
    strike: usize,
    end: f64,
    page_end: f64,
    voice: u16,
}

struct Striker<'a> {
    performance: &'a PlayedBars<'a>,
    part: &'a WrittenPart,
    channel: u8,
    levels: HashMap<u8, StaffLevels>,
    open_ties: HashMap<u8, Vec<OpenTie>>,
    /// Each with its staff.
    strikes: Vec<(u8, Cue)>,
    /// The notes and strokes that the score may still have.
    room: &'a mut usize,
}

/// The part's strikes with their staves, earliest first.
pub(super) fn of(
    part: &WrittenPart,
    channel: u8,
    performance: &PlayedBars<'_>,
    room: &mut usize,
) -> Result<Vec<(u8, Cue)>> {
    let (levels, open_ties) = Default::default();
    let mut striker = Striker { performance, part, channel, levels, open_ties, strikes: Vec::new(), room };
    for &(bar, start) in performance.bars {
        let mut notes = part.notes.get(bar).cloned().unwrap_or_default();
        notes.sort_by(|a, b| a.beat.total_cmp(&b.beat).then(b.is_grace.cmp(&a.is_grace)));
        for together in notes.chunk_by_mut(|a, b| b.beat - a.beat < INSTANT) {
            let beats_a_second = performance.tempo.bpm(start + together[0].beat) / 60.0;
            roll(together, ARPEGGIO_SECONDS * beats_a_second);
            together.iter().try_for_each(|note| striker.play(note, start, performance.page_starts[bar]))?;
        }
    }
    striker.strikes.sort_by(|a, b| a.1.beat.total_cmp(&b.1.beat));
    Ok(striker.strikes)
}

/// Delays the notes of each arpeggio among notes that stand together. It starts on the beat, and takes at most half of
/// its shortest note.
fn roll(together: &mut [WrittenNote], step: f64) {
    let mut rolled: Vec<_> = together
        .iter_mut()
        .filter(|note| !note.is_grace && !note.stops_tie)
        .filter_map(|note| Some((note.arpeggio?, note)))
        .collect();
    rolled.sort_by_key(|(arpeggio, note)| (arpeggio.number, note.key));
    for chord in rolled.chunk_by_mut(|a, b| a.0.number == b.0.number) {
        if chord.iter().any(|(arpeggio, _)| arpeggio.is_down) {
            chord.reverse();
        }
        let shortest = chord.iter().map(|(_, note)| note.length - note.delay).fold(f64::INFINITY, f64::min);
        let step = step.min(shortest / 2.0 / chord.len() as f64);
        chord.iter_mut().enumerate().for_each(|(index, (_, note))| note.delay += index as f64 * step);
    }
}

impl Striker<'_> {
    /// The note's bar starts at `start` in the performance, and at `page_start` on the page.
    fn play(&mut self, note: &WrittenNote, start: f64, page_start: f64) -> Result<()> {
        let (beat, page_beat) = (start + note.beat, page_start + note.beat);
        let (onset, end) = (beat + note.delay, beat + note.length + if note.is_grace { note.delay } else { 0.0 });
        match (self.take_tie(note, beat, page_beat), note.tremolo) {
            (_, Some(tremolo)) => self.beat_out(note, tremolo, beat, page_beat)?,
            (Some(tie), None) => {
                self.count()?;
                let first = &mut self.strikes[tie.strike].1;
                first.held = first.held.max(end - first.beat);
                self.open_tie(note, tie.strike, beat, page_beat);
                return Ok(());
            }
            (None, None) => self.strike(note, onset, end - onset, page_beat, note.accent)?,
        }
        self.open_tie(note, self.strikes.len() - 1, beat, page_beat);
        Ok(())
    }

    fn open_tie(&mut self, note: &WrittenNote, strike: usize, beat: f64, page_beat: f64) {
        const MOST_IN_UNISON: usize = 16;
        let length = if note.is_grace { 0.0 } else { note.length };
        let open = self.open_ties.entry(note.key).or_default();
        if note.starts_tie && open.len() < MOST_IN_UNISON {
            open.push(OpenTie { strike, end: beat + length, page_end: page_beat + length, voice: note.voice });
        }
    }

    /// The tie that ends on this note. One whose end is not marked still joins the next note of its voice on the page.
    fn take_tie(&mut self, note: &WrittenNote, beat: f64, page_beat: f64) -> Option<OpenTie> {
        let open = self.open_ties.get_mut(&note.key)?;
        open.retain(|tie| beat - tie.end < LONGEST_TIE_GAP);
        let meets = |tie: &OpenTie| (tie.end - beat).abs() < ROUNDING;
        let is_next_on_page =
            |tie: &OpenTie| meets(tie) && (tie.page_end - page_beat).abs() < ROUNDING && tie.voice == note.voice;
        let fits = |tie: &OpenTie| (note.stops_tie && tie.end < beat + ROUNDING) || is_next_on_page(tie);
        let fitting = open.iter().enumerate().filter(|(_, tie)| fits(tie));
        let (best, _) = fitting.max_by_key(|(_, tie)| (meets(tie), tie.voice == note.voice))?;
        Some(open.remove(best))
    }

    fn beat_out(&mut self, note: &WrittenNote, tremolo: Tremolo, beat: f64, page_beat: f64) -> Result<()> {
        let beats_a_second = self.performance.tempo.bpm(beat) / 60.0;
        let turns = if tremolo.role == TremoloRole::Alone { 1.0 } else { 2.0 };
        let mut stroke = tremolo.stroke.unwrap_or(UNMEASURED_STROKE_SECONDS * beats_a_second);
        while turns * stroke < SHORTEST_STROKE_SECONDS * beats_a_second - INSTANT {
            stroke *= 2.0;
        }
        let count = (note.length / stroke).round().max(1.0);
        let stroke = note.length / count;
        let first = if tremolo.role == TremoloRole::Second { stroke - note.length } else { 0.0 };
        for index in 0..count as usize {
            let offset = first + turns * stroke * index as f64;
            let (delay, weight) =
                if index == 0 { (note.delay.min(stroke / 2.0), note.accent) } else { (0.0, LATER_STROKES) };
            self.strike(note, beat + offset + delay, turns * stroke - delay, page_beat + offset, weight)?;
        }
        Ok(())
    }

    /// `weight` is a factor on the velocity that the dynamics give at `page_beat`.
    fn strike(&mut self, note: &WrittenNote, beat: f64, held: f64, page_beat: f64, weight: f64) -> Result<()> {
        const SHORTEST_HOLD: f64 = 1.0 / 256.0;
        self.count()?;
        let new = || StaffLevels::of_staff(&self.part.dynamics, self.performance.page_starts, note.staff);
        let level = note.velocity.unwrap_or(self.levels.entry(note.staff).or_insert_with(new).at(page_beat));
        let velocity = (level * weight).round().clamp(1.0, 127.0) as u8;
        let cue = Cue::strike(beat.max(0.0), held.max(SHORTEST_HOLD), self.channel, note.key, velocity);
        self.strikes.push((note.staff, cue));
        Ok(())
    }

    fn count(&mut self) -> Result<()> {
        *self.room = self.room.checked_sub(1).ok_or_else(too_many_events)?;
        Ok(())
    }
}
