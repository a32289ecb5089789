//! What a bell is under during one quantum.

use crate::engine::plan::bell::BellPlan;
use crate::engine::plan::change::Earlier;
use crate::engine::plan::tower::TowerPlan;
use crate::kernel::glide::Fade;

/// What the engine and the slot tell a tower.
#[derive(Clone, Copy)]
pub(super) struct Now {
    /// The quantum's first frame.
    pub frame: u64,
    /// Under overload, modes below this amplitude are dropped.
    pub shed_level: f32,
    /// How quickly bends, volumes and dampers follow their controllers.
    pub pace: f32,
    /// How much is left of the values from before the last edit.
    pub glide: Fade,
}

#[derive(Clone, Copy)]
pub(super) struct BellContext<'a> {
    pub now: Now,
    pub tower: &'a TowerPlan,
    pub bell: &'a BellPlan,
    /// During the glide of an edit that changed this bell.
    pub earlier: Option<&'a Earlier>,
    /// The bell's steady voices are computed up to this frame.
    pub due: u64,
}
