//! Bells as reverb: the audio input rings them.
//!
//! The input is taken a hop at a time, so the answer comes one hop late. Within a hop it is the free ringing of what
//! came before, plus the hop's input convolved with the start of the bells' impulse response.

use std::sync::Arc;

use num_complex::{Complex32, Complex64};

use crate::engine::plan::listener::ListenerPlan;
use crate::kernel::glide::{Fade, Glide};
use crate::kernel::spectral::Spectral;
use crate::kernel::{Block, HOP, INAUDIBLE, QUANTUM};

/// A mode is driven no further than this times the input's peak, however long a tone sits on it.
const LOUDEST: f32 = 0.7;

pub(in crate::engine) struct Listener {
    pub plan: Arc<ListenerPlan>,
    /// The modes of the listener before this one that each mode continues.
    pub sources: Vec<Option<usize>>,
    /// At the last frame that has been answered.
    pub states: Vec<Complex64>,
    /// How much of its drive each mode takes in this hop.
    pub shares: Vec<f32>,
    pub heard: [f32; HOP],
    pub answer: [[f32; HOP]; 2],
    /// The transform of the impulse response's first hop, left and right as real and imaginary parts.
    pub head: [Complex32; 2 * HOP],
    /// The head is that of the full drives.
    pub head_is_plain: bool,
    pub work: [Complex32; 2 * HOP],
    /// Told to stop: the next hop fades out, and the ringing is forgotten.
    pub silenced: bool,
    pub ceiling: f32,
}

impl Listener {
    /// Rings on from where `earlier` is. The two are crossfaded.
    pub fn follow(&mut self, earlier: &Self) {
        for (state, source) in self.states.iter_mut().zip(&self.sources) {
            *state = source.and_then(|source| earlier.states.get(source).copied()).unwrap_or_default();
        }
        (self.heard, self.ceiling, self.silenced) = (earlier.heard, earlier.ceiling, earlier.silenced);
    }

    pub fn silence(&mut self) {
        (self.silenced, self.heard) = (true, [0.0; HOP]);
    }

    pub fn clear(&mut self) {
        self.states.fill(Complex64::ZERO);
        (self.heard, self.answer, self.silenced, self.ceiling) = ([0.0; HOP], [[0.0; HOP]; 2], false, 0.0);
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
        let floor = INAUDIBLE / plan.poles.len() as f32;
        spectral.add_poles(
            &plan.poles,
            &plan.pans,
            channels,
            #[inline(always)]
            |mode| {
                let first = self.states[mode] * plan.poles[mode].frame;
                let first = Complex32::new(first.re as f32, first.im as f32);
                let size = first.norm_sqr().sqrt();
                self.states[mode] =
                    if size > floor { self.states[mode] * plan.poles[mode].hop } else { Complex64::ZERO };
                ceiling += if size > floor { size } else { 0.0 };
                first
            },
        );
        self.answer.iter_mut().zip(spectral.finish()).for_each(|(answer, sound)| *answer = *sound);
        self.ceiling = std::f32::consts::SQRT_2 * ceiling;
    }

    /// Returns whether any mode had to be held back. Changing a drive only bends the sound's slope, so it is silent.
    fn drive(&mut self, spectral: &mut Spectral, loudest: f32) -> bool {
        let mut held_back = false;
        spectral.drive(&self.heard, &self.plan.poles, |mode, driven| {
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
        spectral
            .add_poles(&self.plan.poles, &self.plan.pans, channels, |mode| self.plan.drives[mode] * self.shares[mode]);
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
