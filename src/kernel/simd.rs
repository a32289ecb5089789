//! Sixteen numbers at once, with the instruction set chosen at run time.

use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{Level, f32x4, f32x8, f32x16, i32x16, u32x16};

pub(crate) const LANES: usize = 16;

/// One number for each of sixteen modes, in memory.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub(crate) struct Lanes(pub [f32; LANES]);

/// The same in registers.
pub(crate) type Vector<S> = f32x16<S>;

impl Lanes {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> Vector<S> {
        f32x16::simd_from(simd, self.0)
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, vector: Vector<S>) {
        self.0 = vector.into();
    }
}

/// A value at a segment's first frame and after its last.
pub(crate) type Ends<S> = [Vector<S>; 2];

/// A straight line from a segment's first frame to the frame after its last.
#[derive(Clone, Copy)]
pub(crate) struct Ramp<S: Simd> {
    value: Vector<S>,
    slope: Vector<S>,
}

impl<S: Simd> Ramp<S> {
    #[inline(always)]
    pub fn new([from, to]: Ends<S>, frames: usize) -> Self {
        Self { value: from, slope: (to - from) * (frames as f32).recip() }
    }

    /// The value at this frame; then on to the next.
    #[inline(always)]
    pub fn next(&mut self) -> Vector<S> {
        let value = self.value;
        self.value += self.slope;
        value
    }
}

/// The numbers from 0 to 15, for vectors whose lanes are frames.
#[inline(always)]
pub(crate) fn counting<S: Simd>(simd: S) -> Vector<S> {
    Vector::simd_from(simd, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0, 14.0, 15.0])
}

/// Each lane is the total of one of sixteen vectors. Adding them up side by side takes half the shuffles.
#[inline(always)]
pub(crate) fn totals<S: Simd>(mut vector: impl FnMut(usize) -> f32x8<S>) -> Vector<S> {
    let early = four_totals(0, &mut vector).combine(four_totals(4, &mut vector));
    early.combine(four_totals(8, &mut vector).combine(four_totals(12, &mut vector)))
}

#[inline(always)]
fn four_totals<S: Simd>(first: usize, vector: &mut impl FnMut(usize) -> f32x8<S>) -> f32x4<S> {
    let (a, b) = (halved(vector(first)), halved(vector(first + 1)));
    let (c, d) = (halved(vector(first + 2)), halved(vector(first + 3)));
    let (early, late) = (a.unzip_low(b) + a.unzip_high(b), c.unzip_low(d) + c.unzip_high(d));
    early.unzip_low(late) + early.unzip_high(late)
}

#[inline(always)]
fn halved<S: Simd>(vector: f32x8<S>) -> f32x4<S> {
    let (low, high) = vector.split();
    low + high
}

/// Eight numbers with the same total.
#[inline(always)]
pub(crate) fn folded<S: Simd>(vector: Vector<S>) -> f32x8<S> {
    let (low, high) = vector.split();
    low + high
}

/// The indices of the bits that are set.
#[inline(always)]
pub(crate) fn each(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let index = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        index
    })
}

/// The best that the processor has, or the lesser set that `TIERCE_SIMD` names.
pub(crate) static LEVEL: LazyLock<(&str, Level)> = LazyLock::new(|| {
    let (levels, wanted) = (levels(), std::env::var("TIERCE_SIMD").unwrap_or_default());
    levels.iter().copied().find(|(name, _)| name.eq_ignore_ascii_case(&wanted)).unwrap_or(levels[0])
});

/// The name of the instruction set that the kernels run on.
pub(crate) fn instruction_set() -> &'static str {
    LEVEL.0
}

/// The instruction sets that this processor has, best first.
pub(crate) fn levels() -> Vec<(&'static str, Level)> {
    let best = Level::new();
    let found = [
        #[cfg(target_arch = "x86_64")]
        best.as_avx512().map(|set| ("avx512", Level::Avx512(set))),
        #[cfg(target_arch = "x86_64")]
        best.as_avx2().map(|set| ("avx2", Level::Avx2(set))),
        #[cfg(target_arch = "x86_64")]
        best.as_sse4_2().map(|set| ("sse4.2", Level::Sse4_2(set))),
        #[cfg(target_arch = "aarch64")]
        best.as_neon().map(|set| ("neon", Level::Neon(set))),
        Some(("portable", Level::baseline())),
    ];
    found.into_iter().flatten().collect()
}

/// Runs `work` as a function of its own, which keeps a rare path out of a tight one. Mark it `#[inline(always)]`.
#[inline(never)]
pub(crate) fn apart<S: Simd, R>(simd: S, work: impl FnOnce() -> R) -> R {
    simd.vectorize(work)
}

/// The nearest whole number, for magnitudes under 2^22. Two additions, on any processor.
#[inline(always)]
pub(crate) fn nearest<S: Simd>(x: Vector<S>) -> Vector<S> {
    const NO_FRACTION: f32 = 12_582_912.0;
    (x + NO_FRACTION) - NO_FRACTION
}

/// The same for one number of a magnitude under 2^51.
#[inline(always)]
pub(super) fn nearest_whole(x: f64) -> f64 {
    const NO_FRACTION: f64 = 6_755_399_441_055_744.0;
    (x + NO_FRACTION) - NO_FRACTION
}

/// The sine of an angle within a quarter of a turn of zero.
#[inline(always)]
fn near_sine<S: Simd>(turns: Vector<S>) -> Vector<S> {
    let square = turns * turns;
    let series = square.mul_add(39.536_706, -76.549_78).mul_add(square, 81.601_006).mul_add(square, -41.341_656);
    turns * series.mul_add(square, std::f32::consts::TAU)
}

#[inline(always)]
pub(crate) fn sine<S: Simd>(turns: Vector<S>) -> Vector<S> {
    let wrapped = turns - nearest(turns);
    let size = wrapped.abs();
    near_sine(size.min(-size + 0.5).copysign(wrapped))
}

/// A complex number in each lane.
#[derive(Clone, Copy)]
pub(crate) struct Phasor<S: Simd> {
    pub re: Vector<S>,
    pub im: Vector<S>,
}

/// The same in memory: real and imaginary parts.
pub(crate) type Phasors = [Lanes; 2];

impl<S: Simd> Phasor<S> {
    #[inline(always)]
    pub fn load(simd: S, parts: &Phasors) -> Self {
        Self { re: parts[0].load(simd), im: parts[1].load(simd) }
    }

    #[inline(always)]
    pub fn store(self, parts: &mut Phasors) {
        parts[0].store(self.re);
        parts[1].store(self.im);
    }

    #[inline(always)]
    pub fn splat(simd: S, re: f32, im: f32) -> Self {
        Self { re: Vector::splat(simd, re), im: Vector::splat(simd, im) }
    }

    #[inline(always)]
    pub fn size(self) -> Vector<S> {
        self.re.mul_add(self.re, self.im * self.im).sqrt()
    }

    /// The point on the unit circle that frequencies of `turn` reach in `frames`. It is exact however long that is.
    #[inline(always)]
    pub fn after(simd: S, turn: &[f64; LANES], frames: f64) -> Self {
        let mut wrapped = [0.0; LANES];
        for lane in 0..LANES {
            let turns = turn[lane] * frames;
            wrapped[lane] = (turns - nearest_whole(turns)) as f32;
        }
        Self::turned(Vector::simd_from(simd, wrapped))
    }

    /// The point on the unit circle at this angle.
    #[inline(always)]
    pub fn turned(turns: Vector<S>) -> Self {
        let wrapped = turns - nearest(turns);
        let size = wrapped.abs();
        Self { re: near_sine(-size + 0.25), im: near_sine(size.min(-size + 0.5).copysign(wrapped)) }
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self { re: self.re.mul_sub(other.re, self.im * other.im), im: self.re.mul_add(other.im, self.im * other.re) }
    }

    #[inline(always)]
    pub fn scaled(self, factor: Vector<S>) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    #[inline(always)]
    pub fn scaled_by(self, factor: f32) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }

    /// At least its size, and quicker.
    #[inline(always)]
    pub fn bound(self) -> Vector<S> {
        self.re.abs() + self.im.abs()
    }

    /// Takes out the rounding of `turned`, which would add up to a wrong decay time in a long ring.
    #[inline(always)]
    pub fn trued(self) -> Self {
        let half_excess = self.re.mul_add(self.re, self.im.mul_sub(self.im, 1.0)) * -0.5;
        Self { re: self.re.mul_add(half_excess, self.re), im: self.im.mul_add(half_excess, self.im) }
    }
}

#[inline(always)]
pub(crate) fn exp2<S: Simd>(x: Vector<S>) -> Vector<S> {
    let x = x.max(-100.0).min(100.0);
    let whole = nearest(x);
    let part = x - whole;
    let series = part.mul_add(1.535_336e-4, 1.339_887e-3).mul_add(part, 9.618_437e-3).mul_add(part, 5.550_332_5e-2);
    let series = series.mul_add(part, 0.240_226_48).mul_add(part, std::f32::consts::LN_2).mul_add(part, 1.0);
    series * ((whole.to_int::<i32x16<S>>() + 127) << 23).bitcast::<Vector<S>>()
}

/// White noise, a stream for each lane. Lanes with one seed give the same noise.
#[derive(Clone, Copy)]
pub(crate) struct Noise<S: Simd>(pub u32x16<S>);

impl<S: Simd> Noise<S> {
    /// The next values, with an RMS of 1.
    #[inline(always)]
    pub fn next(&mut self) -> Vector<S> {
        const UNIT_RMS: f32 = 1.732_050_8 / 2_147_483_648.0;
        self.0 = self.0 * 747_796_405 + 2_891_336_453;
        self.0.bitcast::<i32x16<S>>().to_float::<Vector<S>>() * UNIT_RMS
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn the_quick_functions_match_the_plain_ones_on_every_instruction_set() {
        for (name, level) in levels() {
            for step in -200..200 {
                let x = Lanes(std::array::from_fn(|lane| (16 * step + lane as i32) as f32 / 997.0));
                let [cosines, sines, powers]: [[f32; LANES]; 3] = fearless_simd::dispatch!(level, simd => {
                    [Phasor::turned(x.load(simd)).re.into(), sine(x.load(simd)).into(), exp2(x.load(simd)).into()]
                });
                for (lane, x) in x.0.into_iter().map(f64::from).enumerate() {
                    assert!((f64::from(cosines[lane]) - (TAU * x).cos()).abs() < 4e-7, "{name} cos {x}");
                    assert!((f64::from(sines[lane]) - (TAU * x).sin()).abs() < 4e-7, "{name} sin {x}");
                    assert!((f64::from(powers[lane]) / x.exp2() - 1.0).abs() < 3e-7, "{name} exp2 {x}");
                }
            }
        }
    }
}
