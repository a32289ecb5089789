//! MusicXML scores.
