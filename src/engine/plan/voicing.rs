//! The quick part of a bell's plan: each mode's gains, and what each effect does to it.

use super::Body;
use crate::bell::{Partial, units};
use crate::engine::BUSES;
use crate::engine::effects::{self, stagger};
use crate::engine::kernel::simd::{LANES, Lanes};
use crate::engine::models::clang::NoisePlan;
use crate::engine::models::{clapper, fm};
use crate::patch::Patch;

/// A mode's values that glide from one patch to the next. The first are its gains on the buses.
#[derive(Clone, Copy)]
pub(in crate::engine) enum Control {
    Left,
    Right,
    Send,
    /// How much of the plain sinusoid is heard.
    Dry,
    Air,
    Sample,
    FmIndex,
    FmRatio,
}

pub(in crate::engine) const CONTROLS: usize = 8;

/// Sixteen modes. An effect's mask is 1 for the modes that it acts on, and 0 for the rest.
#[derive(Clone, Default, PartialEq)]
pub(in crate::engine) struct ModeLanes {
    /// Frequency, in turns a frame.
    pub turn: Lanes,
    /// Decay, in halvings a frame.
    pub halvings: Lanes,
    /// Gain before panning.
    pub gain: Lanes,
    pub controls: [Lanes; CONTROLS],
    pub lfo_mask: Lanes,
    /// From -1 to 1: where the mode's rate lies in the LFO's spread.
    pub lfo_spread: Lanes,
    pub envelope_mask: Lanes,
    /// The modes whose natural decay the envelope replaces.
    pub sustain_mask: Lanes,
    pub morph_octaves: Lanes,
    pub orbit_mask: Lanes,
    /// Where in its travel from side to side the mode starts, in turns.
    pub orbit_start: Lanes,
    /// The fraction of its noise that an air band forgets in a frame.
    pub air_loss: Lanes,
}

#[derive(Clone, PartialEq)]
pub(in crate::engine) struct Voicing {
    pub lanes: Vec<ModeLanes>,
    /// The lanes' bus gains again, mode by mode, for the spectral kernel.
    pub gains: Vec<[f32; BUSES]>,
    /// Left and right, for what is not a mode: the clang and the waveguides.
    pub pan: [f32; 2],
    /// Some control beyond left and right is in use.
    pub rich: bool,
    pub entries: stagger::Entries,
    pub noise: NoisePlan,
    /// Each mode's frequency times the clapper's usual contact time.
    pub contact_cycles: Vec<f32>,
}

/// A bell among its neighbours.
pub(in crate::engine) struct Setting<'a> {
    pub patch: &'a Patch,
    pub body: &'a Body,
    pub key: u8,
    /// From -1 for the lowest bell to 1 for the highest.
    pub place: f64,
    pub rate: f64,
    pub mono: bool,
}

impl Setting<'_> {
    /// The indices of the modes that a `partials` key takes in.
    pub fn chosen(&self, choice: &Option<Vec<Partial>>) -> impl Iterator<Item = usize> {
        (0..self.body.modes.len())
            .filter(move |&mode| choice.is_none() || self.body.partials().is_chosen(self.cluster(mode), choice))
    }

    pub fn cluster(&self, mode: usize) -> usize {
        self.body.partials().cluster_of(self.body.modes[mode].listed)
    }

    /// A number from -1 to 1 that stays with a mode's cluster. Each `purpose` gets other numbers.
    pub fn chance(&self, mode: usize, purpose: u64) -> f64 {
        effects::chance(self.key, self.cluster(mode), purpose)
    }
}

impl Voicing {
    pub fn new(setting: &Setting<'_>) -> Self {
        let (tables, modes) = (&setting.patch.instrument.tables, &setting.body.modes);
        let contact_seconds = clapper::contact_seconds(&setting.body.bell);
        let mut voicing = Self {
            lanes: vec![ModeLanes::default(); modes.len().div_ceil(LANES)],
            gains: Vec::new(),
            pan: [1.0, 0.0],
            rich: false,
            entries: stagger::Entries::default(),
            noise: NoisePlan::new(&setting.body.bell, &tables.strike, setting.rate),
            contact_cycles: modes.iter().map(|sounding| (sounding.mode.hz * contact_seconds) as f32).collect(),
        };
        let pan = effects::spread::pan(tables.keyboard.width * setting.place);
        voicing.pan = if setting.mono { [1.0, 0.0] } else { pan };
        for (index, mode) in modes.iter().map(|sounding| sounding.mode).enumerate() {
            voicing.set(index, |lanes| &mut lanes.turn, mode.hz / setting.rate);
            let halvings = units::decay_rate(mode.t60) / setting.rate * std::f64::consts::LOG2_E;
            voicing.set(index, |lanes| &mut lanes.halvings, halvings);
            voicing.set(index, |lanes| &mut lanes.gain, mode.gain);
            voicing.place(index, voicing.pan);
            *voicing.control(index, Control::Dry) = 1.0;
        }
        fm::voice(setting, &mut voicing);
        effects::voice(&tables.effects, setting, &mut voicing);
        let gains =
            |index: usize| std::array::from_fn(|bus| voicing.lanes[index / LANES].controls[bus].0[index % LANES]);
        voicing.gains = (0..modes.len()).map(gains).collect();
        voicing
    }

    pub fn lane(&mut self, mode: usize, field: impl FnOnce(&mut ModeLanes) -> &mut Lanes) -> &mut f32 {
        &mut field(&mut self.lanes[mode / LANES]).0[mode % LANES]
    }

    pub fn set(&mut self, mode: usize, field: impl FnOnce(&mut ModeLanes) -> &mut Lanes, value: f64) {
        *self.lane(mode, field) = value as f32;
    }

    pub fn control(&mut self, mode: usize, control: Control) -> &mut f32 {
        self.lane(mode, |lanes| &mut lanes.controls[control as usize])
    }

    pub fn place(&mut self, mode: usize, [left, right]: [f32; 2]) {
        let gain = *self.lane(mode, |lanes| &mut lanes.gain);
        *self.control(mode, Control::Left) = gain * left;
        *self.control(mode, Control::Right) = gain * right;
    }
}
