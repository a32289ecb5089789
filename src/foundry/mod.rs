//! From an instrument to one finished bell for each key: casting, tuning and reshaping.

mod cast;
mod casting;
mod layout;
mod levels;
mod reshape;
pub(crate) mod scala;
mod smooth;
mod temperament;
#[cfg(test)]
mod tests;
mod trend;
mod tuning;

use std::path::Path;

use self::cast::Mould;
use self::casting::Casting;
use self::layout::KeyPlace;
use self::tuning::Tuner;
use crate::bell::{Bell, Note};
use crate::error::{Error, Result};
use crate::instrument::Instrument;
use crate::limits;
use crate::schema::Located;

/// An instrument's finished bells.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tower {
    /// Each playable key with its bell, lowest key first.
    pub bells: Vec<(u8, Bell)>,
    /// For every MIDI key, the index in `bells` of the bell that it rings. Folded keys share a bell.
    pub keys: [Option<u8>; 128],
    pub notices: Vec<String>,
}

impl Tower {
    /// Where the bell at `index` hangs: from -1 for the lowest to 1 for the highest.
    pub fn place(&self, index: usize) -> f64 {
        if self.bells.len() < 2 { 0.0 } else { 2.0 * index as f64 / (self.bells.len() - 1) as f64 - 1.0 }
    }
}

/// Depends only on the instrument's bells, `[keyboard]`, `[tuning]` with its files, and `[foundry]`.
pub(crate) fn finish(instrument: &Instrument) -> Result<Tower> {
    let (keyboard, foundry) = (&instrument.tables.keyboard, &instrument.tables.foundry);
    let in_file = |error: Error| error.in_file(Path::new(&instrument.origin));
    let mut notices = Vec::new();
    let tuner = Tuner::new(instrument, &mut notices)?;
    let range = layout::range(keyboard, &instrument.bells);
    let mut listed = without_recast(&instrument.bells, &foundry.recast)?;
    let places = layout::places(range.clone(), keyboard, &tuner, &listed).map_err(in_file)?;
    let room = room_for_cast_modes(&places, &listed).map_err(in_file)?;

    smooth::mend(&mut listed, foundry.smooth);
    let mut castings = fill(&places, &listed, room, &mut notices);
    reshape::reshape(&mut castings, foundry, &listed);
    levels::level(&mut castings, foundry, &instrument.bells);

    let keys = layout::keys(range, keyboard, &tuner, &places);
    let bells = places.iter().zip(castings).map(|(place, casting)| (place.key, casting.bell)).collect();
    Ok(Tower { bells, keys, notices })
}

fn without_recast(bells: &[Bell], recast: &[Located<Note>]) -> Result<Vec<Casting>> {
    if let Some(unknown) = recast.iter().find(|note| bells.iter().all(|bell| bell.note != note.0)) {
        let error = unknown.place.error(format!("no bell is listed for {}", unknown.value));
        return Err(error.hint("name a bell by its note, not by its key"));
    }
    let kept: Vec<_> =
        bells.iter().filter(|bell| recast.iter().all(|note| note.0 != bell.note)).map(Casting::new).collect();
    match recast.first() {
        Some(first) if kept.is_empty() => {
            Err(first.place.error("no bell is left to cast from").hint("keep at least one"))
        }
        _ => Ok(kept),
    }
}

/// How many modes each cast bell may have, after the listed ones have taken theirs.
fn room_for_cast_modes(places: &[KeyPlace], listed: &[Casting]) -> Result<usize> {
    let taken: usize = places.iter().filter_map(|place| place.listed).map(|index| listed[index].bell.modes.len()).sum();
    let to_cast = places.iter().filter(|place| place.listed.is_none()).count();
    match limits::FINISHED_MODES.checked_sub(taken) {
        Some(left) if left >= to_cast => Ok(left / to_cast.max(1)),
        _ => Err(Error::invalid(format!("the keys have more modes than the limit of {}", limits::FINISHED_MODES))
            .hint("list fewer modes, or narrow the keyboard with low and high")),
    }
}

/// A tuned bell for each place.
fn fill(places: &[KeyPlace], listed: &[Casting], room: usize, notices: &mut Vec<String>) -> Vec<Casting> {
    let (mould, mut thinned) = (Mould::new(listed), false);
    let fill_place = |place: &KeyPlace| {
        let mut casting = place.listed.map_or_else(|| mould.cast(place.note), |index| listed[index].clone());
        place.tune(&mut casting);
        if place.listed.is_none() && casting.bell.modes.len() > room {
            casting.keep_strongest(room);
            thinned = true;
        }
        casting
    };
    let castings = places.iter().map(fill_place).collect();
    let limit = limits::FINISHED_MODES;
    notices
        .extend(thinned.then(|| format!("cast bells keep {room} modes each, to stay in the limit of {limit} in all")));
    castings
}
