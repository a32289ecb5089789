//! A voice that nothing moves. Its sound is a closed form, so it is worked out a hop ahead and never drifts. When
//! something does happen, the rest of the hop is taken back.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::ahead::AheadSpan;
use super::closed_form::ClosedForm;
use super::context::BellContext;
use super::moment::shared_gains;
use super::part::ChannelPart;
use super::voice::Voice;
use super::workspace::Mixer;
use crate::effects::motion::{Group, SteadyWaves};
use crate::engine::plan::bell::Voicing;
use crate::kernel::BUSES;
use crate::kernel::simd::{LANES, Phasor, Vector, apart, exp2};
use crate::kernel::spectral::{Spectral, SteadyModes};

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
