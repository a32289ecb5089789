//! Tolling bells, whole towers, and short or noisy takes.
