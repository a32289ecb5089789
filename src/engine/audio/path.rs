//! Where sixteen modes go over a hop, known from a few moments, and the series that stands for it.

use std::f32::consts::{LN_2, TAU};

use fearless_simd::prelude::*;

use super::moment::VoiceMoment;
use crate::effects::motion::{Group, MOST_CELLS};
use crate::kernel::drifting::Terms;
use crate::kernel::series::{NODES, ORDERS, Series, weighted};
use crate::kernel::simd::{LANES, Lanes, Phasor, Vector, exp2};
use crate::kernel::{HIGHEST_TURN, HOP, QUANTUM};

/// The nodes of a motion that is so gentle that parabolas stand for it.
pub(super) const GENTLE: usize = 3;
/// A series is good while its last two terms are under this many times what may be left out.
const LAST_TERMS: f32 = 16.0;
const HALF: f32 = (HOP / 2) as f32;

/// Sixteen modes at each of `N` nodes.
pub(super) struct Path<S: Simd, const N: usize> {
    /// In the middle, and each node's difference from that.
    turn: Vector<S>,
    turns: [Vector<S>; N],
    pub halvings: Vector<S>,
    more_halvings: [Vector<S>; N],
    pub levels: [Vector<S>; N],
}

/// What depends on the number of nodes.
pub(super) trait Course<S: Simd, const N: usize> {
    /// Frames into the hop.
    const NODES: [usize; N];
    /// The factor on a mode of the mean pitch and decay, without its level.
    type Wobble;

    /// The turns and the halvings over some whole quanta, beyond those that the middle's values give.
    fn excess(&self, series: &Series, frames: usize) -> [Vector<S>; 2];

    /// `whole` is the excess of the hop.
    fn wobble(&self, series: &Series, whole: [Vector<S>; 2]) -> Self::Wobble;

    /// Writes the series of the wobble times `levels`. Returns how many terms it has, and about how wrong it is.
    fn terms(series: &Series, wobble: &Self::Wobble, levels: &[Vector<S>; N], out: &mut Terms) -> (usize, Vector<S>);
}

impl<S: Simd, const N: usize> Path<S, N>
where
    Self: Course<S, N>,
{
    /// `each` sees the group at each node.
    #[inline(always)]
    pub fn new(
        moments: &mut [VoiceMoment<'_, S>; N],
        group: &mut Group<'_, S>,
        mut each: impl FnMut(usize, &VoiceMoment<'_, S>, &Group<'_, S>),
    ) -> Self {
        let zero = Vector::splat(group.simd, 0.0);
        let mut copy;
        // A gentle motion leaves the cells as they are.
        let cells = if N == GENTLE {
            &mut *group.cells
        } else {
            copy = [Lanes::default(); MOST_CELLS];
            copy.iter_mut().zip(&*group.cells).for_each(|(copy, cell)| *copy = *cell);
            &mut copy[..]
        };
        let mut group = Group { simd: group.simd, index: group.index, cells };
        let (mut turns, mut more_halvings, mut levels) = ([zero; N], [zero; N], [zero; N]);
        for (node, moment) in moments.iter_mut().enumerate() {
            if node > 0 && N != GENTLE {
                let frames = Self::NODES[node] - Self::NODES[node - 1];
                moment.bell.voicing.motions.advance_cells(&moment.effects, None, &mut group, frames);
            }
            let targets = moment.targets(&group);
            (turns[node], more_halvings[node], levels[node]) = (targets.turn, targets.halvings, targets.level);
            each(node, moment, &group);
        }
        let (turn, halvings) = (turns[N / 2], more_halvings[N / 2]);
        for node in 0..N {
            (turns[node], more_halvings[node]) = (turns[node] - turn, more_halvings[node] - halvings);
        }
        Self { turn, turns, halvings, more_halvings, levels }
    }

    /// The mean frequency, with `more` turns over the frames.
    #[inline(always)]
    pub fn mean_turn(&self, more: Vector<S>, frames: usize) -> [f64; LANES] {
        let (turn, more): ([f32; LANES], [f32; LANES]) = (self.turn.into(), (more * (frames as f32).recip()).into());
        let mut mean = [0.0; LANES];
        for lane in 0..LANES {
            mean[lane] = f64::from(turn[lane]) + f64::from(more[lane]);
        }
        mean
    }

    /// Whether any mode's pitch or decay changes.
    #[inline(always)]
    fn wobbles(&self) -> bool {
        let mut change = Vector::splat(self.turn.simd, 0.0);
        for node in [0, N / 3, N - 1] {
            change += self.turns[node].abs() + self.more_halvings[node].abs();
        }
        change.simd_gt(0.0).any_true()
    }
}

impl<S: Simd> Course<S, ORDERS> for Path<S, ORDERS> {
    const NODES: [usize; ORDERS] = NODES;
    /// At each node.
    type Wobble = [Phasor<S>; ORDERS];

    #[inline(always)]
    fn excess(&self, series: &Series, frames: usize) -> [Vector<S>; 2] {
        let (sums, values) = (&series.sums[frames / QUANTUM], &series.values[frames / QUANTUM]);
        // A quantum decays at the rate of its end.
        let late = (weighted(&self.more_halvings, values) - self.more_halvings[0]) * (QUANTUM / 2) as f32;
        [weighted(&self.turns, sums), weighted(&self.more_halvings, sums) + late]
    }

    #[inline(always)]
    fn wobble(&self, series: &Series, whole: [Vector<S>; 2]) -> Self::Wobble {
        let mut wobble = [Phasor::splat(self.turn.simd, 1.0, 0.0); ORDERS];
        if self.wobbles() {
            for node in 1..ORDERS - 1 {
                let ([turns, halvings], along) = (self.excess(series, NODES[node]), NODES[node] as f32 / HOP as f32);
                wobble[node] = Phasor::turned(turns - whole[0] * along).scaled(exp2(whole[1].mul_sub(along, halvings)));
            }
        }
        wobble
    }

    #[inline(always)]
    fn terms(
        series: &Series,
        wobble: &Self::Wobble,
        levels: &[Vector<S>; ORDERS],
        out: &mut Terms,
    ) -> (usize, Vector<S>) {
        let (simd, mut re, mut im) = (levels[0].simd, *levels, *levels);
        for node in 0..ORDERS {
            (re[node], im[node]) = (wobble[node].re * levels[node], wobble[node].im * levels[node]);
        }
        for (out, weights) in out.iter_mut().zip(&series.coefficients) {
            Phasor { re: weighted(&re, weights), im: weighted(&im, weights) }.store(out);
        }
        let last = Phasor::load(simd, &out[ORDERS - 2]).bound().max(Phasor::load(simd, &out[ORDERS - 1]).bound());
        (ORDERS, last * LAST_TERMS.recip())
    }
}

/// With `x` from -1 to 1 over the hop, pitches and decays that follow parabolas give the factor
/// `exp(2 u (x^2 - 1) + 4 i c (x^3 - x))`. In Chebyshev's polynomials that is `exp(u (T2 - 1) + i c (T3 - T1))`.
#[derive(Clone, Copy)]
pub(super) struct Chirp<S: Simd> {
    /// The first part's terms in `T0`, `T2`, `T4` and `T6`.
    even: [Phasor<S>; 4],
    c: Vector<S>,
    error: Vector<S>,
}

/// The weights of `x` and `x^2`, from the ends' differences to the middle.
#[inline(always)]
fn parabola<S: Simd>([first, _, last]: &[Vector<S>; GENTLE]) -> [Vector<S>; 2] {
    [(*last - *first) * 0.5, (*last + *first) * 0.5]
}

impl<S: Simd> Course<S, GENTLE> for Path<S, GENTLE> {
    const NODES: [usize; GENTLE] = [0, HOP / 2, HOP];
    type Wobble = Option<Chirp<S>>;

    #[inline(always)]
    fn excess(&self, _: &Series, frames: usize) -> [Vector<S>; 2] {
        let (x, step) = (frames as f32 / HALF - 1.0, QUANTUM as f32 / HALF);
        // Sums of `x` and `x^2` along a straight line for each quantum, which then decays at the rate of its end.
        let sums = [HALF * (x * x - 1.0) / 2.0, HALF * ((x * x * x + 1.0) / 3.0 + (x + 1.0) * step * step / 6.0)];
        let late = [x + 1.0, x * x - 1.0].map(|rise| rise * (QUANTUM / 2) as f32);
        let (turns, halvings) = (parabola(&self.turns), parabola(&self.more_halvings));
        [
            turns[0].mul_add(sums[0], turns[1] * sums[1]),
            halvings[0].mul_add(sums[0] + late[0], halvings[1] * (sums[1] + late[1])),
        ]
    }

    #[inline(always)]
    fn wobble(&self, _: &Series, _: [Vector<S>; 2]) -> Self::Wobble {
        /// The powers of `u` in each even term, from Bessel's functions.
        const POWERS: [[f32; 4]; 4] = [
            [-1.0, 3.0 / 4.0, -5.0 / 12.0, 35.0 / 192.0],
            [1.0, -1.0, 5.0 / 8.0, -7.0 / 24.0],
            [0.0, 1.0 / 4.0, -1.0 / 4.0, 7.0 / 48.0],
            [0.0, 0.0, 1.0 / 24.0, -1.0 / 24.0],
        ];
        if !self.wobbles() {
            return None;
        }
        let (turns, halvings) = (parabola(&self.turns), parabola(&self.more_halvings));
        let u = Phasor { re: halvings[0] * (-LN_2 * HALF / 4.0), im: turns[0] * (TAU * HALF / 4.0) };
        let square = u.times(u);
        let (powers, mut even) = ([u, square, square.times(u), square.times(square)], [u; 4]);
        for (term, weights) in even.iter_mut().zip(POWERS) {
            *term = powers[3].scaled_by(weights[3]);
            for power in (0..3).filter(|&power| weights[power] != 0.0) {
                *term = powers[power].scaled_by(weights[power]).plus(*term);
            }
        }
        even[0].re += 1.0;
        let (size, c) = (u.bound(), turns[1] * (TAU * HALF / 12.0));
        let error = (size * size).mul_add(0.25, 1.0 / 384.0).mul_add(size * size, c.abs() * 4.0) * size;
        // The fade below half the rate has corners.
        let fades = (self.turn + self.turns[0].max(self.turns[2])).simd_gt(HIGHEST_TURN as f32);
        Some(Chirp { even, c, error: fades.select(error + LAST_TERMS.recip(), error) })
    }

    #[inline(always)]
    fn terms(
        _: &Series,
        wobble: &Self::Wobble,
        &[first, middle, last]: &[Vector<S>; GENTLE],
        out: &mut Terms,
    ) -> (usize, Vector<S>) {
        let (zero, g2) = (Vector::splat(first.simd, 0.0), (first + last).mul_sub(0.25, middle * 0.5));
        let (g0, g1) = (middle + g2, (last - first) * 0.5);
        let Some(Chirp { even: [a0, a2, a4, a6], c, error }) = *wobble else {
            for (out, re) in out.iter_mut().zip([g0, g1, g2]) {
                Phasor { re, im: zero }.store(out);
            }
            return (GENTLE, zero);
        };
        // The product of two polynomials is the mean of those of the sum and the difference of their orders.
        let (half_g1, half_g2, cubic) = (g1 * 0.5, g2 * 0.5, g0 * c);
        a0.scaled(g0).plus(a2.scaled(half_g2)).store(&mut out[0]);
        a0.scaled(g1).plus(a2.scaled(half_g1)).plus(Phasor { re: zero, im: -cubic }).store(&mut out[1]);
        a2.scaled(g0).plus(a0.scaled(g2)).store(&mut out[2]);
        a2.plus(a4).scaled(half_g1).plus(Phasor { re: zero, im: cubic }).store(&mut out[3]);
        a4.scaled(g0).plus(a2.scaled(half_g2)).store(&mut out[4]);
        a4.scaled(half_g1).store(&mut out[5]);
        a6.scaled(g0).store(&mut out[6]);
        (ORDERS, error * first.abs().max(last.abs()))
    }
}
