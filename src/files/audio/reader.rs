//! Decodes a sound file a block at a time, as one sound with the rate and channels that it starts with.

use std::io;
use std::path::{Path, PathBuf};

use symphonia::core::errors::Error as Fault;

use super::damage::Damage;
use super::decoder::{DecodedBlock, guarded};
use super::packets::{Container, Item, Outcome};
use super::timeline::{StreamTimeline, Stretch};
use super::view::FileView;
use super::{aiff, caf, container, limits, mp4, mpeg, mpeg_frame, ogg, wave};
use crate::error::{Error, Result};
use crate::files::shown;
use crate::resample::Resampler;

pub(crate) struct AudioReader {
    path: PathBuf,
    /// Absent once it has been read to its end.
    container: Option<Box<dyn Container>>,
    timeline: Option<StreamTimeline>,
    /// The stream that takes over when `timeline` has given its last sound.
    following: Option<StreamTimeline>,
    /// The latest frames. Its rate and channels are those of the whole sound.
    block: DecodedBlock,
    /// `block` was decoded to learn the rate and channels, and has not been handed out.
    primed: bool,
    frames: usize,
    /// For a later stream at another rate: that rate, and a converter for each channel.
    converters: Option<(u32, Vec<Resampler>)>,
    damage: Damage,
}

impl AudioReader {
    pub fn open(path: &Path) -> Result<Self> {
        Self::start(shown(path), FileView::open(path)?)
    }

    pub(super) fn start(path: &Path, view: FileView) -> Result<Self> {
        let mut reader = Self {
            path: path.to_owned(),
            container: Some(guarded(|| recognise(view)).map_err(|fault| explain(path, &fault))?),
            timeline: None,
            following: None,
            block: DecodedBlock::default(),
            primed: false,
            frames: 0,
            converters: None,
            damage: Damage::default(),
        };
        reader.primed = reader.decode()?;
        if !reader.primed {
            return Err(Error::invalid("the file holds no sound").in_file(path).hint("record or export it again"));
        }
        Ok(reader)
    }

    pub fn rate(&self) -> u32 {
        self.block.rate
    }

    pub fn channels(&self) -> usize {
        self.block.channels
    }

    /// What was wrong with the file, as far as it has been read.
    pub fn notices(&self) -> Vec<String> {
        self.damage.notices(self.rate())
    }

    pub(super) fn into_damage(self) -> Damage {
        self.damage
    }

    /// The next interleaved frames, or `None` at the end.
    pub fn next_block(&mut self) -> Result<Option<&[f32]>> {
        let decoded = std::mem::take(&mut self.primed) || self.decode()?;
        Ok(decoded.then_some(&self.block.samples))
    }

    fn decode(&mut self) -> Result<bool> {
        loop {
            let (block, is_gap) = match self.timeline.as_mut().and_then(StreamTimeline::next) {
                Some(Stretch::Sound(block)) => (block, false),
                Some(Stretch::Gap(block)) => (block, true),
                None if self.following.is_some() => {
                    self.timeline = self.following.take();
                    continue;
                }
                None if self.container.is_some() => {
                    self.read_item()?;
                    continue;
                }
                None => return Ok(false),
            };
            if block.samples.is_empty() {
                continue;
            }
            self.take(block)?;
            let start = self.frames;
            self.frames += self.block.frames();
            if is_gap {
                self.damage.add_gap(start..self.frames);
            }
            return Ok(true);
        }
    }

    /// Once there is sound, a fault ends it with a notice. Before that, it is an error.
    fn read_item(&mut self) -> Result<()> {
        let item = guarded(|| self.container.as_mut().map_or(Ok(None), |container| container.next()));
        let next_stream = match (item, &mut self.timeline) {
            (Ok(Some(Item::Packets(packets, place))), Some(timeline)) => match timeline.add(packets, place) {
                Ok(()) => return Ok(()),
                Err(fault) => Err(fault),
            },
            (Ok(Some(Item::Stream(stream))), _) => StreamTimeline::new(*stream).map(Some),
            (item, _) => item.map(|_| None),
        };
        if let Some(timeline) = &mut self.timeline {
            self.damage.add_ending(timeline.finish(next_stream.is_err()));
        }
        match next_stream {
            Ok(Some(timeline)) => self.following = Some(timeline),
            Err(fault) if self.timeline.is_none() || is_failing_disk(&fault) => {
                return Err(explain(&self.path, &fault));
            }
            _ => self.container = None,
        }
        Ok(())
    }

    /// Makes `block` the latest, at the sound's rate and with its channels.
    fn take(&mut self, block: DecodedBlock) -> Result<()> {
        if !limits::RATES.contains(&block.rate) {
            let error = Error::invalid(format!("the file claims a sample rate of {} Hz", block.rate));
            return Err(error.in_file(&self.path).hint("export it again, at 44100 or 48000 Hz"));
        }
        let (rate, channels) = (self.rate(), self.channels());
        if channels == 0 || (block.rate, block.channels) == (rate, channels) {
            self.block = block;
            return Ok(());
        }
        self.damage
            .remark("the file joins sounds with other rates or channels, which are converted to the first's".into());
        self.converters.take_if(|(from, _)| *from != block.rate);
        let new = || (block.rate, (0..channels).map(|_| Resampler::new(block.rate, rate)).collect());
        let (_, converters) = self.converters.get_or_insert_with(new);
        let mut planes = vec![Vec::new(); channels];
        for frame in block.samples.chunks_exact(block.channels) {
            let mean = frame.iter().sum::<f32>() / frame.len() as f32;
            for (index, (converter, plane)) in converters.iter_mut().zip(&mut planes).enumerate() {
                converter.push(if frame.len() == channels { frame[index] } else { mean }, |sample| plane.push(sample));
            }
        }
        let frames = 0..planes[0].len();
        self.block.samples = frames.flat_map(|frame| planes.iter().map(move |plane| plane[frame])).collect();
        Ok(())
    }
}

fn recognise(mut view: FileView) -> Outcome<Box<dyn Container>> {
    const HEAD_BYTES: u64 = 1 << 16;
    const MATROSKA_MARK: &[u8] = b"\x1a\x45\xdf\xa3";
    let mut start = 0;
    while let Some(length) = mpeg_frame::tag_bytes(&view.bytes(start, 32)?) {
        start += length as u64;
    }
    let head = view.bytes(start, HEAD_BYTES)?;
    match wave::layout(&head) {
        Some(layout) if start == 0 => wave::open(view, layout),
        None if start == 0 && aiff::starts(&head) => aiff::open(view),
        None if mp4::starts(&head) => mp4::open(view),
        None if head.starts_with(ogg::MARK) => Ok(ogg::open(view.rest(start)?)),
        None if head.starts_with(caf::MARK) => caf::open(view),
        None if head.starts_with(MATROSKA_MARK) => {
            view.is_streamed = true;
            container::open(view, |_, _| ())
        }
        None if !head.starts_with(b"fLaC") && mpeg::starts(&head) => mpeg::open(view.rest(start)?),
        _ => container::open(view, |_, _| ()),
    }
}

fn is_failing_disk(fault: &Fault) -> bool {
    matches!(fault, Fault::IoError(cause) if cause.raw_os_error().is_some() && cause.kind() != io::ErrorKind::InvalidInput)
}

fn explain(path: &Path, fault: &Fault) -> Error {
    const CONVERT: &str = "save it as WAV, AIFF, FLAC, M4A, MP3, Opus or Ogg Vorbis";
    let (message, hint) = match fault {
        Fault::IoError(cause) if cause.kind() != io::ErrorKind::UnexpectedEof => return Error::io("read", path, cause),
        Fault::IoError(_) => ("the file ends before any sound".to_owned(), "copy it from the recorder again"),
        Fault::DecodeError(cause) => (format!("the sound file is damaged ({cause})"), "copy or export it again"),
        Fault::LimitError(message) => ((*message).to_owned(), CONVERT),
        _ => ("this is not a sound file of a kind that tierce reads".to_owned(), CONVERT),
    };
    Error::invalid(message).in_file(path).hint(hint)
}
