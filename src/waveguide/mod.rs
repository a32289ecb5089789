//! The inharmonic digital waveguide of Esquef and Välimäki: what a loop rings with, and how to design one.

mod design;
mod response;

pub(crate) use design::design;
pub(crate) use response::{Fault, resonances, typed};
