//! Gives modes their bell founder's names.

use super::{Mode, Partial, units};

/// Modes this close to a partial's strongest mode are its doublet.
const DOUBLET_CENTS: f64 = 25.0;
/// Only so many of the strongest peaks compete for names.
const CANDIDATES: usize = 64;

/// Where real bells have a partial: cents above the nominal's lower octave, their spread, and how much of the
/// pattern's evidence it carries. The upper partials lie sharp of their ideal ratios.
const USUAL: [(f64, f64, f64); 12] = [
    (-1200.0, 110.0, 1.0),
    (0.0, 100.0, 1.0),
    (310.0, 55.0, 1.0),
    (710.0, 85.0, 0.5),
    (1200.0, 45.0, 1.0),
    (1595.0, 50.0, 0.3),
    (1690.0, 50.0, 0.3),
    (1895.0, 35.0, 0.9),
    (2455.0, 45.0, 0.7),
    (2915.0, 55.0, 0.5),
    (3305.0, 60.0, 0.3),
    (3640.0, 65.0, 0.3),
];
/// A partial is looked for this many spreads either side of its usual place.
const REACH: f64 = 2.6;

/// Modes that are heard as one partial.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Peak {
    pub hz: f64,
    /// Strength in dB, relative to the bell's strongest peak.
    pub db: f64,
}

/// The strongest peaks of a bell, strongest first.
pub(crate) fn peaks(modes: &[Mode]) -> Vec<Peak> {
    let mut sorted: Vec<&Mode> = modes.iter().filter(|mode| mode.strength() > 0.0).collect();
    sorted.sort_by(|a, b| b.strength().total_cmp(&a.strength()));
    let mut peaks: Vec<Peak> = Vec::new();
    for mode in &sorted {
        if peaks.len() < CANDIDATES && peaks.iter().all(|peak| !is_doublet(peak.hz, mode.hz)) {
            peaks.push(Peak { hz: mode.hz, db: 10.0 * (mode.strength() / sorted[0].strength()).log10() });
        }
    }
    peaks
}

fn is_doublet(a_hz: f64, b_hz: f64) -> bool {
    units::cents(a_hz / b_hz).abs() < DOUBLET_CENTS
}

/// Which peak is which partial, and how much like a church bell that makes them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PartialMatch {
    pub partials: [Option<Peak>; 12],
    pub score: f64,
}

impl PartialMatch {
    /// The best naming round `prime_hz`, or round the nominal's lower octave where the two disagree.
    pub fn near(peaks: &[Peak], prime_hz: f64) -> Self {
        let nominals = peaks.iter().filter(|peak| units::cents(peak.hz / (2.0 * prime_hz)).abs() < 250.0);
        let roots = nominals.map(|peak| peak.hz / 2.0).chain([prime_hz]);
        let scored = roots.map(|root_hz| {
            let pattern = Self::at(peaks, root_hz);
            let prime = pattern.partials[Partial::Prime as usize].map_or(root_hz, |peak| peak.hz);
            let off = units::cents(prime / prime_hz).abs().min(units::cents(root_hz / prime_hz).abs());
            (pattern.score - (off / 150.0).powi(2), pattern)
        });
        scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, pattern)| pattern).unwrap_or_default()
    }

    /// The best naming for a bell whose nominal is an octave above `root_hz`. Names keep their order.
    pub fn at(peaks: &[Peak], root_hz: f64) -> Self {
        let mut rising: Vec<(f64, Peak)> = peaks.iter().map(|&peak| (units::cents(peak.hz / root_hz), peak)).collect();
        rising.sort_by(|a, b| a.0.total_cmp(&b.0));
        // best[n] is the best naming of the peaks so far that uses only the first n names.
        let mut best = [Self::default(); 13];
        for (cents, peak) in rising {
            for (name, &(usual, spread, weight)) in USUAL.iter().enumerate().rev() {
                let off = (cents - usual) / spread;
                if off.abs() > REACH {
                    continue;
                }
                let mut named = best[name];
                named.partials[name] = Some(peak);
                named.score += weight * (-off * off / 8.0).exp() * prominence(peak.db);
                best[name + 1..].iter_mut().filter(|old| old.score < named.score).for_each(|old| *old = named);
            }
        }
        best[12]
    }

    /// Writes the names on `modes`, in place of any that they had.
    pub fn name(&self, modes: &mut [Mode]) {
        for mode in modes {
            let named = Partial::ALL.into_iter().zip(self.partials).filter_map(|(name, peak)| Some((name, peak?.hz)));
            let near = named.filter(|&(_, hz)| is_doublet(hz, mode.hz));
            let nearest = near.min_by(|a, b| (a.1 - mode.hz).abs().total_cmp(&(b.1 - mode.hz).abs()));
            mode.partial = nearest.map(|(name, _)| name);
        }
    }
}

/// 1 for the strongest peak, halving every 20 dB.
pub(crate) fn prominence(db: f64) -> f64 {
    (db / 20.0).exp2()
}

/// Names the modes of a bell whose prime is near `prime_hz`. What fits no partial is left unnamed.
pub(crate) fn name_partials(modes: &mut [Mode], prime_hz: f64) {
    PartialMatch::near(&peaks(modes), prime_hz).name(modes);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(ratios: &[f64]) -> Vec<&'static str> {
        let mut modes: Vec<Mode> = ratios.iter().map(|ratio| Mode::new(400.0 * ratio, 5.0, 0.1)).collect();
        name_partials(&mut modes, 400.0);
        modes.iter().map(|mode| mode.partial.map_or("", Partial::name)).collect()
    }

    #[test]
    fn a_true_bell_gets_every_name() {
        assert_eq!(names(&Partial::ALL.map(Partial::ideal_ratio)), Partial::NAMES);
    }

    #[test]
    fn both_modes_of_a_doublet_are_named_and_strays_are_not() {
        assert_eq!(names(&[0.5, 0.501, 0.7, 1.0, 1.2, 1.203]), ["hum", "hum", "", "prime", "tierce", "tierce"]);
    }

    #[test]
    fn an_old_bell_with_a_sharp_hum_and_a_flat_prime_is_named() {
        let expected = ["hum", "prime", "tierce", "quint", "nominal", "duodeciem", "double-octave"];
        assert_eq!(names(&[0.6, 1.0, 1.3, 1.7, 2.17, 3.24, 4.47]), expected);
    }
}
