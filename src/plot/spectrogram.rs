//! A spectrogram of a sound of any length, in bounded memory.

use std::f32::consts::TAU;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::axes::{Axis, Panel};
use super::canvas::{Canvas, Frame};
use crate::error::Result;

const LOWEST_HZ: f64 = 30.0;
const ROWS: usize = 1600;
/// When there are this many columns, neighbours are merged.
const COLUMNS: usize = 3000;
const RANGE_DB: f64 = 75.0;
/// Low partials lie close and need a long window. High ones need a short one, or their vibrato blurs.
const WINDOW_SECONDS: [f64; 2] = [0.17, 0.06];
const CROSSOVER_HZ: Range<f64> = 250.0..900.0;

pub(crate) struct Spectrogram {
    rate: f64,
    fft: Arc<dyn Fft<f32>>,
    windows: [Vec<f32>; 2],
    /// Samples that a later frame still needs.
    pending: Vec<f32>,
    samples: u64,
    frames: usize,
    frames_a_column: usize,
    /// The highest power in each row; 1 is a full-scale sine.
    columns: Vec<Vec<f32>>,
}

/// What part of a spectrogram is drawn.
#[derive(Clone)]
pub(super) struct View {
    pub hz: Range<f64>,
    pub db: Range<f64>,
}

impl Spectrogram {
    pub fn new(rate: u32) -> Self {
        let rate = f64::from(rate);
        let size = ((WINDOW_SECONDS[0] * rate) as usize).next_power_of_two();
        let windows = WINDOW_SECONDS.map(|seconds| window(size, (seconds * rate) as f32));
        let fft = FftPlanner::new().plan_fft_forward(size);
        let pending = vec![0.0; size / 2];
        Self { rate, fft, windows, pending, samples: 0, frames: 0, frames_a_column: 1, columns: Vec::new() }
    }

    /// Adds mono sound.
    pub fn push(&mut self, samples: &[f32]) {
        self.samples += samples.len() as u64;
        for piece in samples.chunks(self.fft.len()) {
            self.pending.extend(piece);
            while self.pending.len() >= self.fft.len() {
                self.add_frame();
            }
        }
    }

    pub fn save(mut self, path: &Path, title: &str) -> Result<()> {
        let mut canvas = Canvas::new(1600, 860, title);
        let view = self.view();
        let panel = self.draw(&mut canvas, Frame { left: 90, top: 64, width: 1410, height: 730 }, "", &view);
        panel.heat_scale(&mut canvas, view.db);
        canvas.save(path)
    }

    fn hop(&self) -> usize {
        (0.005 * self.rate) as usize
    }

    /// Rows are even in pitch, up to half the sample rate.
    fn rows_an_octave(&self) -> f64 {
        ROWS as f64 / (0.5 * self.rate / LOWEST_HZ).log2()
    }

    fn row_hz(&self, row: usize) -> f64 {
        LOWEST_HZ * (row as f64 / self.rows_an_octave()).exp2()
    }

    fn add_frame(&mut self) {
        if self.frames == self.columns.len() * self.frames_a_column {
            if self.columns.len() == COLUMNS {
                let louder = |pair: &[Vec<f32>]| pair[0].iter().zip(&pair[1]).map(|(a, b)| a.max(*b)).collect();
                self.columns = self.columns.chunks_exact(2).map(louder).collect();
                self.frames_a_column *= 2;
            }
            self.columns.push(vec![0.0; ROWS]);
        }
        // A wide column needs no more than one frame in eight, which still overlap.
        if self.frames.is_multiple_of(self.frames_a_column.min(8)) {
            let rows = self.rows();
            let column = self.columns.last_mut().into_iter().flatten();
            column.zip(rows).for_each(|(held, power)| *held = held.max(power));
        }
        self.frames += 1;
        self.pending.drain(..self.hop());
    }

    fn rows(&self) -> Vec<f32> {
        // One transform serves both windows, as its real and imaginary parts.
        let (size, [long, short]) = (self.fft.len(), &self.windows);
        let mut bins: Vec<_> = (0..size).map(|at| Complex32::new(long[at], short[at]) * self.pending[at]).collect();
        self.fft.process(&mut bins);
        let bin_hz = self.rate / size as f64;
        let power = |bin: usize| {
            let (upper, lower) = (bins[bin], bins[(size - bin) % size].conj());
            let short = (bin as f64 * bin_hz - CROSSOVER_HZ.start) / (CROSSOVER_HZ.end - CROSSOVER_HZ.start);
            let (long, short) = (1.0 - short.clamp(0.0, 1.0) as f32, short.clamp(0.0, 1.0) as f32);
            long * (upper + lower).norm_sqr() + short * (upper - lower).norm_sqr()
        };
        let step = self.rows_an_octave().recip().exp2();
        let edges = std::iter::successors(Some(LOWEST_HZ / bin_hz), |edge| Some(edge * step));
        let row = |edge: f64| {
            let (bin, along) = (edge as usize, edge.fract() as f32);
            let between = power(bin) * (1.0 - along) + power(bin + 1) * along;
            (bin + 1..=(edge * step) as usize).map(power).fold(between, f32::max)
        };
        edges.take(ROWS).map(row).collect()
    }

    /// The range of pitch and level that holds the sound.
    pub(super) fn view(&mut self) -> View {
        self.flush();
        let loudest = |row: usize| self.columns.iter().map(|column| column[row]).fold(1e-12, f32::max);
        let levels: Vec<f64> = (0..ROWS).map(|row| 10.0 * f64::from(loudest(row)).log10()).collect();
        let top = levels.iter().copied().fold(-60.0, f64::max);
        let low = levels.iter().position(|&db| db > top - 30.0).unwrap_or(0);
        let high = levels.iter().rposition(|&db| db > top - 50.0).unwrap_or(ROWS);
        let hz = (self.row_hz(low) / 1.6).max(LOWEST_HZ)..(self.row_hz(high) * 1.3).min(0.5 * self.rate);
        View { hz, db: top - RANGE_DB..top }
    }

    /// Takes the frames that reach past the end of the sound.
    fn flush(&mut self) {
        while (self.frames * self.hop()) as u64 <= self.samples {
            self.pending.resize(self.fft.len(), 0.0);
            self.add_frame();
        }
    }

    pub(super) fn draw(&mut self, canvas: &mut Canvas, frame: Frame, heading: &str, view: &View) -> Panel {
        self.flush();
        let seconds = Axis::linear("seconds", 0.0..(self.samples as f64 / self.rate).max(0.001));
        let panel = Panel::draw(canvas, frame, heading, seconds, Axis::logarithmic("Hz", view.hz.clone()));
        let row = |pixel: u32| {
            let hz = panel.y.value(f64::from(pixel) / f64::from(frame.height));
            (((hz / LOWEST_HZ).log2() * self.rows_an_octave()) as usize).min(ROWS - 1)
        };
        let rows: Vec<usize> = (0..=frame.height).map(row).collect();
        let column = |pixel: usize| pixel * self.frames / self.frames_a_column / frame.width as usize;
        canvas.heat_map(frame, |x, y| {
            let columns = &self.columns[column(x)..column(x + 1).max(column(x) + 1)];
            let cells = columns.iter().flat_map(|column| &column[rows[y]..rows[y + 1].max(rows[y] + 1)]);
            let db = 10.0 * f64::from(cells.copied().fold(1e-20, f32::max)).log10();
            (db - view.db.start) / (view.db.end - view.db.start)
        });
        panel
    }
}

/// A Blackman window of `length` in the middle of `size` samples, which sums to 1.
fn window(size: usize, length: f32) -> Vec<f32> {
    let at = |index: usize| {
        let turn = TAU * ((index as f32 - size as f32 / 2.0) / length).clamp(-0.5, 0.5);
        (0.42 + 0.5 * turn.cos() + 0.08 * (2.0 * turn).cos()) / (0.42 * length)
    };
    (0..size).map(at).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_tone_shows_at_its_pitch_and_level_in_bounded_memory() {
        let mut picture = Spectrogram::new(8000);
        let second: Vec<f32> = (0..8000).map(|frame| 0.1 * (TAU * frame as f32 / 8.0).sin()).collect();
        (0..40).for_each(|_| picture.push(&second));
        let column = &picture.columns[1000];
        let row = (0..ROWS).max_by(|&a, &b| column[a].total_cmp(&column[b])).unwrap();
        assert!((picture.row_hz(row) - 1000.0).abs() < 5.0 && (column[row] - 0.01).abs() < 0.001);
        assert!(picture.columns.len() <= COLUMNS);
    }

    #[test]
    fn silence_and_awkward_titles_make_a_picture() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("empty.SVG");
        Spectrogram::new(48_000).save(&path, "<b> & \u{1}").unwrap();
        assert!(std::fs::read_to_string(path).unwrap().contains("<title>&lt;b&gt; &amp;  </title>"));
        assert!(Spectrogram::new(48_000).save(&folder.path().join("a.jpg"), "").is_err());
    }
}
