//! A sound as the ear sums it up: its power in bands a third of an octave wide, over spans that lengthen as it rings.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use crate::analysis::picking;
use crate::analysis::signal::{self, Frames};
use crate::bell::{self, Mode, NoiseBand, units};

const SPAN_EDGES: [f64; 7] = [0.0, 0.05, 0.2, 0.5, 1.0, 2.0, 4.0];
const WINDOW_SECONDS: f64 = 0.046;
/// The spread of a steady tone's power under that window.
const BLUR_HZ: f64 = 17.0;

/// Cells go span by span, and band by band within a span.
pub(super) struct Grid {
    pub rate: f64,
    /// In hertz. Each overlaps half of the next, so that nothing depends on where the edges fall.
    pub bands: Vec<Range<f64>>,
    /// In seconds.
    pub spans: Vec<Range<f64>>,
    frames: Frames,
}

impl Grid {
    pub fn new(rate: f64, lowest_hz: f64, seconds: f64) -> Self {
        let band = |step: i32| {
            lowest_hz * units::ratio(200.0 * f64::from(step - 1))..lowest_hz * units::ratio(200.0 * f64::from(step + 1))
        };
        let top_hz = picking::highest_hz(rate);
        let bands =
            (0..).map(band).take_while(|band| band.start < top_hz / 1.15).map(|band| band.start..band.end.min(top_hz));
        let spans = SPAN_EDGES.windows(2).map(|edges| edges[0]..edges[1].min(seconds - WINDOW_SECONDS / 2.0));
        let length = (WINDOW_SECONDS * rate) as usize;
        Self {
            rate,
            bands: bands.collect(),
            spans: spans.filter(|span| span.end > 1.3 * span.start).collect(),
            frames: Frames::blackman_harris(length, signal::quick_size(3 * length)),
        }
    }

    /// The frames that [`Self::measure`] looks at.
    pub fn length(&self) -> usize {
        ((self.spans.last().map_or(0.0, |span| span.end) + WINDOW_SECONDS) * self.rate) as usize
    }

    /// The mean square in each cell, for a strike at frame `onset`.
    pub fn measure(&self, channels: &[Vec<f64>], onset: usize) -> Vec<f64> {
        let span = |span: &Range<f64>| {
            let count = ((span.end - span.start) / (WINDOW_SECONDS / 8.0)).ceil().min(20.0);
            let at =
                |step: usize| span.start + (span.end - span.start) * (step as f64 + 0.3) / count - WINDOW_SECONDS / 2.0;
            let frame = |step| self.frames.mean_power(channels, onset as isize + (at(step) * self.rate) as isize);
            let power = signal::mean(&(0..count as usize).map(frame).collect::<Vec<_>>());
            let sum = |band| power[self.bins(band, power.len())].iter().sum::<f64>() * self.frames.mean_square_scale();
            self.bands.iter().map(sum).collect::<Vec<_>>()
        };
        self.spans.iter().flat_map(span).collect()
    }

    /// A band's place among `count` bins that reach half the sample rate.
    pub fn bins(&self, band: &Range<f64>, count: usize) -> Range<usize> {
        let bin = |hz: f64| ((2.0 * hz / self.rate * count as f64).ceil() as usize).min(count - 1);
        bin(band.start)..bin(band.end).max(bin(band.start) + 1)
    }

    /// The mean square in each band if all of it were like what lies between the tones of `channels`.
    pub fn between_tones(&self, channels: &[Vec<f64>], stretch: Range<usize>) -> Vec<f64> {
        let frames = Frames::blackman_harris(stretch.len(), signal::quick_size(stretch.len()));
        let power = frames.mean_power(channels, stretch.start as isize);
        // A quarter of the bins of noise lie under this share of its mean. The mean of two channels is steadier.
        let quartile = if channels.len() == 1 { 0.288 } else { 0.42 };
        let band = |band| {
            let bins = &power[self.bins(band, power.len())];
            bell::quantile(bins.iter().copied(), 0.25).unwrap_or(0.0) / quartile
                * bins.len() as f64
                * frames.mean_square_scale()
        };
        self.bands.iter().map(band).collect()
    }

    /// What a mode alone puts in each cell that it reaches.
    pub fn of_mode(&self, mode: &Mode) -> Vec<Share> {
        let width_hz = units::decay_rate(mode.t60) / TAU;
        let below = |hz: f64, at_strike: bool| {
            let blurred = 1.0 / (1.0 + (1.8 * (mode.hz - hz) / BLUR_HZ).exp());
            if at_strike && width_hz > 0.5 * BLUR_HZ { 0.5 + ((hz - mode.hz) / width_hz).atan() / PI } else { blurred }
        };
        let share = |band: &Range<f64>, at_strike| {
            Some(below(band.end, at_strike) - below(band.start, at_strike)).filter(|&share| share > 0.01)
        };
        self.shares(mode.gain.powi(2) / 2.0, mode.t60, share)
    }

    /// The same for a band of noise, whose two-pole filter spills into every other.
    pub fn of_noise(&self, noise: &NoiseBand) -> Vec<Share> {
        let warped = |hz: f64| (PI * hz / self.rate).tan();
        let below =
            |hz: f64| (2f64.sqrt() * (warped(hz) / warped(noise.hz) - warped(noise.hz) / warped(hz))).atan() / PI;
        // A two-pole band-pass has less of its power in its lower skirt than in its upper one.
        let lean = |band: &Range<f64>| {
            let (hz, centre) = (warped((band.start * band.end).sqrt()), warped(noise.hz));
            2.0 * hz * hz / (hz * hz + centre * centre) * (1.0 + centre * centre) / (1.0 + hz * hz)
        };
        self.shares(noise.level.powi(2), noise.t60, |band, _| Some(lean(band) * (below(band.end) - below(band.start))))
    }

    fn shares(&self, power: f64, t60: f64, share: impl Fn(&Range<f64>, bool) -> Option<f64>) -> Vec<Share> {
        let in_bands = |at_strike| {
            self.bands
                .iter()
                .enumerate()
                .filter_map(|(index, band)| Some((index, share(band, at_strike)?)))
                .collect::<Vec<_>>()
        };
        let (first, later, mut shares) = (in_bands(true), in_bands(false), Vec::new());
        for (index, span) in self.spans.iter().enumerate() {
            let (mean, nepers) = decayed(t60, span);
            let cell = |&(band, share): &(usize, f64)| Share {
                cell: index * self.bands.len() + band,
                power: power * mean * share,
                nepers,
            };
            shares.extend(if index == 0 { &first } else { &later }.iter().filter(|_| mean > 1e-12).map(cell));
        }
        shares
    }
}

pub(super) struct Share {
    pub cell: usize,
    pub power: f64,
    /// How far that power has fallen since the strike.
    pub nepers: f64,
}

/// The mean power over a span of a decay that starts at 1, and how many nepers down its energy there mostly lies.
pub(super) fn decayed(t60: f64, span: &Range<f64>) -> (f64, f64) {
    let rate = 2.0 * units::decay_rate(t60);
    let (before, within) = (rate * span.start, rate * (span.end - span.start));
    ((-before).exp() * -(-within).exp_m1() / within, before + 1.0 - within / within.exp_m1())
}
