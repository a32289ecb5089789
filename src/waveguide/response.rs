//! What a loop does: its phase, its resonances, and whether it is stable.

use std::f64::consts::{PI, TAU};
use std::fmt;

use num_complex::Complex64;

use crate::bell::{Loop, Mode, units};

/// A design matches this many partials.
pub(super) const MATCHED: usize = 3;

/// Why a loop cannot be used.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fault {
    UnstableAllpass,
    UnstableTuning,
    Gains,
    NoConvergence,
    TooShort,
    TooLong,
    OutOfTune,
    WrongDecay,
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::UnstableAllpass => "the allpass has poles on or outside the unit circle",
            Self::UnstableTuning => "the tuning filter has its pole on or outside the unit circle",
            Self::Gains => "the loss filter's gain reaches 1",
            Self::NoConvergence => "the design does not converge",
            Self::TooShort => "the loop would be too short at this sample rate",
            Self::TooLong => "the loop would be too long",
            Self::OutOfTune => "one allpass cannot reach these ratios",
            Self::WrongDecay => "a 3-tap loss filter cannot give these decay times",
        })
    }
}

impl Fault {
    pub fn cure(self) -> &'static str {
        match self {
            Self::UnstableAllpass => "keep a2 below 1 and |a1| below 1 + a2",
            Self::UnstableTuning => "keep tuning between -1 and 1, or leave it out",
            _ => "keep h1 above 0, and h1 + 2 |h0| below 1",
        }
    }
}

/// The phase of the second-order allpass `[a1, a2]`, unwrapped, at `omega` radians a sample.
pub(super) fn allpass_phase(allpass: Option<[f64; 2]>, omega: f64) -> f64 {
    let Some([a1, a2]) = allpass else { return 0.0 };
    // A stable denominator is minimum phase, so its angle never wraps.
    let denominator = 1.0 + a1 * Complex64::cis(-omega) + a2 * Complex64::cis(-2.0 * omega);
    -2.0 * omega - 2.0 * denominator.arg()
}

/// The first-order allpass that delays by `fraction` of a sample at `omega`.
pub(super) fn tuning_for(fraction: f64, omega: f64) -> f64 {
    ((1.0 - fraction) * omega / 2.0).sin() / ((1.0 + fraction) * omega / 2.0).sin()
}

impl Loop {
    /// The whole samples of `delay`, which include the loss filter's one. The tuning filter supplies the rest.
    pub(crate) fn whole_delay(&self) -> f64 {
        // A tuning filter for a fraction near 0 has its pole on the unit circle, so it takes a sample more.
        (self.delay - 0.1).floor()
    }

    /// The open loop's phase, unwrapped. It falls all the way, and the loop resonates at each multiple of -2 pi.
    pub(crate) fn phase(&self, omega: f64) -> f64 {
        let tuning = -omega - 2.0 * (1.0 + self.tuning * Complex64::cis(-omega)).arg();
        -self.whole_delay() * omega + tuning + allpass_phase(self.allpass, omega)
    }

    /// Samples for one trip round the loop.
    pub(crate) fn group_delay(&self, omega: f64) -> f64 {
        const STEP: f64 = 1e-6;
        (self.phase(omega - STEP) - self.phase(omega + STEP)) / (2.0 * STEP)
    }

    pub(super) fn gain(&self, omega: f64) -> f64 {
        self.loss[1] + 2.0 * self.loss[0] * omega.cos()
    }

    /// The `number`th resonance, counting from 1, in radians a sample.
    pub(crate) fn resonance(&self, number: usize) -> Option<f64> {
        let (target, mut low, mut high) = (-TAU * number as f64, 0.0, 0.98 * PI);
        if self.phase(high) > target {
            return None;
        }
        for _ in 0..44 {
            let middle = f64::midpoint(low, high);
            *if self.phase(middle) > target { &mut low } else { &mut high } = middle;
        }
        Some(low)
    }

    pub(super) fn t60(&self, omega: f64) -> f64 {
        units::decay_rate(-self.gain(omega).abs().ln() * self.rate / self.group_delay(omega))
    }

    /// Every filter is stable and the loop loses at every frequency, 0 Hz and half the rate included.
    pub(super) fn check_stable(&self) -> Result<(), Fault> {
        const MARGIN: f64 = 1e-4;
        if self.allpass.is_some_and(|[a1, a2]| !(a2 < 1.0 - MARGIN && a1.abs() < 1.0 + a2)) {
            Err(Fault::UnstableAllpass)
        } else if !(-1.0 + MARGIN..1.0 - MARGIN).contains(&self.tuning) {
            Err(Fault::UnstableTuning)
        } else if self.loss[1] > 0.0 && self.loss[1] + 2.0 * self.loss[0].abs() <= 1.0 && self.loss[1] < 1.0 {
            Ok(())
        } else {
            Err(Fault::Gains)
        }
    }
}

/// A loop from typed-in parameters, unless it is unstable.
pub(crate) fn typed(
    rate: f64,
    delay: f64,
    allpass: Option<[f64; 2]>,
    tuning: Option<f64>,
    loss: [f64; 2],
) -> Result<Loop, Fault> {
    let mut typed = Loop { rate, delay, allpass, tuning: tuning.unwrap_or(0.0), loss };
    typed.check_stable()?;
    if tuning.is_none() {
        // The filter is exact at the first resonance, which hardly depends on it.
        for _ in 0..3 {
            typed.tuning = tuning_for(delay - typed.whole_delay(), typed.resonance(1).unwrap_or(0.1));
        }
    }
    typed.check_stable().map(|()| typed)
}

/// The first resonances as modes, falling in level from `gain`.
pub(crate) fn resonances(typed: &Loop, gain: f64) -> impl Iterator<Item = Mode> {
    (1..=MATCHED).filter_map(move |number| {
        let omega = typed.resonance(number)?;
        Some(Mode::new(omega * typed.rate / TAU, typed.t60(omega).clamp(1e-4, 1e6), gain / number as f64))
    })
}
