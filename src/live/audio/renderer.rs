//! What the audio thread does in each callback, whatever the device.

#[cfg(all(target_os = "linux", feature = "jack"))]
mod jack;

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::time::{Duration, Instant};

use rtrb::{Consumer, Producer};

use super::exchange::{AudioCommand, RendererState, Spent};
use super::frame_timer::FrameTimer;
use super::keyboards::Keyboards;
use super::overload::Overload;
use super::{Meters, MidiWriter};
use crate::engine::Engine;
use crate::limits;
use crate::live::sync::Follower;
use crate::live::system;

pub(crate) struct Renderer {
    engine: Engine,
    rate: f32,
    commands: Consumer<AudioCommand>,
    spent: Producer<Spent>,
    keyboards: Keyboards,
    pub follower: Option<Follower>,
    is_fading_out: bool,
    timer: FrameTimer,
    overload: Overload,
    recording: Option<Producer<[f32; 2]>>,
    /// The longest of the recent callbacks, in frames.
    block: usize,
    on_new_thread: bool,
    state: Arc<RendererState>,
    meters: Arc<Meters>,
}

impl Renderer {
    pub(super) fn new(
        engine: Engine,
        commands: Consumer<AudioCommand>,
        spent: Producer<Spent>,
        state: Arc<RendererState>,
        meters: Arc<Meters>,
    ) -> Self {
        Self {
            engine,
            rate: state.rate as f32,
            commands,
            spent,
            keyboards: Keyboards::new(state.clone(), meters.clone()),
            follower: None,
            is_fading_out: false,
            timer: FrameTimer::new(state.rate, state.birth),
            overload: Overload::default(),
            recording: None,
            block: 0,
            on_new_thread: true,
            state,
            meters,
        }
    }

    pub fn record_to(&mut self, ring: Producer<[f32; 2]>) {
        self.recording = Some(ring);
    }

    pub(super) fn record_midi_to(&mut self, ring: MidiWriter<u64>) {
        self.keyboards.played = Some(ring);
    }

    /// Takes over the keyboards, with their programs and volumes, from a renderer at another sample rate.
    pub fn succeed(&mut self, mut earlier: Self) {
        earlier.run_commands();
        self.keyboards.succeed(earlier.keyboards);
    }

    pub(super) fn change_device(&mut self) {
        (0..limits::MIDI_PORTS).for_each(|source| self.keyboards.lose_device_source(source));
        self.state.is_freewheeling.store(false, Relaxed);
        self.timer.forget();
        (self.block, self.on_new_thread) = (0, true);
    }

    pub(super) fn begin(&mut self, frames: usize) {
        if std::mem::take(&mut self.on_new_thread) {
            self.state.refused_real_time.store(!system::ask_for_real_time(), Relaxed);
        }
        self.block = frames.max(self.block - self.block.div_ceil(64));
        self.timer.tick(self.engine.frame(), Instant::now());
        self.run_commands();
        self.follower.iter_mut().for_each(|follower| follower.receive(&mut self.engine));
        self.keyboards.drain(&mut self.engine, &self.timer, self.block as u64, &mut self.spent, self.follower.as_mut());
    }

    /// `input` may be empty.
    pub fn render(&mut self, input: &[f32], [left, right]: [&mut [f32]; 2]) {
        let end = self.engine.frame() + left.len() as u64;
        self.keyboards.let_go_of_lost_sources(&mut self.engine, end);
        self.follower.iter_mut().for_each(|follower| follower.play(&mut self.engine, left.len()));
        self.engine.process([input, input], [left, right]);
        self.meters.peak.note(left.iter().chain(right.iter()).fold(0.0, |peak, sample| sample.abs().max(peak)));
        if let Some(ring) = self.recording.as_mut().filter(|ring| !ring.is_abandoned()) {
            match ring.write_chunk_uninit(left.len()) {
                Ok(chunk) => drop(chunk.fill_from_iter(left.iter().zip(right.iter()).map(|(&l, &r)| [l, r]))),
                Err(_) => drop(self.meters.lost_frames.fetch_add(left.len() as u64, Relaxed)),
            }
        }
    }

    pub(super) fn end(&mut self, frames: usize, worked: Duration) {
        let seconds = frames as f32 / self.rate;
        // Freewheeling has all the time that it needs.
        let load = if self.state.is_freewheeling.load(Relaxed) { 0.0 } else { worked.as_secs_f32() / seconds };
        let shed_level = self.overload.level_after(load, seconds);
        self.engine.set_shed_level(shed_level);
        self.meters.shed_level.note(shed_level);
        self.meters.count_callback(load);
        self.state.block.store(self.block, Relaxed);
        self.state.origin.store(self.timer.origin().to_bits(), Relaxed);
        self.state.ringing_bells.store(self.engine.ringing_bells(), Relaxed);
        self.state.ceiling.store(self.engine.ceiling().to_bits(), Relaxed);
        self.state.frame.store(self.engine.frame(), Release);
    }

    /// A command that cannot be carried out yet stays in the ring, so nothing is lost, or freed here.
    fn run_commands(&mut self) {
        while !self.spent.is_full()
            && let Ok(next) = self.commands.peek()
        {
            if let AudioCommand::Schedule(frame, event) = *next
                && !self.engine.schedule(frame, event)
            {
                return;
            }
            let spent = match self.commands.pop() {
                Ok(AudioCommand::Routes(routes)) => {
                    self.keyboards.follow(&routes);
                    Some(Spent::Routes(routes))
                }
                Ok(AudioCommand::Connect(port)) => self.keyboards.connect(port).map(Spent::Port),
                Ok(AudioCommand::Panic) => {
                    self.engine.panic();
                    None
                }
                Ok(AudioCommand::Gain(gain)) => {
                    self.engine.set_gain(gain);
                    None
                }
                Ok(AudioCommand::FadeOut(seconds)) => {
                    self.engine.fade_out(seconds);
                    self.is_fading_out = true;
                    None
                }
                Ok(AudioCommand::Schedule(..)) | Err(_) => None,
            };
            let _ = spent.map(|spent| self.spent.push(spent));
        }
    }
}
