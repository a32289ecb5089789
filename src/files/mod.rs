//! Reading files as people save them, and writing files so that nothing is lost.

mod audio;
pub(crate) mod builtin;
mod output;
mod text;
mod wav;

pub(crate) use audio::{Audio, AudioReader};
pub(crate) use output::{Output, make_folder, refuse_existing, refuse_input, write_whole};
pub(crate) use text::{Source, read_bytes};
pub(crate) use wav::{SampleFormat, WavSpec, WavWriter, write_wav};
