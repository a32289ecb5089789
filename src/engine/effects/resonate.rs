//! Bells as reverb: the audio input rings them.
//!
//! The input is taken a hop at a time, so the answer comes one hop late. Within a hop it is the free ringing of what
//! came before, plus the hop's input convolved with the start of the bells' impulse response.

use std::sync::Arc;

use num_complex::{Complex32, Complex64};

use crate::bell::{Mode, units};
use crate::engine::glide::{Fade, Glide};
use crate::engine::kernel::pole::Pole;
use crate::engine::kernel::spectral::Spectral;
use crate::engine::plan::{BellPlan, pair};
use crate::engine::{BUSES, Block, HIGHEST_TURN, HOP, QUANTUM};
use crate::instrument::effects::Effects;
use crate::patch::Patch;

/// A mode is driven no further than this times the input's peak, however long a tone sits on it.
const LOUDEST: f32 = 0.7;

/// The gains of the dry input and of the bells' answer.
pub(in crate::engine) fn levels(effects: &Effects) -> [f32; 2] {
    effects.resonate.as_ref().map_or([0.0; 2], |table| {
        let [dry, wet] = super::dry_and_wet(table.mix);
        [dry, wet * units::gain(table.db) as f32]
    })
}

/// The modes that listen, over all bells.
pub(in crate::engine) struct ListenerPlan {
    modes: Vec<Mode>,
    pans: Vec<[f32; BUSES]>,
    poles: Vec<Pole>,
    /// The state that a sample of 1 gives each mode.
    drives: Vec<Complex32>,
}

impl ListenerPlan {
    pub fn new(patch: &Patch, bells: &[BellPlan], rate: f64, earlier: Option<&Arc<Self>>) -> Option<Arc<Self>> {
        let table = patch.instrument.tables.effects.resonate.as_ref()?;
        let keys = table
            .keys
            .as_ref()
            .map_or(u128::MAX, |keys| keys.iter().fold(0, |bits, key| bits | 1 << key.0.round() as u32));
        let (mut modes, mut pans) = (Vec::new(), Vec::new());
        for BellPlan { body, voicing, .. } in bells.iter().filter(|bell| bell.keys & keys != 0) {
            let chosen = |listed: usize| {
                table.partials.is_none()
                    || body.partials().is_chosen(body.partials().cluster_of(listed), &table.partials)
            };
            let on_resonators = body.modes.iter().zip(&voicing.gains).filter(|(sounding, _)| chosen(sounding.listed));
            let panned = on_resonators.map(|(sounding, &[left, right, _])| (sounding.mode, [left, right]));
            let in_loops = body.loops.iter().flat_map(|plan| &plan.modes).filter(|mode| {
                table.partials.as_ref().is_none_or(|names| mode.partial.is_some_and(|name| names.contains(&name)))
            });
            for (mode, [left, right]) in panned.chain(in_loops.map(|mode| (*mode, voicing.pan))) {
                let size = left.hypot(right) / voicing.pan[0].hypot(voicing.pan[1]);
                if size > 0.0 && mode.gain > 0.0 && mode.hz < HIGHEST_TURN * rate {
                    modes.push(Mode { t60: (mode.t60 * table.decay).max(1.001 * Pole::shortest_t60(rate)), ..mode });
                    pans.push([left / size, right / size, 0.0]);
                }
            }
        }
        if let Some(earlier) = earlier.filter(|earlier| earlier.modes == modes && earlier.pans == pans) {
            return Some(earlier.clone());
        }
        // As in a reverb, noise comes out as loud as it went in. The modes keep the balance that a strike gives them.
        let energy: f64 =
            modes.iter().map(|mode| mode.gain * mode.gain * rate / (4.0 * units::decay_rate(mode.t60))).sum();
        let drive = |mode: &Mode| Complex32::from_polar((mode.gain / energy.sqrt()) as f32, mode.phase as f32);
        let poles = modes.iter().map(|mode| Pole::new(mode.hz, mode.t60, rate)).collect();
        Some(Arc::new(Self { drives: modes.iter().map(drive).collect(), poles, modes, pans }))
    }
}

pub(in crate::engine) struct Listener {
    plan: Arc<ListenerPlan>,
    /// The modes of the listener before this one that each mode continues.
    sources: Vec<Option<usize>>,
    /// At the last frame that has been answered.
    states: Vec<Complex64>,
    /// How much of its drive each mode takes in this hop.
    shares: Vec<f32>,
    heard: [f32; HOP],
    answer: [[f32; HOP]; 2],
    /// The transform of the impulse response's first hop, left and right as real and imaginary parts.
    head: [Complex32; 2 * HOP],
    /// The head is that of the full drives.
    head_is_plain: bool,
    work: [Complex32; 2 * HOP],
    /// Told to stop: the next hop fades out, and the ringing is forgotten.
    silenced: bool,
    pub ceiling: f32,
}

impl Listener {
    pub fn new(plan: Arc<ListenerPlan>, earlier: Option<&ListenerPlan>) -> Self {
        Self {
            sources: earlier.map_or(Vec::new(), |earlier| pair(&earlier.modes, &plan.modes)),
            states: vec![Complex64::ZERO; plan.modes.len()],
            shares: vec![1.0; plan.modes.len()],
            plan,
            heard: [0.0; HOP],
            answer: [[0.0; HOP]; 2],
            head: [Complex32::ZERO; 2 * HOP],
            head_is_plain: false,
            work: [Complex32::ZERO; 2 * HOP],
            silenced: false,
            ceiling: 0.0,
        }
    }

    /// Rings on from where `earlier` is. The two are crossfaded.
    pub fn follow(&mut self, earlier: &Self) {
        for (state, source) in self.states.iter_mut().zip(&self.sources) {
            *state = source.and_then(|source| earlier.states.get(source).copied()).unwrap_or_default();
        }
        (self.heard, self.ceiling) = (earlier.heard, earlier.ceiling);
    }

    pub fn silence(&mut self) {
        self.silenced = true;
    }

    /// Takes a quantum of input at frame `at` of the hop, and adds the answer at a gain from `gain[0]` to `gain[1]`.
    pub fn exchange(&mut self, at: usize, input: &[Block; 2], gain: [f32; 2], out: &mut [Block]) {
        for ((heard, left), right) in self.heard[at..].iter_mut().zip(input[0]).zip(input[1]) {
            *heard = f32::midpoint(left, right);
        }
        for (out, answer) in out.iter_mut().zip(&self.answer) {
            for (frame, (sum, sample)) in out.iter_mut().zip(&answer[at..]).enumerate() {
                *sum += sample * (gain[0] + (gain[1] - gain[0]) * frame as f32 / QUANTUM as f32);
            }
        }
    }

    /// Works out the answer to the hop that has just been heard.
    pub fn answer_hop(&mut self, spectral: &mut Spectral, channels: usize) {
        let peak = self.heard.iter().fold(0.0f32, |peak, sample| peak.max(sample.abs()));
        self.answer.as_flattened_mut().fill(0.0);
        if self.ceiling > 0.0 {
            self.ring_on(spectral, channels);
        }
        if std::mem::take(&mut self.silenced) {
            let fade = Fade::new(Glide::Edit, HOP);
            self.answer
                .iter_mut()
                .flat_map(|side| side.iter_mut().enumerate())
                .for_each(|(at, sample)| *sample *= fade.left(at));
            self.states.fill(Complex64::ZERO);
        }
        if peak > 0.0 {
            let held_back = self.drive(spectral, LOUDEST * peak);
            if held_back || !self.head_is_plain {
                self.transform_head(spectral, channels);
                self.head_is_plain = !held_back;
            }
            self.convolve(spectral);
            self.ceiling = f32::INFINITY;
        }
    }

    fn ring_on(&mut self, spectral: &mut Spectral, channels: usize) {
        let (plan, mut ceiling) = (&*self.plan, 0.0);
        let floor = crate::engine::INAUDIBLE / plan.modes.len() as f32;
        spectral.add(&plan.poles, &plan.pans, channels, |mode| {
            let first = self.states[mode] * plan.poles[mode].frame;
            let first = Complex32::new(first.re as f32, first.im as f32);
            let size = first.norm_sqr().sqrt();
            self.states[mode] = if size > floor { self.states[mode] * plan.poles[mode].hop } else { Complex64::ZERO };
            ceiling += if size > floor { size } else { 0.0 };
            first
        });
        self.answer.iter_mut().zip(spectral.finish()).for_each(|(answer, sound)| *answer = *sound);
        self.ceiling = std::f32::consts::SQRT_2 * ceiling;
    }

    /// Returns whether any mode had to be held back. Changing a drive only bends the sound's slope, so it is silent.
    fn drive(&mut self, spectral: &mut Spectral, loudest: f32) -> bool {
        let mut held_back = false;
        spectral.listen(&self.heard);
        spectral.driven(&self.plan.poles, |mode, driven| {
            let (push, state) = (driven * self.plan.drives[mode], &mut self.states[mode]);
            let old = Complex32::new(state.re as f32, state.im as f32);
            let mut share = 1.0;
            if (old + push).norm_sqr() > old.norm_sqr().max(loudest * loudest) {
                share = ((loudest - old.norm_sqr().sqrt()) / push.norm_sqr().sqrt().max(1e-30)).clamp(0.0, 1.0);
                held_back = true;
            }
            self.shares[mode] = share;
            *state += Complex64::new((push.re * share).into(), (push.im * share).into());
        });
        held_back
    }

    fn transform_head(&mut self, spectral: &mut Spectral, channels: usize) {
        spectral.add(&self.plan.poles, &self.plan.pans, channels, |mode| self.plan.drives[mode] * self.shares[mode]);
        let sound = spectral.finish();
        self.head.fill(Complex32::ZERO);
        for frame in 0..HOP {
            self.head[frame] = Complex32::new(sound[0][frame], sound.get(1).map_or(0.0, |right| right[frame]));
        }
        spectral.invert(&mut self.head);
    }

    fn convolve(&mut self, spectral: &mut Spectral) {
        self.work.fill(Complex32::ZERO);
        self.work.iter_mut().zip(self.heard).for_each(|(value, sample)| value.re = sample / (2 * HOP) as f32);
        spectral.invert(&mut self.work);
        self.work.iter_mut().zip(&self.head).for_each(|(value, head)| *value *= head);
        // The same transform again gives the convolution, backwards in time.
        spectral.invert(&mut self.work);
        for frame in 0..HOP {
            let value = self.work[(2 * HOP - frame) % (2 * HOP)];
            self.answer[0][frame] += value.re;
            self.answer[1][frame] += value.im;
        }
    }
}
