//! The FM bell (Chowning, 1973): each mode is a carrier, with a modulator whose index dies away.

use super::body::Body;
use crate::bell::{Mode, Model};
use crate::effects::prepare::{CellLayout, HungBell};
use crate::kernel::HIGHEST_TURN;
use crate::kernel::column::Column;

/// The loudest that a sideband past half the sample rate may be: -90 dB.
const ALIAS: f64 = 3e-5;

#[derive(Clone, PartialEq)]
pub(in crate::engine) struct FmPlan {
    /// The modulator's frequency over the carrier's.
    pub ratio: f32,
    /// The index at a full strike, and the halvings of it in a second.
    pub index: f32,
    pub halvings: Column,
    /// The most that each carrier can take without aliasing.
    pub highest_index: Column,
    /// The cell with each modulator's phase.
    pub cell: usize,
}

impl FmPlan {
    pub fn new(body: &Body, hung: &HungBell<'_>, layout: &mut CellLayout) -> Option<Self> {
        let Model::Fm(fm) = &body.listed.bell.model else { return None };
        let highest = |carrier: &Mode| {
            let turn = carrier.hz / hung.rate;
            let first_too_high = ((HIGHEST_TURN - turn) / (turn * fm.ratio)).floor() + 1.0;
            highest_index(first_too_high.clamp(1.0, 200.0) as u32) as f32
        };
        Some(Self {
            ratio: fm.ratio as f32,
            index: fm.index as f32,
            halvings: hung.column(&None, 0.0, |mode| body.halvings.at(mode) * (hung.rate / fm.index_decay) as f32),
            highest_index: hung.column(&None, 0.0, |mode| highest(&body.modes[mode].mode)),
            cell: layout.cells("fm", 1),
        })
    }

    pub fn columns(&mut self) -> [&mut Column; 2] {
        [&mut self.halvings, &mut self.highest_index]
    }
}

/// The index up to which the nth sideband stays under [`ALIAS`], from the bound `J_n(I) <= (I / 2)^n / n!`.
fn highest_index(sideband: u32) -> f64 {
    let log_factorial: f64 = (1..=sideband).map(|n| f64::from(n).ln()).sum();
    2.0 * ((log_factorial + ALIAS.ln()) / f64::from(sideband)).exp()
}
