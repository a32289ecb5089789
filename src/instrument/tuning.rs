//! `[tuning]`.

use crate::schema::{FilePath, Located, choice, table};

table! {
    struct Tuning {
        /// The temperament that the primes are put in. `as-cast` leaves them as they are.
        temperament: Temperament = Temperament::AsCast;
        /// The note that the temperament is built on, such as "C" or "Eb". C when absent.
        root: Option<Located<String>> = None;
        /// The pitch of A4.
        a4: f64 = 440.0, 100.0..=2000.0, "Hz";
        /// Equal steps in an octave, one for each key, in place of the temperament. Key 69 stays put.
        edo: Option<u32> = None, 1..=1200, "";
        /// A Scala scale (.scl), in place of the temperament.
        scale: Option<FilePath> = None;
        /// A Scala keyboard map (.kbm).
        mapping: Option<FilePath> = None;
    }
}

choice! {
    enum Temperament {
        AsCast = "as-cast",
        Equal = "equal",
        Meantone = "meantone",
        Pythagorean = "pythagorean",
        Werckmeister3 = "werckmeister3",
        Kirnberger3 = "kirnberger3",
        Vallotti = "vallotti",
        Just = "just",
    }
}
