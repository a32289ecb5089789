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
    whole(text, limits::SAMPLE_RATES, "hertz", 44_100)
}

pub(super) fn buffer(text: &str) -> std::result::Result<u32, String> {
    whole(text, limits::BUFFER_FRAMES, "frames", 256)
}

fn whole(text: &str, range: RangeInclusive<u32>, unit: &str, example: u32) -> std::result::Result<u32, String> {
    let (lowest, highest) = (range.start(), range.end());
    let number = text.trim().parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| format!("give a whole number of {unit} from {lowest} to {highest}, such as {example}"))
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
