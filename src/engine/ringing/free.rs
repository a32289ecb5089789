//! A bell that is left alone. Its sound is a closed form, so it is worked out a hop ahead and never drifts; what
//! happens to it in the middle of a hop is added as a correction.

use num_complex::{Complex32, Complex64};

use super::Shop;
use crate::engine::glide::{Fade, Glide};
use crate::engine::kernel::spectral::Spectral;
use crate::engine::plan::{BellPlan, TowerPlan};
use crate::engine::{BUSES, Buses, HOP, QUANTUM};

/// A mode turned right down keeps its ringing as if it had this gain, in case it is turned up again.
pub(super) const LEAST_GAIN: f32 = 1e-3;

/// The free ringing of a whole tower, from the start of this hop. Contact damping can reach into the next.
pub(super) struct Ahead([[f32; 2 * HOP]; BUSES]);

impl Ahead {
    pub fn new() -> Self {
        Self([[0.0; 2 * HOP]; BUSES])
    }

    pub fn next_hop(&mut self) {
        for bus in &mut self.0 {
            bus.copy_within(HOP.., 0);
            bus[HOP..].fill(0.0);
        }
    }

    /// Adds what the kernel has gathered, starting at frame `at` of the hop and ending with the hop.
    pub fn take(&mut self, spectral: &mut Spectral, at: usize) {
        for (bus, sound) in self.0.iter_mut().zip(spectral.finish()) {
            bus[at..HOP].iter_mut().zip(sound).for_each(|(sum, sample)| *sum += sample);
        }
    }

    /// What the kernel has gathered is in this hop and in no later one. This makes it fade out from `at` instead.
    fn fade_out(&mut self, spectral: &mut Spectral, at: usize, frames: usize) {
        let fade = Fade::new(Glide::Edit, frames);
        for (bus, sound) in self.0.iter_mut().zip(spectral.finish()) {
            bus[at..HOP].iter_mut().zip(sound).for_each(|(sum, sample)| *sum -= sample);
            for (frame, (sum, sample)) in bus[at..].iter_mut().zip(sound).enumerate().take(frames) {
                *sum += fade.left(frame) * sample;
            }
        }
    }

    pub fn quantum(&self, at: usize) -> Buses {
        std::array::from_fn(|bus| self.0[bus].as_chunks().0[at / QUANTUM])
    }
}

#[derive(Default)]
pub(super) struct FreeRinging {
    /// Each mode's state at `frame`, where 1 is a full strike. Zero from `live` on.
    pub states: Vec<Complex64>,
    pub live: usize,
    frame: u64,
    pub volume: f32,
    /// The states at the start of the next hop, once they have been gathered.
    next_states: Vec<Complex64>,
    next_live: usize,
}

pub(super) fn narrow(state: Complex64) -> Complex32 {
    Complex32::new(state.re as f32, state.im as f32)
}

impl FreeRinging {
    pub fn new(modes: usize) -> Self {
        Self { states: vec![Complex64::ZERO; modes], next_states: vec![Complex64::ZERO; modes], ..Self::default() }
    }

    pub fn advance_to(&mut self, frame: u64, bell: &BellPlan) {
        let frames = frame.saturating_sub(self.frame) as usize;
        if frames > 0 {
            self.states[..self.live]
                .iter_mut()
                .zip(&bell.body.poles)
                .for_each(|(state, pole)| *state *= pole.after(frames));
        }
        self.frame = frame;
    }

    /// Gives the kernel the modes of the hop that starts at `frame`, less those that have died, and returns the sum of
    /// their amplitudes. The bell itself is as it was until [`Self::enter_hop`].
    pub fn gather(&mut self, frame: u64, bell: &BellPlan, tower: &TowerPlan, shop: &mut Shop) -> f32 {
        self.next_live = 0;
        if self.live == 0 {
            return 0.0;
        }
        let (poles, gains) = (&bell.body.poles[..self.live], &bell.voicing.gains[..self.live]);
        let (states, frames) = (&mut self.next_states[..self.live], frame.saturating_sub(self.frame) as usize);
        for ((next, state), pole) in states.iter_mut().zip(&self.states).zip(poles) {
            *next = state * pole.after(frames);
        }
        let (floor, shed_level, volume, mut live, mut ceiling) = (tower.floor, shop.shed_level, self.volume, 0, 0.0);
        shop.spectral.add(poles, gains, tower.buses, |mode| {
            let (state, [left, right, send]) = (narrow(states[mode]), gains[mode]);
            let (size, gain) = (state.norm_sqr().sqrt(), left.max(right) + send);
            if size * gain.max(LEAST_GAIN) > floor && size * gain >= shed_level {
                (live, ceiling) = (mode + 1, ceiling + size * gain);
                state * volume
            } else {
                states[mode] = Complex64::ZERO;
                Complex32::ZERO
            }
        });
        self.next_live = live;
        ceiling
    }

    /// Takes back what `gather` gave.
    pub fn ungather(&self, bell: &BellPlan, buses: usize, spectral: &mut Spectral) {
        let gains = &bell.voicing.gains[..self.next_live];
        spectral.add(&bell.body.poles, gains, buses, |mode| narrow(self.next_states[mode]) * -self.volume);
    }

    pub fn enter_hop(&mut self, frame: u64) {
        self.states[..self.live].copy_from_slice(&self.next_states[..self.live]);
        (self.live, self.frame) = (self.next_live, frame);
    }

    /// Adds `state(mode)` to each mode at `offset` frames into the quantum.
    pub fn strike(
        &mut self,
        bell: &BellPlan,
        buses: usize,
        offset: usize,
        shop: &mut Shop,
        ahead: &mut Ahead,
        state: impl Fn(usize) -> Complex64,
    ) {
        self.advance_to(shop.frame + offset as u64, bell);
        self.live = self.states.len();
        shop.spectral.add(&bell.body.poles, &bell.voicing.gains, buses, |mode| {
            let added = state(mode);
            self.states[mode] += added;
            narrow(added) * self.volume
        });
        let at = shop.in_hop() + offset;
        ahead.take(&mut shop.spectral, at);
    }

    /// The clapper takes away a fraction of the ringing, from `offset` frames into the quantum.
    pub fn damp(
        &mut self,
        bell: &BellPlan,
        buses: usize,
        offset: usize,
        shop: &mut Shop,
        ahead: &mut Ahead,
        fraction: f32,
    ) {
        self.advance_to(shop.frame + offset as u64, bell);
        self.give(bell, buses, &mut shop.spectral, fraction);
        self.states[..self.live].iter_mut().for_each(|state| *state *= 1.0 - f64::from(fraction));
        let at = shop.in_hop() + offset;
        ahead.fade_out(&mut shop.spectral, at, bell.body.contact_frames);
    }

    /// Gives the kernel the ringing as it is now, times `factor`.
    pub fn give(&self, bell: &BellPlan, buses: usize, spectral: &mut Spectral, factor: f32) {
        let gains = &bell.voicing.gains[..self.live];
        spectral.add(&bell.body.poles, gains, buses, |mode| narrow(self.states[mode]) * (factor * self.volume));
    }

    pub fn clear(&mut self) {
        self.states[..self.live].fill(Complex64::ZERO);
        self.live = 0;
    }
}
