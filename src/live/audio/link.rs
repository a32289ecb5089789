//! The control thread's hold on one [`Renderer`].

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::{Duration, Instant};

use rtrb::{Consumer, Producer, PushError, RingBuffer};

use super::exchange::{AudioCommand, RendererState, Spent};
use super::{Meters, MidiReader, Renderer, midi_ring};
use crate::engine::{self, Remote};
use crate::ensemble::Turn;
use crate::event::{Action, Event};
use crate::live::limits::MIDI_MESSAGE_BYTES;

const COMMAND_RING: usize = 4096;
const SPENT_RING: usize = 64;
/// With this many commands waiting for the ring, strikes are dropped. Releases never are.
const BACKLOG: usize = 65_536;

pub(crate) struct AudioLink {
    pub remote: Remote,
    commands: Producer<AudioCommand>,
    backlog: VecDeque<AudioCommand>,
    spent: Consumer<Spent>,
    played: Option<MidiReader<u64>>,
    /// The performance's seconds at this renderer's frame 0.
    first_seconds: f64,
    state: Arc<RendererState>,
    meters: Arc<Meters>,
}

impl AudioLink {
    pub fn new(rate: u32, first_seconds: f64, meters: Arc<Meters>) -> (Self, Box<Renderer>) {
        let (engine, remote) = engine::new(rate, 2);
        let ((commands, orders), (finished, spent)) = (RingBuffer::new(COMMAND_RING), RingBuffer::new(SPENT_RING));
        let state = Arc::new(RendererState::new(rate));
        let renderer = Box::new(Renderer::new(engine, orders, finished, state.clone(), meters.clone()));
        (
            Self { remote, commands, backlog: VecDeque::new(), spent, played: None, first_seconds, state, meters },
            renderer,
        )
    }

    pub fn send(&mut self, command: AudioCommand) {
        match command {
            AudioCommand::Schedule(_, Event { action: Action::Strike { .. }, .. }) if self.backlog.len() >= BACKLOG => {
                self.meters.lost_events.fetch_add(1, Relaxed);
                return;
            }
            AudioCommand::Panic => self.backlog.retain(|command| !matches!(command, AudioCommand::Schedule(..))),
            _ => {}
        }
        self.backlog.push_back(command);
    }

    /// Frees what has come back, and sends as much as there is room for.
    pub fn flush(&mut self) {
        while self.spent.pop().is_ok() {}
        while let Some(command) = self.backlog.pop_front() {
            if let Err(PushError::Full(command)) = self.commands.push(command) {
                return self.backlog.push_front(command);
            }
        }
    }

    /// Nothing waits to be sent or freed.
    pub fn is_idle(&self) -> bool {
        self.backlog.is_empty() && self.remote.is_idle()
    }

    pub fn rate(&self) -> u32 {
        self.state.rate
    }

    pub fn frame(&self) -> u64 {
        self.state.frame.load(Acquire)
    }

    pub fn has_sounded(&self) -> bool {
        self.frame() > 0
    }

    /// How much of the performance has been played.
    pub fn seconds(&self) -> f64 {
        self.seconds_of(self.frame())
    }

    fn seconds_of(&self, frame: u64) -> f64 {
        self.first_seconds + frame as f64 / f64::from(self.rate())
    }

    /// How long one callback's sound lasts.
    pub fn block(&self) -> Duration {
        Duration::from_secs(self.state.block.load(Relaxed) as u64) / self.rate()
    }

    /// Schedules an event by the performance's seconds.
    pub fn schedule(&mut self, seconds: f64, event: Event) {
        self.send(AudioCommand::Schedule(self.frame_of(seconds), event));
    }

    pub fn frame_of(&self, seconds: f64) -> u64 {
        ((seconds - self.first_seconds) * f64::from(self.rate())).round() as u64
    }

    /// The inverse of [`Self::seconds_at`].
    pub fn instant_of(&self, seconds: f64) -> Instant {
        let now = Instant::now();
        now + Duration::from_secs_f64((seconds - self.seconds_at(now)).max(0.0))
    }

    /// The performance's seconds at a time on the wall clock.
    pub fn seconds_at(&self, time: Instant) -> f64 {
        let origin = f64::from_bits(self.state.origin.load(Relaxed));
        self.first_seconds + time.saturating_duration_since(self.state.birth).as_secs_f64() - origin
    }

    /// Has the renderer pass on the MIDI that it plays, for [`Self::take_played`].
    pub fn record_midi(&mut self, renderer: &mut Renderer) {
        let (writer, reader) = midi_ring();
        renderer.record_midi_to(writer);
        self.played = Some(reader);
    }

    pub fn take_played(&mut self, mut each: impl FnMut(f64, &[u8])) {
        let mut buffer = [0; MIDI_MESSAGE_BYTES];
        while let Some((frame, message)) = self.played.as_mut().and_then(|played| played.pop(&mut buffer)) {
            each(self.seconds_of(frame), message);
        }
    }

    pub fn is_freewheeling(&self) -> bool {
        self.state.is_freewheeling.load(Relaxed)
    }

    /// All that the callback at `frame` needs has been sent.
    pub fn mark_supplied(&self, frame: u64) {
        self.state.supplied_frame.store(frame, Release);
    }

    pub fn take_turns(&self, each: impl FnMut(Turn)) {
        self.state.knobs.take(each);
    }

    pub fn ringing_bells(&self) -> usize {
        self.state.ringing_bells.load(Relaxed)
    }

    /// See `Engine::ceiling`.
    pub fn ceiling(&self) -> f32 {
        f32::from_bits(self.state.ceiling.load(Relaxed))
    }

    pub fn was_refused_real_time(&self) -> bool {
        self.state.refused_real_time.load(Relaxed)
    }
}
