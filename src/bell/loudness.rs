//! How loud a bell is, worked out from its modes without rendering it.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::{Bell, Mode, units};

/// The ear judges a struck sound by about this much of it.
const HEARD_SECONDS: f64 = 0.5;
/// Modes further apart than this, beyond their own bandwidths, add as powers whatever their phases.
const BEATING_HZ: f64 = 20.0;
/// Bounds the work on a dense run of modes.
const LARGEST_GROUP: usize = 48;

/// The B-weighted RMS of the first half second. The B curve is the ear's at the level of music.
pub(crate) fn loudness(bell: &Bell) -> f64 {
    let mut heard: Vec<_> =
        bell.modes.iter().map(|mode| Mode { gain: mode.gain * b_weight(mode.hz), ..*mode }).collect();
    heard.sort_by(|a, b| a.hz.total_cmp(&b.hz));
    let beating = |a: &Mode, b: &Mode| b.hz - a.hz < BEATING_HZ + units::decay_rate(a.t60.min(b.t60));
    let groups = heard.chunk_by(beating).flat_map(|group| group.chunks(LARGEST_GROUP));
    (groups.map(|group| energy(group, HEARD_SECONDS)).sum::<f64>() / HEARD_SECONDS).sqrt()
}

/// IEC 60651, as a gain that is 1 at 1 kHz.
fn b_weight(hz: f64) -> f64 {
    let pole = |corner: f64| hz * hz + corner * corner;
    1.02 * 12_194f64.powi(2) * hz.powi(3) / (pole(20.6) * pole(158.5).sqrt() * pole(12_194.0))
}

/// The amplitude of one mode with the decay time `t60` and the energy that `cluster` has with its phases.
pub(crate) fn cluster_gain(cluster: &[Mode], t60: f64) -> f64 {
    let energy: f64 = cluster.chunks(LARGEST_GROUP).map(|group| energy(group, f64::INFINITY)).sum();
    (4.0 * units::decay_rate(t60) * energy).sqrt()
}

fn pole(mode: &Mode) -> Complex64 {
    Complex64::new(-units::decay_rate(mode.t60), TAU * mode.hz)
}

/// The integral of the squared sum of the modes, without its ripple at twice their frequencies.
fn energy(modes: &[Mode], seconds: f64) -> f64 {
    let mut terms = [[Complex64::ZERO; 3]; LARGEST_GROUP];
    let mut sum = 0.0;
    for (index, mode) in modes.iter().enumerate() {
        let (pole, start) = (pole(mode), Complex64::from_polar(mode.gain, mode.phase));
        let end = if seconds.is_finite() { start * (pole * seconds).exp() } else { Complex64::ZERO };
        let with = |[p, s, e]: &[Complex64; 3]| ((end * e.conj() - start * s.conj()) / (pole + p.conj())).re;
        terms[index] = [pole, start, end];
        sum += terms[..index].iter().map(with).sum::<f64>() + 0.5 * with(&terms[index]);
    }
    sum.max(0.0)
}

/// The highest that the sum of the modes gets. It is found by sampling, so it can be up to about 2 dB too low.
pub(crate) fn peak(bell: &Bell) -> f64 {
    // Each look spans four times the last, because modes that start by cancelling can take long to drift apart.
    const LOOKS: usize = 12;
    let Some(strongest) = bell.modes.iter().max_by(|a, b| a.gain.total_cmp(&b.gain)) else { return 0.0 };
    // A measured bell's faint modes would take most of the time, and add less than the sampling misses.
    let least = if bell.modes.len() > MANY_MODES { 0.03 * strongest.gain } else { 0.0 };
    let modes: Vec<Mode> = bell.modes.iter().copied().filter(|mode| mode.gain >= least).collect();
    let mut bank: Vec<_> = modes.chunks(LANES).map(|modes| ModeLanes::new(modes, 0.0437 / strongest.hz)).collect();
    let mut peak = 0.0f32;
    for _ in 0..LOOKS {
        if bank.iter().map(ModeLanes::reach).sum::<f32>() <= peak {
            break;
        }
        for _ in 0..SAMPLES_A_LOOK {
            let mut lanes = [0.0; LANES];
            bank.iter_mut().for_each(|phasors| phasors.add_and_step(&mut lanes));
            peak = peak.max(lanes.iter().sum::<f32>().abs());
        }
        bank.retain_mut(|phasors| phasors.lengthen_step(1e-4 * peak));
    }
    f64::from(peak)
}

const MANY_MODES: usize = 100;
const LANES: usize = 8;
const SAMPLES_A_LOOK: usize = 256;

/// Modes side by side, so that the compiler steps them together.
#[derive(Default)]
struct ModeLanes {
    state: [[f32; LANES]; 2],
    step: [[f32; LANES]; 2],
    exact_step: [Complex64; LANES],
}

impl ModeLanes {
    fn new(modes: &[Mode], step_seconds: f64) -> Self {
        let mut phasors = Self::default();
        for (lane, mode) in modes.iter().enumerate() {
            let start = Complex64::from_polar(mode.gain, mode.phase);
            (phasors.state[0][lane], phasors.state[1][lane]) = (start.re as f32, start.im as f32);
            phasors.set_step(lane, (pole(mode) * step_seconds).exp());
        }
        phasors
    }

    fn set_step(&mut self, lane: usize, step: Complex64) {
        self.exact_step[lane] = step;
        (self.step[0][lane], self.step[1][lane]) = (step.re as f32, step.im as f32);
    }

    fn add_and_step(&mut self, sums: &mut [f32; LANES]) {
        let ([re, im], [cos, sin]) = (self.state, self.step);
        *sums = std::array::from_fn(|lane| sums[lane] + im[lane]);
        self.state[0] = std::array::from_fn(|lane| re[lane] * cos[lane] - im[lane] * sin[lane]);
        self.state[1] = std::array::from_fn(|lane| re[lane] * sin[lane] + im[lane] * cos[lane]);
    }

    fn amplitude(&self, lane: usize) -> f32 {
        (self.state[0][lane].powi(2) + self.state[1][lane].powi(2)).sqrt()
    }

    /// The most that these modes can still add up to.
    fn reach(&self) -> f32 {
        (0..LANES).map(|lane| self.amplitude(lane)).sum()
    }

    /// Stops the modes under `floor` before they turn denormal, and says whether any are left.
    fn lengthen_step(&mut self, floor: f32) -> bool {
        for lane in 0..LANES {
            let step = if self.amplitude(lane) > floor { self.exact_step[lane].powu(4) } else { Complex64::ZERO };
            self.set_step(lane, step);
        }
        self.exact_step != [Complex64::ZERO; LANES]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rendered(bell: &Bell, seconds: f64) -> impl Iterator<Item = f64> {
        let frames = 0..(48_000.0 * seconds) as u32;
        frames.map(|frame| bell.modes.iter().map(|mode| mode.at(f64::from(frame) / 48_000.0)).sum())
    }

    fn cancelling_pair() -> Vec<Mode> {
        vec![Mode::new(1000.0, 8.0, 1.0), Mode { phase: std::f64::consts::PI, ..Mode::new(1000.1, 8.0, 1.0) }]
    }

    #[test]
    fn loudness_is_the_rms_that_a_render_has_even_where_modes_cancel() {
        for modes in [vec![Mode::new(1000.0, 2.0, 0.3), Mode::new(1300.0, 0.3, 0.2)], cancelling_pair()] {
            let bell = Bell::new(60.0, modes);
            let rms = (rendered(&bell, 0.5).map(|sample| sample * sample).sum::<f64>() / 24_000.0).sqrt();
            assert!(units::db(loudness(&bell) / rms).abs() < 0.05, "{} for {rms}", loudness(&bell));
        }
    }

    #[test]
    fn a_deep_hum_is_heard_as_quieter() {
        assert!((units::db(b_weight(100.0)) + 5.6).abs() < 0.1);
    }

    #[test]
    fn the_peak_is_found_early_or_late() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut mode = |number: u32| Mode {
            phase: TAU * random.f64(),
            ..Mode::new(200.0 + 4000.0 * random.f64(), 0.1 + 8.0 * random.f64(), 0.2 / f64::from(number))
        };
        let mut bells: Vec<Vec<Mode>> = [1, 3, 8, 20, 40].map(|count| (1..=count).map(&mut mode).collect()).into();
        bells.push(cancelling_pair());
        for bell in bells.into_iter().map(|modes| Bell::new(60.0, modes)) {
            let error_db = units::db(peak(&bell) / rendered(&bell, 2.0).map(f64::abs).fold(0.0, f64::max));
            assert!((-2.0..0.1).contains(&error_db), "{error_db} dB with {} modes", bell.modes.len());
        }
    }
}
