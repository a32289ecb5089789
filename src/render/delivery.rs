//! Takes a render to its files: the mix at its loudness, and the stems. None is replaced until all are whole.

use std::path::{Path, PathBuf};

use super::encode::Encoding;
use super::loudness::{self, Gain, Level, Leveller};
use super::spool::Spool;
use super::{AFTER_QUIET_SECONDS, Length, Render, Rendered, peak_of, stems};
use crate::error::{Error, Result};
use crate::files::{Output, SampleFormat, WavSpec, WavWriter};

/// Meters differ on a true peak by a few tenths of a decibel, and by more at low rates.
const PEAK_MARGIN_DB: f64 = 0.2;
const LOW_RATE_PEAK_MARGIN_DB: f64 = 0.7;
/// Limiting that is worth a notice.
const AUDIBLE_LIMITING_DB: f64 = 3.0;
const ENCODING_TRIES: usize = 6;

pub(crate) struct Delivery {
    pub path: PathBuf,
    pub encoding: Encoding,
    pub title: String,
    /// In LUFS.
    pub loudness: Option<f64>,
    pub stems: Vec<Stem>,
}

pub(crate) struct Stem {
    pub path: PathBuf,
    pub title: String,
    /// The part alone.
    pub render: Render,
}

pub(crate) trait RenderObserver {
    /// So many more frames have been rendered, perhaps none. An error stops the work.
    fn advance(&mut self, frames: u64) -> Result<()>;
    /// The mix's next interleaved frames, as its file has them.
    fn hear(&mut self, samples: &[f32]);
}

impl Delivery {
    /// Whatever goes wrong, the files that were there stay as they were.
    pub fn write(mut self, render: Render, watcher: &mut impl RenderObserver) -> Result<Rendered> {
        let (spec, length) = (render.spec, render.length);
        self.encoding.check(spec, length.least_seconds()).map_err(|error| error.in_file(&self.path))?;
        if self.encoding == Encoding::Wav && self.loudness.is_none() && self.stems.is_empty() {
            return self.write_straight(render, watcher);
        }
        let (mix, mut rendered) = spool(render, &self.path, watcher)?;
        let (output, gain) = match self.loudness {
            Some(target) => self.level(&mix, spec, length, target, &mut rendered, watcher)?,
            None => (self.encode(&mix, spec, &Gain::NONE, watcher)?, Gain::NONE),
        };
        let stems = self.encode_stems(&mix, spec, &gain, &mut rendered.notices, watcher)?;
        mix.each_block(|start, block| {
            gain.apply(start, block, spec.channels);
            watcher.hear(block);
            Ok(())
        })?;
        stems.into_iter().chain([output]).try_for_each(Output::commit)?;
        Ok(rendered)
    }

    fn write_straight(&self, render: Render, watcher: &mut impl RenderObserver) -> Result<Rendered> {
        let (output, channels) = (Output::create(&self.path)?, render.spec.channels);
        let failed = |cause| Error::io("write", &self.path, &cause);
        let mut wav = WavWriter::new(output.file(), render.spec).map_err(failed)?;
        let rendered = render.run(|block| {
            watcher.hear(block);
            watcher.advance((block.len() / channels) as u64)?;
            wav.write(block).map_err(failed)
        })?;
        wav.finish_at(rendered.frames).map_err(failed)?;
        output.commit().map(|()| rendered)
    }

    fn encode(&self, mix: &Spool, spec: WavSpec, gain: &Gain, watcher: &mut impl RenderObserver) -> Result<Output> {
        let output = Output::create(&self.path)?;
        let failed = |cause| Error::io("write", &self.path, &cause);
        let mut encoder = self.encoding.start(&output, spec, &self.title).map_err(failed)?;
        mix.each_block(|start, block| {
            watcher.advance(0)?;
            gain.apply(start, block, spec.channels);
            encoder.add(block).map_err(failed)
        })?;
        encoder.close().map_err(failed)?;
        Ok(output)
    }

    /// The finished file is measured, because a lossy encoder moves the peaks.
    fn level(
        &self,
        mix: &Spool,
        spec: WavSpec,
        length: Length,
        target: f64,
        rendered: &mut Rendered,
        watcher: &mut impl RenderObserver,
    ) -> Result<(Output, Gain)> {
        let leveller = Leveller::new(mix, spec.rate)?;
        let margin_db = if spec.rate < 44_100 { LOW_RATE_PEAK_MARGIN_DB } else { PEAK_MARGIN_DB };
        let highest_db = loudness::HIGHEST_PEAK_DB - margin_db;
        let (mut ceiling_db, mut aim) = (highest_db - 0.1, target);
        for _ in 0..ENCODING_TRIES {
            let mut gain = leveller.gain(aim, ceiling_db, || watcher.advance(0))?;
            if matches!(length, Length::RingOut { .. }) {
                gain.fade_end((AFTER_QUIET_SECONDS * f64::from(spec.rate)) as usize);
            }
            let output = self.encode(mix, spec, &gain, watcher)?;
            let level @ Level { lufs, true_peak_db } = loudness::measure_file(output.temporary_path())?;
            if true_peak_db <= highest_db && (lufs - target).abs() < loudness::PROMISED_LU {
                let limited =
                    format!("to reach this loudness, peaks are held down by up to {:.0} dB", gain.limiting_db);
                rendered.notices.extend((gain.limiting_db > AUDIBLE_LIMITING_DB).then_some(limited));
                rendered.level = Some(level);
                return Ok((output, gain));
            }
            ceiling_db -= if true_peak_db > highest_db { true_peak_db - highest_db + 0.1 } else { 0.0 };
            aim += target - lufs;
        }
        let error = Error::invalid("this kind of file cannot keep to that loudness with its peaks under -1 dB");
        Err(error.in_file(&self.path).hint("ask for less, or write WAV or FLAC"))
    }

    fn encode_stems(
        &mut self,
        mix: &Spool,
        spec: WavSpec,
        gain: &Gain,
        notices: &mut Vec<String>,
        watcher: &mut impl RenderObserver,
    ) -> Result<Vec<Output>> {
        let (mut files, mut solos) = (Vec::new(), Vec::new());
        for Stem { path, title, render } in self.stems.drain(..) {
            solos.push(spool(render, &path, watcher)?.0);
            files.push((Output::create(&path)?, path, title));
        }
        let failed = |index: usize, cause| Error::io("write", &files[index].1, &cause);
        let start = |index: usize| {
            self.encoding.start(&files[index].0, spec, &files[index].2).map_err(|cause| failed(index, cause))
        };
        let mut encoders = (0..files.len()).map(start).collect::<Result<Vec<_>>>()?;
        let mut peak = 0.0f32;
        if !solos.is_empty() {
            stems::reconcile(mix, &solos, spec.rate, |index, start, block| {
                watcher.advance(0)?;
                gain.apply(start, block, spec.channels);
                peak = peak.max(peak_of(block));
                encoders[index].add(block).map_err(|cause| failed(index, cause))
            })?;
        }
        for (index, encoder) in encoders.into_iter().enumerate() {
            encoder.close().map_err(|cause| failed(index, cause))?;
        }
        if peak > 1.0 && spec.format != SampleFormat::F32 {
            notices
                .push("a stem is louder alone than in the mix, and is clipped; write WAV with --format f32".to_owned());
        }
        Ok(files.into_iter().map(|(output, ..)| output).collect())
    }
}

fn spool(render: Render, beside: &Path, watcher: &mut impl RenderObserver) -> Result<(Spool, Rendered)> {
    let mut spool = Spool::new(beside, render.spec.channels)?;
    let rendered = render.run(|block| {
        watcher.advance((block.len() / spool.channels) as u64)?;
        spool.append(block)
    })?;
    spool.frames = rendered.frames;
    Ok((spool, rendered))
}
