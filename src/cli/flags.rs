//! Flags and value checks that several commands share.

use std::ops::RangeInclusive;

use crate::error::Result;
use crate::limits;
use crate::schema::Setting;
use crate::score::{BarRange, Request};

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

/// The flags that choose what is played of a score.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Practice")]
pub(super) struct Practice {
    /// Plays only these: MIDI channels such as 1,10, or in other scores, parts by number or name
    #[arg(long, value_name = "LIST")]
    solo: Vec<String>,
    /// Leaves these channels or parts out
    #[arg(long, value_name = "LIST")]
    mute: Vec<String>,
    /// Begins this far into the score, counted at its own speed
    #[arg(long, value_name = "SECONDS", value_parser = seconds_or_zero, allow_negative_numbers = true)]
    start: Option<f64>,
    /// Plays only these bars: 5-8, 5 alone, or 5- to the end
    #[arg(long, value_name = "A-B", conflicts_with = "start")]
    bars: Option<BarRange>,
    /// 0.5 is half as fast, at the same pitch
    #[arg(long, value_name = "FACTOR", value_parser = speed, allow_negative_numbers = true)]
    speed: Option<f64>,
    /// Moves the score's keys, and not a keyboard's
    #[arg(long, value_name = "SEMITONES", value_parser = semitones, allow_negative_numbers = true)]
    transpose: Option<i32>,
}

impl Practice {
    pub fn request(&self) -> Request {
        let Self { solo, mute, start, bars, speed, transpose } = self.clone();
        Request { solo, mute, start, bars, speed, transpose: transpose.unwrap_or(0), ..Request::default() }
    }
}

/// The flags of the commands that sound a score.
#[derive(clap::Args, Clone, Debug, Default)]
pub(super) struct Playing {
    /// A pattern to play in place of a score, at four seconds a cycle, such as "c5 [e5 g5]*2"
    #[arg(long, value_name = "STRING", conflicts_with = "score", allow_hyphen_values = true)]
    pattern: Option<String>,
    #[command(flatten)]
    practice: Practice,
    /// Adds a metronome, and counts one bar in
    #[arg(long)]
    click: bool,
}

impl Playing {
    pub fn request(&self) -> Request {
        Request { pattern: self.pattern.clone(), click: self.click, ..self.practice.request() }
    }
}

fn speed(text: &str) -> std::result::Result<f64, String> {
    number(text, 0.01..=100.0).ok_or_else(|| "give a factor from 0.01 to 100, such as 0.75".to_owned())
}

fn semitones(text: &str) -> std::result::Result<i32, String> {
    let whole = number(text, -127.0..=127.0).filter(|number| number.fract() == 0.0);
    whole
        .map(|number| number as i32)
        .ok_or_else(|| "give a whole number of semitones from -127 to 127, such as -2".to_owned())
}
