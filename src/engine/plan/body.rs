//! The costly part of a bell's plan, which only the bell itself decides.

use std::cmp::Reverse;
use std::f64::consts::LOG2_E;
use std::sync::Arc;

use super::clang::ResidualPlan;
use super::loops::LoopPlan;
use super::matching;
use super::wavetables::Wavetables;
use crate::bell::{Bell, Excitation, Mode, Model, strongest, units};
use crate::effects::Effects;
use crate::effects::prepare::{ListedModes, Sounding};
use crate::engine::clapper;
use crate::kernel::column::Column;
use crate::kernel::held::KnownSteps;
use crate::kernel::simd::LANES;
use crate::kernel::spectral::Footprints;
use crate::kernel::{HIGHEST_TURN, HOP, INAUDIBLE};
use crate::waveguide;

/// A mode with a gain under the first counts as turned right down. It keeps its ringing as if it had the second, in
/// case it is turned up again.
pub(in crate::engine) const TURNED_DOWN: [f32; 2] = [1e-6, 1e-3];

pub(in crate::engine) struct Body {
    pub listed: ListedModes,
    twins: Vec<(usize, Mode)>,
    loops_allowed: bool,
    /// The longest lived first, so that the dead ones gather at the end and cost nothing.
    pub modes: Vec<Sounding>,
    /// Shared by bodies that have the same modes in the same order, whatever their values.
    pub order: Arc<()>,
    /// Frequency, in turns a frame: exactly, and for the swept kernels.
    pub exact_turn: Vec<[f64; LANES]>,
    pub turn: Column,
    /// Decay, in halvings a frame.
    pub halvings: Column,
    pub footprints: Vec<Footprints>,
    pub steps: Vec<KnownSteps>,
    /// The real and imaginary parts of the state that a full strike gives. The gain is applied on the way out.
    pub start: [Column; 2],
    /// A mode under this amplitude has died away.
    pub floor: f32,
    pub loops: Vec<LoopPlan>,
    pub residuals: Vec<ResidualPlan>,
    /// Why a waveguide bell has fewer loops than it asked for.
    pub fallback: Option<String>,
    /// Nepers a frame that the bell's main mode loses.
    pub main_decay: f64,
    /// The clapper's usual time on the bell.
    pub contact_frames: f32,
    /// How long the clapper takes to damp the old ringing: some cycles of the lowest mode, or it would click.
    pub damping_frames: usize,
}

impl Body {
    /// `earlier` is the body that hung at this key. It is shared if nothing has changed.
    pub fn plan(
        (bell, key): (&Bell, u8),
        effects: &Effects,
        rate: f64,
        earlier: Option<&Arc<Self>>,
        wavetables: &mut Wavetables,
    ) -> Arc<Self> {
        let loops_allowed = matches!(bell.model, Model::Waveguide(_)) && !effects.needs_resonators();
        let is_same = |body: &&Arc<Self>| {
            body.listed.bell == *bell
                && body.loops_allowed == loops_allowed
                && body.twins == effects.twins(&body.listed, key)
        };
        if let Some(same) = earlier.filter(is_same) {
            bell.residuals.iter().for_each(|residual| drop(wavetables.get(&residual.clip)));
            return same.clone();
        }
        let listed = ListedModes::new(bell.clone());
        let twins = effects.twins(&listed, key);
        let (modes, order) = arrange(bell, &twins, rate, earlier.map(Arc::as_ref));
        let column = |value: &dyn Fn(&Mode) -> f64| Column::from_fn(modes.len(), |at| value(&modes[at].mode) as f32);
        let exact_turn =
            |group: &[Sounding]| std::array::from_fn(|lane| group[lane.min(group.len() - 1)].mode.hz / rate);
        let (loops, fallback) = design_loops(bell, key, rate, loops_allowed);
        // A residual that excites a loop is heard through it.
        let through_loop = matches!(&bell.model, Model::Waveguide(model) if model.excitation == Excitation::Residual);
        let residuals = bell.residuals.iter().filter(|_| !through_loop || loops.is_empty());
        let lowest_hz = bell.modes.iter().map(|mode| mode.hz).fold(f64::INFINITY, f64::min);
        let exact_turn: Vec<[f64; LANES]> = modes.chunks(LANES).map(exact_turn).collect();
        let halvings = column(&|mode| units::decay_rate(mode.t60) / rate * LOG2_E);
        let turn = column(&|mode| mode.hz / rate);
        let steps = |group| KnownSteps::new(turn.group(group), halvings.group(group));
        let footprints = |(group, turn)| Footprints::new(turn, halvings.group(group));
        Arc::new(Self {
            footprints: exact_turn.iter().enumerate().map(footprints).collect(),
            steps: (0..exact_turn.len()).map(steps).collect(),
            exact_turn,
            turn,
            halvings,
            start: starts(&modes, rate),
            floor: INAUDIBLE / (2 * dying_together(&modes) + 8) as f32,
            residuals: residuals
                .map(|residual| ResidualPlan::new(residual, wavetables.get(&residual.clip), rate))
                .collect(),
            main_decay: strongest(&bell.modes).map_or(1.0, |mode| units::decay_rate(mode.t60) / rate),
            contact_frames: (clapper::contact_seconds(bell) * rate) as f32,
            damping_frames: (((4.0 / lowest_hz).max(0.001) * rate) as usize).clamp(1, HOP),
            listed,
            twins,
            loops_allowed,
            modes,
            order,
            loops,
            fallback,
        })
    }

    pub fn groups(&self) -> usize {
        self.exact_turn.len()
    }
}

/// Puts the modes and their twins in order. An edit that only changes numbers keeps the earlier order, so that the
/// ringing can stay where it is. For the same reason, a mode that is too high stays in the list, with no gain.
fn arrange(bell: &Bell, twins: &[(usize, Mode)], rate: f64, earlier: Option<&Body>) -> (Vec<Sounding>, Arc<()>) {
    let sounding = |(listed, mode): (usize, Mode), twin: bool| {
        let gain = if mode.hz < HIGHEST_TURN * rate { mode.gain } else { 0.0 };
        Sounding { mode: Mode { gain, ..mode }, listed, twin }
    };
    let is_kin = |body: &&Body| {
        body.twins.iter().map(|twin| twin.0).eq(twins.iter().map(|twin| twin.0))
            && matching::is_same_list(&body.listed.bell.modes, &bell.modes)
    };
    if let Some(earlier) = earlier.filter(is_kin) {
        let successor = |old: &Sounding| match twins.binary_search_by_key(&old.listed, |twin| twin.0) {
            Ok(twin) if old.twin => sounding(twins[twin], true),
            _ => sounding((old.listed, bell.modes[old.listed]), false),
        };
        return (earlier.modes.iter().map(successor).collect(), earlier.order.clone());
    }
    let own = bell.modes.iter().copied().enumerate().map(|mode| sounding(mode, false));
    let mut modes: Vec<Sounding> = own.chain(twins.iter().map(|&twin| sounding(twin, true))).collect();
    modes.sort_by_cached_key(|Sounding { mode, .. }| {
        Reverse(if mode.hz < HIGHEST_TURN * rate { life(mode) } else { 0.0 }.to_bits())
    });
    (modes, Arc::new(()))
}

/// In proportion to the time until it has died away.
fn life(mode: &Mode) -> f32 {
    let gain = if (mode.gain as f32) < TURNED_DOWN[0] { TURNED_DOWN[1] } else { mode.gain as f32 };
    mode.t60 as f32 * (gain / 1e-8).ln()
}

/// The most modes that die within a fifth of their lives of each other. One that was dropped before that has fallen
/// much further, and adds little to what is missing.
fn dying_together(modes: &[Sounding]) -> usize {
    const ALWAYS_TOGETHER: usize = 80;
    let mut lives: Vec<f32> = modes.iter().map(|sounding| life(&sounding.mode)).collect();
    lives.sort_unstable_by(f32::total_cmp);
    let together = |first: usize| lives[first..].partition_point(|&life| life <= 1.2 * lives[first]);
    (0..lives.len()).map(together).fold(modes.len().min(ALWAYS_TOGETHER), usize::max)
}

/// They are zero past the last mode, and for modes that are too high.
fn starts(modes: &[Sounding], rate: f64) -> [Column; 2] {
    let start = |Sounding { mode, .. }: &Sounding| {
        if mode.hz < HIGHEST_TURN * rate { mode.phase.sin_cos() } else { (0.0, 0.0) }
    };
    let starts: Vec<(f64, f64)> = modes.iter().map(start).collect();
    let (lanes, at) =
        (modes.len().next_multiple_of(LANES), |mode: usize| starts.get(mode).copied().unwrap_or_default());
    [Column::from_fn(lanes, |mode| at(mode).1 as f32), Column::from_fn(lanes, |mode| at(mode).0 as f32)]
}

fn design_loops(bell: &Bell, key: u8, rate: f64, allowed: bool) -> (Vec<LoopPlan>, Option<String>) {
    let Model::Waveguide(model) = &bell.model else { return (Vec::new(), None) };
    if !allowed {
        return (Vec::new(), Some("effects act on single partials".to_owned()));
    }
    let design = waveguide::design(bell, rate);
    let plan = |((designed, modes), index): (&(_, Vec<_>), u64)| {
        LoopPlan::new(*designed, modes, bell, model.excitation, u64::from(key) << 8 | index)
    };
    (design.loops.iter().zip(0..).map(plan).collect(), design.fault.map(|fault| fault.to_string()))
}
