//! The colour, hiss and partials kept that docs/analysis.md defines, as benches/likeness.py measures them.

use std::f64::consts::{PI, SQRT_2};
use std::ops::Range;

use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;

use super::sound::{Sound, quantile, window};

const SPANS: [f64; 7] = [0.0, 0.05, 0.2, 0.5, 1.0, 2.0, 4.0];
/// What lies 60 dB under the strongest band or peak does not count.
const RANGE: f64 = 1e-6;
const TOP_HZ: f64 = 16_000.0;

#[derive(Debug)]
pub struct Likeness {
    pub colour_db: f64,
    pub hiss_db: f64,
    pub partials_percent: f64,
}

impl Likeness {
    pub fn of(recording: &Sound, render: &Sound, lowest_hz: f64) -> Self {
        let [recording, render] = [recording, render].map(|sound| from_onset(sound, lowest_hz / SQRT_2));
        // The end of a recording may be faded.
        let usable = 0.7 * recording.seconds();
        let spans: Vec<Range<f64>> =
            SPANS.windows(2).filter(|span| span[1] <= usable).map(|span| span[0]..span[1]).collect();
        let thirds = (0..40).map(|step| lowest_hz * ((f64::from(step) - 0.5) / 3.0).exp2());
        let thirds: Vec<f64> = thirds.filter(|&hz| hz < TOP_HZ).collect();
        let [real, ours] = [&recording, &render].map(|sound| cells(sound, &thirds, &spans));
        let energy = |cells: &[Vec<f64>]| -> f64 {
            cells.iter().zip(&spans).map(|(bands, span)| (span.end - span.start) * bands.iter().sum::<f64>()).sum()
        };
        let gain = energy(&real) / energy(&ours);

        let late = Spectrum::over(&recording, (usable / 2.0).max(usable - 1.0)..usable);
        let (background, mut errors) = (late.between_partials(&thirds), Vec::new());
        for (real, ours) in real.iter().zip(&ours) {
            for band in 0..real.len() {
                let floor = (10.0 * background[band]).max(RANGE * highest(real));
                let ratio = (gain * ours[band]).max(floor) / real[band].max(floor);
                errors.extend(((gain * ours[band]).max(real[band]) > floor).then(|| 10.0 * ratio.log10().abs()));
            }
        }

        let octaves: Vec<f64> = thirds.iter().copied().step_by(3).collect();
        let [real_early, our_early] = [&recording, &render].map(|sound| Spectrum::over(sound, 0.05..0.45));
        let hisses = real_early.between_partials(&octaves).into_iter().zip(our_early.between_partials(&octaves));
        let floor = RANGE * highest(&real[1]);
        Self {
            colour_db: quantile(errors, 0.95),
            hiss_db: hisses.map(|(real, ours)| 10.0 * (gain * ours / real.max(floor)).log10()).fold(0.0, f64::max),
            partials_percent: real_early.percent_kept_in(&our_early, gain, lowest_hz / SQRT_2),
        }
    }
}

fn highest(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}

fn from_onset(sound: &Sound, cutoff_hz: f64) -> Sound {
    let mut channels = sound.channels.clone();
    let k = (PI * cutoff_hz / sound.rate).tan();
    // A Butterworth high-pass of the fourth order.
    for q in [0.5412, 1.3066] {
        let scale = 1.0 / (1.0 + k / q + k * k);
        let feedback = [2.0 * (k * k - 1.0) * scale, (1.0 - k / q + k * k) * scale];
        for channel in &mut channels {
            let mut state = [0.0; 2];
            for sample in channel {
                let input = scale * *sample;
                *sample = input + state[0];
                state = [state[1] - 2.0 * input - feedback[0] * *sample, input - feedback[1] * *sample];
            }
        }
    }
    let filtered = Sound { rate: sound.rate, channels };
    let threshold = 0.1 * filtered.peak();
    let onsets =
        filtered.channels.iter().filter_map(|channel| channel.iter().position(|sample| sample.abs() > threshold));
    let start = onsets.min().unwrap().saturating_sub(sound.rate as usize / 1000);
    Sound { rate: sound.rate, channels: filtered.channels.iter().map(|channel| channel[start..].to_vec()).collect() }
}

/// Mean power, by span and band.
fn cells(sound: &Sound, edges_hz: &[f64], spans: &[Range<f64>]) -> Vec<Vec<f64>> {
    let (length, mut planner) = ((0.046 * sound.rate) as usize, FftPlanner::new());
    let mut cells_of = |span: &Range<f64>| {
        let centres = ((span.start * sound.rate) as isize..(span.end * sound.rate) as isize).step_by(length / 8);
        let (count, mut bands) = (centres.len() as f64, vec![0.0; edges_hz.len() - 1]);
        for centre in centres {
            let spectrum = Spectrum::new(sound, centre - length as isize / 2, length, 8192, &mut planner);
            for (sum, band) in bands.iter_mut().zip(spectrum.bands(edges_hz)) {
                *sum += band.iter().sum::<f64>() * spectrum.bin_hz / count;
            }
        }
        bands
    };
    spans.iter().map(&mut cells_of).collect()
}

/// Power density, as the mean of the channels' powers.
struct Spectrum {
    bin_hz: f64,
    power: Vec<f64>,
}

impl Spectrum {
    fn new(sound: &Sound, start: isize, length: usize, size: usize, planner: &mut FftPlanner<f64>) -> Self {
        let weights: Vec<f64> = (0..length).map(|index| window(index, length)).collect();
        let window_energy: f64 = weights.iter().map(|weight| weight * weight).sum();
        let scale = 2.0 / (sound.rate * window_energy * sound.channels.len() as f64);
        let mut power = vec![0.0; size / 2];
        for channel in &sound.channels {
            let mut bins = vec![Complex64::ZERO; size];
            for (index, weight) in weights.iter().enumerate() {
                let sample = index.checked_add_signed(start).and_then(|frame| channel.get(frame));
                bins[index].re = weight * sample.unwrap_or(&0.0);
            }
            planner.plan_fft_forward(size).process(&mut bins);
            power.iter_mut().zip(bins).for_each(|(power, bin)| *power += scale * bin.norm_sqr());
        }
        Self { bin_hz: sound.rate / size as f64, power }
    }

    fn over(sound: &Sound, seconds: Range<f64>) -> Self {
        let length = sound.during(seconds.clone()).len();
        Self::new(sound, (seconds.start * sound.rate) as isize, length, length, &mut FftPlanner::new())
    }

    fn bin(&self, hz: f64) -> usize {
        (hz / self.bin_hz).ceil() as usize
    }

    fn bands(&self, edges_hz: &[f64]) -> impl Iterator<Item = &[f64]> {
        edges_hz.windows(2).map(|edges| &self.power[self.bin(edges[0])..self.bin(edges[1])])
    }

    /// Each band's power if all of it were like its lower quartile, scaled so that noise reads true.
    fn between_partials(&self, edges_hz: &[f64]) -> Vec<f64> {
        let power = |band: &[f64]| quantile(band.to_vec(), 0.25) * band.len() as f64 * self.bin_hz / (4f64 / 3.0).ln();
        self.bands(edges_hz).map(power).collect()
    }

    /// A clear peak stands 15 dB over the median of the 300 Hz round it, and is kept if `render` has it within 6 dB.
    fn percent_kept_in(&self, render: &Self, gain: f64, lowest_hz: f64) -> f64 {
        let (power, least) = (&self.power, RANGE * highest(&self.power));
        let near = |bin: usize, reach: usize| &power[bin.saturating_sub(reach)..=bin + reach];
        let is_peak = |&bin: &usize| power[bin] > least && power[bin] == highest(near(bin, 3));
        let is_clear = |&bin: &usize| power[bin] > 32.0 * quantile(near(bin, self.bin(150.0)).to_vec(), 0.5);
        let peaks = (self.bin(lowest_hz)..self.bin(TOP_HZ)).filter(is_peak).filter(is_clear);
        let ratios: Vec<f64> = peaks.map(|bin| gain * highest(&render.power[bin - 1..=bin + 1]) / power[bin]).collect();
        100.0 * ratios.iter().filter(|ratio| (0.25..4.0).contains(*ratio)).count() as f64 / ratios.len() as f64
    }
}
