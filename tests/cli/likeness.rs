//! A played bell against its recording.
