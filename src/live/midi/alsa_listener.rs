//! Hears one port of ALSA's sequencer.
//!
//! midir takes one of the system's 32 timing queues for each port, and panics when they run out. Told to do without
//! them, it panics at the first message.

use std::ffi::CString;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;

use alsa::seq::{Addr, EventType, MidiEvent, PortCap, PortSubscribe, PortType, Seq};
use alsa::{Direction, PollDescriptors};

use super::feed::MidiFeed;
use crate::live::{limits, system};

const SYSEX_START: u8 = 0xF0;
const SYSEX_END: u8 = 0xF7;

/// Dropping it ends the listening.
pub(super) struct AlsaListener {
    /// The thread waits on the other end too.
    _hang_up: UnixStream,
}

impl AlsaListener {
    /// `id` is `client:port`.
    pub fn connect(client_name: &str, id: &str, feed: MidiFeed) -> Option<Self> {
        let (client, port) = id.split_once(':')?;
        Self::open(client_name, "in", Some(Addr { client: client.parse().ok()?, port: port.parse().ok()? }), feed)
    }

    /// A port for other programs to play into.
    pub fn offer(name: &str, feed: MidiFeed) -> Option<Self> {
        Self::open(name, name, None, feed)
    }

    fn open(client_name: &str, port_name: &str, sender: Option<Addr>, feed: MidiFeed) -> Option<Self> {
        let sequencer = Seq::open(None, None, true).ok()?;
        sequencer.set_client_name(&CString::new(client_name).ok()?).ok()?;
        let (abilities, kind) = (PortCap::WRITE | PortCap::SUBS_WRITE, PortType::MIDI_GENERIC | PortType::APPLICATION);
        let port = sequencer.create_simple_port(&CString::new(port_name).ok()?, abilities, kind).ok()?;
        if let Some(sender) = sender {
            let subscription = PortSubscribe::empty().ok()?;
            subscription.set_sender(sender);
            subscription.set_dest(Addr { client: sequencer.client_id().ok()?, port });
            sequencer.subscribe_port(&subscription).ok()?;
        }
        let (_hang_up, line) = UnixStream::pair().ok()?;
        system::spawn("MIDI input", move || listen(&sequencer, &line, feed)).ok()?;
        Some(Self { _hang_up })
    }
}

fn listen(sequencer: &Seq, line: &UnixStream, mut feed: MidiFeed) -> alsa::Result<()> {
    let mut waited_on = vec![libc::pollfd { fd: line.as_raw_fd(), events: libc::POLLIN, revents: 0 }];
    waited_on.extend((sequencer, Some(Direction::Capture)).get()?);
    let (decoder, mut input, mut take) = (MidiEvent::new(0)?, sequencer.input(), MidiFeed::callback());
    decoder.enable_running_status(false);
    let (mut sysex, mut bytes) = (Vec::new(), [0; 12]);
    while waited_on[0].revents == 0 {
        // An error means that nothing more is waiting, or that a flood has overrun the system's buffer.
        while let Ok(mut event) = input.event_input() {
            if event.get_type() == EventType::Sysex {
                join_sysex(&mut sysex, event.get_ext().unwrap_or_default(), |whole| take(0, whole, &mut feed));
            } else if let Ok(length) = decoder.decode(&mut bytes, &mut event) {
                // One event may stand for several control changes.
                bytes[..length].chunks(3).for_each(|message| take(0, message, &mut feed));
            }
        }
        let _ = alsa::poll::poll(&mut waited_on, -1);
    }
    Ok(())
}

/// ALSA hands a long message over in pieces. One that is too long to be of use is dropped.
fn join_sysex(so_far: &mut Vec<u8>, piece: &[u8], take: impl FnOnce(&[u8])) {
    if piece.first() == Some(&SYSEX_START) || so_far.len() > limits::MIDI_MESSAGE_BYTES {
        so_far.clear();
    }
    so_far.extend(piece);
    if let [SYSEX_START, .., SYSEX_END] = so_far[..] {
        take(so_far);
        so_far.clear();
    }
}
