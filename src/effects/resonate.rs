//! Bells as reverb: the audio input rings them. This acts on the whole instrument, through the engine's listener.

use super::motion::Motionless;
use super::prepare::{Effect, dry_and_wet, keys};
use crate::bell::{Note, units};

keys! {
    struct Resonate {
        /// From the dry input (0) to only the bells' answer (1). Struck notes are not affected.
        mix: f64 = 0.5, 0.0..=1.0, "";
        /// The keys whose bells listen. All when absent.
        keys: Option<Vec<Note>> = None;
        /// A factor on the decay times of their answer.
        decay: f64 = 1.0, 0.001..=100.0, "";
        /// The level of their answer.
        db: f64 = 0.0, -60.0..=40.0, "dB";
    }
}

impl Effect for Resonate {
    type Motion = Motionless;

    fn needs_resonators(&self) -> bool {
        false
    }
}

/// The gains of the dry input and of the bells' answer.
pub(crate) fn levels(table: Option<&Resonate>) -> [f32; 2] {
    table.map_or([0.0; 2], |table| {
        let [dry, wet] = dry_and_wet(table.mix);
        [dry, wet * units::gain(table.db) as f32]
    })
}
