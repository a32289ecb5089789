//! Finds which old mode each new one continues, when an edit changes a ringing bell.

use crate::bell::{Mode, Partial, median, strongest};

/// Whether each new mode is the old one at its place.
pub(super) fn is_same_list(old: &[Mode], new: &[Mode]) -> bool {
    let shift = |(old, new): (&Mode, &Mode)| new.hz / old.hz;
    let first = old.iter().zip(new).map(shift).next().unwrap_or(1.0);
    let moved_as_a_whole = || old.iter().zip(new).all(|pair| (shift(pair) / first - 1.0).abs() < 1e-9);
    old.len() == new.len()
        && (moved_as_a_whole() || pair(old, new).into_iter().enumerate().all(|(place, found)| found == Some(place)))
}

/// For each new mode, the old one that it is, if any.
pub(super) fn pair(old: &[Mode], new: &[Mode]) -> Vec<Option<usize>> {
    let mut pairing = Pairing { old, new, found: vec![None; new.len()], taken: vec![false; old.len()] };
    pairing.by_likeness(1.0, 0.0);
    // The usual edit changes numbers and leaves the list as it was.
    let rest_old: Vec<usize> = (0..old.len()).filter(|&index| !pairing.taken[index]).collect();
    let rest_new: Vec<usize> = (0..new.len()).filter(|&index| pairing.found[index].is_none()).collect();
    let shift = strongest(new).zip(strongest(old)).map_or(1.0, |(new, old)| new.hz / old.hz);
    let alike = |(&from, &to): (&usize, &usize)| {
        let within_an_octave = |shift: f64| (new[to].hz / (old[from].hz * shift)).log2().abs() < 1.01;
        (old[from].partial.is_some() && old[from].partial == new[to].partial)
            || within_an_octave(1.0)
            || within_an_octave(shift)
    };
    if rest_old.len() == rest_new.len() && rest_old.iter().zip(&rest_new).all(alike) {
        rest_old.iter().zip(&rest_new).for_each(|(&from, &to)| pairing.found[to] = Some(from));
    } else {
        pairing.by_likeness(named_shift(old, new), 0.125);
    }
    pairing.found
}

/// How far the bell has moved as a whole: the median over its named partials.
fn named_shift(old: &[Mode], new: &[Mode]) -> f64 {
    let hz =
        |modes: &[Mode], name| strongest(modes.iter().filter(|mode| mode.partial == Some(name))).map(|mode| mode.hz);
    median(Partial::ALL.into_iter().filter_map(|name| Some(hz(new, name)? / hz(old, name)?))).unwrap_or(1.0)
}

struct Pairing<'a> {
    old: &'a [Mode],
    new: &'a [Mode],
    found: Vec<Option<usize>>,
    taken: Vec<bool>,
}

impl Pairing<'_> {
    /// Pairs the modes that lie within `reach` octaves once the old ones are moved by `shift`, the most alike first.
    /// With any reach at all, namesakes pair at any distance.
    fn by_likeness(&mut self, shift: f64, reach: f64) {
        const NEIGHBOURS: usize = 4;
        let mut by_pitch: Vec<usize> = (0..self.old.len()).filter(|&index| !self.taken[index]).collect();
        by_pitch.sort_by(|&a, &b| self.old[a].hz.total_cmp(&self.old[b].hz));
        let named: Vec<usize> =
            by_pitch.iter().copied().filter(|&at| reach > 0.0 && self.old[at].partial.is_some()).take(64).collect();
        let mut candidates = Vec::new();
        for (to, new) in self.new.iter().enumerate().filter(|&(to, _)| self.found[to].is_none()) {
            let nearest = by_pitch.partition_point(|&from| self.old[from].hz * shift < new.hz);
            let near = &by_pitch[nearest.saturating_sub(NEIGHBOURS)..(nearest + NEIGHBOURS).min(by_pitch.len())];
            for &from in near.iter().chain(named.iter().filter(|&&from| self.old[from].partial == new.partial)) {
                if reach == 0.0 && self.old[from].hz != new.hz {
                    continue;
                }
                let (old, apart) =
                    (&self.old[from], |a: f64, b: f64| if a == b { 0.0 } else { (a / b).log2().abs().min(20.0) });
                let (octaves, namesake) =
                    (apart(old.hz * shift, new.hz), old.partial.is_some() && old.partial == new.partial);
                if octaves <= reach || (namesake && reach > 0.0) {
                    let unlike = 50.0 * octaves + apart(old.t60, new.t60) + 0.5 * apart(old.gain, new.gain);
                    candidates.push((unlike - if namesake { 1000.0 } else { 0.0 }, from, to));
                }
            }
        }
        candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, from, to) in candidates {
            if !self.taken[from] && self.found[to].is_none() {
                (self.taken[from], self.found[to]) = (true, Some(from));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn modes(hz: &[f64]) -> Vec<Mode> {
        hz.iter().map(|&hz| Mode::new(hz, 5.0, 0.1)).collect()
    }

    #[test]
    fn modes_keep_their_identity_when_the_list_is_reordered_grown_or_cut() {
        let old = modes(&[100.0, 200.0, 300.0]);
        assert_eq!(pair(&old, &modes(&[300.0, 100.0, 200.0])), [Some(2), Some(0), Some(1)]);
        assert_eq!(pair(&old, &modes(&[100.0, 150.0, 205.0, 300.0])), [Some(0), None, Some(1), Some(2)]);
        assert_eq!(pair(&old, &modes(&[106.0, 318.0])), [Some(0), Some(2)]);
        assert_eq!(pair(&old, &modes(&[150.0, 301.0, 450.0])), [Some(0), Some(1), Some(2)]);
    }

    #[test]
    fn unnamed_modes_follow_the_named_ones_when_the_whole_bell_moves() {
        let named = |mut modes: Vec<Mode>| {
            modes[0].partial = Some(Partial::Hum);
            modes
        };
        let (old, new) = (named(modes(&[100.0, 330.0, 500.0])), named(modes(&[150.0, 750.0])));
        assert_eq!(pair(&old, &new), [Some(0), Some(2)]);
    }
}
