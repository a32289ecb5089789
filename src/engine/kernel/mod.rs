//! The arithmetic that the engine spends its time in.

pub(super) mod denormals;
pub(super) mod pole;
pub(super) mod simd;
pub(super) mod spectral;
pub(super) mod swept;
pub(super) mod wavetable;
