//! How much a score takes on, beside the limits that all of tierce shares.

/// In one cycle of one pattern.
pub(super) const CYCLE_EVENTS: usize = 4096;
/// Steps of work on one cycle, with those on rests and on notes that are dropped.
pub(super) const CYCLE_STEPS: usize = 100_000;
/// Cycles that are worked out when a pattern is read, to find one that is too dense.
pub(super) const TRIED_CYCLES: i64 = 256;
pub(super) const PATTERN_BYTES: usize = 65_536;
/// Brackets inside brackets, and signs after one step.
pub(super) const PATTERN_NESTING: usize = 32;
/// `every` tables in one part.
pub(super) const EVERY_TABLES: usize = 16;
/// Ports of a MIDI file that have channels of their own. Any more share those of the first ones.
pub(super) const FILE_PORTS: usize = 16;
