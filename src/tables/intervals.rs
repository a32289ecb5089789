//! What a tuner's cents and ratios are measured from. Tables seldom say, but the ways lie octaves apart.

use crate::bell::{Partial, units};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum IntervalReference {
    Nominal,
    /// The note an octave below the nominal, where the prime should be.
    StrikeNote,
    Hum,
    /// From the nominal, with no sign on those below it.
    NominalUnsigned,
    /// From the partial's own place in equal temperament.
    Ideal,
}

impl IntervalReference {
    /// The reading of `(partial, cents)` that makes the truest bells.
    pub fn of(intervals: &[(Partial, f64)]) -> Self {
        let misfit = |reference: &Self| {
            let off =
                |&(partial, cents): &(Partial, f64)| (reference.above_note(partial, cents) - ideal(partial)).abs();
            intervals.iter().map(off).sum::<f64>()
        };
        let all = [Self::Nominal, Self::StrikeNote, Self::Hum, Self::NominalUnsigned, Self::Ideal];
        all.into_iter().min_by(|a, b| misfit(a).total_cmp(&misfit(b))).unwrap_or(Self::Nominal)
    }

    /// A partial's cents above the strike note.
    pub fn above_note(self, partial: Partial, cents: f64) -> f64 {
        match self {
            Self::NominalUnsigned if partial < Partial::Nominal => 1200.0 - cents.abs(),
            Self::Nominal | Self::NominalUnsigned => 1200.0 + cents,
            Self::StrikeNote => cents,
            Self::Hum => cents - 1200.0,
            Self::Ideal => ideal(partial) + cents,
        }
    }

    pub fn description(self) -> &'static str {
        match self {
            Self::Nominal | Self::NominalUnsigned => "the nominal",
            Self::StrikeNote => "the strike note, an octave below the nominal",
            Self::Hum => "the hum, two octaves below the nominal",
            Self::Ideal => "each partial's own place in equal temperament",
        }
    }
}

/// Cents above the strike note.
pub(super) fn ideal(partial: Partial) -> f64 {
    units::cents(partial.ideal_ratio())
}
