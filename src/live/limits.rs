//! How much a performance takes on. docs/live.md lists them.

/// One system exclusive message. The longest that tierce understands, a tuning change for 127 keys, has 517 bytes.
pub(super) const MIDI_MESSAGE_BYTES: usize = 1024;
/// Events of a score that wait for another program's beat.
pub(super) const WAITING_CUES: usize = 16_384;
/// One of the tower clock's quarters, which has to end before the next begins.
pub(super) const CHIME_SECONDS: f64 = 300.0;
