//! Reads sound files, told apart by their content.
//!
//! A container's module gives [`packets`], the [`decoder`] turns them into samples, the [`timeline`] keeps those in
//! their place when some are lost, and the [`reader`] joins a file's streams into one sound.

mod aiff;
mod caf;
mod chunks;
mod container;
mod damage;
mod decoder;
mod limits;
mod mp4;
mod mpeg;
mod mpeg_frame;
mod ogg;
mod opus;
mod packets;
mod reader;
#[cfg(test)]
mod tests;
mod timeline;
mod view;
mod wave;

use std::ops::Range;
use std::path::Path;

pub(crate) use self::reader::AudioReader;
use self::view::FileView;
use super::shown;
use crate::error::{Error, Result};

/// A whole sound: at least one channel, all of one length, every sample finite.
#[derive(Clone, Debug)]
pub(crate) struct Audio {
    pub rate: u32,
    pub channels: Vec<Vec<f32>>,
    /// Frames that were lost to damage, earliest first. They are silent, so what follows them keeps its time.
    pub gaps: Vec<Range<usize>>,
    /// What was wrong with the file. They do not name it.
    pub notices: Vec<String>,
}

impl Audio {
    pub fn new(rate: u32, channels: Vec<Vec<f32>>) -> Self {
        Self { rate, channels, gaps: Vec::new(), notices: Vec::new() }
    }

    /// Refuses a sound longer than `max_seconds`. A file that was cut short gives what it holds.
    pub fn read(path: &Path, max_seconds: f64) -> Result<Self> {
        Self::collect(AudioReader::open(path)?, max_seconds).map_err(|error| error.in_file(shown(path)))
    }

    /// Reads a sound that is embedded in the binary. `name` is for messages.
    pub fn decode(name: &Path, bytes: &'static [u8], max_seconds: f64) -> Result<Self> {
        let reader = AudioReader::start(name, FileView::of_bytes(bytes.into()))?;
        Self::collect(reader, max_seconds).map_err(|error| error.in_file(name))
    }

    fn collect(mut reader: AudioReader, max_seconds: f64) -> Result<Self> {
        let (rate, count) = (reader.rate(), reader.channels());
        let max_frames = ((max_seconds * f64::from(rate)) as usize).min(limits::SAMPLES / count);
        let mut audio = Self::new(rate, vec![Vec::new(); count]);
        while let Some(block) = reader.next_block()? {
            if audio.frames() + block.len() / count > max_frames {
                let seconds = max_frames / rate as usize;
                let message = format!("the sound is too long: the limit is {seconds} s at its rate and channel count");
                return Err(Error::invalid(message).hint("cut out the part that you need in a sound editor"));
            }
            for (first, channel) in audio.channels.iter_mut().enumerate() {
                channel.extend(block.iter().skip(first).step_by(count));
            }
        }
        audio.channels.iter_mut().for_each(Vec::shrink_to_fit);
        let mut damage = reader.into_damage();
        damage.find_dropouts(&audio.channels, rate);
        Ok(Self { notices: damage.notices(rate), gaps: damage.gaps, ..audio })
    }

    pub fn frames(&self) -> usize {
        self.channels[0].len()
    }

    /// The mean of the channels.
    pub fn mean(&self) -> Vec<f32> {
        let share = 1.0 / self.channels.len() as f32;
        (0..self.frames()).map(|frame| self.channels.iter().map(|channel| channel[frame] * share).sum()).collect()
    }
}
