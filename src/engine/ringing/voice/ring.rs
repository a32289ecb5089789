//! A quantum of a voice's sound: from one moment of its modulation to the next in straight segments.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::{Course, Voice};
use crate::engine::kernel::simd::{Phasor, Vector, exp2};
use crate::engine::kernel::swept::{LaneMix, Line, Segment, Sine};
use crate::engine::plan::{BellPlan, CONTROLS, Control, ModeLanes};
use crate::engine::ringing::Weather;
use crate::engine::ringing::keys::Touch;
use crate::engine::ringing::modulation::Moment;
use crate::engine::ringing::texture::{Ends, Readers, Rich};
use crate::engine::ringing::voice_lanes::{self, VoiceLanes};
use crate::engine::{Buses, HIGHEST_TURN, QUANTUM};

/// Halvings a frame for modes that are shed: gone in some 20 ms.
const SHED_HALVINGS: f32 = 0.01;

/// What all the modes of a voice share over a segment.
struct Stretch<'a> {
    frames: Range<usize>,
    end: Moment<'a>,
    /// How much of the offsets is left at the end, and for how many frames the drifts have added to them.
    glide: Option<(f32, f32)>,
    bend_octaves: f32,
    level: [f32; 2],
    damper: f32,
    /// The voice's age at the start, while any mode has yet to enter.
    entering: Option<f32>,
}

impl Voice {
    /// Adds a quantum to `mix` and `out`, on `B` buses, with the first `N` controls at work.
    #[inline(always)]
    pub fn ring<S: Simd, const B: usize, const N: usize>(
        &mut self,
        simd: S,
        (weather, bell, touch): (&Weather<'_>, &BellPlan, &Touch),
        mix: &mut LaneMix,
        out: &mut Buses,
    ) {
        if !touch.held && self.clock.released.is_none() {
            self.clock.released = Some(self.clock.age.max(0.0));
        }
        if matches!(self.course, Course::Fresh | Course::Inherited) {
            self.set_course::<S, N>(simd, weather, bell, touch);
        }
        mix.open(B);
        let mut whole = Some(Moment::new(weather, bell, &self.clock, QUANTUM));
        let step = whole.as_ref().and_then(|moment| moment.wave).map_or(QUANTUM, |wave| wave.segment_frames());
        for start in (0..QUANTUM).step_by(step) {
            let (end, age) = (start + step, self.clock.age + start as f64);
            let stretch = Stretch {
                frames: start..end,
                end: whole.take_if(|_| end == QUANTUM).unwrap_or_else(|| Moment::new(weather, bell, &self.clock, end)),
                glide: (self.course == Course::Gliding).then(|| (weather.glide.left(end), weather.glide.coasted(end))),
                bend_octaves: touch.bend_octaves.during(end),
                level: [start, end].map(|frame| self.trim_at(frame) * touch.volume.during(frame)),
                damper: touch.damper.during(start + step / 2),
                entering: (age < self.clock.last_entry).then_some(age as f32),
            };
            for (lanes, plan) in self.lanes[..self.live].iter_mut().zip(&bell.voicing.lanes) {
                stretch.ring::<S, B, N>(simd, plan, lanes, weather, mix, out);
            }
        }
        self.clock.age += QUANTUM as f64;
        if weather.glide.left(QUANTUM) == 0.0 {
            self.course = Course::Steady;
        }
        self.advance_trim(simd);
    }

    #[inline(always)]
    fn advance_trim<S: Simd>(&mut self, simd: S) {
        self.trim.iter_mut().for_each(|trim| trim.fade.advance());
        match self.trim.take_if(|trim| trim.fade.is_over()) {
            Some(trim) if trim.to == 0.0 => self.clear(),
            Some(trim) => {
                for lanes in &mut self.lanes[..self.live] {
                    let trimmed = voice_lanes::load(simd, &lanes.state).scaled(Vector::splat(simd, trim.to));
                    voice_lanes::store(&mut lanes.state, trimmed);
                }
            }
            None => {}
        }
    }
}

#[inline(always)]
pub(super) fn turn<S: Simd>(plan: &ModeLanes, octaves: Vector<S>) -> Vector<S> {
    (plan.turn.load(octaves.simd) * exp2(octaves)).min(0.5)
}

/// A mode that is bent toward half the sample rate fades out, and never folds back.
#[inline(always)]
fn audible<S: Simd>(turn: Vector<S>) -> Vector<S> {
    ((-turn + 0.5) * (1.0 / (0.5 - HIGHEST_TURN)) as f32).min(1.0)
}

#[inline(always)]
fn size<S: Simd>(state: Phasor<S>) -> Vector<S> {
    state.re.mul_add(state.re, state.im * state.im).sqrt()
}

impl Stretch<'_> {
    #[inline(always)]
    fn ring<S: Simd, const B: usize, const N: usize>(
        &self,
        simd: S,
        plan: &ModeLanes,
        lanes: &mut VoiceLanes,
        weather: &Weather<'_>,
        mix: &mut LaneMix,
        out: &mut Buses,
    ) {
        let frames = self.frames.len() as f32;
        let (turn, controls) = self.move_on::<S, N>(simd, plan, lanes);
        let level = [audible(turn[0]) * self.level[0], audible(turn[1]) * self.level[1]];
        let mut gains = [Line::new(level[0], level[1], frames); B];
        for bus in 0..B {
            gains[bus] = Line::new(controls[bus][0] * level[0], controls[bus][1] * level[1], frames);
        }
        let mut halvings = plan.halvings.load(simd);
        if self.end.sustains {
            halvings *= -plan.sustain_mask.load(simd) + 1.0;
        }
        let mut segment = Segment {
            frames: self.frames.clone(),
            turn: Line::new(turn[0], turn[1], frames),
            halvings: halvings + (self.damper + if lanes.shed { SHED_HALVINGS } else { 0.0 }),
            gains,
            wait: None,
        };
        let mut start = voice_lanes::load(simd, &lanes.state);
        if let Some(age) = self.entering {
            let wait = lanes.entry.load(simd) - age;
            segment.wait = Some(wait);
            // A damper also stops the partials that have yet to enter.
            start = start.scaled(exp2(wait.max(0.0).min(frames) * -self.damper));
        }
        if N < CONTROLS {
            return voice_lanes::store(&mut lanes.state, segment.ring(start, &mut Sine, mix));
        }
        let (wait, mut rich) = (segment.wait, Rich::new(simd, plan, lanes, &controls, turn, frames));
        let end = segment.ring(start, &mut rich, mix);
        voice_lanes::store(&mut lanes.state, end);
        rich.store(lanes);
        let wet = controls[Control::Sample as usize % N];
        if wet[0].max(wet[1]).simd_gt(0.0).any_true() {
            let readers = Readers {
                frames: self.frames.clone(),
                turn: ((turn[0] + turn[1]) * 0.5).into(),
                wait: wait.map_or([0.0; _], Into::into),
                level: [(size(start) * wet[0] * level[0]).into(), (size(end) * wet[1] * level[1]).into()],
                gains: std::array::from_fn(|bus| controls[bus % N].map(Into::into)),
            };
            readers.play(weather, &mut lanes.sample_seconds, out);
        }
    }

    /// Moves the lanes' values to the segment's end, and returns the frequencies and controls at both ends.
    #[inline(always)]
    fn move_on<S: Simd, const N: usize>(
        &self,
        simd: S,
        plan: &ModeLanes,
        lanes: &mut VoiceLanes,
    ) -> (Ends<S>, [Ends<S>; N]) {
        let mut target = self.end.target::<S, N>(simd, plan, lanes, self.frames.len() as f32);
        if let Some((left, coasted)) = self.glide {
            target.octaves = lanes.octaves_offset.load(simd).mul_add(left, target.octaves);
            for control in 0..N {
                target.controls[control] =
                    lanes.control_offsets[control].load(simd).mul_add(left, target.controls[control]);
            }
            for side in 0..N.min(2) {
                target.controls[side] += lanes.gain_drifts[side].load(simd) * (left * coasted);
            }
        }
        let turns = [lanes.turn.load(simd), turn(plan, target.octaves + self.bend_octaves)];
        let mut controls = [turns; N];
        for (control, ends) in controls.iter_mut().enumerate() {
            *ends = [lanes.controls[control].load(simd), target.controls[control]];
            lanes.controls[control].store(target.controls[control]);
        }
        for (slope, [from, to]) in lanes.gain_slopes.iter_mut().zip(controls) {
            slope.store((to - from) * (self.frames.len() as f32).recip());
        }
        lanes.turn.store(turns[1]);
        lanes.octaves.store(target.octaves);
        lanes.envelope.store(target.envelope);
        (turns, controls)
    }
}
