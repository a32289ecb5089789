//! What changes while sound runs. A slot holds a tower, a tower holds bells, and a bell rings freely or in voices.

mod bell;
mod free;
mod handover;
mod keys;
mod modulation;
mod next_hop;
mod slot;
mod texture;
mod tower;
mod voice;
mod voice_lanes;

use fearless_simd::Level;

pub(super) use self::slot::Slot;
pub(super) use self::tower::Tower;
use super::glide::{Fade, Smoothed};
use super::kernel::simd::LEVEL;
use super::kernel::spectral::Spectral;
use super::kernel::swept::LaneMix;
use super::{HOP, effects::sample::SamplePlan, plan::TowerPlan};

/// The clock and the working space that all slots share.
pub(super) struct Shop {
    /// The first frame of the quantum that is being worked on.
    pub frame: u64,
    /// Under overload, modes below this amplitude are dropped.
    pub shed_level: f32,
    level: Level,
    spectral: Spectral,
    mix: LaneMix,
    /// How quickly bends, volumes and dampers follow their controllers.
    pace: f32,
}

impl Shop {
    pub fn new(rate: f64) -> Self {
        let (spectral, pace) = (Spectral::new(*LEVEL), Smoothed::pace(0.004, rate));
        Self { frame: 0, shed_level: 0.0, level: LEVEL.1, spectral, mix: LaneMix::new(), pace }
    }

    /// Frames from the start of the hop to this quantum.
    fn in_hop(&self) -> usize {
        self.frame as usize % HOP
    }
}

/// What all the bells of a tower are under, during one quantum.
struct Weather<'a> {
    plan: &'a TowerPlan,
    glide: Fade,
    /// How far a moving spread has travelled, and how far it goes in a frame, in turns.
    orbit: [f32; 2],
    /// The sample from before an edit, during its glide.
    earlier_sample: Option<&'a SamplePlan>,
}
