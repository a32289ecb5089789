//! The plan of one bell, and its quick part: each mode's gains, and what each effect does to it.

use std::sync::Arc;

use fearless_simd::Simd;

use super::body::Body;
use super::clang::NoisePlan;
use super::fm::FmPlan;
use crate::effects::motion::{Group, Modulation, MotionTraits};
use crate::effects::prepare::{CellLayout, Gains, HungBell};
use crate::effects::{Moments, Motions, spread};
use crate::instrument::Tables;
use crate::kernel::BUSES;
use crate::kernel::column::Column;
use crate::kernel::simd::Vector;

pub(in crate::engine) struct BellPlan {
    pub key: u8,
    /// A bit for each key that rings it, folded ones included.
    pub keys: u128,
    pub body: Arc<Body>,
    pub voicing: Voicing,
}

impl BellPlan {
    /// The modes' natural decay as the effects leave it, in halvings a frame.
    #[inline(always)]
    pub fn halvings<S: Simd>(&self, moments: &Moments, group: &Group<'_, S>) -> Vector<S> {
        let mut modulation = Modulation::none(group.simd);
        self.voicing.motions.modulate(moments, group, &mut modulation);
        group.load(&self.body.halvings) * modulation.decay
    }
}

#[derive(Clone, PartialEq)]
pub(in crate::engine) struct Voicing {
    /// Each mode's own.
    pub gain: Column,
    pub gains: Gains,
    /// How many buses it is heard on.
    pub buses: usize,
    /// 1 for the modes that waveguide loops ring with. Their resonators run in silence, ready to take over.
    pub in_loops: Column,
    pub motions: Motions,
    pub fm: Option<FmPlan>,
    pub traits: MotionTraits,
    pub noise: NoisePlan,
}

impl Voicing {
    pub fn new(body: &Body, hung: &HungBell<'_>, tables: &Tables, layout: &mut CellLayout) -> Self {
        let mut gains =
            Gains::new(if hung.mono { [1.0, 0.0] } else { spread::pan(tables.keyboard.width * hung.place) });
        let (motions, fm) = (tables.effects.prepare(hung, &mut gains, layout), FmPlan::new(body, hung, layout));
        let places_modes = !gains.buses.iter().all(Column::is_shared);
        let sends = !gains.buses[2].is_shared() || gains.buses[2].at(0) > 0.0;
        Self {
            gain: Column::from_fn(body.modes.len(), |mode| body.modes[mode].mode.gain as f32),
            gains,
            buses: if sends { BUSES } else { 2 - usize::from(hung.mono) },
            in_loops: in_loops(body),
            traits: motions.traits().with(MotionTraits {
                clocked: fm.is_some(),
                places_modes,
                ..MotionTraits::default()
            }),
            motions,
            fm,
            noise: NoisePlan::new(&body.listed.bell, &tables.strike, hung.rate),
        }
    }

    /// Puts it in the order of another list of modes. `sources` has each one's place in this list.
    pub fn reorder(&mut self, sources: &[usize]) {
        let own = [&mut self.gain, &mut self.gains.dry, &mut self.in_loops].into_iter().chain(&mut self.gains.buses);
        for column in own.chain(self.motions.columns()).chain(self.fm.iter_mut().flat_map(FmPlan::columns)) {
            *column = column.reordered(sources);
        }
    }
}

fn in_loops(body: &Body) -> Column {
    if body.loops.is_empty() {
        return Column::shared(0.0);
    }
    let mut taken = vec![0.0; body.modes.len()];
    for target in body.loops.iter().flat_map(|plan| &plan.modes) {
        if let Some(mode) = (0..taken.len()).find(|&mode| taken[mode] == 0.0 && body.modes[mode].mode == *target) {
            taken[mode] = 1.0;
        }
    }
    Column::from_fn(taken.len(), |mode| taken[mode])
}
