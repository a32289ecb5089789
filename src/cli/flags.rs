//! Flags and value checks that several commands share.

use std::ops::RangeInclusive;

use crate::error::Result;
use crate::limits;
use crate::schema::Setting;

#[derive(clap::Args, Clone, Debug, Default)]
pub(super) struct Settings {
    /// Changes one value of the instrument, such as effects.lfo.rate=5. May be repeated
    #[arg(long = "set", value_name = "PATH=VALUE")]
    assignments: Vec<String>,
}

impl Settings {
    pub fn read(&self) -> Result<Vec<Setting>> {
        self.assignments.iter().map(|assignment| Setting::parse("--set", assignment)).collect()
    }
}

pub(super) fn rate(text: &str) -> std::result::Result<u32, String> {
    let (lowest, highest) = limits::SAMPLE_RATES.into_inner();
    let rate = text.trim().parse().ok().filter(|rate| limits::SAMPLE_RATES.contains(rate));
    rate.ok_or_else(|| format!("give a whole number of hertz from {lowest} to {highest}, such as 44100"))
}

pub(super) fn buffer(text: &str) -> std::result::Result<u32, String> {
    let (fewest, most) = limits::BUFFER_FRAMES.into_inner();
    let frames = text.trim().parse().ok().filter(|frames| limits::BUFFER_FRAMES.contains(frames));
    frames.ok_or_else(|| format!("give a whole number of frames from {fewest} to {most}, such as 256"))
}

/// A length above 0.
pub(super) fn seconds(text: &str) -> std::result::Result<f64, String> {
    number(text, f64::MIN_POSITIVE..=f64::MAX).ok_or_else(|| "give a number of seconds above 0, such as 2.5".to_owned())
}

pub(super) fn seconds_or_zero(text: &str) -> std::result::Result<f64, String> {
    number(text, 0.0..=f64::MAX).ok_or_else(|| "give a number of seconds, 0 or more, such as 2.5".to_owned())
}

fn number(text: &str, range: RangeInclusive<f64>) -> Option<f64> {
    text.trim().parse().ok().filter(|number| range.contains(number))
}
