//! Change ringing.
