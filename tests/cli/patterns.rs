//! Pattern scores and moving tempos.
