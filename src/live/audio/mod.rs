//! The audio thread, and the rings and meters that join it to the control thread.

mod clock;
mod keyboards;
mod knobs;
mod link;
mod meters;
mod overload;
mod player;
mod seat;

pub(super) use keyboards::MidiPacket;
pub(super) use link::{Command, Link};
pub(super) use meters::Meters;
pub(crate) use meters::Summary;
pub(super) use player::Player;
pub(super) use seat::{Lent, Seat, Usher};
