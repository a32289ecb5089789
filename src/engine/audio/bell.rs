//! One bell: its parts, its voices, its clang and its waveguide loops.

use fearless_simd::{Level, dispatch};

use super::clang::Clang;
use super::context::BellContext;
use super::keys::KeyStates;
use super::part::ChannelPart;
use super::voice::Voice;
use super::warp::WARPED_GROUPS;
use super::waveguide::{RunningLoop, ring_loops};
use super::workspace::Mixer;
use crate::engine::plan::bell::BellPlan;
use crate::kernel::simd::each;
use crate::kernel::{HOP, QUANTUM, add_ramped};

/// The first parts of a waveguide bell have loops. Any more ring on resonators.
pub(in crate::engine) const LOOP_PARTS: usize = 4;
/// Nothing depends on just how far above this a voice is, so such a one is surveyed only every few hops.
const LOUD: f32 = 0.01;
/// About what each group of a voice under an effect takes, and the voice itself, in groups of plain modes.
const MOVING_GROUP_WORK: usize = 3;
const MOVING_VOICE_WORK: usize = 8;

/// The default is a placeholder that holds no memory.
#[derive(Default)]
pub(in crate::engine) struct RingingBell {
    pub parts: Vec<ChannelPart>,
    /// A bit for each part that sounds.
    pub sounding_parts: u64,
    /// Those that sound come first, the oldest first.
    pub voices: Vec<Voice>,
    pub sounding_voices: usize,
    /// A set for each of the first parts.
    pub loops: Vec<Vec<RunningLoop>>,
    pub clang: Clang,
    pub history: History,
}

#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct History {
    pub strikes: usize,
    pub last_frame: u64,
    /// The level of the whole ringing just after the last strike, where 1 is a full strike at full volume.
    pub level: f32,
    /// The channel of the last strike, and its volume then.
    pub channel: u16,
    pub volume: f32,
}

impl RingingBell {
    pub(super) fn voices(&mut self) -> &mut [Voice] {
        &mut self.voices[..self.sounding_voices]
    }

    pub(super) fn is_sounding(&self) -> bool {
        self.sounding_parts != 0
    }

    fn parts_in_loops(&self) -> u64 {
        let sounds =
            |(part, loops): (usize, &Vec<RunningLoop>)| u64::from(loops.iter().any(RunningLoop::is_sounding)) << part;
        self.loops.iter().enumerate().map(sounds).sum()
    }

    pub(super) fn parts_with_voices(&self) -> u64 {
        self.voices[..self.sounding_voices].iter().fold(0, |parts, voice| parts | 1 << voice.status.part)
    }

    /// Whether it needs work in every quantum, and not only once a hop.
    pub(super) fn is_busy(&self) -> bool {
        self.voices[..self.sounding_voices].iter().any(|voice| voice.status.steady.is_none())
            || self.clang.sounding_parts() | self.parts_in_loops() != 0
            || each(self.sounding_parts).any(|part| !self.parts[part].is_settled())
    }

    /// The most that it can add up to from here on.
    pub(super) fn ceiling(&self) -> f32 {
        let voices = self.voices[..self.sounding_voices].iter().map(|voice| voice.status.ceiling);
        voices.chain(self.loops.iter().flatten().map(RunningLoop::ceiling)).sum::<f32>() + self.clang.ceiling()
    }

    /// What it takes to renew it, in groups of plain modes.
    pub(super) fn work(&self, plan: &BellPlan) -> usize {
        let work = |Voice { status, .. }: &Voice| {
            let is_plain = status.steady.is_some() && status.drift.is_none() && !plan.voicing.traits.textured;
            if is_plain || !plan.voicing.motions.any() {
                status.groups
            } else {
                status.groups * MOVING_GROUP_WORK + MOVING_VOICE_WORK
            }
        };
        self.voices[..self.sounding_voices].iter().map(work).sum()
    }

    /// Frees the voices and the parts that have nothing left.
    pub(super) fn tidy(&mut self) {
        for index in (0..self.sounding_voices).rev() {
            if self.voices[index].status.groups == 0 {
                self.voices[index..self.sounding_voices].rotate_left(1);
                self.sounding_voices -= 1;
            }
        }
        self.sounding_parts = self.parts_with_voices() | self.clang.sounding_parts() | self.parts_in_loops();
    }

    /// Once a hop, when none of its sound lies ahead: drops what has died, and works out the next hop of what is steady.
    pub(super) fn renew(&mut self, context: &BellContext<'_>, warps_early: bool, mixer: &mut Mixer) {
        let surveys_all = (context.now.frame / HOP as u64).is_multiple_of(4) || context.now.shed_level > 0.0;
        for voice in &mut self.voices[..self.sounding_voices] {
            if voice.status.drift.is_some() {
                voice.unsteady(context, mixer.level);
            }
            let is_loud_and_steady = voice.status.steady.is_some() && voice.status.ceiling > LOUD;
            if !is_loud_and_steady || surveys_all {
                voice.survey(context, &self.parts[voice.status.part], mixer.level);
            }
        }
        self.tidy();
        for voice in &mut self.voices[..self.sounding_voices] {
            if warps_early && voice.status.groups >= WARPED_GROUPS {
                voice.unsteady(context, mixer.level);
            } else {
                voice.renew(context, &self.parts[voice.status.part], mixer);
            }
        }
        self.merge(context, mixer.level, |one, other, _| one == other);
        self.drift(context, mixer);
    }

    fn drift(&mut self, context: &BellContext<'_>, mixer: &mut Mixer) {
        if context.bell.voicing.motions.any() {
            for voice in &mut self.voices[..self.sounding_voices] {
                voice.drift(context, &self.parts[voice.status.part], mixer);
            }
        }
    }

    /// Makes one voice of any that are in step and whose parts `may_join`.
    pub(super) fn merge(
        &mut self,
        context: &BellContext<'_>,
        level: Level,
        may_join: impl Fn(usize, usize, &[ChannelPart]) -> bool,
    ) {
        let unclocked = self.voices().iter().take_while(|voice| !voice.status.is_clocked(context)).count();
        if unclocked < 2 {
            return;
        }
        for index in 0..unclocked {
            let Some((older, newer)) = self.voices[index..unclocked].split_first_mut() else { break };
            let fits = |newer: &&mut Voice| {
                may_join(older.status.part, newer.status.part, &self.parts) && older.is_in_step_with(newer, context)
            };
            if let Some(newer) = newer.iter_mut().find(fits) {
                let frame = older.status.at.max(newer.status.at);
                for voice in [&mut *older, &mut *newer] {
                    voice.unwarp(context, level);
                    voice.move_states_to(frame, context, level);
                }
                newer.absorb(older);
            }
        }
        self.tidy();
    }

    /// Readies the voices of some parts for a change.
    pub(super) fn wake(&mut self, parts: u64, context: &BellContext<'_>, mixer: &mut Mixer) {
        for voice in self.voices[..self.sounding_voices].iter_mut().filter(|voice| parts >> voice.status.part & 1 == 1)
        {
            voice.wake(context, self.parts[voice.status.part].hushed, mixer);
        }
    }

    /// Brings it up to date with the keys, the pedals and the controllers.
    pub(super) fn follow(&mut self, keys: &KeyStates, context: &BellContext<'_>, mixer: &mut Mixer) {
        each(self.sounding_parts).for_each(|part| self.parts[part].follow(keys, context.bell, context.tower));
        for voice in self.voices[..self.sounding_voices].iter_mut().filter(|voice| !voice.status.let_go) {
            let part = &self.parts[voice.status.part];
            if !part.held && !part.silenced {
                voice.let_go(context, mixer);
            }
        }
    }

    /// Stops what `channel` struck, or everything with its reverberation.
    pub(super) fn silence(&mut self, channel: Option<u16>, rate: f64) {
        for part in each(self.sounding_parts) {
            let part = &mut self.parts[part];
            if channel.is_none_or(|channel| channel == part.channel) {
                part.silence(rate);
                part.hushed |= channel.is_none();
            }
        }
        if channel.is_none_or(|channel| channel == self.history.channel) {
            self.history.level = 0.0;
        }
    }

    /// Moves the controllers on by a quantum. What was swept for a strike or a corner then drifts again.
    pub(super) fn advance(&mut self, context: &BellContext<'_>, mixer: &mut Mixer) {
        for part in each(self.sounding_parts) {
            if !self.parts[part].is_settled() {
                self.wake(1 << part, context, mixer);
                self.parts[part].advance(context.now.pace);
            }
        }
        self.drift(context, mixer);
    }

    /// Adds a quantum of everything that is not steady.
    pub(super) fn ring(&mut self, context: &BellContext<'_>, mixer: &mut Mixer) {
        for voice in self.voices[..self.sounding_voices].iter_mut().filter(|voice| voice.status.steady.is_none()) {
            voice.sweep(context, &self.parts[voice.status.part], None, mixer);
        }
        if self.history.last_frame >= context.now.frame {
            self.merge(context, mixer.level, |one, other, _| one == other);
        }
        if self.clang.sounding_parts() != 0 {
            let (sides, parts) = (sides(context), &self.parts);
            dispatch!(mixer.level, simd => self.clang.add_noise(simd, context, (parts, sides), &mut mixer.ahead));
            self.clang.add_residuals(context, (parts, sides), &mut mixer.ahead);
        }
        self.ring_waveguides(context, mixer);
    }

    fn ring_waveguides(&mut self, context: &BellContext<'_>, mixer: &mut Mixer) {
        for (loops, part) in self.loops.iter_mut().zip(&self.parts) {
            if !loops.iter().any(RunningLoop::is_sounding) {
                continue;
            }
            let (mut sound, share) = ([0.0; QUANTUM], [0, QUANTUM].map(|frame| part.in_loops.during(frame)));
            ring_loops(loops, (&context.now.glide, part), mixer.level, &mut sound);
            let out = mixer.ahead.quantum(context.now.frame, part.hushed);
            for (bus, [from, to]) in out.iter_mut().zip(part.gains(sides(context))) {
                add_ramped(bus, &sound, [from * share[0], to * share[1]]);
            }
            if share == [0.0; 2] {
                loops.iter_mut().for_each(RunningLoop::clear);
            }
        }
    }

    pub(super) fn clear(&mut self) {
        self.voices().iter_mut().for_each(Voice::clear);
        self.loops.iter_mut().flatten().for_each(RunningLoop::clear);
        self.clang.clear();
        (self.sounding_parts, self.sounding_voices, self.history) = (0, 0, History::default());
    }
}

/// Where the instrument puts the clang and the loops: left and right, at the quantum's ends.
fn sides(context: &BellContext<'_>) -> [[f32; 2]; 2] {
    let pan = context.bell.voicing.gains.pan;
    let Some(earlier) = context.earlier else { return [pan; 2] };
    [0, QUANTUM]
        .map(|frame| [0, 1].map(|side| context.now.glide.between(earlier.voicing.gains.pan[side], pan[side], frame)))
}
