//! The practice flags, and pipes.
