//! Live MIDI on the audio thread: from each port's ring to the engine, with no detour through the control thread.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use rtrb::Producer;

use super::Meters;
use super::exchange::{RendererState, Spent};
use super::frame_timer::FrameTimer;
use super::midi_ring::{MidiReader, MidiWriter};
use super::source::MidiSource;
use crate::engine::Engine;
use crate::ensemble::{Origin, Router, Routes, Turn};
use crate::limits;
use crate::live::held::HeldControls;
use crate::live::limits::MIDI_MESSAGE_BYTES;
use crate::live::sync::Follower;
use crate::midi::Interpreter;

pub(super) struct Keyboards {
    ports: Vec<(MidiReader<Instant>, MidiSource)>,
    /// The senders that share the sound device's own MIDI input.
    device_sources: Vec<MidiSource>,
    /// Everything that has been played, from wherever.
    merged: MidiSource,
    has_lost_a_source: bool,
    /// For the MIDI recording.
    pub played: Option<MidiWriter<u64>>,
    decoder: Interpreter,
    router: Router,
    /// The clock's corrections must never put a release before its strike.
    latest_frame: u64,
    state: Arc<RendererState>,
    meters: Arc<Meters>,
}

impl Keyboards {
    pub fn new(state: Arc<RendererState>, meters: Arc<Meters>) -> Self {
        let routes = Routes::all_to(0);
        Self {
            // Ports that have been closed stay until they have been read to the end.
            ports: Vec::with_capacity(2 * limits::MIDI_PORTS),
            device_sources: vec![MidiSource::default(); limits::MIDI_PORTS],
            merged: MidiSource::default(),
            has_lost_a_source: false,
            played: None,
            decoder: Interpreter::new(routes.bend_range),
            router: Router::new(Origin::Keyboards, routes),
            latest_frame: 0,
            state,
            meters,
        }
    }

    pub fn succeed(&mut self, earlier: Self) {
        (self.ports, self.decoder, self.router) = (earlier.ports, earlier.decoder, earlier.router);
        self.router.forget_slots();
        self.merged = earlier.merged;
        self.merged.forget_frames();
        self.ports.iter_mut().for_each(|(_, source)| source.forget_frames());
    }

    /// Gives the port back if there is no room for it.
    pub fn connect(&mut self, port: MidiReader<Instant>) -> Option<MidiReader<Instant>> {
        if self.ports.len() == self.ports.capacity() {
            return Some(port);
        }
        self.ports.push((port, MidiSource::default()));
        None
    }

    pub fn follow(&mut self, routes: &Routes) {
        if routes.bend_range != self.router.routes.bend_range {
            self.decoder.set_bend_range(routes.bend_range);
        }
        self.router.routes = routes.clone();
    }

    /// Plays every message one `block` after it arrived, so that notes keep their spacing.
    pub fn drain(
        &mut self,
        engine: &mut Engine,
        timer: &FrameTimer,
        block: u64,
        spent: &mut Producer<Spent>,
        mut follower: Option<&mut Follower>,
    ) {
        let mut buffer = [0; MIDI_MESSAGE_BYTES];
        let waiting: usize = self.ports.iter().map(|(port, _)| port.waiting()).sum();
        for _ in 0..waiting {
            let ports = self.ports.iter_mut().filter(|(port, _)| port.waiting() > 0);
            let Some((port, source)) = ports.min_by_key(|(port, _)| port.next_time()) else { break };
            let Some((arrival, message)) = port.pop(&mut buffer) else { break };
            let frame = timer.frame_at(arrival).min(engine.frame() + block) + block;
            self.latest_frame = self.latest_frame.max(frame);
            source.hear(self.latest_frame, message);
            follower.iter_mut().for_each(|follower| follower.hear_midi(engine, self.latest_frame, message));
            self.play(engine, self.latest_frame, message);
        }
        if let Some(closed) = self.ports.iter().position(|(port, _)| port.is_finished())
            && !spent.is_full()
        {
            let _ = spent.push(Spent::Port(self.ports.swap_remove(closed).0));
            self.has_lost_a_source = true;
        }
    }

    /// Notes who sent a message that also comes through [`Self::play`].
    #[cfg(all(target_os = "linux", feature = "jack"))]
    pub fn hear_device_source(&mut self, index: usize, frame: u64, message: &[u8]) {
        self.device_sources.get_mut(index).into_iter().for_each(|source| source.hear(frame, message));
    }

    pub fn lose_device_source(&mut self, index: usize) {
        self.device_sources.get_mut(index).into_iter().for_each(|source| *source = MidiSource::default());
        self.has_lost_a_source = true;
    }

    /// Once a keyboard has gone or fallen silent, lets go at `frame` of all that no other keyboard holds.
    pub fn let_go_of_lost_sources(&mut self, engine: &mut Engine, frame: u64) {
        let (now, rate) = (engine.frame(), self.state.rate);
        for source in self.ports.iter_mut().map(|(_, source)| source).chain(&mut self.device_sources) {
            if source.has_fallen_silent(now, rate) {
                (source.held, self.has_lost_a_source) = (HeldControls::default(), true);
            }
        }
        if self.merged.has_fallen_silent(now, rate) | std::mem::take(&mut self.has_lost_a_source) {
            let mut kept = HeldControls::default();
            let sources = self.ports.iter().map(|(_, source)| source).chain(&self.device_sources);
            sources.for_each(|source| kept.add(&source.held));
            let frame = frame.max(self.latest_frame);
            self.merged.held.clone().let_go_except(&kept, |message| self.play(engine, frame, &message));
        }
    }

    pub fn play(&mut self, engine: &mut Engine, frame: u64, bytes: &[u8]) {
        self.merged.hear(frame, bytes);
        // Clock and the like are no part of the music.
        if matches!(bytes, [0xF1..=0xF6 | 0xF8..=0xFE, ..]) {
            return;
        }
        if self.played.as_mut().is_some_and(|played| !played.push(frame, bytes)) {
            self.meters.lost_events.fetch_add(1, Relaxed);
        }
        if let &[status @ 0xB0..=0xBF, cc @ 0..128, position @ 0..128, ..] = bytes
            && self.router.routes.is_mapped(status & 15, cc)
        {
            let channel = status & 15;
            return self.state.knobs.turn(Turn { channel, slot: self.router.slot(channel), cc, position });
        }
        let mut schedule = |event| {
            if !engine.schedule(frame, event) {
                self.meters.lost_events.fetch_add(1, Relaxed);
            }
        };
        self.decoder.feed(bytes, |channel, message| self.router.take(channel, message, &mut schedule));
    }
}
