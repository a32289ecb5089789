//! A sound file as the engine's audio input: two channels, at the engine's rate.

use std::collections::VecDeque;
use std::path::Path;

use crate::error::Result;
use crate::files::{AudioReader, shown};
use crate::resample::Resampler;

pub(crate) struct InputSound {
    reader: AudioReader,
    /// How long the sound is.
    pub seconds: f64,
    /// What is wrong with the file.
    pub notices: Vec<String>,
    resamplers: [Resampler; 2],
    ready: [VecDeque<f32>; 2],
}

impl InputSound {
    pub fn open(path: &Path, rate: u32) -> Result<Self> {
        // Compressed files may not say how long they are, or say it wrongly.
        let (mut counter, mut samples) = (AudioReader::open(path)?, 0);
        while let Some(block) = counter.next_block()? {
            samples += block.len();
        }
        let reader = AudioReader::open(path)?;
        Ok(Self {
            seconds: (samples / reader.channels()) as f64 / f64::from(reader.rate()),
            notices: counter.notices().iter().map(|notice| format!("{}: {notice}", shown(path).display())).collect(),
            resamplers: [(); 2].map(|()| Resampler::new(reader.rate(), rate)),
            ready: Default::default(),
            reader,
        })
    }

    /// Fills both channels, with silence once the file has ended. More than two channels are mixed down.
    pub(super) fn read(&mut self, channels: [&mut [f32]; 2]) -> Result<()> {
        const SILENCE: &[f32] = &[0.0; 1024];
        while self.ready[0].len() < channels[0].len() {
            let width = self.reader.channels();
            let (block, width) = self.reader.next_block()?.map_or((SILENCE, 1), |block| (block, width));
            for frame in block.chunks_exact(width) {
                let sides = frame.try_into().unwrap_or_else(|_| [frame.iter().sum::<f32>() / width as f32; 2]);
                for ((resampler, ready), sample) in self.resamplers.iter_mut().zip(&mut self.ready).zip(sides) {
                    resampler.push(sample, |sample| ready.push_back(sample));
                }
            }
        }
        for (channel, ready) in channels.into_iter().zip(&mut self.ready) {
            let count = channel.len();
            channel.iter_mut().zip(ready.drain(..count)).for_each(|(slot, sample)| *slot = sample);
        }
        Ok(())
    }
}
