//! A quantum of a moving voice: from one moment of its modulation to the next, in straight segments.

use std::ops::Range;

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::context::BellContext;
use super::fm::Carriers;
use super::moment::{VoiceMoment, shared_gains, shared_motion};
use super::part::ChannelPart;
use super::texture::{Sinusoids, Texture};
use super::voice::{Voice, VoiceStatus};
use super::warp::{WARPED_GROUPS, WarpSegment};
use super::workspace::{Mixer, Workspace, add_exactly, add_lanes, drain};
use crate::effects::States;
use crate::effects::motion::{Clock, Group};
use crate::engine::plan::bell::Voicing;
use crate::kernel::simd::{LANES, Lanes, Phasor, Phasors, Vector, apart, counting, exp2};
use crate::kernel::swept::Segment;
use crate::kernel::{BUSES, Block, QUANTUM};

/// What all the modes of a voice share over a segment.
struct SharedSegment<'a, S: Simd> {
    frames: Range<usize>,
    moments: [VoiceMoment<'a, S>; 2],
    damper: f32,
    /// Frames until the strike, if it comes within this quantum.
    until_strike: f32,
    entering: Option<(usize, f32)>,
    brightness: f32,
    tolerance: f32,
    mixing: Mixing,
}

/// How a voice has to be mixed, under the new plan and the old together.
#[derive(Clone, Copy)]
struct Mixing {
    buses: usize,
    places_modes: bool,
    textured: bool,
    has_fm: bool,
}

impl Mixing {
    fn new(status: &VoiceStatus, context: &BellContext<'_>) -> Self {
        let now = &context.bell.voicing;
        let old = status.earlier(context).map_or(now, |earlier| &earlier.voicing);
        let traits = now.traits.with(old.traits);
        let has_fm = now.fm.is_some() || old.fm.is_some();
        Self { buses: now.buses.max(old.buses), places_modes: traits.places_modes, textured: traits.textured, has_fm }
    }

    /// Its carriers go straight to the voice's sum, and never through the lanes.
    fn is_plain_fm(self) -> bool {
        self.has_fm && !self.places_modes && !self.textured
    }
}

impl Voice {
    /// Adds this quantum, with `trim` as a further gain for each frame.
    pub(super) fn sweep(
        &mut self,
        context: &BellContext<'_>,
        part: &ChannelPart,
        trim: Option<&Block>,
        mixer: &mut Mixer,
    ) {
        dispatch!(mixer.level, simd => self.sweep_with(simd, context, part, trim, mixer));
        (self.status.at, self.status.effects_at) =
            (context.now.frame + QUANTUM as u64, context.now.frame + QUANTUM as u64);
    }

    /// Whether one pitch and one level tell how all its modes move over a segment that starts at `frame`.
    #[inline(always)]
    fn moves_as_one(&self, frame: u64, clocks: &[Clock; 2], context: &BellContext<'_>, part: &ChannelPart) -> bool {
        let status = &self.status;
        let is_alike = |voicing: &Voicing| voicing.motions.move_modes_alike(&status.effects, clocks);
        status.at <= frame
            && status.entering(frame).is_none()
            && [part.in_loops.during(0), part.was_in_loops] == [0.0; 2]
            && is_alike(&context.bell.voicing)
            && status.earlier(context).is_none_or(|earlier| earlier.shared_gain.is_some() && is_alike(&earlier.voicing))
    }

    #[inline(always)]
    fn sweep_with<S: Simd>(
        &mut self,
        simd: S,
        context: &BellContext<'_>,
        part: &ChannelPart,
        trim: Option<&Block>,
        mixer: &mut Mixer,
    ) {
        let (voicing, first, rate) = (&context.bell.voicing, context.now.frame, context.tower.rate);
        let (mixing, earlier) = (Mixing::new(&self.status, context), self.status.earlier(context));
        let glide = |frame: usize| earlier.map(|earlier| (earlier, context.now.glide.left(frame)));
        let mut clock = self.status.clock(first, rate);
        let last_clock = self.status.clock(first + QUANTUM as u64, rate);
        let step = voicing.motions.segment_frames(&last_clock);
        let (mut sum, mut is_in_lanes, mut start) = ([0.0; QUANTUM], false, 0);
        while start < QUANTUM {
            let (end, frame, effects) = (start + step, first + start as u64, self.status.effects);
            let clocks = [clock, if end == QUANTUM { last_clock } else { self.status.clock(first + end as u64, rate) }];
            let earlier_motions = earlier.map(|earlier| &earlier.voicing.motions);
            voicing.motions.advance(earlier_motions, &mut self.status.effects, &clocks, step);
            let (frames, damper) = (start..end, part.damper.during(start + step / 2));
            (start, clock) = (end, clocks[1]);
            let is_warpable = !mixing.textured && self.status.groups >= WARPED_GROUPS;
            if !(mixing.has_fm || mixing.places_modes)
                && (is_warpable || earlier.is_none())
                && self.moves_as_one(frame, &clocks, context, part)
            {
                let (group, bend) = (self.memory.group(simd, 0), |frame| part.bend_octaves.during(frame));
                let from = match (&self.status.warp, self.status.reached) {
                    (Some(warp), _) => warp.reached,
                    (None, Some((at, reached))) if at == frame => reached,
                    _ => {
                        let (plans, at) = ((voicing, glide(frames.start)), (&effects, &clocks[0]));
                        apart(
                            simd,
                            #[inline(always)]
                            || shared_motion(plans, at, bend(frames.start), &group).0,
                        )
                    }
                };
                let (to, moments) =
                    shared_motion((voicing, glide(end)), (&self.status.effects, &clocks[1]), bend(end), &group);
                self.status.reached = Some((first + end as u64, to));
                // A voice that nothing moves is warped only for an edit that is about to come.
                let is_moved = voicing.motions.any() || !part.is_settled();
                let holds_pitch =
                    from.ratio == to.ratio && is_moved && earlier.is_none() && part.bend_octaves.is_settled();
                let segment = WarpSegment { first_frame: frame, ends: [from, to], damper, holds_pitch };
                if is_warpable && self.warp(simd, &segment, context, mixer, &mut sum[frames.clone()]) {
                    continue;
                }
                if earlier.is_none() {
                    self.unwarp(context, mixer.level);
                    self.sweep_alike(simd, (&segment, &moments), (frames.start, step), context, &mut mixer.workspace);
                    is_in_lanes = true;
                    continue;
                }
            }
            self.unwarp(context, mixer.level);
            is_in_lanes = !mixing.is_plain_fm();
            let (workspace, sum) = (&mut mixer.workspace, &mut sum);
            apart(
                simd,
                #[inline(always)]
                || self.sweep_each(simd, (frames, &effects, &clocks), (context, part), workspace, sum),
            );
        }
        let mut gains = [[1.0; BUSES]; 2];
        if !mixing.places_modes {
            gains[0] = shared_gains(voicing, glide(0), part.pan.during(0));
            gains[1] = shared_gains(voicing, glide(QUANTUM), part.pan.during(QUANTUM));
        }
        let volume = [part.volume.during(0), part.volume.during(QUANTUM)];
        for (bus, out) in mixer.ahead.quantum(first, part.hushed).iter_mut().enumerate().take(mixing.buses) {
            if mixing.places_modes {
                sum = [0.0; QUANTUM];
            }
            if mixing.places_modes || (bus == 0 && is_in_lanes) {
                drain(simd, &mut mixer.workspace.sums[bus], &mut sum);
            }
            add_trimmed(simd, out, &sum, [gains[0][bus] * volume[0], gains[1][bus] * volume[1]], trim);
        }
    }

    /// A segment in which each mode has its own way. `effects` are the states at its start.
    #[inline(always)]
    fn sweep_each<S: Simd>(
        &mut self,
        simd: S,
        (frames, effects, clocks): (Range<usize>, &States, &[Clock; 2]),
        (context, part): (&BellContext<'_>, &ChannelPart),
        workspace: &mut Workspace,
        sum: &mut Block,
    ) {
        let (status, bell, Range { start, end }) = (&self.status, context.bell, frames.clone());
        let (earlier, frame, glide) = (status.earlier(context), context.now.frame + start as u64, context.now.glide);
        let mut shared = SharedSegment {
            moments: [
                VoiceMoment::new(simd, (effects, earlier), bell, clocks[0], part.during(start), glide.left(start)),
                VoiceMoment::new(simd, (&status.effects, earlier), bell, clocks[1], part.during(end), glide.left(end)),
            ],
            frames,
            damper: part.damper.during(start.midpoint(end)),
            until_strike: status.at.saturating_sub(frame) as u32 as f32,
            entering: status.entering(frame),
            brightness: status.brightness,
            tolerance: status.tolerance(),
            mixing: Mixing::new(status, context),
        };
        for (index, state) in self.states[..status.groups].iter_mut().enumerate() {
            shared.ring(state, &mut self.memory.group(simd, index), workspace, sum);
        }
    }
}

#[inline(always)]
fn add_trimmed<S: Simd>(simd: S, out: &mut Block, sound: &Block, [from, to]: [f32; 2], trim: Option<&Block>) {
    for first in [0, LANES] {
        let frames = first..first + LANES;
        let mut gain = (counting(simd) + first as f32).mul_add((to - from) / QUANTUM as f32, from);
        if let Some(trim) = trim {
            gain *= Vector::from_slice(simd, &trim[frames.clone()]);
        }
        let (sound, out) = (Vector::from_slice(simd, &sound[frames.clone()]), &mut out[frames]);
        sound.mul_add(gain, Vector::from_slice(simd, out)).store_slice(out);
    }
}

impl<S: Simd> SharedSegment<'_, S> {
    #[inline(always)]
    fn ring(&mut self, state: &mut Phasors, group: &mut Group<'_, S>, workspace: &mut Workspace, sum: &mut Block) {
        let (simd, frames, [from, to]) = (group.simd, self.frames.len(), &mut self.moments);
        let first = from.targets(group);
        let mut gains = None;
        if self.mixing.places_modes {
            gains = Some(from.gains(group));
        }
        let earlier = to.earlier.as_ref().map(|(earlier, moments)| (&earlier.voicing.motions, moments));
        to.bell.voicing.motions.advance_cells(&to.effects, earlier, group, frames);
        let last = to.targets(group);
        let mut start = Phasor::load(simd, state);
        let waited = self.waited(group, &mut start);
        let segment = Segment { frames, turn: [first.turn, last.turn], halvings: last.halvings + self.damper, waited };
        let (ends, level) = ([start, segment.end(start)], [first.level, last.level]);
        ends[1].store(state);

        let Workspace { states, wave, group: own, sums, .. } = workspace;
        let out = &mut (if self.mixing.places_modes { &mut *own } else { &mut sums[0] })[self.frames.clone()];
        let room = (&mut states[..frames], &mut wave[..frames]);
        if self.mixing.is_plain_fm() {
            let carriers = Carriers::new(&self.moments, self.brightness, &segment, group);
            carriers.add(start, level, &mut sum[self.frames.clone()]);
        } else if self.mixing.has_fm || self.mixing.textured {
            let (shared, group) = (&*self, &mut *group);
            apart(
                simd,
                #[inline(always)]
                move || shared.add_textured(&Sinusoids { segment, ends, level }, group, room, out),
            );
        } else if !segment.add_quickly(ends, level, self.tolerance, out) {
            add_exactly(&segment, start, level, room.0, out);
        }
        if let Some(first) = gains {
            let last = self.moments[1].gains(group);
            for (bus, sums) in sums.iter_mut().enumerate().take(self.mixing.buses) {
                let wave = &own[self.frames.clone()];
                add_lanes(&mut sums[self.frames.clone()], wave.iter(), [first[bus], last[bus]]);
            }
            own[self.frames.clone()].fill(Lanes::default());
        }
    }

    /// For how many of the frames each mode has yet to enter, if any has.
    #[inline(always)]
    fn waited(&self, group: &Group<'_, S>, start: &mut Phasor<S>) -> Option<Vector<S>> {
        let frames = self.frames.len() as f32;
        let until_strike = Vector::splat(group.simd, self.until_strike.min(frames));
        let Some((cell, age)) = self.entering else { return (self.until_strike > 0.0).then_some(until_strike) };
        let waited = (group.cells[cell].load(group.simd) - age).min(frames).max(until_strike);
        // A damper also stops the partials that have yet to enter.
        *start = start.scaled(exp2((waited - until_strike) * -self.damper));
        Some(waited)
    }

    /// For modes that are more than sinusoids.
    #[inline(always)]
    fn add_textured(
        &self,
        sinusoids: &Sinusoids<S>,
        group: &mut Group<'_, S>,
        (states, wave): (&mut [Phasors], &mut [Lanes]),
        out: &mut [Lanes],
    ) {
        let [from, to] = &self.moments;
        let glide = (to.earlier.as_ref().map(|(earlier, _)| &earlier.voicing.motions), [from.left, to.left]);
        let texture = Texture { motions: &to.bell.voicing.motions, glide, dry: [from.dry(group), to.dry(group)] };
        if self.mixing.has_fm {
            Carriers::new(&self.moments, self.brightness, &sinusoids.segment, group).rotate(sinusoids.ends[0], states);
            texture.add_frames(sinusoids, group, (states, wave), out);
        } else {
            texture.add((sinusoids, self.tolerance), group, (states, wave), out);
        }
    }
}
