//! The kinds of sound file that a render can be.

mod flac;
mod vorbis;

use std::io;
use std::path::Path;

use crate::error::{Error, Result};
use crate::files::{Output, SampleFormat, WavSpec, WavWriter};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Encoding {
    Wav,
    Flac,
    Vorbis,
}

/// Takes interleaved frames.
pub(super) trait Encoder {
    fn add(&mut self, samples: &[f32]) -> io::Result<()>;
    fn close(self: Box<Self>) -> io::Result<()>;
}

impl Encoding {
    /// The kind that a name asks for. A name that says nothing is WAV.
    pub fn of(path: &Path) -> Result<Self> {
        const OTHERS: &str = "mp3 opus m4a mp4 aac caf webm aif aiff mid midi toml png svg xml musicxml mxl";
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_string_lossy().as_ref() {
            "flac" => Ok(Self::Flac),
            "ogg" | "oga" => Ok(Self::Vorbis),
            extension if OTHERS.split(' ').any(|other| other == extension) => {
                let error = Error::invalid("render writes WAV, FLAC and Ogg files, and this name says otherwise");
                Err(error
                    .in_file(path)
                    .hint(format!("write {}, and convert that", path.with_extension("wav").display())))
            }
            _ => Ok(Self::Wav),
        }
    }

    pub fn extension(self) -> &'static str {
        ["wav", "flac", "ogg"][self as usize]
    }

    /// Refuses what this kind cannot hold, before any work is done.
    pub(super) fn check(self, spec: WavSpec, seconds: f64) -> Result<()> {
        const LONGEST_SECONDS: f64 = 12.0 * 3600.0;
        let wav_seconds = spec.max_frames() as f64 / f64::from(spec.rate);
        let (message, hint) = match self {
            Self::Wav if seconds > wav_seconds => (
                format!(
                    "{seconds:.0} s is past the limit: a WAV file ends at 4 GiB, which is {wav_seconds:.0} s in this format"
                ),
                "render less with --seconds, write FLAC, or lower --rate, --channels or --format",
            ),
            Self::Flac | Self::Vorbis if seconds > LONGEST_SECONDS => {
                (format!("{seconds:.0} s is past the limit of {LONGEST_SECONDS} s"), "render less with --seconds")
            }
            Self::Flac if spec.format == SampleFormat::F32 => {
                ("FLAC holds whole numbers, not floats".to_owned(), "use --format s24 or s16, or write WAV")
            }
            Self::Flac if spec.rate > flac::HIGHEST_RATE => {
                (format!("tierce writes FLAC at up to {} Hz", flac::HIGHEST_RATE), "lower --rate, or write WAV")
            }
            Self::Vorbis if spec.rate > vorbis::HIGHEST_RATE => {
                (format!("Ogg Vorbis goes up to {} Hz", vorbis::HIGHEST_RATE), "lower --rate, or write WAV")
            }
            _ => return Ok(()),
        };
        Err(Error::invalid(message).hint(hint))
    }

    pub(super) fn start<'a>(self, output: &'a Output, spec: WavSpec, title: &str) -> io::Result<Box<dyn Encoder + 'a>> {
        let title = title.replace(char::is_control, " ");
        Ok(match self {
            Self::Wav => Box::new(WavWriter::new(output.file(), spec)?),
            Self::Flac => Box::new(flac::Flac::new(output.file(), spec, &title)?),
            Self::Vorbis => Box::new(vorbis::Vorbis::new(output.file(), spec, &title)?),
        })
    }
}

impl Encoder for WavWriter<&std::fs::File> {
    fn add(&mut self, samples: &[f32]) -> io::Result<()> {
        self.write(samples)
    }

    fn close(self: Box<Self>) -> io::Result<()> {
        self.finish()
    }
}
