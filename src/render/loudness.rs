//! Brings a render to a loudness by EBU R 128, and holds its true peaks down where the gain would push them too high.

use std::path::Path;

use ebur128::{EbuR128, Mode};

use super::spool::Spool;
use crate::bell::units;
use crate::error::{Error, Result};
use crate::files::AudioReader;

/// No true peak may reach this.
pub(super) const HIGHEST_PEAK_DB: f64 = -1.0;
/// The gain is worked out for each stretch of so many frames, and moves in straight lines between them.
const STRIDE: usize = 32;
const ATTACK_SECONDS: f64 = 0.003;
/// Longer than a cycle of the lowest hum, which would otherwise be distorted.
const HOLD_SECONDS: f64 = 0.025;
const RELEASE_SECONDS: f64 = 0.12;
/// Beyond this the bells would be crushed.
const MOST_LIMITING_DB: f64 = 30.0;
const CLOSE_ENOUGH_LU: f64 = 0.05;
pub(super) const PROMISED_LU: f64 = 0.4;
const MOST_TRIES: usize = 16;

#[derive(Clone, Copy)]
pub(crate) struct Level {
    pub lufs: f64,
    pub true_peak_db: f64,
}

/// A gain that changes with time.
pub(super) struct Gain {
    /// At the start of each stride. With none, the gain is 1.
    points: Vec<f32>,
    /// The most that a peak is held down.
    pub limiting_db: f64,
}

pub(super) struct Leveller<'a> {
    mix: &'a Spool,
    rate: u32,
    /// The true peak of each stride, in dB.
    peaks_db: Vec<f64>,
}

impl Gain {
    pub const NONE: Self = Self { points: Vec::new(), limiting_db: 0.0 };

    /// Scales interleaved frames, of which the first is number `start`.
    pub fn apply(&self, start: u64, samples: &mut [f32], channels: usize) {
        let Some(last) = self.points.len().checked_sub(1) else { return };
        for (frame, samples) in (start as usize..).zip(samples.chunks_exact_mut(channels)) {
            let [from, to] = [0, 1].map(|ahead| self.points[(frame / STRIDE + ahead).min(last)]);
            let gain = from + (to - from) * (frame % STRIDE) as f32 / STRIDE as f32;
            samples.iter_mut().for_each(|sample| *sample *= gain);
        }
    }

    /// Closes the sound over its last `frames`, since an end that was too faint to hear may no longer be.
    pub fn fade_end(&mut self, frames: usize) {
        let strides = frames / STRIDE;
        self.points.iter_mut().rev().zip(0..strides).for_each(|(gain, left)| *gain *= left as f32 / strides as f32);
    }
}

fn unmeasurable(cause: ebur128::Error) -> Error {
    Error::invalid(format!("the loudness cannot be measured ({cause})"))
}

fn meter(channels: usize, rate: u32, mode: Mode) -> Result<EbuR128> {
    EbuR128::new(channels as u32, rate, mode).map_err(unmeasurable)
}

/// The level of a sound file as a player will decode it.
pub(super) fn measure_file(path: &Path) -> Result<Level> {
    let mut reader = AudioReader::open(path)?;
    let mut meter = meter(reader.channels(), reader.rate(), Mode::I | Mode::TRUE_PEAK)?;
    while let Some(block) = reader.next_block()? {
        meter.add_frames_f32(block).map_err(unmeasurable)?;
    }
    let peak = (0..meter.channels()).filter_map(|channel| meter.true_peak(channel).ok()).fold(0.0, f64::max);
    Ok(Level { lufs: meter.loudness_global().map_err(unmeasurable)?, true_peak_db: units::db(peak) })
}

impl<'a> Leveller<'a> {
    pub fn new(mix: &'a Spool, rate: u32) -> Result<Self> {
        let (mut meter, mut peaks_db) = (meter(mix.channels, rate, Mode::TRUE_PEAK)?, Vec::new());
        mix.each_block(|_, block| {
            for stride in block.chunks(STRIDE * mix.channels) {
                meter.add_frames_f32(stride).map_err(unmeasurable)?;
                let peaks = (0..meter.channels()).filter_map(|channel| meter.prev_true_peak(channel).ok());
                peaks_db.push(units::db(peaks.fold(0.0, f64::max)));
            }
            Ok(())
        })?;
        Ok(Self { mix, rate, peaks_db })
    }

    /// The gain that gives `target` LUFS with no true peak over `ceiling_db`. `check` can stop the search.
    pub fn gain(&self, target: f64, ceiling_db: f64, mut check: impl FnMut() -> Result<()>) -> Result<Gain> {
        let unlimited_db = ceiling_db - self.peaks_db.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let (mut db, mut last) = (unlimited_db.min(200.0), None::<(f64, f64)>);
        for tries in 1.. {
            check()?;
            let gain = self.limited(db, ceiling_db);
            let lufs = self.loudness(&gain)?;
            let is_last = tries == MOST_TRIES || (db >= unlimited_db + MOST_LIMITING_DB && lufs < target);
            if (lufs - target).abs() < if is_last { PROMISED_LU } else { CLOSE_ENOUGH_LU } {
                return Ok(gain);
            }
            if !lufs.is_finite() {
                let error = Error::invalid("the sound has no loudness to set: it is silent, or shorter than 0.4 s");
                return Err(error.hint("leave out --loudness"));
            }
            if is_last {
                let error =
                    Error::invalid(format!("with its peaks under -1 dB this sound reaches only {lufs:.1} LUFS"));
                return Err(error.hint("ask for less, such as --loudness -16"));
            }
            // The more that the peaks are held down, the less each decibel of gain adds.
            let slope = last.map_or(1.0, |(last_db, last_lufs)| ((lufs - last_lufs) / (db - last_db)).clamp(0.05, 1.0));
            last = Some((db, lufs));
            db = (db + (target - lufs) / slope).min(unlimited_db + MOST_LIMITING_DB);
        }
        Ok(Gain::NONE)
    }

    fn loudness(&self, gain: &Gain) -> Result<f64> {
        let mut meter = meter(self.mix.channels, self.rate, Mode::I)?;
        self.mix.each_block(|start, block| {
            gain.apply(start, block, self.mix.channels);
            meter.add_frames_f32(block).map_err(unmeasurable)
        })?;
        meter.loudness_global().map_err(unmeasurable)
    }

    /// `db` of gain, less what keeps the peaks under the ceiling.
    fn limited(&self, db: f64, ceiling_db: f64) -> Gain {
        let strides = |seconds: f64| (seconds * f64::from(self.rate) / STRIDE as f64).ceil() as usize;
        let (attack, hold) = (strides(ATTACK_SECONDS), strides(HOLD_SECONDS));
        let recovery = (-1.0 / strides(RELEASE_SECONDS) as f64).exp();
        let count = self.peaks_db.len();
        // Each peak's cut is spread back over the attack, and a stride further because the meter shows a peak late.
        let mut cut = 0.0f64;
        let cuts = (0..=count).map(|point| {
            let near = &self.peaks_db[point.saturating_sub(hold)..(point + attack + 2).min(count)];
            cut = near.iter().map(|peak_db| peak_db + db - ceiling_db).fold(cut * recovery, f64::max);
            cut
        });
        let cuts: Vec<f64> = cuts.collect();
        // Every cut in this mean has seen the peak, so the ramp is complete when the peak comes.
        let ramped = |point: usize| {
            let recent = &cuts[point.saturating_sub(attack)..=point];
            units::gain(db - recent.iter().sum::<f64>() / recent.len() as f64) as f32
        };
        Gain { points: (0..=count).map(ramped).collect(), limiting_db: cuts.iter().copied().fold(0.0, f64::max) }
    }
}
