//! Reading files as people save them, and writing files so that nothing is lost.

mod audio;
pub(crate) mod builtin;
mod input;
mod output;
mod text;
mod user_folder;
mod wav;

pub(crate) use audio::{Audio, AudioReader};
pub(crate) use input::{is_input, is_pipe, is_standard_stream, read_bytes, shown};
pub(crate) use output::{Output, make_folder, refuse_existing, refuse_input, write_whole};
pub(crate) use text::Source;
pub(crate) use user_folder::user_folder;
pub(crate) use wav::{Rounding, SampleFormat, WavSpec, WavWriter, write_wav};
