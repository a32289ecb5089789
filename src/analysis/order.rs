//! How many modes a band holds, and where: one search for each method that works on zoomed bands.

use num_complex::Complex64;

use super::arma;
use super::esprit::Subspace;
use super::least_squares::Solution;
use super::likelihood::{Likelihood, PRICE_OF_A_MODE, Scored};
use super::matched::{self, Matched};
use super::remainder::Band;

pub(super) const MOST_POLES: usize = 7;
/// Error this far below the band's highest power is ignored: 90 dB, or 15 dB where the decay is no exponential.
const DEPTHS: [f64; 2] = [1e-9, 0.03];

fn trusted(band: &Band) -> impl Iterator<Item = &[Complex64]> {
    band.channels.iter().map(|channel| &channel[band.first.max(1)..])
}

fn subspace(band: &Band, most_rows: usize) -> Option<Subspace> {
    Subspace::new(trusted(band), (band.len() / 3).clamp(2, most_rows))
}

fn cheapest(candidates: impl IntoIterator<Item = Scored>) -> Option<Scored> {
    candidates.into_iter().min_by(|a, b| a.cost.total_cmp(&b.cost))
}

/// ESPRIT at each order that the singular values allow.
pub(super) fn by_esprit(band: &Band, loudest_gain: f64) -> Option<Solution> {
    // A long hum hardly decays across fewer rows than this.
    let subspace = subspace(band, (band.len() / 6).clamp(64, 160))?;
    best_order(band, loudest_gain, subspace.order().min(MOST_POLES), |order| subspace.poles(order))
}

/// Steiglitz and McBride's ARMA fit at each order.
pub(super) fn by_arma(band: &Band, loudest_gain: f64) -> Option<Solution> {
    let channels: Vec<&[Complex64]> = trusted(band).collect();
    best_order(band, loudest_gain, 5, |order| arma::steiglitz_mcbride(&channels, order))
}

fn best_order(
    band: &Band,
    loudest_gain: f64,
    most: usize,
    poles: impl Fn(usize) -> Option<Vec<Complex64>>,
) -> Option<Solution> {
    // These estimators minimise the plain error, so they are not judged on the far tail.
    let likelihood = Likelihood::new(band, 1e-4, loudest_gain);
    let mut best = likelihood.nothing();
    for order in 1..=most {
        if order > best.solution.poles.len() + 2 {
            break;
        }
        best =
            poles(order).and_then(|poles| likelihood.fixed(&poles)).filter(|new| new.cost < best.cost).unwrap_or(best);
    }
    Some(best.solution)
}

/// Refines the `known` modes, drops those that are not worth their price and, if `grow`, adds those that are.
pub(super) fn by_refinement(band: &Band, known: &Solution, grow: bool, loudest_gain: f64) -> Solution {
    let search = |depth: f64| {
        let likelihood = Likelihood::new(band, depth, loudest_gain);
        let start = likelihood.score(known.clone());
        let again = (!known.poles.is_empty()).then(|| likelihood.refined(&known.poles, &start.weights)).flatten();
        let best = again.unwrap_or(start);
        pruned(&likelihood, if grow { grown(&likelihood, best) } else { best })
    };
    let left = |scored: &Scored| scored.rest.power()[band.first..].iter().sum::<f64>();
    let deep = search(DEPTHS[0]);
    let whole: f64 = band.power()[band.first..].iter().sum();
    // Following the tail of a compressed or damped recording can lose the loud start, which matters more.
    let is_loud = whole / band.rate > 1e-4 * loudest_gain.powi(2);
    if is_loud && left(&deep) > 0.03 * whole {
        let shallow = search(DEPTHS[1]);
        if left(&shallow) < 0.5 * left(&deep) {
            return shallow.solution;
        }
    }
    deep.solution
}

fn grown(likelihood: &Likelihood, mut best: Scored) -> Scored {
    let subspace = subspace(likelihood.band, 24);
    while best.solution.poles.len() < MOST_POLES {
        let (pole, promise) = most_promising(&best);
        if promise < 0.4 * PRICE_OF_A_MODE {
            break;
        }
        let added = [best.solution.poles.as_slice(), &[pole]].concat();
        // A close doublet hides from the search for one more pole, but not from ESPRIT.
        let afresh = subspace.as_ref().filter(|subspace| subspace.order() >= added.len() && added.len() <= 3);
        let starts = afresh.and_then(|subspace| subspace.poles(added.len())).into_iter().chain([added]);
        match cheapest(starts.filter_map(|poles| likelihood.refined(&poles, &best.weights))) {
            Some(next) if next.cost < best.cost => best = next,
            _ => break,
        }
    }
    best
}

/// The one pole that explains most of what is left, and about how much likelihood it would add.
fn most_promising(Scored { rest, weights, .. }: &Scored) -> (Complex64, f64) {
    let peaks = matched::decays(0.2, rest.len()).flat_map(|decay| Matched::new(rest, weights, decay).peaks(0.0));
    peaks.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
}

/// Takes out modes for as long as the others can do their work.
fn pruned(likelihood: &Likelihood, mut best: Scored) -> Scored {
    loop {
        let poles = &best.solution.poles;
        let without = |index: usize| [&poles[..index], &poles[index + 1..]].concat();
        let fewer = match poles.len() {
            0 => None,
            1 => Some(likelihood.nothing()),
            count => cheapest((0..count).filter_map(|index| likelihood.reweighed(&without(index), &best.weights)))
                .and_then(|rough| likelihood.refined(&rough.solution.poles, &best.weights)),
        };
        match fewer {
            Some(fewer) if fewer.cost < best.cost => best = fewer,
            _ => return best,
        }
    }
}
