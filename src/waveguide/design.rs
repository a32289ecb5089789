//! Designs loops from a bell's modes, and says why when that fails.

use std::f64::consts::TAU;

use super::Fault;
use super::response::{MATCHED, allpass_phase, tuning_for};
use crate::bell::{Bell, Loop, Mode, Model, Waveguide, clusters, units};

/// A bell split into loops and parallel resonators.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Design {
    /// Each loop with the modes that are its first resonances.
    pub loops: Vec<(Loop, Vec<Mode>)>,
    pub resonators: Vec<Mode>,
    /// What kept modes out of the loops.
    pub fault: Option<Fault>,
}

const DELAY_SAMPLES: std::ops::RangeInclusive<f64> = 5.0..=20_000.0;

pub(crate) fn design(bell: &Bell, rate: f64) -> Design {
    let mut design = Design { resonators: bell.modes.clone(), ..Design::default() };
    let Model::Waveguide(waveguide) = &bell.model else { return design };
    for targets in targets(&bell.modes, waveguide, rate) {
        let as_given =
            waveguide.given.iter().find(|given| given.rate == rate && rings_with(given, &targets, true).is_ok());
        let mut attempt = |count: usize, inharmonic: bool| {
            let designed = design_loop(targets.get(..count)?, inharmonic, rate);
            designed.map_err(|fault| design.fault.get_or_insert(fault)).ok().map(|designed| (designed, count))
        };
        let outcome = match (as_given, waveguide.inharmonic) {
            (Some(given), _) => Some((*given, targets.len())),
            // With fewer partials than the allpass needs, a harmonic loop may still hold them.
            (None, true) => attempt(targets.len(), targets.len() == MATCHED),
            // Karplus-Strong takes the modes that happen to be harmonics.
            (None, false) => (1..=targets.len()).rev().find_map(|count| attempt(count, false)),
        };
        if let Some((designed, count)) = outcome {
            for target in &targets[..count] {
                let index = design.resonators.iter().position(|mode| mode == target);
                index.map(|index| design.resonators.remove(index));
            }
            design.loops.push((designed, targets[..count].to_vec()));
        }
    }
    design
}

/// The modes for each loop: of the three lowest partials, the lower mode of each doublet and then the upper.
fn targets(modes: &[Mode], waveguide: &Waveguide, rate: f64) -> Vec<Vec<Mode>> {
    if !waveguide.given.is_empty() {
        // The reader put each given loop's resonances last, and they are still there unless the foundry cast the bell.
        let counts: Vec<_> = waveguide.given.iter().map(|given| super::resonances(given, 1.0).count()).collect();
        if let Some(first) = modes.len().checked_sub(counts.iter().sum()) {
            let mut rest = modes[first..].iter().copied();
            let sets: Vec<Vec<_>> = counts.iter().map(|&count| rest.by_ref().take(count).collect()).collect();
            if sets.iter().all(|set| set.windows(2).all(|pair| pair[1].hz > 1.05 * pair[0].hz)) {
                return sets;
            }
        }
    }
    let mut partials = clusters(modes);
    partials.retain(|cluster| modes[cluster[0]].hz < 0.49 * rate);
    partials.truncate(MATCHED);
    for cluster in &mut partials {
        cluster.truncate(2);
        cluster.sort_by(|&a, &b| modes[a].hz.total_cmp(&modes[b].hz));
    }
    let set =
        |which: usize| partials.iter().map(|cluster| Some(modes[*cluster.get(which)?])).collect::<Option<Vec<_>>>();
    (0..waveguide.loops).filter_map(set).filter(|set| !set.is_empty()).collect()
}

fn design_loop(targets: &[Mode], inharmonic: bool, rate: f64) -> Result<Loop, Fault> {
    let omegas: Vec<f64> = targets.iter().map(|mode| TAU * mode.hz / rate).collect();
    let (allpass, delay) = if inharmonic { fit_allpass(&omegas)? } else { (None, TAU / omegas[0]) };
    if !DELAY_SAMPLES.contains(&delay) {
        return Err(if delay > *DELAY_SAMPLES.end() { Fault::TooLong } else { Fault::TooShort });
    }
    let mut designed = Loop { rate, delay, allpass, tuning: 0.0, loss: [0.0, 0.5] };
    designed.tuning = tuning_for(delay - designed.whole_delay(), omegas[0]);
    designed.check_stable()?;
    if inharmonic && rings_with(&designed, targets, false).is_err() {
        designed = allow_for_tuning(designed, &omegas)?;
    }
    designed.loss = fit_loss(&designed, targets, &omegas);
    designed.check_stable()?;
    rings_with(&designed, targets, true).map(|()| designed)
}

/// Alternates a weighted least-squares allpass with the delay that puts the first partial exactly in tune.
fn fit_allpass(omegas: &[f64]) -> Result<(Option<[f64; 2]>, f64), Fault> {
    let phases: Vec<f64> = (1..=omegas.len()).map(|number| -TAU * number as f64).collect();
    fit_phases(omegas, &phases, TAU / omegas[0] - 2.0).map(|(allpass, delay)| (Some(allpass), delay))
}

fn fit_phases(omegas: &[f64], phases: &[f64], mut delay: f64) -> Result<([f64; 2], f64), Fault> {
    let mut allpass = [0.0, 0.0];
    let mut step = |delay: f64| {
        for _ in 0..4 {
            allpass = least_squares(omegas, phases, delay, allpass);
        }
        (allpass, (allpass_phase(Some(allpass), omegas[0]) - phases[0]) / omegas[0])
    };
    for _ in 0..300 {
        let (allpass, next) = step(delay);
        if (next - delay).abs() < 1e-9 * delay {
            return Ok((allpass, next));
        }
        // The plain iteration creeps; Aitken's step jumps to where it is heading once it closes in steadily.
        let after = step(next).1;
        let ratio = (after - next) / (next - delay);
        delay = if (0.0..0.999).contains(&ratio) {
            after + ((after - next) * ratio / (1.0 - ratio)).clamp(-0.02 * after.abs(), 0.02 * after.abs())
        } else {
            after
        };
        if !delay.is_finite() {
            break;
        }
    }
    Err(Fault::NoConvergence)
}

/// The equation-error allpass for the phase that the delay leaves over, weighted by the last estimate.
fn least_squares(omegas: &[f64], phases: &[f64], delay: f64, [a1, a2]: [f64; 2]) -> [f64; 2] {
    let (mut normal, mut right) = ([0.0; 3], [0.0; 2]);
    for (&omega, &phase) in omegas.iter().zip(phases) {
        let beta = -0.5 * (phase + (2.0 + delay) * omega);
        let row = [(beta + omega).sin(), (beta + 2.0 * omega).sin()];
        let (re, im) = (1.0 + a1 * omega.cos() + a2 * (2.0 * omega).cos(), a1 * omega.sin() + a2 * (2.0 * omega).sin());
        let weight = 1.0 / (re * re + im * im).max(1e-18);
        normal = [
            normal[0] + weight * row[0] * row[0],
            normal[1] + weight * row[0] * row[1],
            normal[2] + weight * row[1] * row[1],
        ];
        right = [right[0] - weight * row[0] * beta.sin(), right[1] - weight * row[1] * beta.sin()];
    }
    let determinant = normal[0] * normal[2] - normal[1] * normal[1];
    [
        (normal[2] * right[0] - normal[1] * right[1]) / determinant,
        (normal[0] * right[1] - normal[1] * right[0]) / determinant,
    ]
}

/// The tuning filter is a true delay only at the first partial. In short loops the allpass must make up for that.
fn allow_for_tuning(mut designed: Loop, omegas: &[f64]) -> Result<Loop, Fault> {
    for _ in 0..8 {
        let excess =
            |omega: f64| designed.phase(omega) + designed.delay * omega - allpass_phase(designed.allpass, omega);
        let phases: Vec<f64> =
            omegas.iter().zip(1..).map(|(&omega, number)| -TAU * f64::from(number) - excess(omega)).collect();
        let (allpass, delay) = fit_phases(omegas, &phases, designed.delay)?;
        (designed.allpass, designed.delay) = (Some(allpass), delay);
        designed.tuning = tuning_for(delay - designed.whole_delay(), omegas[0]);
    }
    if DELAY_SAMPLES.contains(&designed.delay) { Ok(designed) } else { Err(Fault::TooShort) }
}

/// Meets the first two decay times, allowing for the time that each partial takes round the loop.
fn fit_loss(designed: &Loop, targets: &[Mode], omegas: &[f64]) -> [f64; 2] {
    let gain =
        |at: usize| (-units::decay_rate(targets[at].t60) * designed.group_delay(omegas[at]) / designed.rate).exp();
    let (first, cosine) = (gain(0), omegas[0].cos());
    // The loop also resonates at 0 Hz, where the gain is highest; it must still lose something there.
    let steepest = (0.995 * (1.0 - first) / (2.0 * (1.0 - cosine))).min(first / (2.0 + 2.0 * cosine));
    let h0 = if targets.len() < 2 { 0.7 * steepest } else { (first - gain(1)) / (2.0 * (cosine - omegas[1].cos())) };
    let h0 = h0.clamp(0.0, steepest.max(0.0));
    [h0, first - 2.0 * h0 * cosine]
}

/// Whether the loop's first resonances are at the targets' pitches and, for the first two, have their `decay`.
fn rings_with(designed: &Loop, targets: &[Mode], decay: bool) -> Result<(), Fault> {
    for (index, target) in targets.iter().enumerate() {
        let omega = designed.resonance(index + 1).ok_or(Fault::TooShort)?;
        let tolerance_hz = (2e-4 * target.hz).min(0.8);
        if (omega * designed.rate / TAU - target.hz).abs() > tolerance_hz {
            return Err(Fault::OutOfTune);
        }
        if decay && index < 2 && !(0.92..1.08).contains(&(designed.t60(omega) / target.t60)) {
            return Err(Fault::WrongDecay);
        }
    }
    Ok(())
}
