//! The newest position of every controller. Unlike a queue, it cannot back up or lose the last value.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU16};

use crate::ensemble::Turn;

/// No slot has this number.
const UNTOUCHED: u16 = u16::MAX;

pub(super) struct Knobs {
    /// For each channel and controller, the slot in the high byte and the position in the low.
    positions: [[AtomicU16; 128]; 16],
    touched: AtomicBool,
}

impl Knobs {
    pub fn new() -> Self {
        Self { positions: [const { [const { AtomicU16::new(UNTOUCHED) }; 128] }; 16], touched: AtomicBool::new(false) }
    }

    pub fn turn(&self, Turn { channel, slot, cc, position }: Turn) {
        self.positions[usize::from(channel & 15)][usize::from(cc & 127)]
            .store(u16::from_be_bytes([slot, position]), Relaxed);
        self.touched.store(true, Release);
    }

    pub fn take(&self, mut each: impl FnMut(Turn)) {
        if !self.touched.swap(false, Acquire) {
            return;
        }
        for (channel, knobs) in (0..).zip(&self.positions) {
            for (cc, knob) in (0..).zip(knobs).filter(|(_, knob)| knob.load(Relaxed) != UNTOUCHED) {
                let [slot, position] = knob.swap(UNTOUCHED, Relaxed).to_be_bytes();
                each(Turn { channel, slot, cc, position });
            }
        }
    }
}
