//! Exact time: in floats, three thirds of a cycle may end just before the next cycle or just after it.

use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Sub};

/// In lowest terms. A result that needs more than 62 bits is rounded, so that no pattern can make arithmetic fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Fraction {
    above: i64,
    /// Above 0.
    below: i64,
}

const BITS: u32 = 62;

impl Fraction {
    pub const ZERO: Self = Self { above: 0, below: 1 };
    pub const ONE: Self = Self { above: 1, below: 1 };

    /// Anything over 0 is 0.
    pub fn new(above: i128, below: i128) -> Self {
        if below == 0 {
            return Self::ZERO;
        }
        let (above, below) = lowest_terms(above * below.signum(), below.abs());
        let excess = (u128::BITS - (above.abs() | below).leading_zeros()).saturating_sub(BITS);
        let (above, below) =
            if excess == 0 { (above, below) } else { lowest_terms(above >> excess, (below >> excess).max(1)) };
        Self { above: above as i64, below: below as i64 }
    }

    /// The simplest fraction that is all but equal to `number`, by its continued fraction: 0.1 is a tenth.
    pub fn near(number: f64) -> Self {
        let tolerance = 1e-13 * number.abs().max(1.0);
        let (mut earlier, mut latest, mut rest) = ((0.0, 1.0), (1.0, 0.0), number);
        for _ in 0..64 {
            let term = rest.floor();
            (earlier, latest) = (latest, (term * latest.0 + earlier.0, term * latest.1 + earlier.1));
            if rest == term || (latest.0 / latest.1 - number).abs() <= tolerance {
                break;
            }
            rest = 1.0 / (rest - term);
        }
        Self::new((latest.0 as i64).into(), (latest.1 as i64).into())
    }

    pub fn floor(self) -> i64 {
        self.above.div_euclid(self.below)
    }

    pub fn to_f64(self) -> f64 {
        self.above as f64 / self.below as f64
    }

    pub(super) fn wide(self) -> (i128, i128) {
        (self.above.into(), self.below.into())
    }
}

fn lowest_terms(above: i128, below: i128) -> (i128, i128) {
    let (mut divisor, mut rest) = (below, above.abs());
    while rest != 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    (above / divisor, below / divisor)
}

impl From<i64> for Fraction {
    fn from(whole: i64) -> Self {
        Self::new(whole.into(), 1)
    }
}

macro_rules! arithmetic {
    ($($operator:ident $method:ident: |$a:ident / $b:ident, $c:ident / $d:ident| $above:expr, $below:expr;)*) => {$(
        impl $operator for Fraction {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                let (($a, $b), ($c, $d)) = (self.wide(), other.wide());
                Self::new($above, $below)
            }
        }
    )*};
}

arithmetic! {
    Add add: |a / b, c / d| a * d + c * b, b * d;
    Sub sub: |a / b, c / d| a * d - c * b, b * d;
    Mul mul: |a / b, c / d| a * c, b * d;
    Div div: |a / b, c / d| a * d, b * c;
}

impl Ord for Fraction {
    fn cmp(&self, other: &Self) -> Ordering {
        let ((a, b), (c, d)) = (self.wide(), other.wide());
        (a * d).cmp(&(c * b))
    }
}

impl PartialOrd for Fraction {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
