//! Brief modes that shape the attack. In a tower a partial takes some milliseconds to build up, as the echoes arrive,
//! and the modes that ring on cannot show that alone. These are found by matching pursuit on what they leave.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::ringing::{Ringing, add_ringing, geometric_sum, powers};
use super::take::Take;
use super::{amplitudes, picking, remainder, signal};
use crate::bell::units;

const SHORTEST_T60: f64 = 0.004;
pub(super) const LONGEST_T60: f64 = 0.8;
/// A mode must explain this share of the sound's energy. One that is fitted to background noise explains far less.
const LEAST_SHARE: f64 = 2.5e-4;
/// It keeps the channels' differences from making large modes that cancel.
const RIDGE: f64 = 0.05;

/// At most `most` modes that bring `ringing` closer to the take. `stretch` is what fit is measured on.
pub(super) fn modes(take: &Take, stretch: &[f64], ringing: &[Ringing], lowest_hz: f64, most: usize) -> Vec<Ringing> {
    let frames = stretch.len().min(take.frames()).min((LONGEST_T60 * take.rate) as usize);
    let mut sides = remainder::subtract(take, ringing, frames);
    let mean = signal::mean(&sides);
    let mut pursuit = AttackPursuit {
        rest: signal::high_pass_zero_phase(&mean, units::ratio(-600.0) * lowest_hz / take.rate),
        rate: take.rate,
        turns: [units::ratio(-400.0) * lowest_hz, picking::highest_hz(take.rate)].map(|hz| TAU * hz / take.rate),
        loudest_gain: 0.8 * signal::peak(stretch),
    };
    let found = pursuit.run(most, LEAST_SHARE * signal::energy(stretch));

    sides.iter_mut().for_each(|side| side.iter_mut().zip(&mean).for_each(|(sample, mean)| *sample -= mean));
    let poles: Vec<Complex64> = found.iter().map(|brief| brief.pole * take.rate).collect();
    let mut modes = amplitudes::solve(&sides, take.rate, &poles, RIDGE);
    for (mode, brief) in modes.iter_mut().zip(found) {
        mode.amplitudes.iter_mut().for_each(|amplitude| *amplitude += brief.amplitude);
    }
    modes
}

#[derive(Clone, Copy)]
struct Brief {
    /// For one frame.
    pole: Complex64,
    amplitude: Complex64,
    /// The energy that it takes out of the rest.
    explained: f64,
}

struct AttackPursuit {
    rest: Vec<f64>,
    rate: f64,
    /// The lowest and highest radians a frame.
    turns: [f64; 2],
    loudest_gain: f64,
}

impl AttackPursuit {
    fn run(&mut self, most: usize, least_energy: f64) -> Vec<Brief> {
        let mut found: Vec<Brief> = Vec::new();
        while found.len() < most {
            let next = self.refined(self.most_promising());
            if next.explained <= least_energy {
                break;
            }
            add_ringing(&mut self.rest, next.pole, -next.amplitude);
            found.push(next);
            // The modes that it overlaps were fitted without it.
            let overlaps =
                |other: &&mut Brief| (other.pole.im - next.pole.im).abs() < -3.0 * (other.pole + next.pole).re;
            found.iter_mut().filter(overlaps).for_each(|other| self.fit_again(other));
        }
        (0..2).for_each(|_| found.iter_mut().for_each(|brief| self.fit_again(brief)));
        found
    }

    fn fit_again(&mut self, brief: &mut Brief) {
        add_ringing(&mut self.rest, brief.pole, brief.amplitude);
        *brief = self.refined(brief.pole);
        add_ringing(&mut self.rest, brief.pole, -brief.amplitude);
    }

    fn decay(&self, t60: f64) -> f64 {
        -units::decay_rate(t60) / self.rate
    }

    /// The frames in which a mode has all but a thousandth of its energy.
    fn reach(&self, decay: f64) -> usize {
        self.rest.len().min((-3.5 / decay) as usize + 1)
    }

    fn most_promising(&self) -> Complex64 {
        let mut best = (Complex64::new(self.decay(LONGEST_T60), self.turns[0]), 0.0);
        for t60 in std::iter::successors(Some(LONGEST_T60), |t60| Some(t60 / 2.5)).take_while(|&t60| t60 > SHORTEST_T60)
        {
            let (decay, size) = (self.decay(t60), signal::quick_size(2 * self.reach(self.decay(t60))));
            let envelope = powers(Complex64::ONE, decay.exp().into()).take(self.reach(decay));
            let bins = signal::spectrum(envelope.zip(&self.rest).map(|(level, sample)| level * sample), size);
            for (bin, value) in bins.iter().enumerate().take(size / 2) {
                let (turn, promise) = (TAU * bin as f64 / size as f64, -decay * value.norm_sqr());
                if promise > best.1 && (self.turns[0]..self.turns[1]).contains(&turn) {
                    best = (Complex64::new(decay, turn), promise);
                }
            }
        }
        best.0
    }

    /// Climbs from `pole` in steps that are measured by its own bandwidth.
    fn refined(&self, pole: Complex64) -> Brief {
        let mut best = self.fitted(pole);
        for step in [0.4, 0.4, 0.2, 0.1, 0.05] {
            for direction in [Complex64::I, Complex64::ONE] {
                let moved = |sign: f64| self.fitted(best.pole + direction * sign * step * best.pole.re);
                best = [1.0, -1.0].into_iter().map(moved).find(|new| new.explained > best.explained).unwrap_or(best);
            }
        }
        best
    }

    fn fitted(&self, pole: Complex64) -> Brief {
        let decay = pole.re.clamp(self.decay(SHORTEST_T60), self.decay(LONGEST_T60));
        let pole = Complex64::new(decay, pole.im.min(self.turns[1]).max(self.turns[0]));
        let frames = self.reach(decay);
        let ringing = powers(Complex64::ONE, pole.exp()).take(frames);
        let drive: Complex64 = ringing.zip(&self.rest).map(|(value, sample)| value * sample).sum();
        // A real mode overlaps its own mirror image, which matters when it lasts only a few cycles.
        let (own, mirror) = (geometric_sum((2.0 * decay).into(), frames).re, geometric_sum(2.0 * pole, frames));
        let best = 2.0 * (own * drive.conj() - mirror.conj() * drive) / (own * own - mirror.norm_sqr()).max(1e-12);
        let allowed = (self.loudest_gain / best.norm().max(f64::MIN_POSITIVE)).min(1.0);
        Brief { pole, amplitude: allowed * best, explained: allowed * (2.0 - allowed) * (best * drive).re }
    }
}
