//! Live MIDI on the audio thread: from each port's ring to the engine, with no detour through the control thread.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use rtrb::{Consumer, Producer};

use super::Meters;
use super::frame_timer::FrameTimer;
use super::link::{Gauges, Spent};
use crate::engine::Engine;
use crate::ensemble::{Origin, Router, Routes, Turn};
use crate::limits;
use crate::score::{Message, MidiDecoder};

/// A channel message, and when it arrived.
#[derive(Clone, Copy)]
pub(crate) struct MidiPacket {
    pub arrival: Instant,
    pub bytes: [u8; 3],
}

pub(super) struct Keyboards {
    ports: Vec<Consumer<MidiPacket>>,
    decoder: MidiDecoder,
    router: Router,
    /// The clock's corrections must never put a release before its strike.
    latest_frame: u64,
    gauges: Arc<Gauges>,
    meters: Arc<Meters>,
}

impl Keyboards {
    pub fn new(gauges: Arc<Gauges>, meters: Arc<Meters>) -> Self {
        let routes = Routes::all_to(0);
        Self {
            // Ports that have been closed stay until they have been read to the end.
            ports: Vec::with_capacity(2 * limits::MIDI_PORTS),
            decoder: MidiDecoder::new(routes.bend_range),
            router: Router::new(Origin::Keyboards, routes),
            latest_frame: 0,
            gauges,
            meters,
        }
    }

    pub fn succeed(&mut self, earlier: Self) {
        (self.ports, self.decoder, self.router) = (earlier.ports, earlier.decoder, earlier.router);
        self.router.forget_slots();
    }

    /// Gives the port back if there is no room for it.
    pub fn connect(&mut self, port: Consumer<MidiPacket>) -> Option<Consumer<MidiPacket>> {
        if self.ports.len() == self.ports.capacity() {
            return Some(port);
        }
        self.ports.push(port);
        None
    }

    pub fn follow(&mut self, routes: &Routes) {
        if routes.bend_range != self.router.routes.bend_range {
            self.decoder.set_bend_range(routes.bend_range);
        }
        self.router.routes = routes.clone();
    }

    /// Plays every message one `block` after it arrived, so that notes keep their spacing.
    pub fn drain(&mut self, engine: &mut Engine, timer: &FrameTimer, block: u64, spent: &mut Producer<Spent>) {
        let waiting: usize = self.ports.iter().map(Consumer::slots).sum();
        for _ in 0..waiting {
            let first = self.ports.iter_mut().filter(|port| !port.is_empty());
            let first = first.min_by_key(|port| port.peek().ok().map(|packet| packet.arrival));
            let Some(packet) = first.and_then(|port| port.pop().ok()) else { break };
            let frame = timer.frame_at(packet.arrival).min(engine.frame() + block) + block;
            self.latest_frame = self.latest_frame.max(frame);
            self.play(engine, self.latest_frame, &packet.bytes);
        }
        if let Some(closed) = self.ports.iter().position(|port| port.is_abandoned() && port.is_empty())
            && !spent.is_full()
        {
            let _ = spent.push(Spent::Port(self.ports.swap_remove(closed)));
        }
    }

    pub fn play(&mut self, engine: &mut Engine, frame: u64, bytes: &[u8]) {
        if let &[status @ 0xB0..=0xBF, cc @ 0..128, position @ 0..128, ..] = bytes
            && self.router.routes.is_mapped(status & 15, cc)
        {
            let channel = status & 15;
            return self.gauges.knobs.turn(Turn { channel, slot: self.router.slot(channel), cc, position });
        }
        let mut schedule = |event| {
            if !engine.schedule(frame, event) {
                self.meters.lost_events.fetch_add(1, Relaxed);
            }
        };
        self.decoder.decode(bytes, |channel, message| match message {
            Message::Action(action) => self.router.act(channel, action, &mut schedule),
            Message::Program(program) => self.router.choose(channel, program, &mut schedule),
            Message::Controller { .. } => {}
        });
    }
}
