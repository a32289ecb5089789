//! What the server expects of a client: freewheeling, latency, and tactful connections.

use jack::{LatencyType, MidiOut, PortFlags, PortSpec};

use super::play;
use super::rig::{Server, client};
use crate::playing::wait_until;
use crate::support::Scratch;
use crate::support::bells::{assert_near, bell, tone};

#[test]
#[allow(unsafe_code)]
fn freewheeling_keeps_every_note_of_a_score_in_its_place() {
    let (_server, scratch) = (Server::start(48_000, 1024), Scratch::new());
    scratch.write("bell.toml", bell("A4", &[(2000.0, 0.03, 0.3, 1.5)]));
    scratch.write("score.toml", "tempo = 600\n[[part]]\nnotes = '(A4)*400'");
    let (switch, mut playing) = (client("switch"), play(&scratch, &["score.toml"]));
    let began = std::time::Instant::now();
    // SAFETY: the client is open.
    assert_eq!(unsafe { jack::jack_sys::jack_set_freewheel(switch.raw(), 1) }, 0);
    let onsets = playing.finish().onsets(0.05);
    assert!(began.elapsed().as_secs() < 35, "the server did not freewheel");
    assert_eq!(onsets.len(), 400);
    onsets.iter().zip(0..).for_each(|(&onset, note)| assert_near(onset, 0.1 * f64::from(note), 0.0001));
}

#[test]
fn the_server_is_told_of_the_engines_delay() {
    let (_server, scratch) = (Server::start(48_000, 1024), Scratch::new());
    let (observer, _playing) = (client("observer"), play(scratch.write("bell.toml", tone(440.0)), &[]));
    let latency = |port| observer.port_by_name(port).unwrap().get_latency_range(LatencyType::Playback).1;
    wait_until("the latency is passed on", || latency("tierce:midi_in") == latency("system:playback_1") + 48);
}

/// A MIDI port as a bridge to the hardware offers it.
struct Hardware(MidiOut);

#[allow(unsafe_code)]
// SAFETY: it is an ordinary MIDI output, with one more flag.
unsafe impl PortSpec for Hardware {
    fn jack_port_type(&self) -> &str {
        self.0.jack_port_type()
    }

    fn jack_flags(&self) -> PortFlags {
        self.0.jack_flags() | PortFlags::IS_PHYSICAL
    }

    fn jack_buffer_size(&self) -> libc::c_ulong {
        self.0.jack_buffer_size()
    }
}

#[test]
fn midi_through_is_not_taken_for_a_keyboard() {
    let (_server, scratch) = (Server::start(48_000, 1024), Scratch::new());
    let bridge = client("bridge");
    let names = ["Midi Through [14] (capture)", "midi_capture_1", "Keystation"];
    let mut ports = names.map(|name| bridge.register_port(name, Hardware(MidiOut::default())).unwrap());
    ports[1].set_alias("alsa_pcm:Midi-Through/midi_playback_1").unwrap();
    let bridge = bridge.activate_async((), ()).unwrap();
    let _playing = play(scratch.write("bell.toml", tone(440.0)), &[]);
    assert_eq!(bridge.as_client().port_by_name("tierce:midi_in").unwrap().get_connections(), ["bridge:Keystation"]);
}
