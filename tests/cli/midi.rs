//! MIDI files, as keyboards and sequencers write them.
