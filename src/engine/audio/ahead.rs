//! A tower's sound from this quantum on. Whatever is worked out ahead is added here, and can be taken back.

use std::ops::Range;

use crate::kernel::glide::{Fade, Glide};
use crate::kernel::spectral::Spectral;
use crate::kernel::{Buses, HOP, QUANTUM};

/// The frames that steady modes are added to.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::engine) struct AheadSpan {
    /// The frame that the kernel's hop starts at. It is before `from` only when a drifting voice is taken back.
    pub hop: u64,
    pub from: u64,
    pub until: u64,
    pub hushed: bool,
    /// The modes are there already, and are to fade out over this many frames instead.
    pub fade: Option<usize>,
}

impl AheadSpan {
    pub fn new(from: u64, until: u64, hushed: bool) -> Self {
        Self { hop: from, from, until, hushed, fade: None }
    }
}

pub(in crate::engine) struct Ahead {
    /// Two rings of quanta, a power of two long: for ordinary sound, and for sound whose reverberation is hushed.
    pub rings: [Vec<Buses>; 2],
    /// Each is silent from this frame on.
    pub filled: [u64; 2],
    pub spectral: Spectral,
    /// Where the modes that are in the kernel belong. All those with one span share one transform.
    pub pending: Option<AheadSpan>,
}

impl Ahead {
    /// The quantum that has this frame.
    #[inline(always)]
    pub fn quantum(&mut self, frame: u64, hushed: bool) -> &mut Buses {
        let filled = &mut self.filled[usize::from(hushed)];
        *filled = (*filled).max(frame + 1);
        quantum(&mut self.rings[usize::from(hushed)], frame)
    }

    /// The kernel, ready for modes that belong in `span`.
    pub fn gather(&mut self, span: AheadSpan) -> &mut Spectral {
        if self.pending != Some(span) {
            self.flush();
        }
        self.pending = Some(span);
        &mut self.spectral
    }

    /// Empties the kernel.
    pub fn flush(&mut self) {
        let Some(AheadSpan { hop, from, until, hushed, fade }) = self.pending.take() else { return };
        let (sound, ring) = (self.spectral.finish(), &mut self.rings[usize::from(hushed)]);
        let sign = if fade.is_some() { -1.0 } else { 1.0 };
        add(ring, hop, from..until, sound, |_| sign);
        if let Some(frames) = fade {
            let fade = Fade::new(Glide::Edit, frames);
            add(ring, hop, from..from + frames as u64, sound, |frame| fade.left(frame));
        }
        let filled = &mut self.filled[usize::from(hushed)];
        *filled = (*filled).max(until).max(from + fade.unwrap_or(0) as u64);
    }

    /// Takes out the quantum that starts at `frame`, unless it is known to be silent.
    pub fn take(&mut self, frame: u64, hushed: bool) -> Option<Buses> {
        let ring = &mut self.rings[usize::from(hushed)];
        (frame < self.filled[usize::from(hushed)]).then(|| std::mem::take(quantum(ring, frame)))
    }

    /// Counts all that it holds as hushed.
    pub fn hush(&mut self) {
        self.flush();
        let [ordinary, hushed] = &mut self.rings;
        for (from, to) in ordinary.iter_mut().zip(hushed) {
            to.as_flattened_mut()
                .iter_mut()
                .zip(from.as_flattened_mut())
                .for_each(|(to, from)| *to += std::mem::take(from));
        }
        self.filled[1] = self.filled[1].max(self.filled[0]);
    }

    pub fn clear(&mut self) {
        self.flush();
        self.rings.iter_mut().for_each(|ring| ring.fill(Buses::default()));
        self.filled = [0; 2];
    }
}

#[inline(always)]
fn quantum(ring: &mut [Buses], frame: u64) -> &mut Buses {
    &mut ring[(frame / QUANTUM as u64) as usize & (ring.len() - 1)]
}

/// Adds some frames of a `sound` that starts at frame `hop`, with a gain for each of its frames.
fn add(ring: &mut [Buses], hop: u64, frames: Range<u64>, sound: &[[f32; HOP]], gain: impl Fn(usize) -> f32) {
    let (mut frame, until) = (frames.start, frames.end);
    while frame < until && !sound.is_empty() {
        let (at, done) = (frame as usize % QUANTUM, (frame - hop) as usize);
        let count = (QUANTUM - at).min((until - frame) as usize);
        for (bus, sound) in quantum(ring, frame).iter_mut().zip(sound) {
            for (step, (sum, sample)) in bus[at..at + count].iter_mut().zip(sound.iter().skip(done)).enumerate() {
                *sum += gain(done + step) * sample;
            }
        }
        frame += count as u64;
    }
}
