//! Tests of the real binary, on real files. They share one executable because each one is slow to link.

mod analysis;
mod effects;
mod engine;
mod exchange;
mod instruments;
mod manual;
mod models;
mod real_bells;
mod render;
mod shared_files;
#[allow(dead_code, reason = "the live tests use the rest")]
mod support;
