//! FLAC, Ogg, loudness and stems.
