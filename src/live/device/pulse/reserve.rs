//! Lengthens the server's queue when the sound keeps breaking. The server hands a client's sound on from a thread of
//! ordinary priority, so on a busy computer a short queue runs dry however promptly tierce fills it.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

/// So many breaks, none further than this from the last, are no accident.
const BREAKS: u32 = 4;
const BREAKS_APART: Duration = Duration::from_secs(5);
/// Changing the queue may itself break the sound.
const SETTLING_TIME: Duration = Duration::from_millis(300);

pub(super) struct Reserve {
    /// Each longer queue's frames, and the command that asks for it.
    steps: Vec<(u32, Vec<u8>)>,
    taken: usize,
    breaks: u32,
    last_break: Instant,
    last_step: Instant,
    /// 0 until the queue has been lengthened.
    frames: Arc<AtomicU32>,
}

impl Reserve {
    pub fn new(steps: Vec<(u32, Vec<u8>)>, frames: Arc<AtomicU32>) -> Self {
        Self { steps, taken: 0, breaks: 0, last_break: Instant::now(), last_step: Instant::now(), frames }
    }

    /// The command to send, if this break is one too many.
    pub fn after_break(&mut self) -> Option<&[u8]> {
        let now = Instant::now();
        if now - self.last_step < SETTLING_TIME {
            return None;
        }
        let is_soon = now - std::mem::replace(&mut self.last_break, now) < BREAKS_APART;
        self.breaks = if is_soon { self.breaks + 1 } else { 1 };
        let (frames, command) = self.steps.get(self.taken).filter(|_| self.breaks >= BREAKS)?;
        (self.taken, self.breaks, self.last_step) = (self.taken + 1, 0, now);
        self.frames.store(*frames, Relaxed);
        Some(command)
    }
}
