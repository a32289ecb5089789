//! Builds what the audio thread works with.

use std::sync::Arc;

use num_complex::{Complex32, Complex64};

use crate::effects::States;
use crate::effects::motion::Memory;
use crate::engine::audio::ahead::Ahead;
use crate::engine::audio::bell::{LOOP_PARTS, RingingBell};
use crate::engine::audio::chamber::{self, Chamber, Chambers};
use crate::engine::audio::clang::{Clang, NoiseLevel};
use crate::engine::audio::hiss::Hiss;
use crate::engine::audio::keys::{ChannelState, KeyStates};
use crate::engine::audio::listener::Listener;
use crate::engine::audio::part::{ChannelPart, PARTS};
use crate::engine::audio::queue::Queue;
use crate::engine::audio::slot::Slot;
use crate::engine::audio::striking::MAKE_WAY_SECONDS;
use crate::engine::audio::tower::{Bookkeeping, RingingTower};
use crate::engine::audio::voice::{Voice, VoiceStatus};
use crate::engine::audio::warp::WARPED_GROUPS;
use crate::engine::audio::waveguide::RunningLoop;
use crate::engine::audio::workspace::{Mixer, Workspace};
use crate::engine::plan::bell::BellPlan;
use crate::engine::plan::change::BellChange;
use crate::engine::plan::listener::ListenerPlan;
use crate::engine::plan::loops::LoopPlan;
use crate::engine::plan::tower::TowerPlan;
use crate::event::CHANNELS;
use crate::kernel::glide::{Fade, Glide};
use crate::kernel::simd::{LEVEL, Lanes, Phasors};
use crate::kernel::spectral::Spectral;
use crate::kernel::sums::SumReader;
use crate::kernel::{Buses, HOP, QUANTUM};

/// Bounces that wait in one instrument. Past this many, more are left out.
const BOUNCES: usize = 2048;

pub(super) fn slot(rate: f64) -> Slot {
    let (channels, tunings) = (vec![ChannelState::AT_REST; CHANNELS], vec![0.0; CHANNELS * 128]);
    Slot {
        tower: None,
        leaving: None,
        next: None,
        glide: Fade::OVER,
        keys: KeyStates { channels, tunings, fingers: [0; 128], down: 0 },
        bounces: Queue::within(Vec::with_capacity(BOUNCES)),
        idle: States::default(),
        belfry: None,
        heard: Default::default(),
        answer_hushed_until: 0,
        hiss: Hiss::new(rate),
    }
}

/// `earlier` is the plan of the tower that this one will take over from. What can move over from there is left out.
pub(super) fn tower(
    plan: Arc<TowerPlan>,
    earlier: Option<&TowerPlan>,
    glide: Glide,
    with_belfry: bool,
) -> RingingTower {
    let bell_changes: Vec<BellChange> = plan.bells.iter().map(|bell| BellChange::new(bell, &plan, earlier)).collect();
    let kept = |change: &BellChange| if let BellChange::Same { from } = change { 1 << from } else { 0 };
    let transposed = |change: &BellChange| match change {
        BellChange::Changed { from, earlier, .. } => u128::from(earlier.keeps_sums) << from,
        _ => 0,
    };
    let earlier_listener = earlier.and_then(|earlier| earlier.listener.as_ref());
    let new_listener = plan.listener.as_ref().filter(|plan| earlier_listener.is_none_or(|old| !Arc::ptr_eq(plan, old)));
    RingingTower {
        glide,
        bells: plan.bells.iter().zip(&bell_changes).map(|(each, change)| bell(each, &plan, change, earlier)).collect(),
        changes: !bell_changes.iter().map(kept).sum::<u128>(),
        transposed: bell_changes.iter().map(transposed).sum(),
        bell_changes,
        mixer: mixer(plan.rate),
        spare: voice(plan.bells.iter().map(|bell| bell.body.groups()).max().unwrap_or(0), &plan),
        listener: new_listener.map(|plan| listener(plan.clone(), earlier_listener.map(Arc::as_ref))),
        belfry: plan.effects.belfry.as_ref().filter(|_| with_belfry).map(|table| belfry(plan.rate, table.t60)),
        books: Bookkeeping::SILENT,
        plan,
    }
}

fn bell(plan: &BellPlan, tower: &TowerPlan, change: &BellChange, earlier: Option<&TowerPlan>) -> RingingBell {
    let voices = match change {
        BellChange::Same { .. } => return RingingBell::default(),
        BellChange::Changed { links: None, .. } => 0,
        _ if plan.body.modes.is_empty() => 0,
        _ => tower.voices,
    };
    let old_loops = earlier.and_then(|earlier| earlier.bell(plan.key)).map_or(&[][..], |(_, old)| &old.body.loops);
    let loops =
        || plan.body.loops.iter().enumerate().map(|(index, plan)| waveguide(plan, old_loops.get(index))).collect();
    let noisy_parts = if plan.voicing.noise.bands > 0 { PARTS } else { 0 };
    RingingBell {
        parts: vec![ChannelPart::default(); PARTS],
        voices: (0..voices).map(|_| voice(plan.body.groups(), tower)).collect(),
        loops: std::iter::repeat_with(loops).take(if plan.body.loops.is_empty() { 0 } else { LOOP_PARTS }).collect(),
        clang: Clang::within(vec![NoiseLevel::default(); noisy_parts]),
        ..RingingBell::default()
    }
}

fn voice(groups: usize, tower: &TowerPlan) -> Voice {
    let cells = tower.layout.size();
    let memory = Memory { lanes: vec![Lanes::default(); groups * cells], cells };
    let sums = (groups >= WARPED_GROUPS).then(|| Box::new([[0.0; HOP]; 2]));
    Voice { states: vec![Phasors::default(); groups], memory, sums, status: VoiceStatus::default() }
}

/// The delay line is also long enough for the loop that this one takes over from.
fn waveguide(plan: &LoopPlan, earlier: Option<&LoopPlan>) -> RunningLoop {
    let longest = earlier.into_iter().chain([plan]).map(|plan| plan.taps.longest_line()).max().unwrap_or(0);
    let line = vec![0.0; longest.next_power_of_two()];
    RunningLoop::within(plan, [line.clone(), line], vec![0.0; (plan.excitation.len() + QUANTUM).next_power_of_two()])
}

fn mixer(rate: f64) -> Box<Mixer> {
    let frames = HOP.max((MAKE_WAY_SECONDS * rate) as usize) + 2 * QUANTUM;
    let ring = vec![Buses::default(); frames.div_ceil(QUANTUM).next_power_of_two()];
    let ahead = Ahead { rings: [ring.clone(), ring], filled: [0; 2], spectral: Spectral::new(*LEVEL), pending: None };
    Box::new(Mixer {
        level: LEVEL.1,
        ahead,
        workspace: Workspace::default(),
        sum_reader: SumReader::shared(),
        groups_to_warp: 0,
    })
}

fn listener(plan: Arc<ListenerPlan>, earlier: Option<&ListenerPlan>) -> Box<Listener> {
    Box::new(Listener {
        sources: earlier.map_or(Vec::new(), |earlier| plan.sources(earlier)),
        states: vec![Complex64::ZERO; plan.poles.len()],
        shares: vec![1.0; plan.poles.len()],
        plan,
        heard: [0.0; HOP],
        answer: [[0.0; HOP]; 2],
        head: [Complex32::ZERO; 2 * HOP],
        head_is_plain: false,
        work: [Complex32::ZERO; 2 * HOP],
        silenced: false,
        ceiling: 0.0,
    })
}

fn belfry(rate: f64, t60: f64) -> Box<Chambers> {
    let chamber = || Chamber::within(chamber::line_frames(rate).map(|frames| vec![0.0; frames]), rate, t60);
    Box::new(Chambers { open: chamber(), hushed: chamber() })
}
