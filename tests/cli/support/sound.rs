//! Measuring sound: level, pitch, decay and clicks.

use std::f64::consts::TAU;
use std::ops::Range;
use std::path::Path;

use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;

#[derive(Clone)]
pub struct Sound {
    pub rate: f64,
    pub channels: Vec<Vec<f64>>,
}

pub fn db(gain: f64) -> f64 {
    20.0 * gain.log10()
}

pub fn cents(hz: f64, reference: f64) -> f64 {
    1200.0 * (hz / reference).log2()
}

pub fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(share * values.len() as f64) as usize]
}

/// Blackman-Harris: side lobes under -92 dB.
pub fn window(index: usize, length: usize) -> f64 {
    let x = TAU * (index as f64 + 0.5) / length as f64;
    0.35875 - 0.48829 * x.cos() + 0.14128 * (2.0 * x).cos() - 0.01168 * (3.0 * x).cos()
}

/// Measures are of the first channel, over a range of seconds.
impl Sound {
    pub fn read(path: &Path) -> Self {
        let mut reader = hound::WavReader::open(path).unwrap();
        let spec = reader.spec();
        let samples: Vec<f64> = match spec.sample_format {
            hound::SampleFormat::Float => reader.samples::<f32>().map(|sample| f64::from(sample.unwrap())).collect(),
            hound::SampleFormat::Int => {
                let full_scale = f64::from(1u32 << (spec.bits_per_sample - 1));
                reader.samples::<i32>().map(|sample| f64::from(sample.unwrap()) / full_scale).collect()
            }
        };
        let count = usize::from(spec.channels);
        let channels = (0..count).map(|first| samples.iter().skip(first).step_by(count).copied().collect()).collect();
        Self { rate: f64::from(spec.sample_rate), channels }
    }

    pub fn mono(rate: f64, seconds: f64, sample: impl FnMut(f64) -> f64) -> Self {
        let times = (0..(rate * seconds).round() as usize).map(|frame| frame as f64 / rate);
        Self { rate, channels: vec![times.map(sample).collect()] }
    }

    pub fn write(&self, path: &Path) {
        let (channels, sample_rate) = (self.channels.len() as u16, self.rate as u32);
        let spec =
            hound::WavSpec { channels, sample_rate, bits_per_sample: 32, sample_format: hound::SampleFormat::Float };
        let mut writer = hound::WavWriter::create(path, spec).unwrap();
        for frame in 0..self.channels[0].len() {
            self.channels.iter().for_each(|channel| writer.write_sample(channel[frame] as f32).unwrap());
        }
        writer.finalize().unwrap();
    }

    pub fn channel(&self, index: usize) -> Self {
        Self { rate: self.rate, channels: vec![self.channels[index].clone()] }
    }

    pub fn seconds(&self) -> f64 {
        self.channels[0].len() as f64 / self.rate
    }

    pub fn during(&self, seconds: Range<f64>) -> &[f64] {
        &self.channels[0][(seconds.start * self.rate).round() as usize..(seconds.end * self.rate).round() as usize]
    }

    /// Over all channels. NaN if any sample is.
    pub fn peak(&self) -> f64 {
        self.channels.iter().flatten().map(|sample| sample.abs()).max_by(f64::total_cmp).unwrap_or(0.0)
    }

    pub fn rms(&self, seconds: Range<f64>) -> f64 {
        let samples = self.during(seconds);
        (samples.iter().map(|sample| sample * sample).sum::<f64>() / samples.len() as f64).sqrt()
    }

    /// Each time that the sound passes `level` after 20 ms below it.
    pub fn onsets(&self, level: f64) -> Vec<f64> {
        let loud = (0..self.channels[0].len()).filter(|&frame| self.channels[0][frame].abs() > level);
        let loud: Vec<f64> = loud.map(|frame| frame as f64 / self.rate).collect();
        loud.chunk_by(|earlier, later| later - earlier < 0.02).map(|run| run[0]).collect()
    }

    /// The first channel, without the silence that it starts with.
    pub fn since_onset(&self) -> Self {
        Self { rate: self.rate, channels: vec![self.during(self.onsets(1e-4)[0]..self.seconds()).to_vec()] }
    }

    /// The amplitude of the sinusoid at `hz`.
    pub fn level(&self, hz: f64, seconds: Range<f64>) -> f64 {
        let samples = self.during(seconds);
        let turned = |(index, sample): (usize, &f64)| {
            Complex64::from_polar(sample * window(index, samples.len()), TAU * hz * index as f64 / self.rate)
        };
        2.0 * samples.iter().enumerate().map(turned).sum::<Complex64>().norm() / (0.35875 * samples.len() as f64)
    }

    /// `(hz, amplitude)` for each bin.
    pub fn spectrum(&self, seconds: Range<f64>) -> Vec<(f64, f64)> {
        let samples = self.during(seconds);
        let size = (4 * samples.len()).next_power_of_two();
        let mut bins = vec![Complex64::ZERO; size];
        samples.iter().enumerate().for_each(|(index, sample)| bins[index].re = sample * window(index, samples.len()));
        FftPlanner::new().plan_fft_forward(size).process(&mut bins);
        let scale = 2.0 / (0.35875 * samples.len() as f64);
        (0..size / 2).map(|bin| (bin as f64 * self.rate / size as f64, scale * bins[bin].norm())).collect()
    }

    /// The frequency of the highest peak within `hz`.
    pub fn pitch(&self, hz: Range<f64>, seconds: Range<f64>) -> f64 {
        let bins = self.spectrum(seconds);
        let inside = (1..bins.len() - 1).filter(|&bin| hz.contains(&bins[bin].0));
        let top = inside.max_by(|&a, &b| bins[a].1.total_cmp(&bins[b].1)).unwrap();
        let [below, at, above] = [top - 1, top, top + 1].map(|bin| bins[bin].1.ln());
        bins[top].0 + bins[1].0 * 0.5 * (below - above) / (below - 2.0 * at + above)
    }

    /// The T60 of the sinusoid at `hz`, from its level in the two halves of the range.
    pub fn t60(&self, hz: f64, seconds: Range<f64>) -> f64 {
        let middle = f64::midpoint(seconds.start, seconds.end);
        let fall = db(self.level(hz, seconds.start..middle) / self.level(hz, middle..seconds.end));
        60.0 * (middle - seconds.start) / fall
    }

    /// The peak, in dBFS, of whatever lies outside the band `hz`. It looks 0.1 s beyond each end of `seconds`.
    pub fn click_db(&self, hz: Range<f64>, seconds: Range<f64>) -> f64 {
        let samples = self.during(seconds.start - 0.1..seconds.end + 0.1);
        let (size, edge) = (samples.len(), (0.1 * self.rate) as usize);
        // The running sum of a window: smooth at both its ends, so the tapering itself leaks nothing.
        let rise: Vec<f64> =
            (0..=edge).scan(0.0, |sum, index| Some(std::mem::replace(sum, *sum + window(index, edge)))).collect();
        let taper = |index: usize| rise[index.min(size - 1 - index).min(edge)] / rise[edge];
        let mut bins: Vec<_> = (0..size).map(|index| Complex64::from(samples[index] * taper(index))).collect();
        let mut planner = FftPlanner::new();
        planner.plan_fft_forward(size).process(&mut bins);
        for (bin, value) in bins.iter_mut().enumerate() {
            if hz.contains(&(bin.min(size - bin) as f64 * self.rate / size as f64)) {
                *value = Complex64::ZERO;
            }
        }
        planner.plan_fft_inverse(size).process(&mut bins);
        db(bins[edge..size - edge].iter().map(|value| value.re.abs()).fold(0.0, f64::max) / size as f64)
    }
}
