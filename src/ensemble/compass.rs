//! Tells of a score's notes that lie beyond the bells.

use super::Routes;
use super::slots::Slots;
use crate::error::counted;
use crate::score::Score;

/// A score is looked over at each edit, so a long pattern must not take long.
const NOTES_LOOKED_AT: usize = 20_000;

pub(super) fn notice(score: &Score, slots: &Slots, routes: &Routes) -> Option<String> {
    let own_slots: Vec<_> = score.parts.iter().map(|part| slots.slot(&part.instrument.as_ref()?.resolved)).collect();
    let (mut folded, mut silent) = (0, 0);
    for note in score.list(NOTES_LOOKED_AT).0 {
        let slot = own_slots[note.part].unwrap_or(routes.channels[usize::from(note.channel) - 1].into());
        let tower = &slots.0[slot].patch.tower;
        match tower.keys[usize::from(note.key)] {
            Some(bell) => folded += usize::from(tower.bells[usize::from(bell)].0 != note.key),
            None => silent += 1,
        }
    }
    let notes = |count: usize| format!("{} {}", counted(count, "note"), if count == 1 { "is" } else { "are" });
    let folded = (folded > 0).then(|| format!("{} outside the bells' range and folded by octaves", notes(folded)));
    let silent = (silent > 0).then(|| format!("{} silent for want of a bell", notes(silent)));
    [folded, silent].into_iter().flatten().reduce(|folded, silent| format!("{folded}, and {silent}"))
}
