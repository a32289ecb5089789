//! Hears one MIDI port on macOS and Windows.

use midir::MidiInputConnection;

use super::feed::MidiFeed;

/// Dropping it ends the listening.
pub(super) struct MidirListener {
    _connection: MidiInputConnection<MidiFeed>,
}

impl MidirListener {
    pub fn connect(client_name: &str, id: &str, feed: MidiFeed) -> Option<Self> {
        let client = input(client_name)?;
        let port = client.find_port_by_id(id)?;
        Some(Self { _connection: client.connect(&port, "in", MidiFeed::callback(), feed).ok()? })
    }

    /// A port for other programs to play into.
    #[cfg(unix)]
    pub fn offer(name: &str, feed: MidiFeed) -> Option<Self> {
        use midir::os::unix::VirtualInput;

        Some(Self { _connection: input(name)?.create_virtual(name, MidiFeed::callback(), feed).ok()? })
    }
}

fn input(client_name: &str) -> Option<midir::MidiInput> {
    let mut input = midir::MidiInput::new(client_name).ok()?;
    input.ignore(midir::Ignore::None);
    Some(input)
}
