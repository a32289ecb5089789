//! `[foundry]`.

use std::collections::BTreeMap;

use crate::bell::{Note, Partial};
use crate::schema::{Located, choice, table};

table! {
    struct Foundry {
        /// Listed bells to melt down. They count as missing, and so are cast anew from their neighbours.
        recast: Vec<Located<Note>> = Vec::new();
        /// Mends wear: draws each bell's partials toward those of its neighbours.
        smooth: f64 = 0.0, 0.0..=1.0, "";
        /// Draws the partials toward their ideal ratios to the prime.
        true_partials: f64 = 0.0, 0.0..=1.0, "";
        /// Draws the bells toward one loudness.
        even_level: f64 = 0.0, 0.0..=1.0, "";
        /// Draws the bells toward one decay time.
        even_decay: f64 = 0.0, 0.0..=1.0, "";
        /// `major` raises the tierce by a semitone.
        third: Third = Third::Minor;
        /// A factor on every decay time.
        decay: f64 = 1.0, 0.001..=100.0, "";
        /// The level of the whole instrument.
        db: f64 = 0.0, -120.0..=40.0, "dB";
        /// Shortens the low modes only, so that quick passages in the bass stay clear.
        shorten_low: Option<ShortenLow> = None;
        /// Keeps only this many of each bell's strongest modes.
        max_modes: Option<u32> = None, 1..=1_000_000, "";
        /// Changes one partial in every bell.
        partial: BTreeMap<Partial, PartialEdit> = BTreeMap::new();
    }
}

choice! { enum Third { Minor = "minor", Major = "major" } }

table! {
    struct ShortenLow {
        /// Modes below this frequency are shortened.
        below: f64 = 300.0, 1.0..=100_000.0, "Hz";
        /// A factor on their decay times.
        factor: f64 = 0.3, 0.001..=1.0, "";
    }
}

table! {
    struct PartialEdit {
        /// Moves its pitch.
        cents: f64 = 0.0, -4800.0..=4800.0, "cents";
        /// Changes its level.
        db: f64 = 0.0, -200.0..=40.0, "dB";
        /// A factor on its decay time.
        decay: f64 = 1.0, 0.001..=100.0, "";
    }
}
