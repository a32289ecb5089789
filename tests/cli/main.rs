//! Tests of the real binary, on real files. They share one executable because each one is slow to link.

mod effects;
mod engine;
mod instruments;
mod models;
mod render;
mod support;
