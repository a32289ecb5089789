//! A bell's modes as the partials that effects act on.

use crate::bell::{Mode, Partial, clusters};

/// A measured bell has dozens of faint unnamed clusters. Only this many are heard as partials in their own right.
pub(super) const HEARD_APART: usize = 16;

pub(crate) struct Partials {
    /// For each listed mode, its cluster.
    cluster_of: Vec<usize>,
    /// Lowest first.
    pub clusters: Vec<Cluster>,
    longest_t60: f64,
}

pub(crate) struct Cluster {
    /// Its strongest mode, and that mode's place in the list.
    pub lead: Mode,
    pub lead_listed: usize,
    /// 0 for the bell's strongest cluster.
    pub standing: usize,
    /// The cluster that it enters and sits with: itself, unless it is a faint one.
    pub goes_with: usize,
    /// It only shapes a measured bell's attack, and is not heard as a partial.
    is_clang: bool,
}

impl Partials {
    pub fn new(modes: &[Mode]) -> Self {
        let (groups, mut cluster_of) = (clusters(modes), vec![0; modes.len()]);
        let (longest, is_measured) = (modes.iter().map(|mode| mode.t60).fold(0.0, f64::max), modes.len() > HEARD_APART);
        let clang_t60 = if is_measured { (0.25 * longest).min(0.85) } else { 0.0 };
        let mut clusters = Vec::new();
        for (index, group) in groups.iter().enumerate() {
            group.iter().for_each(|&listed| cluster_of[listed] = index);
            let lead = modes[group[0]];
            let is_clang = lead.partial.is_none() && lead.t60 < clang_t60;
            clusters.push(Cluster { lead, lead_listed: group[0], standing: 0, goes_with: index, is_clang });
        }
        let mut by_strength: Vec<usize> = (0..clusters.len()).collect();
        by_strength.sort_by(|&a, &b| clusters[b].lead.strength().total_cmp(&clusters[a].lead.strength()));
        by_strength.iter().enumerate().for_each(|(standing, &index)| clusters[index].standing = standing);
        let (apart, faint): (Vec<usize>, Vec<usize>) = by_strength.iter().partition(|&&at| {
            (clusters[at].standing < HEARD_APART && !clusters[at].is_clang) || clusters[at].lead.partial.is_some()
        });
        for index in faint {
            let distance = |other: &usize| {
                let ratio = clusters[*other].lead.hz / clusters[index].lead.hz;
                ratio.max(ratio.recip())
            };
            let nearest = apart.iter().copied().min_by(|a, b| distance(a).total_cmp(&distance(b)));
            clusters[index].goes_with = nearest.unwrap_or(index);
        }
        Self { cluster_of, clusters, longest_t60: longest }
    }

    /// Whether a mode of this cluster belongs to the clang of the strike, and not to the bell's ringing.
    pub fn is_clang(&self, mode: &Mode, cluster: &Cluster) -> bool {
        cluster.is_clang
            || mode.t60 < 0.125 * cluster.lead.t60
            || (mode.partial.is_none() && mode.t60 < (0.05 * self.longest_t60).min(0.5))
    }

    pub fn cluster_of(&self, listed: usize) -> usize {
        self.cluster_of[listed]
    }

    /// Whether an effect's `partials` key takes in this cluster.
    pub fn is_chosen(&self, cluster: usize, choice: &Option<Vec<Partial>>) -> bool {
        let name = self.clusters[cluster].lead.partial;
        choice.as_ref().is_none_or(|names| name.is_some_and(|name| names.contains(&name)))
    }

    /// For each chosen cluster, its place among the chosen partials, from the lowest; and how many those are.
    pub fn ranks(&self, choice: &Option<Vec<Partial>>) -> (Vec<Option<usize>>, usize) {
        let all = 0..self.clusters.len();
        let heard: Vec<usize> =
            all.clone().filter(|&at| self.clusters[at].goes_with == at && self.is_chosen(at, choice)).collect();
        let rank =
            |at: usize| heard.binary_search(&self.clusters[at].goes_with).ok().filter(|_| self.is_chosen(at, choice));
        (all.map(rank).collect(), heard.len())
    }
}
