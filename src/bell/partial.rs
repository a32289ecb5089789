//! The named partials of a church bell.

/// A partial, by its bell founder's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names are the founders' own")]
pub enum Partial {
    Hum,
    Prime,
    Tierce,
    Quint,
    Nominal,
    Deciem,
    Undeciem,
    Duodeciem,
    DoubleOctave,
    UpperUndeciem,
    UpperSixth,
    TripleOctave,
}

impl Partial {
    /// Lowest first, so `partial as usize` is its place here.
    pub(crate) const ALL: [Self; 12] = [
        Self::Hum,
        Self::Prime,
        Self::Tierce,
        Self::Quint,
        Self::Nominal,
        Self::Deciem,
        Self::Undeciem,
        Self::Duodeciem,
        Self::DoubleOctave,
        Self::UpperUndeciem,
        Self::UpperSixth,
        Self::TripleOctave,
    ];

    pub(crate) const NAMES: [&'static str; 12] = [
        "hum",
        "prime",
        "tierce",
        "quint",
        "nominal",
        "deciem",
        "undeciem",
        "duodeciem",
        "double-octave",
        "upper-undeciem",
        "upper-sixth",
        "triple-octave",
    ];

    /// The name as instrument files write it.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// The ideal ratio to the prime in a minor-third bell, in equal temperament.
    pub(crate) fn ideal_ratio(self) -> f64 {
        const SEMITONES: [f64; 12] = [-12.0, 0.0, 3.0, 7.0, 12.0, 16.0, 17.0, 19.0, 24.0, 29.0, 33.0, 36.0];
        super::units::ratio(100.0 * SEMITONES[self as usize])
    }
}
