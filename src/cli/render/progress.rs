//! What follows a render as it goes: the progress bar, Ctrl-C and the spectrogram.

use indicatif::ProgressBar;

use crate::cli::console;
use crate::cli::interrupt::Interrupt;
use crate::error::Result;
use crate::plot::Spectrogram;
use crate::render::RenderObserver;

pub(super) struct Progress {
    bar: ProgressBar,
    interrupt: Interrupt,
    channels: usize,
    spectrogram: Option<Spectrogram>,
}

impl Progress {
    pub fn new(frames: u64, channels: usize, spectrogram: Option<Spectrogram>) -> Self {
        Self { bar: console::progress("rendering", frames), interrupt: Interrupt::watch(), channels, spectrogram }
    }

    pub fn finish(self) -> Option<Spectrogram> {
        self.bar.finish_and_clear();
        self.spectrogram
    }
}

impl RenderObserver for Progress {
    fn advance(&mut self, frames: u64) -> Result<()> {
        self.bar.inc(frames);
        self.interrupt.check()
    }

    fn hear(&mut self, samples: &[f32]) {
        if let Some(spectrogram) = &mut self.spectrogram {
            let mean = |frame: &[f32]| frame.iter().sum::<f32>() / frame.len() as f32;
            spectrogram.push(&samples.chunks_exact(self.channels).map(mean).collect::<Vec<_>>());
        }
    }
}
