//! How much sheet music tierce takes on. docs/sheet-music.md lists these.

/// The XML of an .mxl file, or of any file with its entities written out.
pub(super) const UNPACKED_BYTES: usize = 32 << 20;
/// Elements inside elements. Real files go about 10 deep.
pub(super) const NESTING: usize = 64;
pub(super) const NODES: u32 = 3_000_000;
/// Times through one repeat.
pub(super) const PASSES: u32 = 100;
/// With the repeats written out.
pub(super) const PLAYED_BARS: usize = 100_000;
/// The longest note or rest, in quarter notes.
pub(super) const NOTE_BEATS: f64 = 10_000.0;
