//! How tierce, devices and ports are named.

/// What JACK and MIDI programs see.
pub(super) const CLIENT_NAME: &str = "tierce";

/// People name a device or a port by any part of its name, in any letter case.
pub(super) fn is_named(name: &str, part: &str) -> bool {
    name.to_lowercase().contains(&part.to_lowercase())
}
