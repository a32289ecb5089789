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
use super::voice::{Voice, VoiceStatus};
use super::warp::WARPED_GROUPS;
use super::workspace::Mixer;
use crate::effects::motion::{Group, MOST_CELLS};
use crate::kernel::series::{NODES, ORDERS, Series, weighted};
use crate::kernel::simd::{LANES, Lanes, Phasor, Vector, apart, exp2};
use crate::kernel::spectral::DriftingModes;
use crate::kernel::{BUSES, HOP, QUANTUM};

/// The terms that may be left out: for all of a voice's modes together, and for any one.
const TOLERANCE: [f32; 2] = [3e-6, 3e-7];
/// After a hop that no series could stand for, the voice is swept for this long.
const RESTING_FRAMES: u64 = 2 * HOP as u64;
const MIDDLE: usize = ORDERS / 2;

/// Sixteen modes at each node of a hop.
struct Path<S: Simd> {
    /// In the middle, and each node's difference from that.
    turn: Vector<S>,
    turns: [Vector<S>; ORDERS],
    halvings: Vector<S>,
    more_halvings: [Vector<S>; ORDERS],
    levels: [Vector<S>; ORDERS],
}

impl<S: Simd> Path<S> {
    /// `each` sees the group at each node.
    #[inline(always)]
    fn new(
        moments: &mut [VoiceMoment<'_, S>; ORDERS],
        group: &Group<'_, S>,
        mut each: impl FnMut(usize, &VoiceMoment<'_, S>, &Group<'_, S>),
    ) -> Self {
        let (zero, mut cells) = (Vector::splat(group.simd, 0.0), [Lanes::default(); MOST_CELLS]);
        cells.iter_mut().zip(&*group.cells).for_each(|(copy, cell)| *copy = *cell);
        let mut group = Group { cells: &mut cells, ..*group };
        let [mut turns, mut more_halvings, mut levels] = [[zero; ORDERS]; 3];
        for (node, moment) in moments.iter_mut().enumerate() {
            if node > 0 {
                let frames = NODES[node] - NODES[node - 1];
                moment.bell.voicing.motions.advance_cells(&moment.effects, None, &mut group, frames);
            }
            let targets = moment.targets(&group);
            (turns[node], more_halvings[node], levels[node]) = (targets.turn, targets.halvings, targets.level);
            each(node, moment, &group);
        }
        let (turn, halvings) = (turns[MIDDLE], more_halvings[MIDDLE]);
        for node in 0..ORDERS {
            (turns[node], more_halvings[node]) = (turns[node] - turn, more_halvings[node] - halvings);
        }
        Self { turn, turns, halvings, more_halvings, levels }
    }

    /// The turns and the halvings over some quanta, beyond those that the middle's values give.
    #[inline(always)]
    fn excess(&self, series: &Series, quanta: usize, last_halvings: Vector<S>) -> [Vector<S>; 2] {
        // A quantum decays at the rate of its end.
        let late = (last_halvings - self.more_halvings[0]) * (QUANTUM / 2) as f32;
        [weighted(&self.turns, &series.sums[quanta]), weighted(&self.more_halvings, &series.sums[quanta]) + late]
    }

    /// The mean frequency, with `more` turns over the frames.
    #[inline(always)]
    fn mean_turn(&self, more: Vector<S>, frames: usize) -> [f64; LANES] {
        let (turn, more): ([f32; LANES], [f32; LANES]) = (self.turn.into(), (more * (frames as f32).recip()).into());
        let mut mean = [0.0; LANES];
        for lane in 0..LANES {
            mean[lane] = f64::from(turn[lane]) + f64::from(more[lane]);
        }
        mean
    }

    /// The factor on a mode of the mean pitch and decay, at each node: real and imaginary parts.
    #[inline(always)]
    fn factors(&self, series: &Series, whole: [Vector<S>; 2]) -> [[Vector<S>; ORDERS]; 2] {
        let (mut re, mut im) = (self.levels, [Vector::splat(self.turn.simd, 0.0); ORDERS]);
        let mut change = self.turns[0].abs();
        for node in [0, 2, ORDERS - 1] {
            change += self.turns[node].abs() + self.more_halvings[node].abs();
        }
        if change.simd_gt(0.0).any_true() {
            for node in 1..ORDERS - 1 {
                let [turns, halvings] = self.excess(series, NODES[node] / QUANTUM, self.more_halvings[node]);
                let along = NODES[node] as f32 / HOP as f32;
                let size = re[node] * exp2(whole[1].mul_sub(along, halvings));
                Phasor { re: re[node], im: im[node] } = Phasor::turned(turns - whole[0] * along).scaled(size);
            }
        }
        [re, im]
    }
}

/// The voice at each node of the hop that its states are for the start of.
#[inline(always)]
fn moments<'a, S: Simd>(
    simd: S,
    status: &VoiceStatus,
    context: &BellContext<'a>,
    controls: PartValues,
) -> [VoiceMoment<'a, S>; ORDERS] {
    let mut later = *status;
    NODES.map(|frames| {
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
    pub(super) fn drift(&mut self, context: &BellContext<'_>, part: &ChannelPart, mixer: &mut Mixer) {
        let (status, voicing, from) = (&self.status, &context.bell.voicing, context.now.frame);
        // When the bells begin to take turns, most have short hops. Those are swept, or one quantum would have all the work.
        let is_whole_hop = status.at == from && context.due == from + HOP as u64;
        if status.steady.is_some() || status.groups < WARPED_GROUPS || !is_whole_hop || from < status.drifts_from {
            return;
        }
        let clocks = [from, from + HOP as u64].map(|frame| status.clock(frame, context.tower.rate));
        let is_smooth = part.is_settled()
            && voicing.fm.is_none()
            && status.earlier(context).is_none()
            && status.entering(from).is_none()
            && voicing.motions.is_smooth(&status.effects, &clocks);
        if !is_smooth || (!voicing.traits.places_modes && voicing.motions.move_modes_alike(&status.effects, &clocks)) {
            return;
        }
        self.unwarp(context, mixer.level);
        (self.status.steady, self.status.drifts) = (Some(part.during(0)), true);
        let span = AheadSpan::new(from, context.due, part.hushed);
        let added = self.add_drifting(context, span, (self.status.groups, 1.0), mixer);
        if added < self.status.groups {
            self.add_drifting(context, span, (added, -1.0), mixer);
            (self.status.steady, self.status.drifts, self.status.drifts_from) = (None, false, from + RESTING_FRAMES);
        }
    }

    /// Adds some groups with a sign of 1, as far as a series can stand for them, and returns how many that was. A sign
    /// of -1 takes them back.
    pub(super) fn add_drifting(
        &mut self,
        context: &BellContext<'_>,
        span: AheadSpan,
        (groups, sign): (usize, f32),
        mixer: &mut Mixer,
    ) -> usize {
        let Some(controls) = self.status.steady else { return 0 };
        let (spectral, voicing) =
            (mixer.ahead.gather(AheadSpan { hop: self.status.at, ..span }), &context.bell.voicing);
        let tolerance = (TOLERANCE[0] / ((self.status.groups * LANES) as f32).sqrt()).min(TOLERANCE[1]);
        let (series, places_modes) = (spectral.series, voicing.traits.places_modes);
        dispatch!(mixer.level, simd => {
            let mut moments = moments(simd, &self.status, context, controls);
            let shared_gains = (!places_modes).then_some(shared_gains(voicing, None, controls.pan));
            let mut gains = [[Vector::splat(simd, 0.0); ORDERS]; BUSES];
            for (index, state) in self.states[..groups].iter().enumerate() {
                let path = Path::new(&mut moments, &self.memory.group(simd, index), #[inline(always)] |node, moment, group| {
                    if places_modes {
                        [gains[0][node], gains[1][node], gains[2][node]] = moment.gains(group);
                    }
                });
                let whole = path.excess(series, HOP / QUANTUM, path.more_halvings[ORDERS - 1]);
                let modes = DriftingModes {
                    state: Phasor::load(simd, state).scaled(Vector::splat(simd, sign * controls.volume)),
                    turn: path.mean_turn(whole[0], HOP),
                    halvings: whole[1].mul_add((HOP as f32).recip(), path.halvings) + controls.damper,
                    factors: path.factors(series, whole),
                    shared_gains,
                    gains: &gains,
                };
                if !spectral.add_drifting(&modes, voicing.buses, [context.bell.body.floor, tolerance], sign > 0.0) {
                    return index;
                }
            }
            groups
        })
    }

    /// Makes its states and its effects those of the start of a later quantum of the hop.
    pub(super) fn drift_states_to(&mut self, frame: u64, context: &BellContext<'_>, level: Level) {
        let Some(controls) = self.status.steady.filter(|_| frame > self.status.at) else { return };
        let (frames, series) = (((frame - self.status.at) as usize).min(HOP), Series::shared());
        dispatch!(level, simd => {
            let mut moments = moments(simd, &self.status, context, controls);
            let mut at_end = [0.0; ORDERS];
            for (shape, weights) in series.shapes.iter().zip(&series.coefficients) {
                let value = shape.get(frames).copied().unwrap_or(1.0);
                at_end.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += value * weight);
            }
            for (index, state) in self.states[..self.status.groups].iter_mut().enumerate() {
                let mut group = self.memory.group(simd, index);
                let path = Path::new(&mut moments, &group, |_, _, _| {});
                let [turns, halvings] = path.excess(series, frames / QUANTUM, weighted(&path.more_halvings, &at_end));
                let turned = Phasor::after(simd, &path.mean_turn(turns, frames), frames as f64).trued();
                let kept = exp2(-(path.halvings + controls.damper).mul_add(frames as f32, halvings));
                Phasor::load(simd, state).times(turned).scaled(kept).store(state);
                context.bell.voicing.motions.advance_cells(&moments[1].effects, None, &mut group, frames);
            }
        });
        self.status.advance_effects_to(frame, context);
        self.status.at = frame;
    }
}
