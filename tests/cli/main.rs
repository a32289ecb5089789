//! Tests of the real binary, on real files. They share one executable because each one is slow to link.

mod analysis;
mod change_ringing;
mod effects;
mod engine;
mod exchange;
mod instruments;
mod library;
mod likeness;
mod manual;
mod meeting;
mod messages;
mod midi;
mod models;
mod patterns;
mod practice;
mod real_bells;
mod recordings;
mod render;
mod shared_files;
mod sharing;
mod sheet_music;
mod sound_files;
#[allow(dead_code, reason = "the live tests use the rest")]
mod support;
mod tables;
