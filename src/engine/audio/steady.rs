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
use crate::effects::motion::{Clock, Group};
use crate::engine::plan::bell::Voicing;
use crate::engine::plan::body::TURNED_DOWN;
use crate::kernel::simd::{LANES, Phasor, Vector, exp2};
use crate::kernel::spectral::SteadyModes;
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
        if part.is_settled() && self.is_still(context, from) {
            self.unwarp(context, mixer.level);
            self.status.steady.get_or_insert(part.during(0));
            self.add(context, AheadSpan::new(from, context.due, part.hushed), 1.0, mixer);
        } else {
            self.unsteady(context, mixer.level);
        }
    }

    /// Takes back what lies ahead, so that it can be swept from this quantum on.
    pub(super) fn wake(&mut self, context: &BellContext<'_>, hushed: bool, mixer: &mut Mixer) {
        let from = self.status.at.max(context.now.frame);
        let span = AheadSpan::new(from, context.due, hushed);
        if from < context.due && self.status.drifts {
            self.add_drifting(context, span, (self.status.groups, -1.0), mixer);
        } else if from < context.due {
            self.add(context, span, -1.0, mixer);
        }
        self.unsteady(context, mixer.level);
    }

    /// The same when nothing lies ahead.
    pub(super) fn unsteady(&mut self, context: &BellContext<'_>, level: Level) {
        if std::mem::take(&mut self.status.drifts) {
            self.drift_states_to(context.now.frame, context, level);
        } else if self.status.steady.is_some() {
            self.move_states_to(self.status.at.max(context.now.frame), context, level);
            self.status.advance_effects_to(context.now.frame, context);
        }
        self.status.steady = None;
    }

    fn is_still(&self, context: &BellContext<'_>, from: u64) -> bool {
        let (status, voicing) = (&self.status, &context.bell.voicing);
        let lets_modes_in = status.entering(from).is_some_and(|(cell, age)| {
            let soon = |entry: &f32| *entry > age && *entry <= age + (context.due - from) as f32;
            (0..status.groups).any(|group| self.memory.cells(group)[cell].0.iter().any(soon))
        });
        status.earlier(context).is_none()
            && voicing.fm.is_none()
            && voicing
                .motions
                .is_still(&status.effects, &[from, context.due].map(|frame| status.clock(frame, context.tower.rate)))
            && !lets_modes_in
    }

    /// Adds its sound over a span, times `factor`.
    pub(super) fn add(&mut self, context: &BellContext<'_>, span: AheadSpan, factor: f32, mixer: &mut Mixer) {
        let Some(controls) = self.status.steady else { return };
        let (spectral, voicing) = (mixer.ahead.gather(span), &context.bell.voicing);
        let is_left_alone = !voicing.motions.any() && [controls.bend_octaves, controls.damper] == [0.0; 2];
        dispatch!(mixer.level, simd => {
            let mut form = ClosedForm::new(simd, &self.status, context, controls);
            let shared_gains = shared_gains(voicing, None, controls.pan);
            let mut gains = [[shared_gains[0]; LANES], [shared_gains[1]; LANES], [shared_gains[2]; LANES]];
            for (index, state) in self.states[..self.status.groups].iter().enumerate() {
                let group = self.memory.group(simd, index);
                let modes = form.of(&group);
                if voicing.traits.places_modes {
                    let each: [Vector<_>; BUSES] = form.moment.gains(&group);
                    gains = [each[0].into(), each[1].into(), each[2].into()];
                }
                let state = Phasor::load(simd, state).scaled(modes.level * modes.entered * (factor * controls.volume));
                let elapsed = (span.from - self.status.at) as f64;
                let footprints = context.bell.body.footprints.get(index).filter(|_| is_left_alone);
                let modes =
                    SteadyModes { state, elapsed, turn: modes.turn, halvings: modes.halvings, gains: &gains, footprints };
                spectral.add(simd, &modes, voicing.buses, context.bell.body.floor);
            }
        });
    }

    /// For a steady voice: makes its states those of a later frame.
    pub(super) fn move_states_to(&mut self, frame: u64, context: &BellContext<'_>, level: Level) {
        let Some(controls) = self.status.steady.filter(|_| frame > self.status.at) else { return };
        let elapsed = (frame - self.status.at) as f64;
        dispatch!(level, simd => {
            let mut form = ClosedForm::new(simd, &self.status, context, controls);
            for (index, state) in self.states[..self.status.groups].iter_mut().enumerate() {
                let modes = form.of(&self.memory.group(simd, index));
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
    entering: Option<(usize, f32)>,
}

struct Modes<S: Simd> {
    turn: [f64; LANES],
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
        Self { moment, entering: status.entering(status.at) }
    }

    #[inline(always)]
    fn of(&mut self, group: &Group<'_, S>) -> Modes<S> {
        let (targets, mut entered) = (self.moment.targets(group), Vector::splat(group.simd, 1.0));
        if let Some((cell, age)) = self.entering {
            entered = group.cells[cell].load(group.simd).simd_gt(age).select(Vector::splat(group.simd, 0.0), entered);
        }
        let (mut turn, ratio): (_, [f32; LANES]) =
            (self.moment.bell.body.exact_turn[group.index], targets.ratio.into());
        for lane in 0..LANES {
            let bent = turn[lane] * f64::from(ratio[lane]);
            turn[lane] = if bent < 0.5 { bent } else { 0.5 };
        }
        Modes {
            turn,
            halvings: targets.halvings.mul_add(entered, self.moment.controls.damper),
            level: targets.level,
            entered,
        }
    }
}
