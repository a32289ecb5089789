//! One strike, cut out of a recording.

use super::{fade, signal, strikes};
use crate::bell::units;
use crate::error::{Error, Result};
use crate::files::Audio;

const SHORTEST_SECONDS: f64 = 0.15;
/// No more than this is analysed after the onset.
const LONGEST_SECONDS: f64 = 60.0;
const MOST_SAMPLES: usize = 6_000_000;
/// So much is kept from before the onset, to learn what was sounding already.
const LEAD_SECONDS: f64 = 1.0;

pub(crate) struct Take {
    pub rate: f64,
    /// The frame of the recording at which the bell is struck.
    pub onset: usize,
    /// From the onset, for as long as the bell rings freely.
    pub channels: Vec<Vec<f64>>,
    /// The mean of the channels, from a little before the onset to the next strike or the end.
    whole: Vec<f64>,
    lead: usize,
    /// Each channel before the onset.
    pub leads: Vec<Vec<f64>>,
    pub clipped: bool,
    pub notices: Vec<String>,
}

impl Take {
    pub fn cut(audio: Audio) -> Result<Self> {
        let (rate, mut notices) = (f64::from(audio.rate), Vec::new());
        let mut channels = sounding_channels(audio)?;
        let Some(mut run) = strikes::free_ringing(&channels, rate) else { return Err(no_bell()) };
        if (run.len() as f64) < SHORTEST_SECONDS * rate {
            return Err(Error::invalid("the sound is too short to analyse").hint("let the bell ring for some seconds"));
        }
        if run.end < channels[0].len() {
            let (start, end) = (run.start as f64 / rate, run.end as f64 / rate);
            notices.push(format!("there is a second strike; only {start:.2} to {end:.2} s is analysed"));
        }
        let longest = ((LONGEST_SECONDS * rate) as usize).min(MOST_SAMPLES / channels.len().min(8));
        run.end = run.end.min(run.start + longest);
        let lead = run.start.min((LEAD_SECONDS * rate) as usize);
        channels.iter_mut().for_each(|channel| *channel = channel[run.start - lead..run.end].to_vec());
        let clipped = channels.iter().map(|channel| clipped_samples(&channel[lead..])).sum::<usize>();
        if clipped > 0 {
            notices.push(format!("the recording is clipped ({clipped} samples), which adds false partials"));
        }
        channels.iter_mut().for_each(|channel| remove_offset(channel));
        if channels_cancel(&channels) {
            notices.push("the channels cancel each other, so only the first is analysed".to_owned());
            channels.truncate(1);
        }
        let whole = signal::mean(&channels);
        let leads = channels.iter_mut().map(|channel| channel.drain(..lead).collect()).collect();
        let sounding = whole[lead..].iter().rposition(|&sample| sample != whole[whole.len() - 1]).unwrap_or(0) + 2;
        channels.iter_mut().for_each(|channel| channel.truncate(sounding.max((SHORTEST_SECONDS * rate) as usize)));
        let unfaded = fade::unfaded_frames(&channels, rate);
        channels.iter_mut().for_each(|channel| channel.truncate(unfaded));
        Ok(Self { rate, onset: run.start, channels, whole, lead, leads, clipped: clipped > 0, notices })
    }

    /// The length of the free ringing.
    pub fn frames(&self) -> usize {
        self.channels[0].len()
    }

    pub fn seconds(&self) -> f64 {
        self.frames() as f64 / self.rate
    }

    /// The mean of the channels from the onset, with any fade.
    pub fn mean(&self) -> &[f64] {
        &self.whole[self.lead..]
    }

    /// The mean of the channels before the onset.
    pub fn before(&self) -> &[f64] {
        &self.whole[..self.lead]
    }

    /// The stretch that fit is measured on: the mean, high-passed half an octave below `hum_hz` with zero phase,
    /// for 4 s from the onset or 70 % of what is left.
    pub fn fit_stretch(&self, hum_hz: f64) -> Vec<f64> {
        let frames = (4.0 * self.rate).min(0.7 * self.mean().len() as f64) as usize;
        let enough = self.whole.len().min(self.lead + frames + self.rate as usize);
        let cutoff = hum_hz * units::ratio(-600.0) / self.rate;
        signal::high_pass_zero_phase(&self.whole[..enough], cutoff)[self.lead..][..frames].to_vec()
    }
}

pub(super) fn no_bell() -> Error {
    Error::invalid("no bell was found in the recording, only noise or steady tones")
        .hint("record one clear strike, and let it ring")
}

/// Copies of one channel count once.
fn sounding_channels(mut audio: Audio) -> Result<Vec<Vec<f64>>> {
    if audio.channels.iter().all(|channel| channel.iter().all(|sample| (sample - channel[0]).abs() < 1e-9)) {
        return Err(
            Error::invalid("the recording is silent: there is no bell in it").hint("check the recorder's input")
        );
    }
    if audio.channels.iter().all(|channel| *channel == audio.channels[0]) {
        audio.channels.truncate(1);
    }
    let widened = |channel: Vec<f32>| channel.into_iter().map(f64::from).collect::<Vec<f64>>();
    let mut channels: Vec<Vec<f64>> = audio.channels.into_iter().map(widened).collect();
    // The strike is looked for in the first two, and some inputs of a many-channel recorder may be unused.
    if channels.len() > 2 {
        channels.sort_by_cached_key(|channel| std::cmp::Reverse(signal::energy(channel).to_bits()));
    }
    Ok(channels)
}

fn remove_offset(samples: &mut [f64]) {
    let offset = samples.iter().sum::<f64>() / samples.len() as f64;
    samples.iter_mut().for_each(|sample| *sample -= offset);
}

/// One channel is the other upside down, as from a miswired cable.
fn channels_cancel(channels: &[Vec<f64>]) -> bool {
    let power = channels.iter().map(|channel| signal::energy(channel)).sum::<f64>() / channels.len() as f64;
    signal::energy(&signal::mean(channels)) < 0.003 * power
}

/// Clipping, even if the level was lowered afterwards, piles samples up at the peak. A clean tone has more of them
/// just below it.
fn clipped_samples(samples: &[f64]) -> usize {
    let peak = signal::peak(samples);
    let within =
        |from: f64, to: f64| samples.iter().filter(|sample| (from..=to).contains(&(sample.abs() / peak))).count();
    let (at_peak, below) = (within(0.9995, 1.0), within(0.99, 0.9995));
    if at_peak >= 6 && at_peak > below { at_peak } else { 0 }
}
