//! Groups of modes that are heard as one partial.

use super::{Mode, units};

/// Unnamed modes this close to a cluster's strongest mode beat or cancel with it.
const REACH_CENTS: f64 = 25.0;

/// Groups a bell's modes into clusters, lowest first, as indices into `modes` with the strongest mode first.
///
/// Modes of one cluster depend on each other's phases, so whatever moves or scales one must do the same to all.
pub(crate) fn clusters(modes: &[Mode]) -> Vec<Vec<usize>> {
    let mut order: Vec<usize> = (0..modes.len()).collect();
    // Named modes come first, so that an unnamed neighbour joins them and not the other way round.
    order.sort_by(|&a, &b| {
        let unnamed = |index: usize| modes[index].partial.is_none();
        unnamed(a).cmp(&unnamed(b)).then(modes[b].strength().total_cmp(&modes[a].strength()))
    });
    let reach = units::ratio(REACH_CENTS);
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for index in order {
        let mode = &modes[index];
        let lead = |group: &[usize]| modes[group[0]];
        let distance = |group: &[usize]| (lead(group).hz / mode.hz).max(mode.hz / lead(group).hz);
        let home = match mode.partial {
            Some(_) => groups.iter_mut().find(|group| lead(group).partial == mode.partial),
            None => groups
                .iter_mut()
                .filter(|group| distance(group) < reach)
                .min_by(|a, b| distance(a).total_cmp(&distance(b))),
        };
        match home {
            Some(group) => group.push(index),
            None => groups.push(vec![index]),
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
