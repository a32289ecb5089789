//! tierce as a CLAP plug-in, and through clap-wrapper as a VST3.
//!
//! | thread | files | job |
//! |---|---|---|
//! | the host's audio thread | `audio`, `notes`, `song` | rings the bells; never allocates, frees, locks or does I/O |
//! | the host's main thread | `entry`, `main_thread`, `state` | answers the host |
//! | a worker, while active | `worker` | prepares edits and watches files |
//!
//! The last two take turns at the `control`. The audio thread meets them only in the atomics of the `panel`.

mod audio;
mod control;
mod entry;
mod instrument_list;
mod main_thread;
mod notes;
mod panel;
mod parameters;
mod scale;
mod settings;
mod shared;
mod song;
mod state;
mod watch;
mod worker;

clack_plugin::clack_export_entry!(entry::TierceEntry);

// Only the copy that wrapper.patch has mended has this name. Build it with `make plugin`.
#[cfg(feature = "vst3")]
clap_wrapper::export_mended_vst3!();
