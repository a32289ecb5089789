//! How likely a set of modes makes a band, and whether they are fit to keep.
//!
//! The error is measured against the level of the moment. So a quiet tail counts as much as the loud start, and a
//! knock or a bird counts for little.

use std::ops::Range;

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::least_squares::{Problem, Solution};
use super::remainder::Band;
use super::ringing::geometric_sum;

/// No real partial is a perfect exponential. Error below this share of its power is not worth another mode.
const TOLERANCE: f64 = 0.003;
/// The log-likelihood that a mode must add. Modes fitted to noise add up to about 15.
pub(super) const PRICE_OF_A_MODE: f64 = 22.0;
/// Modes may have this many times more energy apart than together, as a doublet that starts out of phase does.
const CANCELLING: f64 = 6.0;
/// Tried in turn until the modes are tame.
const RIDGES: [f64; 5] = [1e-9, 3e-4, 3e-3, 3e-2, 0.25];

pub(super) struct Likelihood<'a> {
    pub band: &'a Band,
    /// Stretches of steady level: short at the strike, and longer later.
    blocks: Vec<Range<usize>>,
    /// The error that is forgiven in each block.
    forgiven: Vec<f64>,
    loudest_gain: f64,
}

#[derive(Clone)]
pub(super) struct Scored {
    pub solution: Solution,
    /// What the modes leave of the band.
    pub rest: Band,
    /// One over the variance of each sample of `rest`.
    pub weights: Vec<f64>,
    /// Minus the log-likelihood, plus the price of the modes.
    pub cost: f64,
}

impl<'a> Likelihood<'a> {
    /// Error under `depth` times the band's highest power is ignored. No mode may pass `loudest_gain`.
    pub fn new(band: &'a Band, depth: f64, loudest_gain: f64) -> Self {
        let edges = std::iter::successors(Some(band.first), |edge| Some(edge + (edge / 4).clamp(8, 64)));
        let mut edges: Vec<usize> = edges.take_while(|edge| edge + 4 < band.len()).collect();
        edges.push(band.len());
        let blocks: Vec<Range<usize>> = edges.windows(2).flat_map(|pair| trusted(band, pair[0]..pair[1])).collect();
        let levels = levels(band, &blocks);
        let floor = depth * levels.iter().copied().fold(0.0, f64::max) + 1e-13 * loudest_gain.powi(2);
        Self { band, blocks, forgiven: levels.iter().map(|level| TOLERANCE * level + floor).collect(), loudest_gain }
    }

    /// The band with no modes in it.
    pub fn nothing(&self) -> Scored {
        self.score(Solution { poles: Vec::new(), amplitudes: DMatrix::zeros(0, self.band.channels.len()) })
    }

    pub fn score(&self, solution: Solution) -> Scored {
        let mut rest = self.band.clone();
        for (&pole, amplitudes) in solution.poles.iter().zip(solution.amplitudes.row_iter()) {
            rest.add(pole, amplitudes.iter().map(|amplitude| -amplitude));
        }
        let (mut weights, mut cost) = (vec![0.0; rest.len()], PRICE_OF_A_MODE * solution.poles.len() as f64);
        for ((block, error), forgiven) in self.blocks.iter().zip(levels(&rest, &self.blocks)).zip(&self.forgiven) {
            weights[block.clone()].fill((error + forgiven).recip());
            cost += block.len() as f64 * (error + forgiven).ln();
        }
        Scored { solution, rest, weights, cost }
    }

    /// The best tame modes with these very poles, by plain least squares.
    pub fn fixed(&self, poles: &[Complex64]) -> Option<Scored> {
        let weights: Vec<f64> = (0..self.band.len()).map(|index| f64::from(self.band.is_trusted(index))).collect();
        self.reweighed(poles, &weights)
    }

    /// The same, by weighted least squares.
    pub fn reweighed(&self, poles: &[Complex64], weights: &[f64]) -> Option<Scored> {
        let mut solved =
            RIDGES.iter().filter_map(|&ridge| Problem { band: self.band, weights, ridge }.amplitudes(poles));
        solved.find(|solution| self.is_tame(solution)).map(|solution| self.score(solution))
    }

    /// The best tame modes near these poles. The weights start as given, and then follow the error.
    pub fn refined(&self, poles: &[Complex64], weights: &[f64]) -> Option<Scored> {
        RIDGES.iter().find_map(|&ridge| {
            let refine =
                |poles: &[Complex64], weights: &[f64]| Problem { band: self.band, weights, ridge }.refine(poles, 8);
            let first = self.score(refine(poles, weights)?);
            let second = refine(&first.solution.poles, &first.weights)?;
            self.is_tame(&second).then(|| self.score(second))
        })
    }

    /// Modes that are huge and cancel can fit well, but explode as soon as one of them is retuned.
    fn is_tame(&self, Solution { poles, amplitudes }: &Solution) -> bool {
        let shared = |a: usize, b: usize| {
            (amplitudes.row(a).dotc(&amplitudes.row(b)) * geometric_sum(poles[a].conj() + poles[b], self.band.len())).re
        };
        let all = 0..poles.len();
        all.clone().all(|mode| {
            // Each is held against the modes that it overlaps, so that a strong neighbour does not hide a wild pair.
            let overlaps =
                |&other: &usize| (poles[mode].im - poles[other].im).abs() < -2.0 * (poles[mode] + poles[other]).re;
            let group = || all.clone().filter(overlaps);
            let apart: f64 = group().map(|a| shared(a, a)).sum();
            let together: f64 = group().flat_map(|a| group().map(move |b| shared(a, b))).sum();
            apart <= CANCELLING * together && amplitudes.row(mode).mean().norm() <= self.loudest_gain
        })
    }
}

/// What is left of a block between the band's damaged stretches.
fn trusted(band: &Band, block: Range<usize>) -> Vec<Range<usize>> {
    let samples: Vec<usize> = block.filter(|&index| band.is_trusted(index)).collect();
    samples.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[0] + run.len()).collect()
}

/// The mean power in each block.
fn levels(band: &Band, blocks: &[Range<usize>]) -> Vec<f64> {
    let energy = |block: &Range<usize>| -> f64 {
        band.channels.iter().flat_map(|channel| &channel[block.clone()]).map(Complex64::norm_sqr).sum()
    };
    blocks.iter().map(|block| energy(block) / block.len() as f64).collect()
}
