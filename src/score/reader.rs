//! What a score does in any stretch of one pass. It keeps no place, so playing can start or jump anywhere.

use std::ops::Range;

use super::cue::rounds;
use super::pattern::{Material, TooDense};
use super::{Cue, INSTANT, Part, Score};
use crate::event::Action;
use crate::midi::Message;

/// The most beats that are read at once, so that a pattern takes little memory however far it is played.
pub(super) const LONGEST_STRETCH: f64 = 16.0;

/// All beats here are the performance's, which run on through loops and edits.
pub(super) struct PassStretch {
    pub beats: Range<f64>,
    /// Where the score's beat 0 lies in this pass.
    pub zero: f64,
    /// The beat from which patterns, and parts with their own loops, count.
    pub epoch: f64,
    /// The pass ends with this stretch.
    pub is_last: bool,
}

/// A cue with the index of its part. The click has none.
pub(super) type PartCue = (Option<usize>, Cue);

/// For one score.
#[derive(Default)]
pub(super) struct CueReader {
    /// For each part, the cycle that was worked out last.
    cycles: Vec<Option<(i64, Vec<Cue>)>>,
    /// The first part that has had a cycle left out for having too many events.
    pub too_dense: Option<usize>,
}

impl CueReader {
    /// Earliest first.
    pub fn read(&mut self, score: &Score, stretch: &PassStretch) -> Vec<PartCue> {
        self.cycles.resize(score.parts.len(), None);
        let (first, end) = (stretch.zero + score.span().start, stretch.zero + score.span().end);
        let beats = stretch.beats.start.max(first)..stretch.beats.end;
        let epoch = if score.passage.is_some() { stretch.zero } else { stretch.epoch };
        let mut found = clicks(score, stretch);
        for (index, part) in score.parts.iter().enumerate().filter(|(_, part)| !part.muted) {
            let mut add = |cue| found.extend(transposed(cue, score.transpose).map(|cue| (Some(index), cue)));
            match (&part.material, part.loop_beats) {
                (Some(material), _) => self.cycles_of((index, part), material, epoch, &beats, &mut add),
                (None, Some(period)) => Cue::repeated(&part.cues, epoch, period, beats.clone()).for_each(add),
                (None, None) => {
                    // A MIDI file may have a cue on its very last tick.
                    let until = if stretch.is_last && !score.is_cut_short() { f64::INFINITY } else { beats.end };
                    Cue::within(&part.cues, stretch.zero, beats.start..until).for_each(add);
                }
            }
        }
        if score.is_cut_short() {
            found.iter_mut().for_each(|(_, cue)| cue.held = cue.held.min(end - cue.beat));
        }
        found.sort_by(|a, b| a.1.beat.total_cmp(&b.1.beat));
        found
    }

    fn cycles_of(
        &mut self,
        (index, part): (usize, &Part),
        material: &Material,
        epoch: f64,
        beats: &Range<f64>,
        add: &mut impl FnMut(Cue),
    ) {
        let (zero, length) = (epoch + part.shaping.first_beat(material), part.shaping.cycle);
        for cycle in rounds(zero, length, beats) {
            self.cycles[index].take_if(|(known, _)| *known != cycle);
            let (_, cues) = self.cycles[index].get_or_insert_with(|| {
                let cues =
                    part.shaping.cues(material, cycle).inspect_err(|TooDense| _ = self.too_dense.get_or_insert(index));
                (cycle, cues.unwrap_or_default())
            });
            Cue::within(cues, zero + cycle as f64 * length, beats.clone()).for_each(&mut *add);
        }
    }
}

fn clicks(score: &Score, stretch: &PassStretch) -> Vec<PartCue> {
    if !score.clicks {
        return Vec::new();
    }
    let (first, places) = (score.span().start, stretch.beats.start - stretch.zero..stretch.beats.end - stretch.zero);
    let mut ticks = if places.start < first - INSTANT { score.bars.count_in(first) } else { Vec::new() };
    ticks.retain(|(beat, _)| places.contains(&(beat + INSTANT)));
    ticks.extend(score.bars.clicks(places.start.max(first)..places.end));
    let cue = |(beat, accented)| Cue {
        beat: stretch.zero + beat,
        held: 0.0,
        channel: 0,
        message: Message::Action(Action::Click { accented }),
    };
    ticks.into_iter().map(|tick| (None, cue(tick))).collect()
}

/// `None` for a key that leaves the keyboard.
pub(super) fn transposed(mut cue: Cue, semitones: i32) -> Option<Cue> {
    if let Message::Action(Action::Strike { key, .. } | Action::Tune { key, .. }) = &mut cue.message {
        *key = u8::try_from(i32::from(*key) + semitones).ok().filter(|&key| key < 128)?;
    }
    Some(cue)
}
