//! Groups of modes that are heard as one partial.

use std::cmp::Reverse;

use super::{Mode, units};

/// Unnamed modes this close to a cluster's strongest mode beat or cancel with it.
const REACH_CENTS: f64 = 25.0;

/// Groups a bell's modes into clusters, lowest first, as indices into `modes` with the strongest mode first.
///
/// Modes of one cluster depend on each other's phases, so whatever moves or scales one must do the same to all.
pub(crate) fn clusters(modes: &[Mode]) -> Vec<Vec<usize>> {
    // Named modes come first, so that an unnamed neighbour joins them and not the other way round.
    let rank = |mode: &Mode| (mode.partial.is_none(), Reverse(mode.strength().to_bits()));
    let mut order: Vec<(_, usize)> = modes.iter().map(rank).zip(0..).collect();
    order.sort_unstable();
    let reach = units::ratio(REACH_CENTS);
    let mut groups: Vec<Vec<usize>> = Vec::new();
    // Each group's frequency and number, lowest first.
    let mut leads: Vec<(f64, usize)> = Vec::new();
    for (_, index) in order {
        let Mode { hz, partial, .. } = modes[index];
        let above = leads.partition_point(|lead| lead.0 < hz);
        let home = match partial {
            Some(_) => groups.iter().position(|group| modes[group[0]].partial == partial),
            None => {
                let beside = leads[above.saturating_sub(1)..leads.len().min(above + 1)].iter();
                let distances = beside.map(|&(lead_hz, group)| ((lead_hz / hz).max(hz / lead_hz), group));
                let nearest = distances.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
                nearest.filter(|&(distance, _)| distance < reach).map(|(_, group)| group)
            }
        };
        match home {
            Some(group) => groups[group].push(index),
            None => {
                leads.insert(above, (hz, groups.len()));
                groups.push(vec![index]);
            }
        }
    }
    groups.sort_by(|a, b| modes[a[0]].hz.total_cmp(&modes[b[0]].hz));
    groups
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_doublet_is_one_cluster_led_by_its_stronger_mode() {
        let modes = [Mode::new(880.0, 5.0, 0.1), Mode::new(440.0, 5.0, 0.1), Mode::new(441.5, 5.0, 0.2)];
        assert_eq!(clusters(&modes), [vec![2, 1], vec![0]]);
    }
}
