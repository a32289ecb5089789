//! How much sound tierce takes on. docs/sound-files.md lists these.

/// A sound that is read whole, over all its channels: 41 minutes of stereo at 48 kHz.
pub(super) const SAMPLES: usize = 240_000_000;
/// A pipe, or an MP3, AAC or Ogg file, which are held in memory.
pub(super) const HELD_BYTES: u64 = 512 << 20;
/// The index of an MP4 file.
pub(super) const INDEX_BYTES: u64 = 64 << 20;
pub(super) const CHANNELS: usize = 64;
pub(super) const RATES: std::ops::RangeInclusive<u32> = 1_000..=768_000;
/// A longer gap ends the sound, since it is more likely a damaged time stamp.
pub(super) const GAP_SECONDS: f64 = 60.0;
