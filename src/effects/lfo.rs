//! Vibrato, tremolo and, at audio rates, FM distortion.

use fearless_simd::prelude::*;

use super::motion::{Clock, Group, Modulation, Motion, MotionTraits, RunningVoice, SMOOTH_TURN, VoiceView, passes};
use super::prepare::{CellLayout, Effect, Gains, HungBell, keys};
use crate::kernel::QUANTUM;
use crate::kernel::column::Column;
use crate::kernel::simd::{LANES, Lanes, Vector, exp2, nearest, sine};
use crate::schema::{Curve, choice};

keys! {
    struct Lfo {
        /// Cycles a second.
        rate: Curve = Curve::steady(5.0), 0.0..=5000.0, "Hz";
        /// The peak of the vibrato.
        cents: Curve = Curve::steady(0.0), 0.0..=4800.0, "cents";
        /// How far the level dips: 1 is to silence.
        tremolo: Curve = Curve::steady(0.0), 0.0..=1.0, "";
        /// The wave's shape. Edges are rounded so that they do not click.
        shape: Waveform = Waveform::Sine;
        /// Gives each partial its own rate, up to this many octaves from `rate`.
        spread: Curve = Curve::steady(0.0), 0.0..=4.0, "";
    }
}

choice! { enum Waveform { Sine = "sine", Triangle = "triangle", Square = "square", Saw = "saw" } }

#[derive(Clone, PartialEq)]
pub(crate) struct Oscillator {
    table: Lfo,
    /// 1 for the modes that it acts on.
    mask: Column,
    /// From -1 to 1: where each mode's rate lies in the spread.
    place: Column,
    is_spread: bool,
    /// Outside these seconds since the strike, no mode makes a cycle in fewer than 32 quanta.
    fast: [f64; 2],
    /// Each mode's phase, once they have parted.
    cell: usize,
}

impl Effect for Lfo {
    type Motion = Oscillator;

    fn prepare(&self, hung: &HungBell<'_>, _: &mut Gains, layout: &mut CellLayout) -> Option<Oscillator> {
        let is_spread = !is_zero(&self.spread, [0.0, f64::INFINITY]);
        let highest = |curve: &Curve| curve.0.0.iter().fold(0.0, |highest, point| point[1].max(highest));
        let is_fast = |rate: f64| rate * highest(&self.spread).exp2() * (32 * QUANTUM) as f64 >= 0.99 * hung.rate;
        self.needs_resonators().then(|| Oscillator {
            table: self.clone(),
            mask: hung.column(&self.partials, 0.0, |_| 1.0),
            place: hung.column(
                &self.partials,
                0.0,
                |mode| if is_spread { hung.chance(mode, b'l') as f32 } else { 0.0 },
            ),
            is_spread,
            fast: seconds_when(&self.rate, is_fast),
            cell: layout.cells("lfo", 1),
        })
    }

    fn needs_resonators(&self) -> bool {
        !self.is_silent([0.0, f64::INFINITY])
    }
}

impl Lfo {
    fn is_silent(&self, seconds: [f64; 2]) -> bool {
        is_zero(&self.cents, seconds) && is_zero(&self.tremolo, seconds)
    }
}

/// Two times between which lie all those when a curve is high enough to pass a test.
fn seconds_when(Curve(points): &Curve, is_high: impl Fn(f64) -> bool) -> [f64; 2] {
    let (points, passes) = (&points.0, |point: &[f64; 2]| is_high(point[1]));
    let (Some(first), Some(last)) = (points.iter().position(passes), points.iter().rposition(passes)) else {
        return [f64::INFINITY; 2];
    };
    [
        first.checked_sub(1).map_or(0.0, |before| points[before][0]),
        points.get(last + 1).map_or(f64::INFINITY, |after| after[0]),
    ]
}

fn is_zero(Curve(points): &Curve, [from, to]: [f64; 2]) -> bool {
    let after = &points.0[points.0.partition_point(|point| point[0] < from)..];
    points.at(from) == 0.0
        && points.at(to) == 0.0
        && after.iter().take_while(|point| point[0] <= to).all(|point| point[1] == 0.0)
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Phase {
    /// Within half a turn of zero, and since the start.
    wrapped: f32,
    turns: f64,
    /// Each mode has a phase of its own.
    parted: bool,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Wave {
    /// From -1 to 1, unless the modes have parted.
    shared: Option<f32>,
    octaves: f32,
    tremolo: f32,
    /// Turns a frame, and the octaves that the modes' rates lie from that.
    turn: f32,
    spread: f32,
}

impl Oscillator {
    #[inline(always)]
    fn turn(&self, clock: &Clock) -> f32 {
        (self.table.rate.0.at(clock.seconds) / clock.rate) as f32
    }

    fn spread(&self, clock: &Clock) -> f32 {
        if self.is_spread { self.table.spread.0.at(clock.seconds) as f32 } else { 0.0 }
    }

    #[inline(always)]
    fn fastest_turn(&self, clock: &Clock) -> f32 {
        self.turn(clock) * if self.is_spread { self.spread(clock).exp2() } else { 1.0 }
    }

    #[inline(always)]
    fn wave<S: Simd>(&self, turns: Vector<S>) -> Vector<S> {
        let triangle = turns.abs().min(-turns.abs() + 0.5).copysign(turns) * 4.0;
        match self.table.shape {
            Waveform::Sine => sine(turns),
            // Sharp corners would tick.
            Waveform::Triangle => {
                let corner = (triangle.abs() - 0.9).max(0.0);
                (triangle - (corner * corner * 5.0).copysign(triangle)) * (1.0 / 0.95)
            }
            Waveform::Square => sine((triangle * 2.0).max(-0.25).min(0.25)),
            // It rises for fifteen sixteenths of a cycle and falls back in the last.
            Waveform::Saw => (turns.abs() * (32.0 / 15.0)).min((-turns.abs() + 0.5) * 32.0).copysign(turns),
        }
    }
}

impl Motion for Oscillator {
    type State = Phase;
    type Moment = Wave;

    fn traits(&self) -> MotionTraits {
        let Lfo { rate, cents, tremolo, spread, .. } = &self.table;
        MotionTraits {
            clocked: [rate, cents, tremolo, spread].iter().any(|curve| curve.0.0.len() > 1),
            counts_segments: true,
            ..MotionTraits::default()
        }
    }

    fn columns(&mut self) -> Vec<&mut Column> {
        vec![&mut self.mask, &mut self.place]
    }

    fn start(&self, phase: &mut Phase, ringing: &mut VoiceView<'_>, running: Option<(&Phase, &RunningVoice<'_>)>) {
        *phase = running.map_or(Phase { parted: self.is_spread, ..Phase::default() }, |(phase, _)| *phase);
        if !phase.parted {
            return;
        }
        let spread = f64::from(self.spread(&ringing.clock));
        for group in 0..ringing.states.len() {
            // Modes that had died take up the phase that they would have reached.
            let reached = |place: f32| ((phase.turns * (spread * f64::from(place)).exp2() + 0.5).fract() - 0.5) as f32;
            ringing.memory.cells_mut(group)[self.cell] = match running {
                Some((_, running)) if group < running.groups => running.memory.cells(group)[self.cell],
                Some(_) => Lanes(self.place.group(group).0.map(reached)),
                None => Lanes::default(),
            };
        }
    }

    fn hand_over(&self, successor: Option<&Self>, phase: &mut Phase, ringing: &mut VoiceView<'_>) {
        if !phase.parted && successor.is_some_and(|successor| successor.is_spread) {
            phase.parted = true;
            for group in 0..ringing.states.len() {
                ringing.memory.cells_mut(group)[self.cell] = Lanes([phase.wrapped; LANES]);
            }
        }
    }

    fn in_step(&self, [(one, its_cells), (other, other_cells)]: [(&Phase, &[Lanes]); 2]) -> bool {
        (one.wrapped, one.parted) == (other.wrapped, other.parted)
            && (!one.parted || its_cells[self.cell] == other_cells[self.cell])
    }

    fn is_still(&self, phase: &Phase, [from, to]: &[Clock; 2]) -> bool {
        !phase.parted && self.table.is_silent([from.seconds, to.seconds])
    }

    fn moves_modes_alike(&self, phase: &Phase, _: &[Clock; 2]) -> bool {
        !phase.parted && self.mask.is_shared()
    }

    fn is_smooth(&self, phase: &Phase, clocks @ [from, to]: &[Clock; 2]) -> bool {
        let Lfo { rate, cents, tremolo, spread, shape, .. } = &self.table;
        let curves = [rate, cents, tremolo, spread].into_iter().filter(|curve| curve.0.0.len() > 1);
        self.is_still(phase, clocks)
            || (*shape == Waveform::Sine
                && self.fastest_turn(from) < SMOOTH_TURN
                && (self.turn(from), self.spread(from)) == (self.turn(to), self.spread(to))
                && !passes(curves.flat_map(|curve| &curve.0.0).map(|point| point[0]), clocks))
    }

    /// A cycle is drawn with 32 straight lines or more.
    #[inline(always)]
    fn segment_frames(&self, clock: &Clock) -> usize {
        if clock.seconds < self.fast[0] || clock.seconds > self.fast[1] {
            return QUANTUM;
        }
        1 << ((1.0 / (32.0 * self.fastest_turn(clock))).min(QUANTUM as f32) as u32).max(1).ilog2()
    }

    #[inline(always)]
    fn advance(&self, phase: &mut Phase, [_, to]: &[Clock; 2], frames: usize) {
        let step = self.turn(to) * frames as f32;
        phase.turns += f64::from(step);
        phase.wrapped += step;
        phase.wrapped -= (phase.wrapped + 0.5) as i32 as f32;
    }

    #[inline(always)]
    fn moment<S: Simd>(&self, simd: S, phase: &Phase, clock: &Clock) -> Wave {
        let octaves = (self.table.cents.0.at(clock.seconds) / 1200.0) as f32;
        let wave = Wave { octaves, tremolo: self.table.tremolo.0.at(clock.seconds) as f32, ..Wave::default() };
        if phase.parted {
            Wave { turn: self.turn(clock), spread: self.spread(clock), ..wave }
        } else {
            Wave { shared: Some(self.wave(Vector::splat(simd, phase.wrapped))[0]), ..wave }
        }
    }

    #[inline(always)]
    fn advance_cells<S: Simd>(&self, wave: &Wave, group: &mut Group<'_, S>, frames: usize) {
        if wave.shared.is_none() {
            let pace = exp2(group.load(&self.place) * wave.spread);
            let (step, mut turns) = (wave.turn * frames.min(QUANTUM) as f32, group.cells[self.cell].load(group.simd));
            // A quantum at a time, so that the rounding is the same however the voice is computed.
            for _ in 0..frames.div_ceil(QUANTUM) {
                turns = pace.mul_add(step, turns);
                turns -= nearest(turns);
            }
            group.cells[self.cell].store(turns);
        }
    }

    #[inline(always)]
    fn modulate<S: Simd>(&self, wave: &Wave, group: &Group<'_, S>, modulation: &mut Modulation<S>) {
        let value = match wave.shared {
            Some(shared) => Vector::splat(group.simd, shared),
            None => self.wave(group.cells[self.cell].load(group.simd)),
        };
        let mask = group.load(&self.mask);
        modulation.octaves += mask * value * wave.octaves;
        if wave.tremolo > 0.0 {
            modulation.level *= (mask * (value - 1.0)).mul_add(0.5 * wave.tremolo, 1.0);
        }
    }
}
