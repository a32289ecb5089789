//! The modes of one strike, or of several that can no longer be told apart.

use super::context::BellContext;
use super::part::PartValues;
use crate::effects::States;
use crate::effects::motion::{Clock, Entries, Memory};
use crate::engine::plan::change::Earlier;
use crate::kernel::simd::{LANES, Phasors};
use crate::kernel::{HOP, QUANTUM};

pub(in crate::engine) struct Voice {
    /// Sixteen modes each, where 1 is a full strike. They are zero from `status.groups` on.
    pub states: Vec<Phasors>,
    pub memory: Memory,
    /// The modes' sums while it is warped. A bell of few modes has no room for them.
    pub sums: Option<Box<[[f32; HOP]; 2]>>,
    pub status: VoiceStatus,
}

/// Factors on the frequency and the gain that the plan gives every mode.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::engine) struct SharedMotion {
    pub ratio: f32,
    pub level: f32,
}

/// How far the sums of a [warped](super::warp) voice have been read.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Warp {
    /// The frame that the sums start at.
    pub began: u64,
    /// These two are for the modes' own pitch.
    pub samples_a_frame: f64,
    pub highest_turn: f32,
    /// The pitch holds still, so there is one sum, with a sample for each frame.
    pub is_direct: bool,
    /// The speed that the sums' decay is right for.
    pub frames_a_sample: f32,
    /// The error at a lead of one frame. It grows as the square.
    pub curvature: f32,
    /// The frames that have passed, and the samples that have been read.
    pub frames: f64,
    pub position: f64,
    pub reached: SharedMotion,
    /// Factors on the sums, and on the states.
    pub gain: f32,
    pub kept_by_damper: f32,
}

/// How many moments it takes to know a [drift](super::drift): three, or seven.
#[derive(Clone, Copy)]
pub(in crate::engine) enum Drift {
    Gentle,
    Lively,
}

/// All that a voice holds but what is for single modes.
#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct VoiceStatus {
    /// How many groups of modes still sound.
    pub groups: usize,
    pub part: usize,
    pub struck_at: u64,
    /// The frame that the states are for. Nothing is heard of them before it.
    pub at: u64,
    /// What it rings under while it is steady. Its states then stand still, and its sound is a closed form.
    pub steady: Option<PartValues>,
    /// It is steady but for a smooth [drift](super::drift), and its effects' states stand still too.
    pub drift: Option<Drift>,
    /// It is not worth trying that before this frame.
    pub drifts_from: u64,
    /// While it is warped, its states stay as they were when that began.
    pub warp: Option<Warp>,
    /// The end of the last segment in which its modes moved alike, and where that left them.
    pub reached: Option<(u64, SharedMotion)>,
    /// It is not worth warping before this frame.
    pub swept_until: u64,
    pub effects: States,
    /// The frame that the effects' states are for.
    pub effects_at: u64,
    pub let_go: bool,
    pub entries: Option<Entries>,
    /// While it is steady: the one frame before its bell is due at which more modes enter.
    pub next_entry: Option<u64>,
    /// A factor on the FM index, for the strike's force.
    pub brightness: f32,
    /// It rang before the last edit.
    pub glides: bool,
    /// The most that it can add up to from here on.
    pub ceiling: f32,
}

impl VoiceStatus {
    #[inline(always)]
    pub fn clock(&self, frame: u64, rate: f64) -> Clock {
        let seconds = frame.saturating_sub(self.struck_at) as i64 as f64 / rate;
        Clock { seconds, rate, let_go: self.let_go, entries: self.entries }
    }

    /// The cell with the modes' entries and the voice's age in frames, if any mode has yet to enter at this frame.
    #[inline(always)]
    pub fn entering(&self, frame: u64) -> Option<(usize, f32)> {
        let age = frame.wrapping_sub(self.struck_at) as i64 as f32;
        self.entries.filter(|entries| age < entries.last).map(|entries| (entries.cell, age))
    }

    /// What the quick kernel may be wrong by at the very most, for any one mode.
    #[inline(always)]
    pub(super) fn tolerance(&self) -> f32 {
        const FOR_ALL: f32 = 2e-5;
        const FOR_ONE: f32 = 3e-6;
        (FOR_ALL / ((self.groups * LANES) as u32 as f32).sqrt()).min(FOR_ONE)
    }

    /// Moves the effects' states on to the start of a later quantum, with no sound.
    pub(super) fn advance_effects_to(&mut self, frame: u64, context: &BellContext<'_>) {
        let (motions, rate) = (&context.bell.voicing.motions, context.tower.rate);
        if motions.any() && self.effects_at < frame && !context.bell.voicing.traits.counts_segments {
            let clocks = [self.effects_at, frame].map(|frame| self.clock(frame, rate));
            motions.advance(None, &mut self.effects, &clocks, (frame - self.effects_at) as usize);
            self.effects_at = frame;
        }
        while motions.any() && self.effects_at < frame {
            let step = motions.segment_frames(&self.clock(self.effects_at + QUANTUM as u64, rate));
            for _ in 0..QUANTUM / step {
                let clocks = [self.effects_at, self.effects_at + step as u64].map(|frame| self.clock(frame, rate));
                motions.advance(None, &mut self.effects, &clocks, step);
                self.effects_at += step as u64;
            }
        }
        self.effects_at = frame;
    }

    /// Whether a clock of its own still sets it apart from other strikes.
    pub(super) fn is_clocked(&self, context: &BellContext<'_>) -> bool {
        let (voicing, clock) = (&context.bell.voicing, self.clock(context.now.frame, context.tower.rate));
        voicing.traits.clocked && (voicing.fm.is_some() || !voicing.motions.have_run_out(&clock))
    }

    #[inline(always)]
    pub(super) fn earlier<'a>(&self, context: &BellContext<'a>) -> Option<&'a Earlier> {
        context.earlier.filter(|_| self.glides)
    }
}

impl Voice {
    pub(super) fn clear(&mut self) {
        self.states[..self.status.groups].fill(Phasors::default());
        (self.status.groups, self.status.warp) = (0, None);
    }

    pub(super) fn scale(&mut self, factor: f32) {
        for part in self.states[..self.status.groups].as_flattened_mut() {
            part.0.iter_mut().for_each(|value| *value *= factor);
        }
        self.status.ceiling *= factor;
        self.status.warp.iter_mut().for_each(|warp| warp.gain *= factor);
    }

    /// Becomes a copy of another voice of the tower.
    pub(super) fn copy(&mut self, other: &Self) {
        let (groups, cells) = (other.status.groups, other.status.groups * other.memory.cells);
        self.states[..groups].copy_from_slice(&other.states[..groups]);
        self.memory.lanes[..cells].copy_from_slice(&other.memory.lanes[..cells]);
        if let (Some(own), Some(theirs), Some(_)) = (&mut self.sums, &other.sums, other.status.warp) {
            **own = **theirs;
        }
        self.status = other.status;
    }

    /// For two that are not clocked: whether everything but their parts moves the two alike, now and from now on.
    pub(super) fn is_in_step_with(&self, other: &Self, context: &BellContext<'_>) -> bool {
        let (one, another, voicing) = (&self.status, &other.status, &context.bell.voicing);
        let both_steady = one.steady.is_some() && another.steady.is_some();
        let both_moving = one.steady.is_none() && another.steady.is_none();
        [one, another].iter().all(|status| status.drift.is_none() && status.next_entry.is_none())
            && (both_steady || (both_moving && one.at == another.at))
            && [one, another].iter().all(|status| status.earlier(context).is_none())
            && [one, another].iter().all(|status| status.entering(status.at.max(context.now.frame)).is_none())
            && voicing.motions.in_step([self, other].map(|voice| (&voice.status.effects, voice.memory.cells(0))))
    }

    /// Takes all the ringing of an older voice whose states are for the same frame.
    pub(super) fn absorb(&mut self, older: &mut Self) {
        let (own, theirs) = (self.status.groups, older.status.groups);
        for (own, theirs) in self.states.as_flattened_mut().iter_mut().zip(older.states[..theirs].as_flattened()) {
            (0..LANES).for_each(|lane| own.0[lane] += theirs.0[lane]);
        }
        (own..theirs).for_each(|group| self.memory.cells_mut(group).copy_from_slice(older.memory.cells(group)));
        (self.status.groups, self.status.entries) = (own.max(theirs), None);
        self.status.ceiling += older.status.ceiling;
        older.clear();
    }
}
