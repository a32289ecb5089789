//! A segment of sixteen modes that are more than sinusoids.

use fearless_simd::prelude::*;

use super::workspace::{add_exactly, add_lanes};
use crate::effects::Motions;
use crate::effects::motion::{Group, Waves};
use crate::kernel::simd::{Ends, Lanes, Phasor, Phasors, Ramp, Vector};
use crate::kernel::swept::Segment;

/// The effects' part in a group's sound.
pub(super) struct Texture<'a, S: Simd> {
    pub motions: &'a Motions,
    /// Those that an edit is gliding away from, and how much of them is left at the segment's ends.
    pub glide: (Option<&'a Motions>, [f32; 2]),
    pub dry: Ends<S>,
}

/// The same group's sinusoids.
#[derive(Clone, Copy)]
pub(super) struct Sinusoids<S: Simd> {
    pub segment: Segment<S>,
    pub ends: [Phasor<S>; 2],
    pub level: Ends<S>,
}

impl<S: Simd> Texture<'_, S> {
    #[inline(always)]
    pub fn add(
        &self,
        (sinusoids, tolerance): (&Sinusoids<S>, f32),
        group: &mut Group<'_, S>,
        (states, wave): (&mut [Phasors], &mut [Lanes]),
        out: &mut [Lanes],
    ) {
        let Sinusoids { segment, mut ends, mut level } = *sinusoids;
        if self.motions.needs_frames(group) || matches!(self.glide.0, Some(earlier) if earlier.needs_frames(group)) {
            segment.rotate(ends[0], states);
            return self.add_frames(sinusoids, group, (states, wave), out);
        }
        let (mut factor, zero) = (Phasor::splat(group.simd, 0.0, 0.0), Vector::splat(group.simd, 0.0));
        self.motions.add_held(self.glide, group, segment.frames, &mut factor);
        // With nothing held, the dry gain can move smoothly.
        if (factor.re.simd_eq(zero) & factor.im.simd_eq(zero)).all_true() {
            level = [level[0] * self.dry[0], level[1] * self.dry[1]];
        } else {
            factor.re += self.dry[0];
            ends = [ends[0].times(factor), ends[1].times(factor)];
        }
        if !segment.add_quickly(ends, level, tolerance, out) {
            add_exactly(&segment, ends[0], level, states, out);
        }
    }

    /// `states` has the modes at each frame.
    #[inline(always)]
    pub fn add_frames(
        &self,
        &Sinusoids { segment, ends, level }: &Sinusoids<S>,
        group: &mut Group<'_, S>,
        (states, wave): (&[Phasors], &mut [Lanes]),
        out: &mut [Lanes],
    ) {
        let (simd, mut dry) = (group.simd, Ramp::new(self.dry, segment.frames));
        for (wave, state) in wave.iter_mut().zip(states) {
            wave.store(state[1].load(simd) * dry.next());
        }
        let waited = segment.waited.unwrap_or(Vector::splat(simd, 0.0));
        let Segment { turn, halvings, .. } = segment;
        let waves = &mut Waves { states, sound: wave, start: ends[0], turn, halvings, waited, level };
        self.motions.add_wave(self.glide, group, waves);
        add_lanes(out, wave.iter(), level);
    }
}
