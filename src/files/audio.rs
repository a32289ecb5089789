//! Reads sound files: WAV, AIFF, FLAC, MP3 and Ogg Vorbis, told apart by their content.

use std::fs::File;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error as Fault;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatOptions, FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream};
use symphonia::core::meta::MetadataOptions;

use crate::error::{Error, Result};
use crate::limits;

/// Float files may pass full scale, but a sample beyond this is damage.
const LOUDEST_SAMPLE: f32 = 1e10;

/// A whole sound: at least one channel, all of one length, every sample finite.
#[derive(Clone, Debug)]
pub(crate) struct Audio {
    pub rate: u32,
    pub channels: Vec<Vec<f32>>,
}

impl Audio {
    /// Refuses a sound longer than `max_seconds`. A file that was cut short gives what it holds.
    pub fn read(path: &Path, max_seconds: f64) -> Result<Self> {
        Self::collect(AudioReader::open(path)?, path, max_seconds)
    }

    /// Reads a sound that is embedded in the binary. `name` is for messages.
    pub fn decode(name: &Path, bytes: &'static [u8], max_seconds: f64) -> Result<Self> {
        Self::collect(AudioReader::start(name, Box::new(io::Cursor::new(bytes)))?, name, max_seconds)
    }

    fn collect(mut reader: AudioReader, path: &Path, max_seconds: f64) -> Result<Self> {
        let (rate, count) = (reader.rate(), reader.channels());
        let max_frames = ((max_seconds * f64::from(rate)) as usize).min(limits::SOUND_SAMPLES / count);
        let too_long = || {
            let seconds = max_frames / rate as usize;
            Error::invalid(format!("the sound is too long: the limit is {seconds} s at its rate and channel count"))
                .in_file(path)
                .hint("cut out the part that you need in a sound editor")
        };
        if reader.frames().is_some_and(|frames| frames > max_frames as u64) {
            return Err(too_long());
        }
        let mut channels = vec![Vec::new(); count];
        while let Some(block) = reader.next_block()? {
            if channels[0].len() + block.len() / count > max_frames {
                return Err(too_long());
            }
            for (first, channel) in channels.iter_mut().enumerate() {
                channel.extend(block.iter().skip(first).step_by(count));
            }
        }
        Ok(Self { rate, channels })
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

/// Decodes a sound a block at a time.
pub(crate) struct AudioReader {
    path: PathBuf,
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    rate: u32,
    channels: usize,
    frames: Option<u64>,
    block: Vec<f32>,
    /// `block` was decoded to learn the rate and channels, and has not been handed out.
    primed: bool,
}

impl AudioReader {
    pub fn open(path: &Path) -> Result<Self> {
        if path.is_dir() {
            return Err(Error::io("read", path, &io::ErrorKind::IsADirectory.into()));
        }
        let file = File::open(path).map_err(|cause| Error::io("read", path, &cause))?;
        Self::start(path, Box::new(file))
    }

    fn start(path: &Path, source: Box<dyn MediaSource>) -> Result<Self> {
        let mut reader = guarded(|| Self::probe(path, source)).map_err(|fault| explain(path, &fault))?;
        reader.primed = reader.decode()?;
        if !reader.primed {
            return Err(Error::invalid("the file holds no sound").in_file(path).hint("record or export it again"));
        }
        if !(1_000..=768_000).contains(&reader.rate) {
            let error = Error::invalid(format!("the file claims a sample rate of {} Hz", reader.rate));
            return Err(error.in_file(path).hint("export it again, at 44100 or 48000 Hz"));
        }
        Ok(reader)
    }

    fn probe(path: &Path, source: Box<dyn MediaSource>) -> std::result::Result<Self, Fault> {
        let bytes = source.byte_len().unwrap_or(0);
        let stream = MediaSourceStream::new(source, Default::default());
        let (options, metadata) = (FormatOptions::default(), MetadataOptions::default());
        let format = symphonia::default::get_probe().probe(&Hint::new(), stream, options, metadata)?;
        let track = format.default_track(TrackType::Audio).ok_or(Fault::Unsupported("no audio track"))?;
        let codec =
            track.codec_params.as_ref().and_then(|codec| codec.audio()).ok_or(Fault::Unsupported("no codec"))?;
        let decoder = symphonia::default::get_codecs().make_audio_decoder(codec, &AudioDecoderOptions::default())?;
        // A recorder that was stopped hard, or wrote to a pipe, leaves a header that claims more than the file holds.
        let frame_bits = codec.bits_per_coded_sample.map_or(0, u64::from);
        let frames = track.num_frames.filter(|frames| frames.saturating_mul(frame_bits) / 8 <= bytes);
        let (path, track) = (path.to_owned(), track.id);
        Ok(Self { path, format, decoder, track, rate: 0, channels: 0, frames, block: Vec::new(), primed: false })
    }

    pub fn rate(&self) -> u32 {
        self.rate
    }

    pub fn channels(&self) -> usize {
        self.channels
    }

    /// The length that the header gives, if it gives a believable one.
    pub fn frames(&self) -> Option<u64> {
        self.frames
    }

    /// The next interleaved frames, or `None` at the end. Samples that are not numbers read as silence.
    pub fn next_block(&mut self) -> Result<Option<&[f32]>> {
        let decoded = std::mem::take(&mut self.primed) || self.decode()?;
        Ok(decoded.then_some(&self.block))
    }

    fn decode(&mut self) -> Result<bool> {
        match guarded(|| self.decode_packet()) {
            Ok(decoded) => Ok(decoded),
            Err(Fault::IoError(cause)) if cause.kind() == io::ErrorKind::UnexpectedEof => Ok(false),
            Err(Fault::ResetRequired | Fault::DecodeError(_)) if self.channels > 0 => Ok(false),
            Err(fault) => Err(explain(&self.path, &fault)),
        }
    }

    fn decode_packet(&mut self) -> std::result::Result<bool, Fault> {
        while let Some(packet) = self.format.next_packet()? {
            if packet.track_id != self.track {
                continue;
            }
            let sound = match self.decoder.decode(&packet) {
                Ok(sound) if !sound.is_empty() => sound,
                // Players skip a damaged packet too.
                Ok(_) | Err(Fault::DecodeError(_) | Fault::IoError(_)) => continue,
                Err(fault) => return Err(fault),
            };
            let shape = (sound.spec().rate(), sound.num_planes());
            if self.channels > 0 && shape != (self.rate, self.channels) {
                return Err(Fault::ResetRequired);
            }
            (self.rate, self.channels) = shape;
            sound.copy_to_vec_interleaved(&mut self.block);
            let damaged = |sample: &&mut f32| sample.is_nan() || sample.abs() > LOUDEST_SAMPLE;
            self.block.iter_mut().filter(damaged).for_each(|sample| *sample = 0.0);
            return Ok(self.channels > 0);
        }
        Ok(false)
    }
}

/// The decoders panic on some impossible headers, and one bad file must not end a batch.
fn guarded<T>(work: impl FnOnce() -> std::result::Result<T, Fault>) -> std::result::Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or(Err(Fault::DecodeError("impossible values")))
}

fn explain(path: &Path, fault: &Fault) -> Error {
    let message = match fault {
        Fault::IoError(cause) if cause.kind() != io::ErrorKind::UnexpectedEof => return Error::io("read", path, cause),
        Fault::IoError(_) => "the file ends before any sound".to_owned(),
        Fault::DecodeError(cause) | Fault::LimitError(cause) => format!("the sound file is damaged ({cause})"),
        _ => "this is not a sound file of a kind that tierce reads".to_owned(),
    };
    Error::invalid(message).in_file(path).hint("save it as WAV, AIFF, FLAC, MP3 or Ogg Vorbis")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::{SampleFormat, WavSpec, write_wav};

    /// One second of stereo under a misleading name, with its bytes changed by `damage`.
    fn read_after(max_seconds: f64, damage: impl FnOnce(&mut Vec<u8>)) -> Result<Audio> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("sound.mp3");
        let samples = [[f32::NAN, f32::INFINITY].as_slice(), &[0.5, -0.25].repeat(7999)].concat();
        write_wav(&path, WavSpec { rate: 8000, channels: 2, format: SampleFormat::F32 }, &samples).unwrap();
        let mut bytes = std::fs::read(&path).unwrap();
        damage(&mut bytes);
        std::fs::write(&path, bytes).unwrap();
        Audio::read(&path, max_seconds)
    }

    #[test]
    fn a_sound_is_known_by_its_content_and_bad_samples_are_silent() {
        let audio = read_after(1.0, |_| ()).unwrap();
        assert_eq!((audio.rate, audio.frames(), &audio.mean()[..2]), (8000, 8000, [0.0, 0.125].as_slice()));
    }

    #[test]
    fn a_file_cut_short_gives_what_it_holds() {
        let frames = read_after(1.0, |bytes| bytes.truncate(32_003)).unwrap().frames();
        assert!((3000..4000).contains(&frames), "{frames}");
    }

    #[test]
    fn long_and_foreign_files_are_refused_with_the_reason() {
        assert!(read_after(0.5, |_| ()).unwrap_err().to_string().contains("too long"));
        assert!(read_after(1.0, |bytes| bytes.fill(b'x')).unwrap_err().to_string().contains("not a sound file"));
        assert!(read_after(1.0, |bytes| bytes[24..28].fill(0)).is_err());
    }
}
