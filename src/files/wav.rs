//! Writes WAV files that can be cut short afterwards, and that are valid after every [`WavWriter::sync`].

use std::borrow::Borrow;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

/// How samples are stored in a WAV file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SampleFormat {
    S16,
    S24,
    F32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct WavSpec {
    pub rate: u32,
    pub channels: usize,
    pub format: SampleFormat,
}

impl WavSpec {
    fn frame_bytes(self) -> u64 {
        self.channels as u64 * [2, 3, 4][self.format as usize]
    }

    /// WAV counts its bytes in 32 bits.
    pub fn max_frames(self) -> u64 {
        (u64::from(u32::MAX) - 64) / self.frame_bytes()
    }

    fn header(self, frames: u64) -> Vec<u8> {
        let (frame_bytes, float) = (self.frame_bytes() as u32, self.format == SampleFormat::F32);
        let data_bytes = frames as u32 * frame_bytes;
        let pair = |low: u32, high: u32| (low | high << 16).to_le_bytes();
        let mut body = b"WAVEfmt ".to_vec();
        body.extend((if float { 18u32 } else { 16 }).to_le_bytes());
        body.extend(pair(if float { 3 } else { 1 }, self.channels as u32));
        body.extend([self.rate, self.rate * frame_bytes].map(u32::to_le_bytes).as_flattened());
        body.extend(pair(frame_bytes, 8 * frame_bytes / self.channels as u32));
        if float {
            body.extend(b"\0\0fact\x04\0\0\0".iter().chain(&(frames as u32).to_le_bytes()));
        }
        body.extend(b"data".iter().chain(&data_bytes.to_le_bytes()));
        let riff_bytes = body.len() as u32 + data_bytes.next_multiple_of(2);
        [b"RIFF".as_slice(), &riff_bytes.to_le_bytes(), &body].concat()
    }
}

pub(crate) struct WavWriter<F: Borrow<File>> {
    file: F,
    spec: WavSpec,
    frames: u64,
    bytes: Vec<u8>,
    rounding: Rounding,
}

impl<F: Borrow<File>> WavWriter<F> {
    pub fn new(file: F, spec: WavSpec) -> io::Result<Self> {
        file.borrow().write_all(&spec.header(0))?;
        Ok(Self { file, spec, frames: 0, bytes: Vec::new(), rounding: Rounding::new() })
    }

    /// Frames that have reached the file whole.
    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// Appends whole interleaved frames, unbuffered.
    pub fn write(&mut self, samples: &[f32]) -> io::Result<()> {
        let frames = self.frames + (samples.len() / self.spec.channels) as u64;
        if frames > self.spec.max_frames() {
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, "a WAV file ends at 4 GiB"));
        }
        self.bytes.resize(samples.len() * self.spec.frame_bytes() as usize / self.spec.channels, 0);
        match self.spec.format {
            SampleFormat::F32 => encode(samples, &mut self.bytes, f32::to_le_bytes),
            SampleFormat::S24 => encode(samples, &mut self.bytes, |sample| {
                let [low, middle, high, _] = Rounding::to_24_bits(sample).to_le_bytes();
                [low, middle, high]
            }),
            SampleFormat::S16 => encode(samples, &mut self.bytes, |sample| {
                (self.rounding.dither_to_16_bits(sample) as i16).to_le_bytes()
            }),
        }
        self.file.borrow().write_all(&self.bytes)?;
        self.frames = frames;
        Ok(())
    }

    /// Brings the header up to date.
    pub fn sync(&mut self) -> io::Result<()> {
        let mut file = self.file.borrow();
        file.rewind()?;
        file.write_all(&self.spec.header(self.frames))?;
        file.seek(SeekFrom::End(0)).map(drop)
    }

    /// Ends the file after at most `frames`.
    pub fn finish_at(mut self, frames: u64) -> io::Result<()> {
        self.frames = self.frames.min(frames);
        let length = self.spec.header(0).len() as u64 + self.frames * self.spec.frame_bytes();
        self.sync()?;
        self.file.borrow().set_len(length.next_multiple_of(2))
    }

    pub fn finish(self) -> io::Result<()> {
        self.finish_at(u64::MAX)
    }
}

/// Turns samples into whole numbers, the same way each time.
pub(crate) struct Rounding {
    dither: fastrand::Rng,
}

impl Rounding {
    pub fn new() -> Self {
        Self { dither: fastrand::Rng::with_seed(0) }
    }

    pub fn to_24_bits(sample: f32) -> i32 {
        nearest(sample * 8_388_608.0, 8_388_607.0)
    }

    /// Undithered, a long hum turns to buzz as it dies. Silence stays silent.
    pub fn dither_to_16_bits(&mut self, sample: f32) -> i32 {
        let dither = if sample == 0.0 { 0.0 } else { self.dither.f32() - self.dither.f32() };
        nearest(sample * 32_768.0 + dither, 32_767.0)
    }
}

fn nearest(value: f32, limit: f32) -> i32 {
    (value.clamp(-limit, limit) + 0.5f32.copysign(value)).clamp(-limit, limit) as i32
}

fn encode<const N: usize>(samples: &[f32], bytes: &mut [u8], mut one: impl FnMut(f32) -> [u8; N]) {
    bytes.as_chunks_mut::<N>().0.iter_mut().zip(samples).for_each(|(bytes, &sample)| *bytes = one(sample));
}

/// Writes a whole sound of interleaved frames, under a temporary name first.
pub(crate) fn write_wav(path: &std::path::Path, spec: WavSpec, samples: &[f32]) -> crate::Result<()> {
    let output = super::Output::create(path)?;
    WavWriter::new(output.file(), spec)
        .and_then(|mut writer| writer.write(samples).and_then(|()| writer.finish()))
        .map_err(|cause| crate::Error::io("write", path, &cause))?;
    output.commit()
}
