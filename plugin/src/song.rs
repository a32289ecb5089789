//! Keeps the engine's grid where it is in `tierce render`, in hosts that process silence before they start the song.

use std::ffi::CStr;

use clack_plugin::events::event_types::{TransportEvent, TransportFlags};
use tierce::Player;

/// Dampers, bends and the clang move on a grid of the engine's own, which repeats after this many frames.
pub const ENGINE_GRID_FRAMES: usize = 512;

pub struct Song {
    rate: f64,
    /// How far the notes that a host sends are ahead of the position that it gives.
    lead_frames: i64,
    /// Where the next block begins if the host plays on.
    expected: Option<i64>,
}

impl Song {
    pub fn new(rate: f64, host: Option<&CStr>) -> Self {
        // Ardour gives the position of what comes out of a plug-in, and not of what goes in.
        let is_ardour = host.is_some_and(|name| name.to_bytes().starts_with(b"Ardour"));
        Self { rate, lead_frames: if is_ardour { Player::LATENCY as i64 } else { 0 }, expected: None }
    }

    pub fn forget(&mut self) {
        self.expected = None;
    }

    /// If the song starts or jumps with this block, gives the frames that the player would have to skip.
    pub fn follow(&mut self, transport: Option<&TransportEvent>, frames: usize, player_frame: u64) -> Option<usize> {
        let timed = TransportFlags::IS_PLAYING | TransportFlags::HAS_SECONDS_TIMELINE;
        let playing = transport.filter(|transport| transport.flags.contains(timed));
        let now = playing.map(|it| (it.song_pos_seconds.to_float() * self.rate).round() as i64 + self.lead_frames);
        let expected = std::mem::replace(&mut self.expected, now.map(|now| now + frames as i64));
        let start = now.filter(|now| expected.is_none_or(|expected| now.abs_diff(expected) > 1))?;
        Some((start - player_frame as i64).rem_euclid(ENGINE_GRID_FRAMES as i64) as usize)
    }
}
