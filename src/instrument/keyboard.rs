//! `[keyboard]`.

use crate::bell::Note;
use crate::schema::{Mistakes, Node, choice, table};

table! {
    struct Keyboard {
        /// The lowest key. When absent it is A0, or the lowest listed bell's key if that is lower.
        low: Option<Note> = None;
        /// The highest key. When absent it is C8, or the highest listed bell's key if that is higher.
        high: Option<Note> = None;
        /// Key k rings note k + transpose.
        transpose: i32 = 0, -96..=96, "semitones";
        /// What keys beyond `low` and `high` do: ring the bell some octaves away, or nothing.
        outside: Outside = Outside::Fold;
        /// What keys with no listed bell do: ring one cast from its neighbours, or nothing.
        missing: Missing = Missing::Cast;
        /// Level is velocity to this power: 0 ignores velocity, and higher values widen the dynamics.
        curve: f64 = 1.5, 0.0..=6.0, "";
        /// The lowest velocity that the console really sends. It plays as 1.
        softest: u8 = 1, 0..=126, "";
        /// The highest velocity that the console really sends. It plays as 127.
        hardest: u8 = 127, 1..=127, "";
        /// With `release`, letting go of a key damps its bell, unless the sustain pedal is down.
        damping: Damping = Damping::None;
        /// The T60 of a damped bell.
        release: f64 = 0.3, 0.005..=600.0, "s";
        /// How far the bells spread from left (low) to right (high). Negative values swap the sides.
        width: f64 = 0.0, -1.0..=1.0, "";
    }
}

choice! { enum Outside { Fold = "fold", Silent = "silent" } }
choice! { enum Missing { Cast = "cast", Silent = "silent" } }
choice! { enum Damping { None = "none", Release = "release" } }

impl Keyboard {
    pub(super) fn check(&self, file: &Node, mistakes: &mut Mistakes) {
        for (key, note) in [("low", self.low), ("high", self.high)] {
            if note.is_some_and(|note| note.key().is_none()) {
                mistakes.at::<()>(
                    file.place_of(&["keyboard", key]),
                    format!("{key} lies between two keys"),
                    "use a whole key",
                );
            }
        }
        if self.low.zip(self.high).is_some_and(|(low, high)| low > high) {
            mistakes.at::<()>(
                file.place_of(&["keyboard", "low"]),
                "low is above high",
                "swap them, or widen the range",
            );
        }
        if self.softest >= self.hardest {
            mistakes.at::<()>(file.place_of(&["keyboard", "softest"]), "softest is not below hardest", "swap them");
        }
    }

    /// How hard the key was struck, from near 0 to 1, with the console's range stretched to MIDI's.
    pub fn force(&self, velocity: u8) -> f64 {
        let (softest, hardest) = (f64::from(self.softest.max(1)), f64::from(self.hardest));
        let along = ((f64::from(velocity) - softest) / (hardest - softest).max(1.0)).clamp(0.0, 1.0);
        (1.0 + 126.0 * along) / 127.0
    }
}
