//! How much change ringing tierce takes on. docs/change-ringing.md lists these.

/// The bells that change.
pub(super) const STAGES: std::ops::RangeInclusive<u8> = 2..=16;
/// Over all the touches of a score. A peal has about 5,000.
pub(super) const ROWS: usize = 50_000;
pub(super) const LEAD_CHANGES: usize = 2_000;
