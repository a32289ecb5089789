//! One strike, cut out of a recording.

use std::ops::Range;

use super::recording::Recording;
use super::ringing::Ringing;
use super::{fade, signal};
use crate::bell::units;
use crate::error::{Error, Result};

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
    /// The seconds after the onset in which damage was bridged.
    pub gaps: Vec<Range<f64>>,
    pub clipped: bool,
    pub notices: Vec<String>,
}

impl Take {
    /// Cuts out the frames of `ringing`, with what lies before them back to the frame `undisturbed_since`.
    pub(super) fn cut(recording: &Recording, ringing: &Range<usize>, undisturbed_since: usize) -> Result<Self> {
        let (rate, mut notices, mut run) = (recording.rate, Vec::new(), ringing.clone());
        if (run.len() as f64) < SHORTEST_SECONDS * rate {
            return Err(Error::invalid("the sound is too short to analyse").hint("let the bell ring for some seconds"));
        }
        let longest = ((LONGEST_SECONDS * rate) as usize).min(MOST_SAMPLES / recording.channels.len().min(8));
        run.end = run.end.min(run.start + longest);
        let lead = run.start.saturating_sub(undisturbed_since).min((LEAD_SECONDS * rate) as usize);
        let widened = |channel: &Vec<f32>| channel[run.start - lead..run.end].iter().copied().map(f64::from).collect();
        let mut channels: Vec<Vec<f64>> = recording.channels.iter().map(widened).collect();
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
        let seconds =
            |gap: &Range<usize>| recording.seconds(gap.start - run.start)..recording.seconds(gap.end - run.start);
        let gaps: Vec<Range<f64>> = recording.gaps.iter().filter(|gap| run.contains(&gap.start)).map(seconds).collect();
        let unfaded = fade::unfaded_frames(&channels, &gaps, rate);
        channels.iter_mut().for_each(|channel| channel.truncate(unfaded));
        Ok(Self { rate, onset: run.start, channels, whole, lead, leads, gaps, clipped: clipped > 0, notices })
    }

    /// Lays the channels of another stretch beside its own, as far as both last. They then share their poles.
    pub(super) fn join(mut self, other: Self) -> Self {
        let frames = self.frames().min(other.frames());
        self.channels.extend(other.channels);
        self.gaps.extend(other.gaps);
        self.channels.iter_mut().for_each(|channel| channel.truncate(frames));
        self
    }

    /// Takes out tones that were ringing already.
    pub(super) fn remove(&mut self, tones: &[Ringing]) {
        for tone in tones {
            tone.take_from(&mut self.channels, self.rate);
            let heard = self.lead.min((0.25 * tone.t60() * self.rate) as usize);
            let mut leads: Vec<Vec<f64>> =
                self.leads.iter_mut().map(|lead| lead.split_off(self.lead - heard)).collect();
            let earlier = tone.moved_by(-(heard as f64) / self.rate);
            earlier.take_from(&mut leads, self.rate);
            self.leads.iter_mut().zip(leads).for_each(|(lead, end)| lead.extend(end));
            super::ringing::add_ringing(&mut self.whole[self.lead - heard..], tone.pole / self.rate, -earlier.mean());
        }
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
