//! Tells of a score's notes that lie beyond the bells.

use super::Routes;
use super::roster::Roster;
use crate::event::Action;
use crate::score::{Message, Score};

pub(super) fn notice(score: &Score, roster: &Roster, routes: &Routes) -> Option<String> {
    let (mut folded, mut silent) = (0, 0);
    for part in &score.parts {
        let own_slot = part.instrument.as_ref().and_then(|named| roster.slot(&named.resolved));
        for cue in &part.cues {
            let Message::Action(Action::Strike { key, .. }) = cue.message else { continue };
            let slot = own_slot.unwrap_or(routes.channels[usize::from(cue.channel)].into());
            let tower = &roster.0[slot].patch.tower;
            match tower.keys[usize::from(key)] {
                Some(bell) => folded += usize::from(tower.bells[usize::from(bell)].0 != key),
                None => silent += 1,
            }
        }
    }
    let notes = |count| if count == 1 { "1 note is".to_owned() } else { format!("{count} notes are") };
    let folded = (folded > 0).then(|| format!("{} outside the bells' range and folded by octaves", notes(folded)));
    let silent = (silent > 0).then(|| format!("{} silent for want of a bell", notes(silent)));
    [folded, silent].into_iter().flatten().reduce(|folded, silent| format!("{folded}, and {silent}"))
}
