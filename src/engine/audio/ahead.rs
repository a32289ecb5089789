//! A tower's sound from this quantum on. Whatever is worked out ahead is added here, and can be taken back.

use std::ops::Range;

use crate::kernel::glide::Fade;
use crate::kernel::spectral::Spectral;
use crate::kernel::{Buses, HOP, QUANTUM};

/// The frames that steady modes are added to.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::engine) struct AheadSpan {
    /// The frame that the kernel's hop starts at. It is before `from` only for a drifting voice.
    pub hop: u64,
    pub from: u64,
    pub until: u64,
    pub hushed: bool,
    /// The modes are there already up to `until`, and are to fade out over this many frames instead.
    pub fade: Option<usize>,
}

impl AheadSpan {
    pub fn new(from: u64, until: u64, hushed: bool) -> Self {
        Self { hop: from, from, until, hushed, fade: None }
    }

    /// How much of the hop is needed.
    pub fn frames(&self) -> usize {
        ((self.until.max(self.from + self.fade.unwrap_or(0) as u64) - self.hop) as usize).min(HOP)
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
        let [from_frame, until_frame] = [from, until].map(|frame| ((frame - hop) as usize).min(HOP));
        match fade {
            None => add(ring, hop, from_frame..until_frame, sound, &[1.0; HOP]),
            Some(frames) => {
                let mut gains = [1.0; HOP];
                Fade::ease_out(&mut gains[from_frame..], frames);
                gains[from_frame..until_frame].iter_mut().for_each(|gain| *gain -= 1.0);
                add(ring, hop, 0..until_frame.max(from_frame + frames).min(HOP), sound, &gains);
            }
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
fn add(ring: &mut [Buses], hop: u64, frames: Range<usize>, sound: &[[f32; HOP]], gains: &[f32; HOP]) {
    let mut done = frames.start;
    while done < frames.end && !sound.is_empty() {
        let at = (hop as usize).wrapping_add(done) % QUANTUM;
        let count = (QUANTUM - at).min(frames.end - done);
        for (bus, sound) in quantum(ring, hop + done as u64).iter_mut().zip(sound) {
            let samples = sound[done..].iter().zip(&gains[done..]);
            bus[at..at + count].iter_mut().zip(samples).for_each(|(sum, (sample, gain))| *sum += gain * sample);
        }
        done += count;
    }
}
