//! A voice whose modes each move their own way, but smoothly.
//!
//! Over a hop, such a mode is a steady one of its mean pitch and decay, times a factor that changes slowly. A short
//! [series](crate::kernel::series) stands for that factor, and each of its terms goes through the inverse FFT. So the
//! voice is worked out ahead, and taken back, as a steady one is.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::ahead::AheadSpan;
use super::context::BellContext;
use super::moment::{VoiceMoment, shared_gains};
use super::part::{ChannelPart, PartValues};
use super::path::{Course, GENTLE, Path};
use super::voice::{Drift, Voice, VoiceStatus};
use super::warp::WARPED_GROUPS;
use super::workspace::Mixer;
use crate::kernel::drifting::DriftingModes;
use crate::kernel::series::{ORDERS, Series};
use crate::kernel::simd::{LANES, Phasor, Vector, apart, exp2};
use crate::kernel::{BUSES, HOP, QUANTUM};

/// The terms that may be left out: for all of a voice's modes together, and for any one.
const TOLERANCE: [f32; 2] = [3e-6, 3e-7];
/// After a hop that no series could stand for, the voice is swept for this long.
const RESTING_FRAMES: u64 = 2 * HOP as u64;
/// Fewer frames than this are quicker to sweep.
const WORTHWHILE_FRAMES: u64 = 3 * QUANTUM as u64;

/// The voice at each node of the hop that its states are for the start of.
#[inline(always)]
fn moments<'a, S: Simd, const N: usize>(
    simd: S,
    (status, nodes): (&VoiceStatus, [usize; N]),
    context: &BellContext<'a>,
    controls: PartValues,
) -> [VoiceMoment<'a, S>; N] {
    let mut later = *status;
    nodes.map(|frames| {
        later.advance_effects_to(status.at + frames as u64, context);
        let clock = later.clock(later.effects_at, context.tower.rate);
        apart(
            simd,
            #[inline(always)]
            || VoiceMoment::new(simd, (&later.effects, None), context.bell, clock, controls, 0.0),
        )
    })
}

impl Voice {
    /// Works out its sound up to the bell's next due frame, if it moves smoothly till then and is not better warped.
    #[inline]
    pub(super) fn drift(&mut self, context: &BellContext<'_>, part: &ChannelPart, mixer: &mut Mixer) {
        let from = context.now.frame;
        if self.status.steady.is_none() && from >= self.status.drifts_from && context.due >= from + WORTHWHILE_FRAMES {
            self.drift_over(AheadSpan::new(from, context.due, part.hushed), context, part, mixer);
        }
    }

    /// The same for any span of the hop that starts with this quantum. Returns whether it did.
    pub(super) fn drift_over(
        &mut self,
        span: AheadSpan,
        context: &BellContext<'_>,
        part: &ChannelPart,
        mixer: &mut Mixer,
    ) -> bool {
        let from = context.now.frame;
        let Some(drift) = self.possible_drift(context, part) else {
            // A corner soon passes, but what moves all the modes alike is likely to go on.
            let moves_alike = self.status.reached.is_some_and(|(frame, _)| frame == from);
            self.status.drifts_from = if moves_alike { context.due } else { from + 2 * QUANTUM as u64 };
            return false;
        };
        self.unwarp(context, mixer.level);
        (self.status.steady, self.status.drift) = (Some(part.during(0)), Some(drift));
        let added = self.add_drifting(context, span, (self.status.groups, 1.0), mixer);
        if added < self.status.groups {
            self.add_drifting(context, span, (added, -1.0), mixer);
            (self.status.steady, self.status.drift, self.status.drifts_from) = (None, None, from + RESTING_FRAMES);
        }
        self.status.drift.is_some()
    }

    fn possible_drift(&self, context: &BellContext<'_>, part: &ChannelPart) -> Option<Drift> {
        let (status, voicing, from) = (&self.status, &context.bell.voicing, context.now.frame);
        let is_free = status.at == from
            && part.is_settled()
            && voicing.fm.is_none()
            && !voicing.traits.textured
            && status.earlier(context).is_none()
            && status.entering(from).is_none();
        let clocks = [from, from + HOP as u64].map(|frame| status.clock(frame, context.tower.rate));
        if !is_free || !voicing.motions.is_smooth(&status.effects, &clocks) {
            return None;
        }
        if voicing.motions.is_gentle(&status.effects, &clocks) {
            return Some(Drift::Gentle);
        }
        let is_warped = !voicing.traits.places_modes && voicing.motions.move_modes_alike(&status.effects, &clocks);
        (status.groups >= WARPED_GROUPS && !is_warped).then_some(Drift::Lively)
    }

    /// Adds some groups with a sign of 1, as far as a series can stand for them, and returns how many that was. A sign
    /// of -1 takes them back.
    pub(super) fn add_drifting(
        &mut self,
        context: &BellContext<'_>,
        span: AheadSpan,
        groups: (usize, f32),
        mixer: &mut Mixer,
    ) -> usize {
        mixer.ahead.gather(AheadSpan { hop: self.status.at, ..span });
        match self.status.drift {
            Some(Drift::Gentle) => {
                dispatch!(mixer.level, simd => self.add_paths::<_, GENTLE>(simd, context, groups, mixer))
            }
            _ => dispatch!(mixer.level, simd => self.add_paths::<_, ORDERS>(simd, context, groups, mixer)),
        }
    }

    #[inline(always)]
    fn add_paths<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        context: &BellContext<'_>,
        (groups, sign): (usize, f32),
        mixer: &mut Mixer,
    ) -> usize
    where
        Path<S, N>: Course<S, N>,
    {
        let Some(controls) = self.status.steady else { return 0 };
        let (spectral, terms, voicing) = (&mut mixer.ahead.spectral, &mut mixer.workspace.terms, &context.bell.voicing);
        let tolerance = (TOLERANCE[0] / ((self.status.groups * LANES) as f32).sqrt()).min(TOLERANCE[1]);
        let (series, places_modes) = (spectral.series, voicing.traits.places_modes);
        let mut moments = moments(simd, (&self.status, Path::NODES), context, controls);
        let shared_gains = (!places_modes).then_some(shared_gains(voicing, None, controls.pan));
        let mut gains = [[Vector::splat(simd, 1.0); N]; BUSES];
        for (index, state) in self.states[..groups].iter().enumerate() {
            let path = Path::new(
                &mut moments,
                &mut self.memory.group(simd, index),
                #[inline(always)]
                |node, moment, group| {
                    if places_modes {
                        [gains[0][node], gains[1][node], gains[2][node]] = moment.gains(group);
                    }
                },
            );
            let state = Phasor::load(simd, state).scaled_by(sign * controls.volume);
            let (whole, mut orders) = (path.excess(series, HOP), 0);
            let wobble = path.wobble(series, whole);
            for (terms, gains) in terms.iter_mut().zip(&gains).take(if places_modes { voicing.buses } else { 1 }) {
                let (mut levels, error);
                levels = path.levels;
                for (level, gain) in levels.iter_mut().zip(gains) {
                    *level *= *gain;
                }
                (orders, error) = Path::terms(series, &wobble, &levels, terms);
                if sign > 0.0 && (error * state.size()).simd_gt(tolerance).any_true() {
                    return index;
                }
            }
            let (turn, halvings) =
                (path.mean_turn(whole[0], HOP), whole[1].mul_add((HOP as f32).recip(), path.halvings));
            let modes =
                DriftingModes { state, turn, halvings: halvings + controls.damper, terms, orders, shared_gains };
            spectral.add_drifting(&modes, voicing.buses, tolerance);
        }
        groups
    }

    /// Makes its states and its effects those of the start of a later quantum of the hop.
    pub(super) fn drift_states_to(&mut self, frame: u64, context: &BellContext<'_>, level: Level) {
        let Some(controls) = self.status.steady.filter(|_| frame > self.status.at) else { return };
        let frames = ((frame - self.status.at) as usize).min(HOP);
        match self.status.drift {
            Some(Drift::Gentle) => {
                dispatch!(level, simd => self.follow_paths::<_, GENTLE>(simd, frames, context, controls))
            }
            _ => dispatch!(level, simd => self.follow_paths::<_, ORDERS>(simd, frames, context, controls)),
        }
        self.status.advance_effects_to(frame, context);
        self.status.at = frame;
    }

    #[inline(always)]
    fn follow_paths<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        frames: usize,
        context: &BellContext<'_>,
        controls: PartValues,
    ) where
        Path<S, N>: Course<S, N>,
    {
        let (series, mut moments) = (Series::shared(), moments(simd, (&self.status, Path::NODES), context, controls));
        for (index, state) in self.states[..self.status.groups].iter_mut().enumerate() {
            let mut group = self.memory.group(simd, index);
            let path = Path::new(&mut moments, &mut group, |_, _, _| {});
            let [turns, halvings] = path.excess(series, frames);
            let turned = Phasor::after(simd, &path.mean_turn(turns, frames), frames as f64).trued();
            let kept = exp2(-(path.halvings + controls.damper).mul_add(frames as f32, halvings));
            Phasor::load(simd, state).times(turned).scaled(kept).store(state);
            context.bell.voicing.motions.advance_cells(&moments[1].effects, None, &mut group, frames);
        }
    }
}
