//! Second clients that lead or follow. They count frames themselves, so a late cycle moves nothing.

use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use jack::contrib::ClosureProcessHandler;
use jack::jack_sys::{self, jack_position_t};
use jack::{AudioIn, Control, MidiIn, MidiOut, RawMidi, TransportState};

use super::rig::{Active, Callback, client};
use crate::support::Sound;

pub const RATE: f64 = 48_000.0;

/// A MIDI message, with its seconds.
pub type Timed = (f64, Vec<u8>);

/// Sends `script` to tierce and to the [`Observer`], from half a second after both are connected.
pub fn lead(script: Vec<Timed>) -> Active {
    let client = client("leader");
    let mut port = client.register_port("out", MidiOut::default()).unwrap();
    let (mut script, mut start) = (script.into_iter().peekable(), -0.5 * RATE - 300.0);
    let process: Callback = Box::new(move |_, scope| {
        let is_connected = port.connected_count().unwrap() == 2;
        let (mut writer, end) = (port.writer(scope), start + f64::from(scope.n_frames()));
        while let Some((seconds, bytes)) = script.next_if(|(seconds, _)| (seconds * RATE).round() < end) {
            writer.write(&RawMidi { time: ((seconds * RATE).round() - start) as u32, bytes: &bytes }).unwrap();
        }
        start = if is_connected { end } else { start };
        Control::Continue
    });
    let client = client.activate_async((), ClosureProcessHandler::new(process)).unwrap();
    for port in ["tierce:midi_in", "observer:midi"] {
        client.as_client().connect_ports_by_name("leader:out", port).unwrap();
    }
    client
}

/// The beat at a time, and the tempo there.
pub type TempoMap = fn(f64) -> (f64, f64);

/// Gives the transport bars and beats, in 3/4 with only 96 ticks to the beat.
#[allow(unsafe_code)]
pub fn keep_time(map: &'static TempoMap) -> jack::AsyncClient<(), ()> {
    unsafe extern "C" fn fill(_: u32, _: u32, position: *mut jack_position_t, _: i32, map: *mut libc::c_void) {
        // SAFETY: the server gives a position to fill in, and the pointer to the map.
        let (position, map) = unsafe { (&mut *position, *map.cast::<TempoMap>()) };
        let (beat, bpm) = map(f64::from(position.frame) / RATE);
        position.valid = jack_sys::JackPositionBBT;
        (position.bar, position.beat) = (beat as i32 / 3 + 1, beat as i32 % 3 + 1);
        (position.tick, position.ticks_per_beat) = ((beat.fract() * 96.0) as i32, 96.0);
        (position.beats_per_bar, position.beat_type, position.beats_per_minute) = (3.0, 4.0, bpm);
    }
    let client = client("timekeeper");
    // SAFETY: the client is open, and the map lasts for ever.
    let refused = unsafe {
        jack_sys::jack_set_timebase_callback(client.raw(), 0, Some(fill), std::ptr::from_ref(map).cast_mut().cast())
    };
    assert_eq!(refused, 0);
    client.activate_async((), ()).unwrap()
}

struct Cycle {
    samples: Vec<f32>,
    messages: Vec<(u32, Vec<u8>)>,
    rolling_at: Option<u32>,
}

/// Hears tierce's sound, some MIDI and the transport, all on one time line.
pub struct Observer {
    pub client: Active,
    cycles: Receiver<Cycle>,
    sound: Sound,
    pub messages: Vec<Timed>,
    /// For each cycle in which the transport rolled: its start, and the transport's seconds then.
    pub rolled: Vec<(f64, f64)>,
}

impl Observer {
    pub fn new() -> Self {
        let client = client("observer");
        let audio = client.register_port("audio", AudioIn::default()).unwrap();
        let (midi, (sender, cycles)) = (client.register_port("midi", MidiIn::default()).unwrap(), mpsc::channel());
        let process: Callback = Box::new(move |client, scope| {
            let transport = client.transport().query().unwrap();
            let _ = sender.send(Cycle {
                samples: audio.as_slice(scope).to_vec(),
                messages: midi.iter(scope).map(|message| (message.time, message.bytes.to_vec())).collect(),
                rolling_at: (transport.state == TransportState::Rolling).then(|| transport.pos.frame()),
            });
            Control::Continue
        });
        let client = client.activate_async((), ClosureProcessHandler::new(process)).unwrap();
        client.as_client().connect_ports_by_name("tierce:out_1", "observer:audio").unwrap();
        let sound = Sound { rate: RATE, channels: vec![Vec::new()] };
        Self { client, cycles, sound, messages: Vec::new(), rolled: Vec::new() }
    }

    pub fn now(&self) -> f64 {
        self.sound.seconds()
    }

    pub fn listen(&mut self, seconds: f64) {
        let end = self.now() + seconds;
        while self.now() < end {
            let (start, cycle) = (self.now(), self.cycles.recv_timeout(Duration::from_secs(20)).unwrap());
            self.messages.extend(cycle.messages.into_iter().map(|(at, bytes)| (start + f64::from(at) / RATE, bytes)));
            self.rolled.extend(cycle.rolling_at.map(|frame| (start, f64::from(frame) / RATE)));
            self.sound.channels[0].extend(cycle.samples.into_iter().map(f64::from));
        }
    }

    /// Gives the time of the first message.
    pub fn listen_for_midi(&mut self) -> f64 {
        while self.messages.is_empty() {
            assert!(self.now() < 20.0, "no MIDI came");
            self.listen(0.01);
        }
        self.messages[0].0
    }

    /// Each strike's time, and its semitones above the tick's own pitch. One that has only just begun is left out.
    pub fn strikes(&self, tick_hz: f64) -> Vec<(f64, i32)> {
        let onsets = self.sound.onsets(0.02).into_iter().filter(|onset| onset + 0.02 < self.now());
        let semitones = |onset: f64| 12.0 * (self.sound.pitch(1000.0..9000.0, onset..onset + 0.015) / tick_hz).log2();
        onsets.map(|onset| (onset, semitones(onset).round() as i32)).collect()
    }
}
