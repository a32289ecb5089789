//! What was ringing before the strike: another bell, the same one, or a machine.

use num_complex::Complex64;

use super::amplitudes;
use super::ringing::Ringing;
use super::signal::{self, Frames};
use super::take::Take;

const SHORTEST_SECONDS: f64 = 0.12;
/// A tone with less than this share of its later power before the onset was not ringing then.
const TRACE: f64 = 0.02;
/// One whose level the strike changes by less than this share of its power is not the bell's.
const UNSTRUCK: f64 = 0.2;

/// The spectra just before the onset and just after it.
pub(super) struct EarlierSound {
    powers: Option<[Vec<f64>; 3]>,
    bin_hz: f64,
    seconds: f64,
}

impl EarlierSound {
    pub fn new(take: &Take) -> Self {
        let length = take.leads[0].len().min(take.frames()).min((0.5 * take.rate) as usize);
        let (size, seconds) = (signal::quick_size(3 * length), length as f64 / take.rate);
        let powers = (seconds > SHORTEST_SECONDS).then(|| {
            let frames = Frames::blackman_harris(length, size);
            let before = frames.mean_power(&take.leads, (take.leads[0].len() - length) as isize);
            [signal::running_median(&before, 150), before, frames.mean_power(&take.channels, 0)]
        });
        Self { powers, bin_hz: take.rate / size as f64, seconds }
    }

    /// Whether there is enough of the recording before the onset to go by.
    pub fn is_known(&self) -> bool {
        self.powers.is_some()
    }

    /// The power that a tone at the mode's pitch had before the onset, over what is there after it.
    fn share(&self, mode: &Ringing) -> f64 {
        let Some([floor, before, after]) = &self.powers else { return 0.0 };
        let bin = ((mode.hz() / self.bin_hz).round() as usize).min(before.len() - 1);
        let is_tone = before[bin] > 6.0 * floor[bin] && mode.t60() > self.seconds;
        if is_tone { before[bin] / after[bin] } else { 0.0 }
    }

    /// Whether a mode was as loud before the onset as after it.
    pub fn had(&self, mode: &Ringing) -> bool {
        self.share(mode) > 0.64
    }

    /// Takes from `modes` what of them was ringing already, and gives that.
    pub fn part(&self, modes: &mut Vec<Ringing>, take: &Take) -> Vec<Ringing> {
        let suspects: Vec<Ringing> = modes.extract_if(.., |mode| self.share(mode) > TRACE).collect();
        let lead_seconds = take.leads[0].len() as f64 / take.rate;
        let then = |mode: &Ringing| mode.moved_by(-lead_seconds.min(0.5 * mode.t60()));
        let before = amplitudes::solve_like(&take.leads, take.rate, &suspects.iter().map(then).collect::<Vec<_>>());
        let mut old = Vec::new();
        for (mode, before) in suspects.into_iter().zip(before) {
            let before = before.moved_by(lead_seconds);
            let amplitudes: Vec<Complex64> =
                mode.amplitudes.iter().zip(&before.amplitudes).map(|(now, old)| now - old).collect();
            let fresh = Ringing { pole: mode.pole, amplitudes };
            // A slow beat can turn a tone's phase without any strike, so its level has to change too.
            if fresh.power() < UNSTRUCK * mode.power() || (self.had(&mode) && fresh.power() < mode.power()) {
                old.push(mode);
            } else {
                modes.push(fresh);
                old.push(before);
            }
        }
        old
    }
}
