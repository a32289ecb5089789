//! Keeps one stream's sound in its place: the encoder's priming and padding are cut, and what was lost becomes silence.

use std::collections::VecDeque;

use symphonia::core::errors::Error as Fault;

use super::decoder::{DecodedBlock, Decoder};
use super::limits;
use super::packets::{Coded, Outcome, PacketPlace, Stream};

/// After a loss, a lossy decoder is wrong for about this long.
const SETTLING_SECONDS: f64 = 0.08;
/// A file that is short of its promise by less than this is whole.
const ROUNDING_SECONDS: f64 = 0.1;
const SILENT_BLOCK_FRAMES: usize = 1 << 14;

pub(super) enum Stretch {
    Sound(DecodedBlock),
    /// Silence, in place of sound that was lost.
    Gap(DecodedBlock),
}

pub(super) struct StreamTimeline {
    stream: Stream,
    decoder: Decoder,
    /// The rate and channels, once a packet has told them.
    shape: Option<(u32, usize)>,
    /// Frames so far, with the priming.
    frames: usize,
    /// The time stamp that the next packet should have, but for those that have `failed` since.
    due: f64,
    failed: usize,
    packet_frames: usize,
    /// What is still to be silenced after a loss: bytes first, then seconds.
    settling: (usize, f64),
    /// The latest sound waits, in case damage turns out to start within it.
    held: Option<DecodedBlock>,
    ready: VecDeque<Stretch>,
}

impl StreamTimeline {
    pub fn new(stream: Stream) -> Outcome<Self> {
        let decoder = Decoder::new(&stream.codec)?;
        let ready = VecDeque::new();
        let settling = (0, 0.0);
        Ok(Self {
            stream,
            decoder,
            shape: None,
            frames: 0,
            due: 0.0,
            failed: 0,
            packet_frames: 0,
            settling,
            held: None,
            ready,
        })
    }

    pub fn add(&mut self, packets: Vec<Coded>, place: PacketPlace) -> Outcome<()> {
        if let PacketPlace::AfterLoss(seconds) = place {
            self.lose(seconds)?;
        }
        let decoded: Vec<_> = packets.into_iter().filter_map(|packet| self.decode(packet)).collect();
        let Some(rate) = decoded.first().map(|(_, block)| f64::from(block.rate)) else { return Ok(()) };
        self.packet_frames = decoded.iter().map(|(_, block)| block.frames()).max().unwrap_or(0);
        let seconds = decoded.iter().map(|(_, block)| block.frames()).sum::<usize>() as f64 / rate;
        let failed_seconds = (std::mem::take(&mut self.failed) * self.packet_frames) as f64 / rate;
        let stamp = match place {
            PacketPlace::StartsAt(start) => start,
            PacketPlace::EndsAt(end) => end - seconds,
            _ => self.due + failed_seconds,
        };
        let by_stamp = stamp - self.due;
        let is_stamp_news = (by_stamp - failed_seconds).abs() > self.stream.jitter + 0.5 / rate;
        // A stamp that goes back, or that is only a clock's jitter, does not move the sound.
        let lost = if is_stamp_news && by_stamp > 0.0 { by_stamp } else { failed_seconds };
        if lost > 0.0 {
            self.lose(lost)?;
        }
        match place {
            PacketPlace::OpensUntil(end) => self.due = end,
            PacketPlace::ClosesAt(end) => self.close_after(end - stamp, rate),
            _ => self.due = stamp + seconds,
        }
        decoded.into_iter().for_each(|(bytes, block)| self.keep(bytes, block));
        Ok(())
    }

    /// The packet's length in bytes, and its sound.
    fn decode(&mut self, packet: Coded) -> Option<(usize, DecodedBlock)> {
        let bytes = packet.bytes.len();
        let fits = |block: &DecodedBlock| {
            *self.shape.get_or_insert((block.rate, block.channels)) == (block.rate, block.channels)
        };
        let block = self.decoder.decode(packet).ok().filter(|block| block.channels > 0).filter(fits);
        self.failed += usize::from(block.is_none() && bytes > 0);
        Some((bytes, block?))
    }

    fn close_after(&mut self, seconds: f64, rate: f64) {
        if seconds > 0.0 {
            self.stream.length = Some(self.frames as f64 / rate + seconds - self.stream.priming);
        }
    }

    fn lose(&mut self, seconds: f64) -> Outcome<()> {
        if seconds > limits::GAP_SECONDS {
            return Err(Fault::DecodeError("its time stamps jump"));
        }
        let Some((rate, channels)) = self.shape else { return Ok(()) };
        if self.decoder.spreads_damage() {
            self.settling = (self.decoder.reservoir_bytes(), SETTLING_SECONDS);
        }
        // Without a checksum, the packet in which the damage starts may have been decoded as noise.
        if let Some(block) = self.held.take() {
            self.ready.push_back(if self.decoder.spreads_damage() { gap(block) } else { Stretch::Sound(block) });
        }
        let mut frames = (seconds * f64::from(rate)).round() as usize;
        while frames > 0 {
            let part = frames.min(SILENT_BLOCK_FRAMES);
            let silence = self.trim(DecodedBlock { rate, channels, samples: vec![0.0; part * channels] });
            self.ready.push_back(Stretch::Gap(silence));
            frames -= part;
        }
        Ok(())
    }

    fn keep(&mut self, bytes: usize, block: DecodedBlock) {
        let seconds = block.frames() as f64 / f64::from(block.rate);
        let block = self.trim(block);
        match &mut self.settling {
            (bytes_left @ 1.., _) => *bytes_left = bytes_left.saturating_sub(bytes),
            (_, seconds_left) if *seconds_left > 0.0 => *seconds_left -= seconds,
            _ => return self.ready.extend(self.held.replace(block).map(Stretch::Sound)),
        }
        self.ready.push_back(gap(block));
    }

    /// Counts the block's frames, and takes the priming and the padding out of it.
    fn trim(&mut self, mut block: DecodedBlock) -> DecodedBlock {
        let (start, channels, rate) = (self.frames, block.channels, f64::from(block.rate));
        self.frames += block.frames();
        let samples_until =
            |seconds: f64| ((seconds * rate).round() as usize).saturating_sub(start).saturating_mul(channels);
        if let Some(length) = self.stream.length {
            block.samples.truncate(samples_until(self.stream.priming + length));
        }
        block.samples.drain(..samples_until(self.stream.priming).min(block.samples.len()));
        block
    }

    pub fn next(&mut self) -> Option<Stretch> {
        self.ready.pop_front()
    }

    /// Lets the last sound out. `is_broken` says that the container could not be read to its end.
    pub fn finish(&mut self, is_broken: bool) -> StreamEnd {
        let is_damaged = is_broken || self.failed > 0;
        self.ready.extend(self.held.take().map(Stretch::Sound));
        let rate = self.shape.map_or(1.0, |(rate, _)| f64::from(rate));
        let seconds = (self.frames as f64 / rate - self.stream.priming).max(0.0);
        let missing = self.stream.promised.map(|promised| promised - seconds);
        let mut notices = std::mem::take(&mut self.stream.notices);
        if self.decoder.is_half_band {
            notices.push(format!("HE-AAC does not record the sound above {:.0} kHz, so none is read", rate / 2000.0));
        }
        let missing_seconds = missing.filter(|&missing| missing > ROUNDING_SECONDS);
        StreamEnd {
            seconds,
            is_early: missing_seconds.is_some() || (is_damaged && missing.is_none()),
            missing_seconds,
            notices,
        }
    }
}

/// How a stream ended.
pub(super) struct StreamEnd {
    pub seconds: f64,
    pub is_early: bool,
    pub missing_seconds: Option<f64>,
    pub notices: Vec<String>,
}

fn gap(mut block: DecodedBlock) -> Stretch {
    block.samples.fill(0.0);
    Stretch::Gap(block)
}
