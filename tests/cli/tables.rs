//! Tuners' tables.
