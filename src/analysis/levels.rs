//! From amplitudes in each channel to one gain and phase a mode.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::ringing::Ringing;
use crate::bell::{Mode, units};

/// A partial's level is followed from each of these moments to the next, in seconds.
const STRETCHES: [f64; 8] = [0.0, 0.05, 0.2, 0.3, 0.5, 1.0, 2.0, 4.0];
type StretchLevels = [f64; STRETCHES.len() - 1];

/// The modes as the mean of the channels has them, with the names of `named`.
pub(super) fn of_the_mean(found: &[Ringing], named: &[Mode]) -> Vec<Mode> {
    let mode = |(ringing, named): (&Ringing, &Mode)| Mode { partial: named.partial, ..ringing.mode(ringing.mean()) };
    found.iter().zip(named).map(mode).collect()
}

/// The modes with each partial at its mean power over the channels, since the mean of the channels cancels some.
pub(super) fn of_all_channels(found: &[Ringing], named: &[Mode]) -> Vec<Mode> {
    let (mut modes, channels) = (of_the_mean(found, named), found[0].amplitudes.len());
    if channels == 1 {
        return modes;
    }
    for group in beating_groups(named) {
        let members: Vec<&Ringing> = group.iter().map(|&index| &found[index]).collect();
        for (&index, amplitude) in group.iter().zip(likest_blend(&members, channels)) {
            modes[index] = Mode { partial: named[index].partial, ..found[index].mode(amplitude) };
        }
    }
    modes
}

/// Modes that are so close that their phases shape one partial.
fn beating_groups(modes: &[Mode]) -> Vec<Vec<usize>> {
    let mut order: Vec<usize> = (0..modes.len()).collect();
    order.sort_by(|&a, &b| modes[b].strength().total_cmp(&modes[a].strength()));
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for index in order {
        let mode = &modes[index];
        let reach_hz = (5.0 + 3.0 / mode.t60).min(mode.hz * (units::ratio(40.0) - 1.0));
        match groups.iter_mut().find(|group| (modes[group[0]].hz - mode.hz).abs() < reach_hz) {
            Some(group) => group.push(index),
            None => groups.push(vec![index]),
        }
    }
    groups
}

/// Each channel hears a doublet beat at another phase. This is the blend of them whose level goes most like theirs.
fn likest_blend(members: &[&Ringing], channels: usize) -> Vec<Complex64> {
    let blend =
        |of: &dyn Fn(&[Complex64]) -> Complex64| members.iter().map(|mode| of(&mode.amplitudes)).collect::<Vec<_>>();
    let singles: Vec<_> = (0..channels).map(|channel| blend(&|amplitudes| amplitudes[channel])).collect();
    let envelopes: Vec<StretchLevels> = singles.iter().map(|amplitudes| envelope(members, amplitudes)).collect();
    let wanted: StretchLevels =
        std::array::from_fn(|at| envelopes.iter().map(|one| one[at]).sum::<f64>() / channels as f64);
    let floor = 1e-3 * wanted.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let mean: Vec<_> = members.iter().map(|mode| mode.mean()).collect();
    let turned =
        (1..8).map(|eighth| blend(&|both| 0.5 * (both[0] + both[1] * Complex64::cis(TAU * f64::from(eighth) / 8.0))));
    let judged = [mean].into_iter().chain(singles).chain(turned).enumerate().map(|(index, amplitudes)| {
        let got = envelope(members, &amplitudes);
        let stretches = || {
            wanted
                .iter()
                .zip(&got)
                .map(|(wanted, got)| (wanted / (wanted + floor), (wanted / got.max(1e-300)).max(1e-300).ln()))
        };
        let weighted_mean = |of: &dyn Fn(f64) -> f64| {
            stretches().map(|(weight, error)| weight * of(error)).sum::<f64>()
                / stretches().map(|(weight, _)| weight).sum::<f64>().max(1e-9)
        };
        let lack = weighted_mean(&|error| error);
        // The mean keeps the attack's shape, and what is left of a partial that mostly cancels is not to be trusted.
        let doubt = if index == 0 { 0.0 } else { 0.02 } + (lack - 0.9).max(0.0);
        (weighted_mean(&|error| (error - lack).powi(2)) + doubt, amplitudes, (lack / 2.0).exp())
    });
    let best = judged.min_by(|a, b| a.0.total_cmp(&b.0));
    best.map_or_else(Vec::new, |(_, amplitudes, scale)| amplitudes.iter().map(|amplitude| amplitude * scale).collect())
}

/// The mean power of these modes' sum in each stretch.
fn envelope(members: &[&Ringing], amplitudes: &[Complex64]) -> StretchLevels {
    let terms = || members.iter().map(|mode| mode.pole).zip(amplitudes);
    std::array::from_fn(|at| {
        let (start, end) = (STRETCHES[at], STRETCHES[at + 1]);
        let integral = |pole: Complex64| ((pole * end).exp() - (pole * start).exp()) / pole;
        let pairs = terms().flat_map(|(p, a)| terms().map(move |(q, b)| (a * b.conj() * integral(p + q.conj())).re));
        pairs.sum::<f64>().max(0.0) / (end - start)
    })
}
