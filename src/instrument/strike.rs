//! `[strike]`.

use crate::limits;
use crate::schema::{Mistakes, Node, Points, table};

table! {
    struct Strike {
        /// The clapper, from felt (0) to steel (1). At 0.5 and velocity 127 a bell sounds as listed; a softer clapper
        /// or strike stays longer on the bell and is darker. When absent, velocity changes only the level.
        hardness: Option<f64> = None, 0.0..=1.0, "";
        /// How much velocity changes the clapper's contact time, once `hardness` is given.
        colour: f64 = 1.0, 0.0..=3.0, "";
        /// The part of the old ringing that a restrike takes away. A much softer strike takes little.
        contact_damping: f64 = 0.0, 0.0..=1.0, "";
        /// A factor on the bells' `noise` bands.
        noise: f64 = 1.0, 0.0..=10.0, "";
        /// A factor on the bells' `residuals`.
        residual: f64 = 1.0, 0.0..=10.0, "";
        /// A click of noise for bells that have neither, as a fraction of the bell's level.
        clapper_noise: f64 = 0.0, 0.0..=2.0, "";
        /// Further impacts of the clapper, as up to 8 pairs of `[seconds after the strike, level]`.
        bounce: Option<Points> = None, 0.0..=1.0, "";
        /// The RMS of a faint hiss that is there while bells ring, as in a recording. None when absent.
        noise_floor: Option<f64> = None, -120.0..=-20.0, "dBFS";
    }
}

impl Strike {
    pub(super) fn check(&self, file: &Node, mistakes: &mut Mistakes) {
        if self.bounce.as_ref().is_some_and(|points| points.0.len() > limits::BOUNCES) {
            let message = format!("there are more bounces than the limit of {}", limits::BOUNCES);
            mistakes.at::<()>(file.place_of(&["strike", "bounce"]), message, "keep the strongest");
        }
    }
}
