//! The costly part of a bell's plan, which only the bell itself decides.

use std::sync::OnceLock;

use num_complex::Complex64;

use super::{Partials, Wavetables};
use crate::bell::{Bell, Excitation, Fm, Mode, Model, strongest, units};
use crate::engine::effects::{self, doublets};
use crate::engine::kernel::pole::Pole;
use crate::engine::models::clang::ResidualPlan;
use crate::engine::models::excitation::LoopPlan;
use crate::engine::{HIGHEST_TURN, HOP};
use crate::instrument::effects::{Doublets, Effects};
use crate::waveguide;

pub(in crate::engine) struct Body {
    pub bell: Bell,
    doublets: Option<Doublets>,
    loops_allowed: bool,
    /// What rings on resonators, the longest lived first, so that the dead ones gather at the end.
    pub modes: Vec<Sounding>,
    pub poles: Vec<Pole>,
    pub loops: Vec<LoopPlan>,
    pub residuals: Vec<ResidualPlan>,
    /// Why a waveguide bell has fewer loops than it asked for.
    pub fallback: Option<String>,
    /// Nepers a frame that the bell's main mode loses.
    pub main_decay: f64,
    /// How long the clapper takes to damp the old ringing: some cycles of the lowest mode, or it would click.
    pub contact_frames: usize,
    listed: Vec<Mode>,
    partials: OnceLock<Partials>,
}

pub(in crate::engine) struct Sounding {
    pub mode: Mode,
    /// The state that a full strike gives it. Its gain is applied on the way out.
    pub start: Complex64,
    /// Its place in the bell's list. A twin has its mode's.
    pub listed: usize,
    pub twin: bool,
}

impl Body {
    pub fn new(bell: &Bell, key: u8, effects: &Effects, rate: f64, wavetables: &mut Wavetables) -> Self {
        let loops_allowed = !effects::needs_resonators(effects);
        let (listed, loops, fallback) = match &bell.model {
            Model::Waveguide(model) if loops_allowed => {
                let design = waveguide::design(bell, rate);
                let seeds = (0..).map(|index| u64::from(key) << 8 | index);
                let plan = |((designed, modes), seed): (&(_, Vec<_>), _)| {
                    LoopPlan::new(*designed, modes, bell, model.excitation, seed)
                };
                let loops = design.loops.iter().zip(seeds).map(plan).collect();
                (design.resonators, loops, design.fault.map(|fault| fault.to_string()))
            }
            Model::Waveguide(_) => (bell.modes.clone(), Vec::new(), Some("effects act on single partials".to_owned())),
            _ => (bell.modes.clone(), Vec::new(), None),
        };
        // A residual that excites a loop is heard through it.
        let through_loop = matches!(&bell.model, Model::Waveguide(model) if model.excitation == Excitation::Residual);
        let residuals = bell.residuals.iter().filter(|_| !through_loop || loops.is_empty());
        let lowest_hz = bell.modes.iter().map(|mode| mode.hz).fold(f64::INFINITY, f64::min);
        let mut body = Self {
            bell: bell.clone(),
            doublets: effects.doublets.clone(),
            loops_allowed,
            modes: Vec::new(),
            poles: Vec::new(),
            residuals: residuals
                .map(|residual| ResidualPlan::new(residual, wavetables.get(&residual.clip), rate))
                .collect(),
            loops,
            fallback,
            main_decay: strongest(&bell.modes).map_or(1.0, |mode| units::decay_rate(mode.t60) / rate),
            contact_frames: (((4.0 / lowest_hz).max(0.001) * rate) as usize).clamp(1, HOP),
            listed,
            partials: OnceLock::new(),
        };
        body.modes = body.sounding(key, rate);
        body.poles = body.modes.iter().map(|sounding| Pole::new(sounding.mode.hz, sounding.mode.t60, rate)).collect();
        body
    }

    fn sounding(&self, key: u8, rate: f64) -> Vec<Sounding> {
        let own = self.listed.iter().copied().enumerate().map(|(listed, mode)| (listed, mode, false));
        let twins = self.doublets.iter().flat_map(|table| doublets::twins(table, &self.listed, self.partials(), key));
        let mut modes: Vec<Sounding> = own
            .chain(twins.map(|(listed, mode)| (listed, mode, true)))
            .filter(|(_, mode, _)| mode.hz < HIGHEST_TURN * rate)
            .map(|(listed, mode, twin)| Sounding { mode, start: Complex64::cis(mode.phase), listed, twin })
            .collect();
        modes.sort_by_cached_key(|sounding| {
            let life = sounding.mode.t60 * (sounding.mode.gain.max(1e-8) / 1e-9).ln();
            std::cmp::Reverse(life.to_bits())
        });
        modes
    }

    pub fn is_for(&self, bell: &Bell, effects: &Effects) -> bool {
        let loops_alike = self.loops_allowed != effects::needs_resonators(effects);
        self.doublets == effects.doublets
            && self.bell == *bell
            && (loops_alike || !matches!(bell.model, Model::Waveguide(_)))
    }

    /// Worked out only when an effect asks.
    pub fn partials(&self) -> &Partials {
        self.partials.get_or_init(|| Partials::new(&self.listed))
    }

    pub fn fm(&self) -> Option<&Fm> {
        if let Model::Fm(fm) = &self.bell.model { Some(fm) } else { None }
    }
}
