//! One instrument, played from a program: a [`Player`] for the audio thread, and an [`Editor`] for another.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::engine::{self, Engine, Glide, Remote};
use crate::error::{Error, Result};
use crate::event::{Action, Event};
use crate::instrument::Instrument;
use crate::limits;
use crate::midi::{Interpreter, Message};
use crate::patch::Patch;

/// Rings an [`Instrument`] and gives its sound in stereo.
///
/// Only making and dropping one allocates or frees. All other methods can be called from an audio callback: they never
/// allocate, lock or do I/O. The sound does not depend on how many frames are asked for at a time.
pub struct Player {
    engine: Engine,
    interpreter: Box<Interpreter>,
    tail_frames: Arc<AtomicU64>,
}

/// Changes the instrument of a [`Player`] from another thread, while its bells ring.
///
/// All the work of an edit is done here, and what the player has finished with is freed here. No thread is started.
///
/// ```
/// # use tierce::{Instrument, Player};
/// let mut bells = Instrument::open("handbells")?;
/// let (mut player, mut editor) = Player::with_editor(&bells, 48_000)?;
/// player.strike(72, 100);
/// bells.set("effects.belfry.mix", "0.4")?;
/// editor.load(&bells)?;
/// while !editor.poll() {
///     player.fill(&mut [0.0; 256], &mut [0.0; 256]); // on the audio thread
/// }
/// # Ok::<(), tierce::Error>(())
/// ```
pub struct Editor {
    remote: Remote,
    patch: Patch,
    rate: u32,
    tail_frames: Arc<AtomicU64>,
}

impl Player {
    /// [`Self::latency`], which is the same for every instrument and rate, for a host that asks before there is a player.
    pub const LATENCY: usize = Engine::LATENCY_FRAMES;

    /// Casts and tunes the instrument's bells for a sample rate from 8,000 to 384,000 Hz.
    pub fn new(instrument: &Instrument, rate: u32) -> Result<Self> {
        Self::with_editor(instrument, rate).map(|(player, _)| player)
    }

    /// The same, with the means to change the instrument later.
    pub fn with_editor(instrument: &Instrument, rate: u32) -> Result<(Self, Editor)> {
        if !limits::SAMPLE_RATES.contains(&rate) {
            return Err(Error::invalid(format!("the sample rate cannot be {rate}")).hint("use 48000"));
        }
        Ok(Self::of_patch(Patch::new(instrument.clone())?, rate, 2, None))
    }

    /// In mono, both channels carry the plain sum. With `only_key`, no other key sounds.
    pub(crate) fn of_patch(patch: Patch, rate: u32, channels: usize, only_key: Option<u8>) -> (Self, Editor) {
        let (engine, remote) = engine::single(rate, channels, only_key);
        let mut editor = Editor { remote, patch, rate, tail_frames: Arc::default() };
        editor.send(Glide::Edit);
        let interpreter = Box::new(Interpreter::new(2.0));
        (Self { engine, interpreter, tail_frames: editor.tail_frames.clone() }, editor)
    }

    /// The frames by which the sound follows a strike or the audio input.
    pub fn latency(&self) -> usize {
        Engine::LATENCY_FRAMES
    }

    /// For about how many frames the instrument goes on after the last key is let go, until it is under -72 dBFS.
    pub fn tail(&self) -> u64 {
        self.tail_frames.load(Ordering::Relaxed)
    }

    /// Strikes the bell of a MIDI key, at a velocity from 1 to 127. As in MIDI, velocity 0 lets go of the key.
    pub fn strike(&mut self, key: u8, velocity: u8) {
        self.schedule(0, 0, Action::Strike { key, velocity });
    }

    /// Lets go of a key, which matters only to dampers and envelopes.
    pub fn release(&mut self, key: u8) {
        self.schedule(0, 0, Action::Release { key });
    }

    /// Presses or lifts the sustain pedal.
    pub fn pedal(&mut self, down: bool) {
        self.schedule(0, 0, Action::Pedal { down });
    }

    /// Bends what rings, and what is struck later, by up to 96 semitones.
    pub fn bend(&mut self, semitones: f32) {
        self.schedule(0, 0, Action::Bend { semitones });
    }

    /// Acts `frames` after the start of the next block, which may lie beyond its end. Channels 0 to 15 are MIDI's, and
    /// the methods that take no channel use 0. Returns false, and does nothing, if 16,384 actions wait already.
    pub fn schedule(&mut self, frames: u64, channel: u8, action: Action) -> bool {
        schedule(&mut self.engine, frames, channel, action)
    }

    /// The same for one MIDI message with its status byte, or a piece of a SysEx. It is understood as in `tierce play`
    /// and `tierce render`, MPE and tunings included. Give messages in the order of their frames.
    pub fn midi(&mut self, frames: u64, bytes: &[u8]) -> bool {
        let mut all_taken = true;
        self.interpreter.feed(bytes, |channel, message| {
            if let Message::Action(action) = message {
                all_taken &= schedule(&mut self.engine, frames, channel, action);
            }
        });
        all_taken
    }

    /// A factor on the output, before the limiter. It moves smoothly, except before the first block.
    pub fn set_gain(&mut self, gain: f32) {
        if gain.is_finite() {
            self.engine.set_gain(gain);
        }
    }

    /// Drops what is scheduled, lets go of all keys and pedals, and stops all sound with a quick fade.
    pub fn stop(&mut self) {
        self.engine.panic();
    }

    /// Cuts all sound at once, and forgets all actions and controllers. It then plays just as a new player would.
    pub fn reset(&mut self) {
        self.interpreter.reset(|_, _| {});
        self.engine.reset();
    }

    pub(crate) fn fade_out(&mut self, seconds: f64) {
        self.engine.fade_out(seconds);
    }

    /// Writes the next frames, as many as the shorter channel holds. Samples are within -1 to 1.
    pub fn fill(&mut self, left: &mut [f32], right: &mut [f32]) {
        self.process([&[], &[]], [left, right]);
    }

    /// The same with an audio input, left and right, which rings the bells of an instrument that has
    /// `effects.resonate`. An input that is shorter than the output ends in silence.
    pub fn process(&mut self, input: [&[f32]; 2], output: [&mut [f32]; 2]) {
        self.engine.process(input, output);
    }

    /// Whether the sound is below -72 dBFS, and will stay there until the next strike.
    pub fn has_died_away(&self) -> bool {
        self.engine.ceiling() < Engine::QUIET
    }
}

fn schedule(engine: &mut Engine, frames: u64, channel: u8, action: Action) -> bool {
    let action = match action {
        Action::Strike { key: 128.., .. } | Action::Release { key: 128.. } | Action::Tune { key: 128.., .. } => {
            return true;
        }
        Action::Strike { key, velocity: 0 } => Action::Release { key },
        action => action,
    };
    engine.schedule(engine.frame().saturating_add(frames), Event { slot: 0, channel: channel.into(), action })
}

impl Editor {
    /// Makes the ringing bells ease into this instrument over about 30 ms, as when a file is saved in `tierce play`.
    /// After an error they go on as they were. Only the bells that differ are prepared again.
    pub fn load(&mut self, instrument: &Instrument) -> Result<()> {
        self.patch = self.patch.followed_by(instrument.clone())?;
        self.send(Glide::Edit);
        Ok(())
    }

    /// The same for one step of a knob or an automation: a straight line of about 20 ms, so that steps join up.
    pub fn sweep(&mut self, instrument: &Instrument) -> Result<()> {
        self.patch = self.patch.followed_by(instrument.clone())?;
        self.send(Glide::Sweep);
        Ok(())
    }

    fn send(&mut self, glide: Glide) {
        self.remote.load(0, &self.patch, glide);
        self.remote.pump();
        let frames = self.patch.tail_seconds(Engine::QUIET.into()) * f64::from(self.rate);
        self.tail_frames.store(frames as u64, Ordering::Relaxed);
    }

    /// Frees what the player has finished with, and sends it an edit that had to wait. One edit is on its way at a time,
    /// and the newest replaces one that waits. Call this every few milliseconds until it returns true: all is done.
    pub fn poll(&mut self) -> bool {
        self.remote.pump();
        self.remote.is_idle()
    }

    /// Whether the player has taken the last edit, so that the next step of a sweep is due.
    pub fn is_ready(&self) -> bool {
        self.remote.is_ready(0)
    }
}
