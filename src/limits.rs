//! How much tierce takes on. Each limit is far above real use; docs/limits.md lists them.

/// A TOML, Scala or CSV file.
pub(crate) const TEXT_FILE_BYTES: u64 = 4 << 20;
/// What a TOML file may swell to while it is parsed.
pub(crate) const PARSED_TOML_BYTES: usize = 150_000_000;
pub(crate) const MIDI_FILE_BYTES: u64 = 16 << 20;
/// Notes and controller changes in one pass of a score, with its repeats written out.
pub(crate) const SCORE_EVENTS: usize = 1_000_000;
pub(crate) const SCORE_BEATS: f64 = 10_000_000.0;
pub(crate) const SCORE_PARTS: usize = 256;
/// Repeats inside repeats, in a note string.
pub(crate) const NOTE_NESTING: usize = 32;
pub(crate) const NOTE_REPEATS: usize = 100_000;
/// Mistakes reported for one file.
pub(crate) const MISTAKES: usize = 100;
pub(crate) const BELLS: usize = 1024;
pub(crate) const MODES_PER_BELL: usize = 32_768;
/// Over all keys, after casting.
pub(crate) const FINISHED_MODES: usize = 400_000;
pub(crate) const NOISE_BANDS: usize = 16;
pub(crate) const FM_CARRIERS: usize = 16;
pub(crate) const BOUNCES: usize = 8;
pub(crate) const EXTENDS_DEPTH: usize = 16;
/// A residual or the sample effect's sound.
pub(crate) const CLIP_SECONDS: f64 = 60.0;
/// All the sounds of one instrument together.
pub(crate) const CLIP_FRAMES: usize = 20_000_000;
/// Instruments that sound at once.
pub(crate) const INSTRUMENTS: usize = 32;
pub(crate) const SAMPLE_RATES: std::ops::RangeInclusive<u32> = 8_000..=384_000;
/// The master gain.
pub(crate) const GAIN_DB: std::ops::RangeInclusive<f64> = -120.0..=24.0;
/// A recording to analyse.
pub(crate) const RECORDING_SECONDS: f64 = 1800.0;
pub(crate) const BUFFER_FRAMES: std::ops::RangeInclusive<u32> = 16..=16_384;
/// Distinct paths that knobs and OSC hold in one instrument. The oldest is forgotten at the next reload.
pub(crate) const LIVE_SETTINGS: usize = 1024;
/// How far ahead an OSC time tag may lie, and how long an OSC strike may be held.
pub(crate) const OSC_SECONDS_AHEAD: f64 = 3600.0;
/// OSC messages that wait for their time tags.
pub(crate) const OSC_WAITING: usize = 65_536;
/// MIDI ports that are connected at once.
pub(crate) const MIDI_PORTS: usize = 64;
/// Filled cells in one table or spreadsheet.
pub(crate) const TABLE_CELLS: usize = 1_000_000;
/// A spreadsheet, unpacked.
pub(crate) const WORKBOOK_BYTES: u64 = 32 << 20;
