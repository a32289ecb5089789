//! From an instrument to one finished bell for each key: casting, tuning and reshaping.

use crate::bell::Bell;
use crate::error::Result;
use crate::instrument::Instrument;

/// An instrument's finished bells.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tower {
    /// Each playable key with its bell, lowest key first.
    pub bells: Vec<(u8, Bell)>,
    /// For every MIDI key, the index in `bells` of the bell that it rings. Folded keys share a bell.
    pub keys: [Option<u8>; 128],
    pub notices: Vec<String>,
}

/// Depends only on the instrument's bells, `[keyboard]`, `[tuning]` with its files, and `[foundry]`.
pub(crate) fn finish(instrument: &Instrument) -> Result<Tower> {
    let transpose = f64::from(instrument.tables.keyboard.transpose);
    let bells: Vec<_> = instrument.bells.iter().map(|bell| ((bell.note - transpose) as u8, bell.clone())).collect();
    let keys = std::array::from_fn(|key| bells.iter().position(|bell| usize::from(bell.0) == key).map(|at| at as u8));
    Ok(Tower { bells, keys, notices: Vec::new() })
}
