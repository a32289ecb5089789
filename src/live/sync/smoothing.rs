//! Finds the steady beat in a MIDI clock whose ticks come a little early or late.
//!
//! A straight line through many ticks averages their jitter away, but lags behind a change of tempo. So lines are
//! fitted through ever more of the latest ticks, and the longest is taken that still agrees with all the shorter
//! ones, within what the clock's own jitter explains. A clean clock is followed at once, and a rough one smoothly.

/// Four beats.
const MEMORY: usize = 96;
const LENGTHS: [usize; 12] = [2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, MEMORY];
/// How many standard deviations a line may be off.
const AGREEMENT: f64 = 2.5;
/// Times are whole frames.
const LEAST_JITTER: f64 = 0.5;

/// Times are in frames.
pub(super) struct Smoother {
    /// The latest first.
    ticks: [f64; MEMORY],
    count: usize,
    /// Between two ticks.
    pub period: f64,
}

impl Smoother {
    /// `period` holds until two ticks have come.
    pub fn new(period: f64) -> Self {
        Self { ticks: [0.0; MEMORY], count: 0, period }
    }

    /// After a gap, the earlier ticks say nothing about the next.
    pub fn forget(&mut self) {
        self.count = 0;
    }

    /// Gives the time at which a steady clock would have sent this tick.
    pub fn tick(&mut self, frame: f64) -> f64 {
        self.ticks.rotate_right(1);
        (self.ticks[0], self.count) = (frame, MEMORY.min(self.count + 1));
        let ticks = &self.ticks[..self.count];
        if ticks.len() < 2 {
            return frame;
        }
        let jitter = jitter(ticks);
        let (mut earliest, mut latest, mut best) = (f64::NEG_INFINITY, f64::INFINITY, (frame, self.period));
        for length in LENGTHS.map(|length| length.min(ticks.len())) {
            let ((time, period), n) = (fit(&ticks[..length]), length as f64);
            let doubt = AGREEMENT * jitter * ((4.0 * n - 2.0) / (n * (n + 1.0))).sqrt();
            (earliest, latest) = (earliest.max(time - doubt), latest.min(time + doubt));
            if earliest > latest {
                break;
            }
            best = (time, period);
        }
        // Ticks that were held up arrive in a bunch, which is no tempo.
        let usual = median(ticks.windows(2).take(9).map(|pair| pair[0] - pair[1]));
        if usual >= 1.0 {
            self.period = best.1.clamp(usual / 2.0, usual * 2.0);
        }
        best.0
    }
}

/// The least-squares line: its time at the latest tick, and its period.
fn fit(ticks: &[f64]) -> (f64, f64) {
    let n = ticks.len() as f64;
    let (middle, mean) = ((n - 1.0) / 2.0, ticks.iter().sum::<f64>() / n);
    let moment: f64 = ticks.iter().enumerate().map(|(age, time)| (middle - age as f64) * (time - mean)).sum();
    let period = 12.0 * moment / (n * (n * n - 1.0));
    (mean + middle * period, period)
}

/// The standard deviation of the ticks' times, from their second differences, in which a steady tempo cancels.
fn jitter(ticks: &[f64]) -> f64 {
    /// The median size of a second difference of noise whose standard deviation is 1.
    const SCALE: f64 = 1.652;
    let mut sizes = [0.0; MEMORY];
    let count = ticks.len() - 2;
    for (size, three) in sizes.iter_mut().zip(ticks.windows(3)) {
        *size = (three[0] - 2.0 * three[1] + three[2]).abs();
    }
    // A clock sent once a buffer has equal gaps and then an odd one, which the median alone would miss. The
    // largest few are changes of tempo.
    sizes[..count].sort_unstable_by(f64::total_cmp);
    let kept = &sizes[..count - count.div_ceil(8)];
    let mean = kept.iter().sum::<f64>() / kept.len().max(1) as f64;
    (mean.max(sizes[count / 2]) / SCALE).max(LEAST_JITTER)
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut sorted = [0.0; MEMORY];
    let count = sorted.iter_mut().zip(values).map(|(place, value)| *place = value).count();
    sorted[..count].sort_unstable_by(f64::total_cmp);
    sorted[count / 2]
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: f64 = 48.0;

    /// The largest error in milliseconds on any beat but the first, for ticks up to `jitter` ms early or late.
    fn worst_error(jitter: f64, bpm: impl Fn(f64) -> f64) -> f64 {
        let (mut smoother, mut random) = (Smoother::new(1000.0), fastrand::Rng::with_seed(7));
        let (mut time, mut worst) = (1e6, 0.0f64);
        for tick in 0..24 * 600 {
            let smoothed = smoother.tick((time + jitter * MS * (2.0 * random.f64() - 1.0)).round());
            if tick > 0 && tick % 24 == 0 {
                worst = worst.max((smoothed - time).abs() / MS);
            }
            time += 2500.0 * MS / bpm(f64::from(tick) / 24.0);
        }
        worst
    }

    #[test]
    fn a_clean_clock_is_followed_through_jumps_and_ramps() {
        assert!(worst_error(0.0, |beat| if beat % 7.3 < 3.0 { 90.0 } else { 170.0 }) < 0.1);
        assert!(worst_error(0.0, |beat| 100.0 + 5.0 * (beat % 16.0)) < 0.2);
    }

    #[test]
    fn ticks_3_ms_off_give_beats_within_2_ms_also_when_the_tempo_jumps() {
        let [steady, jumping] =
            [123.0, 97.0].map(|other| worst_error(3.0, |beat| if beat % 32.0 < 16.0 { 123.0 } else { other }));
        assert!(steady < 1.5 && jumping < 2.0, "{steady} {jumping}");
    }
}
