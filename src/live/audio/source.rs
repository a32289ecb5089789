//! One sender of MIDI: what it holds down, and whether it is still there.

use crate::live::held::HeldControls;

const ACTIVE_SENSING: u8 = 0xFE;
/// A keyboard that sends Active Sensing sends something every 0.3 s. MIDI 1.0 advises a tenth more patience.
const SENSING_SECONDS: f32 = 0.33;

#[derive(Clone, Default)]
pub(super) struct MidiSource {
    pub held: HeldControls,
    /// The frame of its last message, once it has sent Active Sensing.
    last_heard: Option<u64>,
}

impl MidiSource {
    pub fn hear(&mut self, frame: u64, message: &[u8]) {
        self.held.note(message);
        if self.last_heard.is_some() || message == [ACTIVE_SENSING] {
            self.last_heard = Some(frame);
        }
    }

    /// True once for each time that it breaks the promise of Active Sensing.
    pub fn has_fallen_silent(&mut self, frame: u64, rate: u32) -> bool {
        let patience = (SENSING_SECONDS * rate as f32) as u64;
        self.last_heard.take_if(|last| frame > *last + patience).is_some()
    }

    /// For an engine that counts its frames afresh.
    pub fn forget_frames(&mut self) {
        self.last_heard = None;
    }
}
