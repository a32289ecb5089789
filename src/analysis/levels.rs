//! From amplitudes in each channel to one gain and phase a mode.

use num_complex::Complex64;

use super::ringing::Ringing;
use crate::bell::{Mode, clusters};

/// The modes as the mean of the channels has them, with the names of `named`.
pub(super) fn of_the_mean(found: &[Ringing], named: &[Mode]) -> Vec<Mode> {
    let mode = |(ringing, named): (&Ringing, &Mode)| Mode { partial: named.partial, ..ringing.mode(ringing.mean()) };
    found.iter().zip(named).map(mode).collect()
}

/// The modes with each partial at its mean power over the channels, since the mean of the channels cancels some.
pub(super) fn of_all_channels(found: &[Ringing], named: &[Mode]) -> Vec<Mode> {
    let mut modes = named.to_vec();
    for cluster in clusters(named) {
        let members = || cluster.iter().map(|&index| &found[index]);
        let energy = |amplitudes: &Vec<Complex64>| {
            let terms = || members().map(|mode| mode.pole).zip(amplitudes);
            let pairs = terms().flat_map(|(p, a)| terms().map(move |(q, b)| -(a * b.conj() / (p + q.conj())).re));
            pairs.sum::<f64>().max(f64::MIN_POSITIVE)
        };
        let channel = |channel: usize| members().map(|mode| mode.amplitudes[channel]).collect();
        let channels: Vec<Vec<Complex64>> = (0..found[0].amplitudes.len()).map(channel).collect();
        let wanted = channels.iter().map(energy).sum::<f64>() / channels.len() as f64;
        // What is left of a partial that mostly cancels has the wrong shape, so its loudest channel stands in.
        let mean: Vec<Complex64> = members().map(Ringing::mean).collect();
        let loudest = channels.iter().max_by(|a, b| energy(a).total_cmp(&energy(b)));
        let shape = loudest.filter(|_| energy(&mean) < 0.4 * wanted).unwrap_or(&mean);
        let scale = (wanted / energy(shape)).sqrt();
        for (&index, amplitude) in cluster.iter().zip(shape) {
            modes[index] = Mode { partial: named[index].partial, ..found[index].mode(amplitude * scale) };
        }
    }
    modes
}
