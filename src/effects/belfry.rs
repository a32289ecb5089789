//! The tower's reverberation. This acts on the whole instrument, through the engine's chamber.

use super::motion::Motionless;
use super::prepare::{CellLayout, Effect, Gains, HungBell, dry_and_wet, keys};

keys! {
    struct Belfry {
        /// From dry (0) to only the effect (1).
        mix: f64 = 0.25, 0.0..=1.0, "";
        /// Time for the reverberation to fall by 60 dB. The treble goes sooner.
        t60: f64 = 2.0, 0.05..=120.0, "s";
    }
}

impl Effect for Belfry {
    type Motion = Motionless;

    /// When only some partials reverberate, they go to the chamber on a bus of their own.
    fn prepare(&self, hung: &HungBell<'_>, gains: &mut Gains, _: &mut CellLayout) -> Option<Motionless> {
        if self.partials.is_some() {
            let ([dry, wet], [left, right, send]) = (dry_and_wet(self.mix), &mut gains.buses);
            hung.change(left, &self.partials, |_, gain| gain * dry);
            hung.change(right, &self.partials, |_, gain| gain * dry);
            hung.change(send, &self.partials, |_, _| wet);
        }
        None
    }

    fn needs_resonators(&self) -> bool {
        self.partials.is_some()
    }
}

/// The dry and wet gains of the whole instrument.
pub(crate) fn levels(table: Option<&Belfry>) -> [f32; 2] {
    table.filter(|table| table.partials.is_none()).map_or([1.0, 0.0], |table| dry_and_wet(table.mix))
}
