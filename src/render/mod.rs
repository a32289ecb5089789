//! A performance or a sample set to files, as fast as it will go.

mod ending;
mod input;
mod performance;
mod sample_set;
mod sfz;

use std::path::Path;

pub(crate) use self::ending::Ending;
pub(crate) use self::input::Input;
use self::performance::Performance;
pub(crate) use self::sample_set::{SampleSet, Sampling};
use crate::engine::Engine;
use crate::ensemble::Ensemble;
use crate::error::{Error, Result};
use crate::files::{Output, WavSpec, WavWriter};

/// Sound is kept this long after it was last above [`Ending::QUIET`].
const AFTER_QUIET_SECONDS: f64 = 0.1;

#[derive(Clone, Copy)]
pub(crate) enum Length {
    /// With no fade.
    Exactly { seconds: f64 },
    /// Until the sound has died away after the last event, or for `tail` seconds.
    RingOut { last_event: f64, tail: f64 },
}

pub(crate) struct Render {
    pub ensemble: Ensemble,
    pub input: Option<Input>,
    pub spec: WavSpec,
    pub length: Length,
}

pub(crate) struct Rendered {
    pub seconds: f64,
    pub peak: f32,
    pub notices: Vec<String>,
}

impl Render {
    /// `watch` is shown each block of interleaved frames, and can stop the render with an error. Whatever goes wrong,
    /// a file that was at `path` stays as it was.
    pub fn write(self, path: &Path, mut watch: impl FnMut(&[f32]) -> Result<()>) -> Result<Rendered> {
        let (spec, rate) = (self.spec, f64::from(self.spec.rate));
        let frames = |seconds: f64| (seconds * rate).round() as u64;
        let (least, ending) = match self.length {
            Length::Exactly { seconds } => (seconds, None),
            Length::RingOut { last_event, tail } => (last_event, Some(Ending::new(last_event, tail))),
        };
        refuse_overlong(least, spec).map_err(|error| error.in_file(path))?;
        let output = Output::create(path)?;
        let failed = |cause| Error::io("write", path, &cause);
        let mut wav = WavWriter::new(output.file(), spec).map_err(failed)?;
        let mut performance = Performance::new(self.ensemble, self.input, spec);
        let (mut end, mut fade) = (frames(ending.map_or(least, |ending| ending.end)), ending.map(Ending::fade));
        let (mut peak, mut loud_until) = (0.0f32, 0);
        while wav.frames() < end {
            // The fade counts the engine's own frames, which run ahead of the file's.
            let until_fade = fade.map_or(u64::MAX, |(start, _)| frames(start).saturating_sub(wav.frames()));
            if let Some((_, seconds)) = fade.take_if(|_| until_fade == 0) {
                performance.engine.fade_out(seconds - Engine::LATENCY_FRAMES as f64 / rate);
                continue;
            }
            let block = performance.next_block((end - wav.frames()).min(until_fade))?;
            if let Some(last) = block.iter().rposition(|sample| sample.abs() >= Ending::QUIET) {
                loud_until = wav.frames() + (last / spec.channels) as u64;
            }
            peak = peak.max(f32::from_bits(block.iter().fold(0, |peak, sample| peak.max(sample.abs().to_bits()))));
            watch(block)?;
            wav.write(block).map_err(failed)?;
            let now = wav.frames() as f64 / rate;
            if fade.is_some() && ending.is_some_and(|ending| ending.is_over(now, performance.engine.ceiling())) {
                end = end.min(wav.frames().max(loud_until + frames(AFTER_QUIET_SECONDS)));
            }
        }
        // The engine's ceiling is a bound, so the sound may have gone quiet some time before it said so.
        if ending.is_some_and(|ending| loud_until < frames(ending.fade().0)) {
            end = end.min(frames(least).max(loud_until + frames(AFTER_QUIET_SECONDS)));
        }
        wav.finish_at(end).map_err(failed)?;
        output.commit()?;
        Ok(Rendered { seconds: end as f64 / rate, peak, notices: performance.ensemble.take_notices() })
    }
}

fn refuse_overlong(seconds: f64, spec: WavSpec) -> Result<()> {
    let most = spec.max_frames() as f64 / f64::from(spec.rate);
    if seconds <= most {
        return Ok(());
    }
    let message =
        format!("{seconds:.0} s is past the limit: a WAV file ends at 4 GiB, which is {most:.0} s in this format");
    Err(Error::invalid(message).hint("render less with --seconds, or lower --rate, --channels or --format"))
}
