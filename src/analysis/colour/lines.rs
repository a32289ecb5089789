//! Puts right the partials that are no plain exponential, as in a swinging bell or an echoing tower. Each line that
//! stands clear in the recording's spectrum while the bell is brightest gets the level that it has there.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::ops::Range;

use num_complex::Complex64;

use super::{Recorded, WantedColour};
use crate::analysis::ringing::powers;
use crate::analysis::signal::{self, Frames};
use crate::bell::{self, Mode, units};

/// After the clang, and before the upper partials have gone.
const SECONDS: Range<f64> = 0.05..0.45;
/// How far a line stands over the median round it, as power. Noise alone almost never does.
const CLEAR: f64 = 20.0;
/// Less will do where that median is itself the bell's sound, and the line is not masked by a far stronger one.
const CLEAR_IN_A_CROWD: f64 = 6.0;
/// A line's amplitude may be out by this many nepers: 2.6 dB.
const TOLERANCE: f64 = 0.3;

pub(super) struct SpectralLines {
    rate: f64,
    window: Vec<f64>,
    size: usize,
    /// The strongest first.
    lines: Vec<SpectralLine>,
}

struct SpectralLine {
    bin: usize,
    hz: f64,
    amplitude: f64,
    /// None for a steady tone.
    t60: Option<f64>,
}

impl SpectralLines {
    pub fn new(recorded: &Recorded) -> Self {
        let (rate, ringing) = (recorded.rate, recorded.channels[0].len() - recorded.lead);
        let length = (((SECONDS.end - SECONDS.start) * rate) as usize).min(ringing / 2);
        let size = signal::quick_size(3 * length);
        let (frames, start) = (Frames::blackman_harris(length, size), (SECONDS.start * rate) as usize);
        let power_from = |start: usize| frames.mean_power(&recorded.channels, (recorded.lead + start) as isize);
        let later_start = (start + length).min(ringing - length);
        let (power, later, last) = (power_from(start), power_from(later_start), power_from(ringing - length));
        let bin_hz = rate / size as f64;
        let [around, background] =
            [&power, &last].map(|power| signal::running_median(power, (150.0 / bin_hz) as usize));
        let near = |power: &[f64], bin: usize, hz: f64| {
            let reach = (hz / bin_hz) as usize;
            power[bin.saturating_sub(reach)..power.len().min(bin + reach + 1)].iter().copied().fold(0.0, f64::max)
        };
        let faintest = super::RANGE * power.iter().copied().fold(0.0, f64::max);
        let stands_clear = |&bin: &usize| {
            let is_in_a_crowd = || {
                around[bin] > 8.0 * background[bin] && power[bin] > 0.01 * near(&power, bin, 0.1 * bin as f64 * bin_hz)
            };
            let is_peak = power[bin] > faintest && power[bin] >= near(&power, bin, 3.0);
            is_peak
                && (power[bin] > CLEAR * around[bin]
                    || (power[bin] > CLEAR_IN_A_CROWD * around[bin] && is_in_a_crowd()))
        };
        // What does not die away is not the bell's, unless the modes have it already.
        let dies = |&bin: &usize| near(&last, bin, 2.0) < 0.25 * power[bin] || last[bin] < 6.0 * background[bin];
        let line = |bin: usize| {
            let fall_db = 10.0 * (near(&power, bin, 8.0) / near(&later, bin, 8.0)).log10();
            let t60 = dies(&bin).then(|| 60.0 * later_start.saturating_sub(start) as f64 / rate / fall_db.max(0.1));
            SpectralLine { bin, hz: bin as f64 * bin_hz, amplitude: power[bin].sqrt(), t60 }
        };
        let bins = (recorded.lowest_hz * units::ratio(-200.0) / bin_hz) as usize
            ..(crate::analysis::picking::highest_hz(rate) / bin_hz) as usize;
        let mut lines: Vec<SpectralLine> = bins.filter(stands_clear).map(line).collect();
        lines.sort_by(|a, b| b.amplitude.total_cmp(&a.amplitude));
        Self { rate, window: frames.window().to_vec(), size, lines }
    }

    /// At most `room` modes that bring `modes` to the lines' levels.
    pub fn mending(&self, target: &WantedColour, modes: &[Mode], room: usize) -> Vec<Mode> {
        let start = (SECONDS.start * self.rate) as usize;
        let ringing = target.ringing(modes, start + self.window.len());
        let played = signal::spectrum(
            ringing[start..].iter().zip(&self.window).map(|(sample, weight)| sample * weight),
            self.size,
        );
        let mut added: Vec<Mode> = Vec::new();
        for line in &self.lines {
            let beside = added.iter().filter(|mode| (mode.hz - line.hz).abs() < 12.0);
            let now = played[line.bin] + beside.map(|mode| self.heard(mode, line)).sum::<Complex64>();
            if added.len() == room || (line.amplitude / now.norm()).ln().abs() < TOLERANCE {
                continue;
            }
            let Some(t60) = t60_of(line, now.norm(), modes) else { continue };
            // Where there is nothing to keep in step with, the phases are scattered so that the modes add up to no click.
            let phase = if now.norm() > 0.05 * line.amplitude { now.arg() } else { (line.bin * line.bin) as f64 };
            let wanted = Complex64::from_polar(line.amplitude, phase) - now;
            let factor = wanted / self.heard(&Mode::new(line.hz, t60, 1.0), line);
            added.push(Mode { phase: factor.arg(), ..Mode::new(line.hz, t60, factor.norm()) });
        }
        added
    }

    /// What a mode adds to a line's bin.
    fn heard(&self, mode: &Mode, line: &SpectralLine) -> Complex64 {
        const STRIDE: usize = 64;
        let decay = units::decay_rate(mode.t60);
        let start = (SECONDS.start * self.rate).floor() / self.rate;
        let first = 0.5
            * Complex64::from_polar(mode.gain * (-decay * start).exp(), mode.phase - FRAC_PI_2 + TAU * mode.hz * start);
        let step = (Complex64::new(-decay, TAU * (mode.hz - line.hz)) * STRIDE as f64 / self.rate).exp();
        powers(first, step)
            .zip(self.window.iter().step_by(STRIDE))
            .map(|(value, weight)| value * weight)
            .sum::<Complex64>()
            * STRIDE as f64
    }
}

/// The decay for a mode that mends `line`, where the modes so far give the amplitude `now`.
fn t60_of(line: &SpectralLine, now: f64, modes: &[Mode]) -> Option<f64> {
    let level = |mode: &&Mode| mode.gain * (-0.25 * units::decay_rate(mode.t60)).exp();
    let there =
        modes.iter().filter(|mode| (mode.hz - line.hz).abs() < 6.0).max_by(|a, b| level(a).total_cmp(&level(b)));
    // A partial that is there already keeps its own tail.
    if let Some(there) = there.filter(|_| now > 0.3 * line.amplitude) {
        return Some((0.7 * there.t60).clamp(0.7, 2.0));
    }
    let neighbours =
        modes.iter().filter(|mode| (mode.hz / line.hz).ln().abs() < 0.3 && mode.t60 > 0.4).map(|mode| mode.t60);
    let usual = bell::median(neighbours).unwrap_or(1.0);
    line.t60.map(|t60| t60.clamp(0.6 * usual, 1.1 * usual).clamp(0.6, 4.0))
}
