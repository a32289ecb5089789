//! A voice that nothing moves. Its sound is a closed form, so it is worked out a hop ahead and never drifts. When
//! something does happen, the rest of the hop is taken back.

use std::f32::consts::SQRT_2;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::ahead::AheadSpan;
use super::context::BellContext;
use super::moment::{VoiceMoment, shared_gains};
use super::part::{ChannelPart, PartValues};
use super::voice::{Voice, VoiceStatus};
use super::workspace::Mixer;
use crate::effects::motion::{Clock, Group, SteadyWaves};
use crate::engine::plan::bell::Voicing;
use crate::engine::plan::body::TURNED_DOWN;
use crate::kernel::simd::{LANES, Phasor, Vector, apart, exp2};
use crate::kernel::spectral::{Spectral, SteadyModes};
use crate::kernel::{BUSES, INAUDIBLE};

/// A voice whose modes add up to less than this has died away.
const FAINTEST_VOICE: f32 = INAUDIBLE / 8.0;

impl Voice {
    /// Works out its sound up to the bell's next due frame if nothing will move it till then, and else lets it be swept.
    /// No sound of it may lie ahead yet.
    pub(super) fn renew(&mut self, context: &BellContext<'_>, part: &ChannelPart, mixer: &mut Mixer) {
        // An effect's own time goes on while it moves nothing.
        self.status.advance_effects_to(context.now.frame, context);
        let from = self.status.at.max(context.now.frame);
        if self.status.next_entry.is_some() {
            self.move_states_to(from, context, mixer.level);
        }
        let (entry, one_more) = self.next_entries(from, context.due);
        if part.is_settled() && one_more.is_none() && self.is_still(context, from) {
            self.unwarp(context, mixer.level);
            self.status.steady.get_or_insert(part.during(0));
            self.status.next_entry = entry;
            self.add(context, AheadSpan::new(from, context.due, part.hushed), 1.0, mixer);
        } else {
            self.unsteady(context, mixer.level);
        }
    }

    /// The first two frames after `from`, up to `until`, at which modes enter.
    fn next_entries(&self, from: u64, until: u64) -> (Option<u64>, Option<u64>) {
        let after = |frame: u64| {
            let (cell, age) = self.status.entering(frame)?;
            let mut soonest = [f32::MAX; LANES];
            for group in 0..self.status.groups {
                for (soonest, entry) in soonest.iter_mut().zip(self.memory.cells(group)[cell].0) {
                    *soonest = if entry > age && entry < *soonest { entry } else { *soonest };
                }
            }
            let entry = soonest.into_iter().fold(f32::MAX, f32::min) as u64;
            Some(self.status.struck_at.saturating_add(entry)).filter(|&entry| entry <= until)
        };
        let first = after(from);
        (first, first.and_then(after))
    }

    /// Takes back what lies ahead, so that it can be swept from this quantum on.
    pub(super) fn wake(&mut self, context: &BellContext<'_>, hushed: bool, mixer: &mut Mixer) {
        let from = self.status.at.max(context.now.frame);
        let span = AheadSpan::new(from, context.due, hushed);
        if from < context.due && self.status.drift.is_some() {
            self.add_drifting(context, span, (self.status.groups, -1.0), mixer);
        } else if from < context.due {
            self.add(context, span, -1.0, mixer);
        }
        self.unsteady(context, mixer.level);
    }

    /// The same when nothing lies ahead.
    pub(super) fn unsteady(&mut self, context: &BellContext<'_>, level: Level) {
        if self.status.drift.is_some() {
            self.drift_states_to(context.now.frame, context, level);
        } else if self.status.steady.is_some() {
            self.move_states_to(self.status.at.max(context.now.frame), context, level);
            self.status.advance_effects_to(context.now.frame, context);
        }
        (self.status.steady, self.status.drift, self.status.next_entry) = (None, None, None);
    }

    fn is_still(&self, context: &BellContext<'_>, from: u64) -> bool {
        let (status, voicing) = (&self.status, &context.bell.voicing);
        status.earlier(context).is_none()
            && voicing.fm.is_none()
            && voicing
                .motions
                .is_still(&status.effects, &[from, context.due].map(|frame| status.clock(frame, context.tower.rate)))
    }

    /// Adds its sound over a span, times `factor`.
    pub(super) fn add(&mut self, context: &BellContext<'_>, span: AheadSpan, factor: f32, mixer: &mut Mixer) {
        self.add_entered(context, (span, None), factor, mixer);
        if let Some(entry) = self.status.next_entry.filter(|&entry| entry < span.until) {
            let span = AheadSpan { hop: span.hop.max(entry), from: span.from.max(entry), ..span };
            self.add_entered(context, (span, Some(entry)), factor, mixer);
        }
    }

    /// The same for the modes that enter at one frame, or else for those that had entered by the frame of the states.
    fn add_entered(
        &mut self,
        context: &BellContext<'_>,
        (span, entry): (AheadSpan, Option<u64>),
        factor: f32,
        mixer: &mut Mixer,
    ) {
        let Some(controls) = self.status.steady else { return };
        let since = entry.unwrap_or(self.status.at);
        let factor = factor * controls.volume * controls.undamped(since - self.status.at);
        let (spectral, voicing) = (mixer.ahead.gather(span), &context.bell.voicing);
        let is_left_alone = controls.damper == 0.0 && !voicing.traits.changes_decays;
        dispatch!(mixer.level, simd => {
            let mut form = ClosedForm::new(simd, &self.status, context, controls).entering_at(&self.status, entry);
            let shared_gains = shared_gains(voicing, None, controls.pan);
            let mut gains = [[shared_gains[0]; LANES], [shared_gains[1]; LANES], [shared_gains[2]; LANES]];
            for (index, state) in self.states[..self.status.groups].iter().enumerate() {
                let group = self.memory.group(simd, index);
                if entry.is_some() && !form.entered(&group).simd_gt(0.0).any_true() {
                    continue;
                }
                let modes = form.of(&group);
                if voicing.traits.places_modes {
                    let each: [Vector<_>; BUSES] = form.moment.gains(&group);
                    gains = [each[0].into(), each[1].into(), each[2].into()];
                }
                let mut state = Phasor::load(simd, state).scaled(modes.level * modes.entered * factor);
                let elapsed = (span.from - since) as f64;
                if voicing.traits.textured {
                    if voicing.motions.needs_frames(&group) {
                        let (size, frames) = (state.size() * factor.signum(), span.frames());
                        let waves = SteadyWaves { size, elapsed, frames, turn: modes.rounded_turn, halvings: modes.halvings };
                        apart(simd, #[inline(always)] || add_texture(voicing, (&group, &waves), &gains, spectral));
                    }
                    state = state.scaled(group.load(&voicing.gains.dry));
                }
                let footprints = context.bell.body.footprints.get(index).filter(|_| is_left_alone && !modes.is_bent);
                let modes =
                    SteadyModes { state, elapsed, turn: modes.turn, halvings: modes.halvings, gains: &gains, footprints };
                spectral.add(simd, &modes, voicing.buses, context.bell.body.floor);
            }
        });
    }

    /// For a steady voice: makes its states those of a later frame.
    pub(super) fn move_states_to(&mut self, frame: u64, context: &BellContext<'_>, level: Level) {
        if let Some(entry) = self.status.next_entry.take_if(|entry| *entry <= frame) {
            self.move_states_to(entry, context, level);
        }
        let Some(controls) = self.status.steady.filter(|_| frame > self.status.at) else { return };
        let elapsed = (frame - self.status.at) as f64;
        dispatch!(level, simd => {
            let mut form = ClosedForm::new(simd, &self.status, context, controls);
            for (index, state) in self.states[..self.status.groups].iter_mut().enumerate() {
                let mut group = self.memory.group(simd, index);
                let modes = form.of(&group);
                context.bell.voicing.motions.pass(&mut group, modes.rounded_turn * modes.entered, elapsed);
                let (turned, entered) = (Phasor::after(simd, &modes.turn, elapsed), modes.entered);
                let turned = Phasor { re: turned.re.mul_add(entered, -entered + 1.0), im: turned.im * entered };
                Phasor::load(simd, state).times(turned).scaled(exp2(modes.halvings * -elapsed as f32)).store(state);
            }
        });
        self.status.at = frame;
    }

    /// Drops the modes that have died, and finds the most that the rest can add up to.
    pub(super) fn survey(&mut self, context: &BellContext<'_>, part: &ChannelPart, level: Level) {
        let (status, voicing) = (&self.status, &context.bell.voicing);
        let elapsed = status.steady.map_or(0, |_| context.now.frame.saturating_sub(status.at)) as f32;
        let (clock, earlier) = (status.clock(context.now.frame, context.tower.rate), status.earlier(context));
        let (mut groups, mut ceiling, mut whole_worth) = (0, 0.0, 0.0);
        dispatch!(level, simd => {
            let mut form = ClosedForm::new(simd, status, context, status.steady.unwrap_or(part.during(0)));
            let zero = Vector::splat(simd, 0.0);
            let (mut sum, mut worths) = (zero, zero);
            for (index, stored) in self.states[..status.groups].iter_mut().enumerate() {
                let (state, group) = (Phasor::load(simd, stored), self.memory.group(simd, index));
                let mut size = state.size() * status.warp.map_or(1.0, |warp| warp.kept_by_damper);
                if elapsed > 0.0 {
                    size *= exp2(form.of(&group).halvings * -elapsed);
                }
                let [mut heard, mut worth] = highest_gains(voicing, status, &clock, &group);
                if let Some(earlier) = earlier {
                    let old = highest_gains(&earlier.voicing, status, &clock, &group);
                    (heard, worth) = (heard.max(old[0]), worth.max(old[1]));
                }
                let alive = (size * worth).simd_gt(context.bell.body.floor) & (size * heard).simd_ge(context.now.shed_level);
                if !alive.all_true() {
                    Phasor { re: alive.select(state.re, zero), im: alive.select(state.im, zero) }.store(stored);
                }
                groups = if alive.any_true() { index + 1 } else { groups };
                worths = size.mul_add(worth, worths);
                let [left, right, send] = &voicing.gains.buses;
                sum += alive.select(size * heard, zero) * (group.load(left).max(group.load(right)) + group.load(send));
            }
            (ceiling, whole_worth) = (sum.reduce_sum(), worths.reduce_sum());
        });
        if whole_worth < FAINTEST_VOICE {
            return self.clear();
        }
        // Noise peaks well above its RMS, and a move to one side can add 3 dB.
        let may_move = earlier.is_some() || voicing.motions.any() || part.pan.target != 0.0;
        let headroom = if voicing.traits.textured {
            4.0
        } else if may_move {
            SQRT_2
        } else {
            1.0
        };
        (self.status.groups, self.status.ceiling) = (groups, ceiling * headroom);
    }
}

/// Adds the effects' own sound for a group.
#[inline(always)]
fn add_texture<S: Simd>(
    voicing: &Voicing,
    (group, waves): (&Group<'_, S>, &SteadyWaves<S>),
    gains: &[[f32; LANES]; BUSES],
    spectral: &mut Spectral,
) {
    let buses = spectral.sound(voicing.buses);
    voicing.motions.add_steady(
        group,
        waves,
        #[inline(always)]
        |lane, first, sound: Vector<S>| {
            for (bus, gains) in buses.iter_mut().zip(gains) {
                let sums = &mut bus[first..first + LANES];
                sound.mul_add(gains[lane % LANES], Vector::from_slice(group.simd, sums)).store_slice(sums);
            }
        },
    );
}

/// The most gain that the modes will ever have again, and the gain that decides whether they are kept.
#[inline(always)]
fn highest_gains<S: Simd>(
    voicing: &Voicing,
    status: &VoiceStatus,
    clock: &Clock,
    group: &Group<'_, S>,
) -> [Vector<S>; 2] {
    let (gain, mut most) = (group.load(&voicing.gain).abs(), Vector::splat(group.simd, 1.0));
    voicing.motions.bound(&status.effects, clock, group, &mut most);
    [most * gain, most * gain.simd_lt(TURNED_DOWN[0]).select(Vector::splat(group.simd, TURNED_DOWN[1]), gain)]
}

struct ClosedForm<'a, S: Simd> {
    moment: VoiceMoment<'a, S>,
    /// The cell with the modes' entries, and the ages between which those lie that count as having entered.
    entering: Option<(usize, [f32; 2])>,
}

struct Modes<S: Simd> {
    turn: [f64; LANES],
    rounded_turn: Vector<S>,
    is_bent: bool,
    halvings: Vector<S>,
    level: Vector<S>,
    /// 0 for the modes that have yet to enter, which only a damper changes, and 1 for the rest.
    entered: Vector<S>,
}

impl<'a, S: Simd> ClosedForm<'a, S> {
    #[inline(always)]
    fn new(simd: S, status: &VoiceStatus, context: &BellContext<'a>, controls: PartValues) -> Self {
        let clock = status.clock(status.at, context.tower.rate);
        let moment = VoiceMoment::new(simd, (&status.effects, None), context.bell, clock, controls, 0.0);
        Self { moment, entering: status.entering(status.at).map(|(cell, age)| (cell, [f32::MIN, age])) }
    }

    /// With an `entry`, only the modes that enter at that frame count.
    #[inline(always)]
    fn entering_at(mut self, status: &VoiceStatus, entry: Option<u64>) -> Self {
        if let (Some((_, ages)), Some(entry)) = (&mut self.entering, entry) {
            *ages = [(entry - status.struck_at) as f32; 2];
        }
        self
    }

    #[inline(always)]
    fn entered(&self, group: &Group<'_, S>) -> Vector<S> {
        let (zero, one) = (Vector::splat(group.simd, 0.0), Vector::splat(group.simd, 1.0));
        let Some((cell, [earliest, latest])) = self.entering else { return one };
        let entries = group.cells[cell].load(group.simd);
        (entries.simd_ge(earliest) & entries.simd_le(latest)).select(one, zero)
    }

    #[inline(always)]
    fn of(&mut self, group: &Group<'_, S>) -> Modes<S> {
        let (targets, entered) = (self.moment.targets(group), self.entered(group));
        let (mut turn, ratio): (_, [f32; LANES]) =
            (self.moment.bell.body.exact_turn[group.index], targets.ratio.into());
        for lane in 0..LANES {
            let bent = turn[lane] * f64::from(ratio[lane]);
            turn[lane] = if bent < 0.5 { bent } else { 0.5 };
        }
        Modes {
            turn,
            rounded_turn: targets.turn,
            is_bent: !targets.ratio.simd_eq(1.0).all_true(),
            halvings: targets.halvings.mul_add(entered, self.moment.controls.damper),
            level: targets.level,
            entered,
        }
    }
}
