//! A keyboard that is unplugged and plugged in between two polls looks the same, but its connection is dead.
//! ALSA announces ports that leave.

use alsa::seq::{Addr, EventType, PortCap, PortSubscribe, PortType, Seq};

pub(super) struct Departures(Seq);

impl Departures {
    pub fn new() -> Option<Self> {
        let sequencer = Seq::open(None, Some(alsa::Direction::Capture), true).ok()?;
        sequencer.set_client_name(c"tierce hot-plug").ok()?;
        let hidden = PortCap::WRITE | PortCap::NO_EXPORT;
        let port = sequencer.create_simple_port(c"announcements", hidden, PortType::APPLICATION).ok()?;
        let subscription = PortSubscribe::empty().ok()?;
        subscription.set_sender(Addr::system_announce());
        subscription.set_dest(Addr { client: sequencer.client_id().ok()?, port });
        sequencer.subscribe_port(&subscription).ok()?;
        Some(Self(sequencer))
    }

    /// The ports that have left since the last call, by midir's ids.
    pub fn take(&self) -> Vec<String> {
        let (mut input, mut ids) = (self.0.input(), Vec::new());
        while let Ok(event) = input.event_input() {
            let left = event.get_data::<Addr>().filter(|_| event.get_type() == EventType::PortExit);
            ids.extend(left.map(|Addr { client, port }| format!("{client}:{port}")));
        }
        ids
    }
}
