//! A performance or a sample set to files, as fast as it will go.

mod delivery;
mod encode;
mod ending;
mod input;
mod loudness;
mod performance;
mod sample_set;
mod spool;
mod stems;

pub(crate) use self::delivery::{Delivery, RenderObserver, Stem};
pub(crate) use self::encode::Encoding;
pub(crate) use self::ending::Ending;
pub(crate) use self::input::InputSound;
use self::loudness::Level;
use self::performance::Performance;
pub(crate) use self::sample_set::{SampleSet, Sampling};
use crate::engine::Engine;
use crate::ensemble::Ensemble;
use crate::error::Result;
use crate::files::WavSpec;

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
    pub input: Option<InputSound>,
    pub spec: WavSpec,
    pub length: Length,
}

pub(crate) struct Rendered {
    pub frames: u64,
    pub peak: f32,
    /// Of the finished file, when a loudness was asked for.
    pub level: Option<Level>,
    pub notices: Vec<String>,
}

impl Length {
    pub fn least_seconds(self) -> f64 {
        let (Self::Exactly { seconds } | Self::RingOut { last_event: seconds, .. }) = self;
        seconds
    }
}

impl Render {
    /// Gives `take` each block of interleaved frames, and stops if it fails. The blocks may run on past the frame count
    /// that is returned, and what lies beyond it is to be dropped.
    fn run(self, mut take: impl FnMut(&[f32]) -> Result<()>) -> Result<Rendered> {
        let (spec, rate, least) = (self.spec, f64::from(self.spec.rate), self.length.least_seconds());
        let frames = |seconds: f64| (seconds * rate).round() as u64;
        let ending = match self.length {
            Length::Exactly { .. } => None,
            Length::RingOut { last_event, tail } => Some(Ending::new(last_event, tail)),
        };
        let mut performance = Performance::new(self.ensemble, self.input, spec);
        let (mut end, mut fade) = (frames(ending.map_or(least, |ending| ending.end)), ending.map(Ending::fade));
        let (mut done, mut peak, mut loud_until) = (0, 0.0f32, 0);
        while done < end {
            // The fade counts the engine's own frames, which run ahead of the file's.
            let until_fade = fade.map_or(u64::MAX, |(start, _)| frames(start).saturating_sub(done));
            if let Some((_, seconds)) = fade.take_if(|_| until_fade == 0) {
                performance.engine.fade_out(seconds - Engine::LATENCY_FRAMES as f64 / rate);
                continue;
            }
            let block = performance.next_block((end - done).min(until_fade))?;
            if let Some(last) = block.iter().rposition(|sample| sample.abs() >= Ending::QUIET) {
                loud_until = done + (last / spec.channels) as u64;
            }
            peak = peak.max(peak_of(block));
            take(block)?;
            done += (block.len() / spec.channels) as u64;
            let now = done as f64 / rate;
            if fade.is_some() && ending.is_some_and(|ending| ending.is_over(now, performance.engine.ceiling())) {
                end = end.min(done.max(loud_until + frames(AFTER_QUIET_SECONDS)));
            }
        }
        // The engine's ceiling is a bound, so the sound may have gone quiet some time before it said so.
        if ending.is_some_and(|ending| loud_until < frames(ending.fade().0)) {
            end = end.min(frames(least).max(loud_until + frames(AFTER_QUIET_SECONDS)));
        }
        Ok(Rendered { frames: end, peak, level: None, notices: performance.ensemble.take_notices() })
    }
}

/// Magnitudes order as their bits do, which lets the loop run on whole vectors.
fn peak_of(samples: &[f32]) -> f32 {
    f32::from_bits(samples.iter().fold(0, |peak, sample| peak.max(sample.abs().to_bits())))
}

/// Refuses more than a WAV file can hold.
fn refuse_overlong(seconds: f64, spec: WavSpec) -> Result<()> {
    Encoding::Wav.check(spec, seconds)
}
