//! What makes sound beside the modes: the clapper, the clang of a strike, waveguides and FM.

pub(super) mod clang;
pub(super) mod clapper;
pub(super) mod excitation;
pub(super) mod fm;
pub(super) mod hiss;
pub(super) mod waveguide;
