//! A twin a little above each mode, to beat with it.

use crate::bell::Mode;
use crate::engine::plan::Partials;
use crate::instrument::effects::Doublets;

/// Each twin, with its mode's place in `modes`.
pub(in crate::engine) fn twins(table: &Doublets, modes: &[Mode], partials: &Partials, key: u8) -> Vec<(usize, Mode)> {
    let twin = |(listed, mode): (usize, &Mode)| {
        let cluster = partials.cluster_of(listed);
        let beat = table.beat * (1.0 + table.jitter * super::chance(key, cluster, b'd'.into()));
        let twin = Mode { hz: mode.hz + beat, gain: mode.gain * table.depth, ..*mode };
        partials.is_chosen(cluster, &table.partials).then_some((listed, twin))
    };
    modes.iter().enumerate().filter_map(twin).collect()
}
