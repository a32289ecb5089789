//! Keeps one renderer sounding: on the device when there is one, and on its own clock meanwhile.

mod score;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crossbeam_channel::Receiver;

use self::score::OutgoingClock;
use super::audio::{AudioCommand, AudioLink, Meters, Renderer};
use super::device::{DeviceState, OpenedDevice, OwnClock};
use super::options::LiveOptions;
use super::recording::Recorders;
use super::report::Reporter;
use super::sync::{self, Feeder, Leader};
use crate::engine::Engine;
use crate::ensemble::Ensemble;
use crate::error::Result;

/// A device that has not given the renderer back by then has hung, with the renderer inside.
const RETURN_TIME: Duration = Duration::from_millis(200);

pub(super) struct AudioOutput {
    pub link: AudioLink,
    /// What it plays on, until that has been announced.
    unannounced: Option<String>,
    was_ready: bool,
    pub recorders: Recorders,
    /// The renderer and its destination, until [`AudioOutput::begin`].
    waiting: Option<(Box<Renderer>, OpenedDevice)>,
    returned: Receiver<Box<Renderer>>,
    own_clock: Option<OwnClock>,
    device_state: Arc<DeviceState>,
    leader: Option<Leader>,
    feeder: Option<Feeder>,
    clock: Option<OutgoingClock>,
    meters: Arc<Meters>,
    reporter: Reporter,
}

/// Somewhere to play, with the clock that drives it if it is no device.
pub(super) type Destination = (Option<OwnClock>, OpenedDevice);

impl AudioOutput {
    pub fn new(
        (own_clock, mut opened): Destination,
        recorders: Recorders,
        options: &LiveOptions,
        ensemble: &mut Ensemble,
        meters: Arc<Meters>,
        reporter: Reporter,
    ) -> Self {
        let (link, renderer) = AudioLink::new(opened.rate, 0.0, meters.clone());
        let mut output = Self {
            link,
            unannounced: None,
            was_ready: false,
            recorders,
            waiting: None,
            returned: crossbeam_channel::never(),
            own_clock,
            device_state: opened.state.clone(),
            leader: options.sync,
            feeder: None,
            clock: options.sends_clock.then(|| OutgoingClock::new(options.midi_ports(ensemble).to_vec())),
            meters,
            reporter,
        };
        output.route_clock(opened.clock_output.take());
        output.waiting = Some((output.equip(renderer, ensemble), opened));
        output
    }

    /// Joins a new renderer, whose link is already in place, to the instruments, the recordings and the leader.
    fn equip(&mut self, mut renderer: Box<Renderer>, ensemble: &mut Ensemble) -> Box<Renderer> {
        let rate = self.link.rate();
        ensemble.attach(&mut self.link.remote, rate);
        self.follow(ensemble);
        if let Some(recorder) = &self.recorders.sound {
            renderer.record_to(recorder.feed(rate));
        }
        if self.recorders.midi.is_some() {
            self.link.record_midi(&mut renderer);
        }
        (self.feeder, renderer.follower) = self.leader.map(|leader| sync::new(leader, rate)).unzip();
        renderer
    }

    pub fn own_clock(rate: u32, buffer: Option<u32>, meters: &Arc<Meters>) -> Result<Destination> {
        OwnClock::start(rate, buffer, meters.clone()).map(|(clock, opened)| (Some(clock), opened))
    }

    /// Gives the device a renderer that waits. Call it once its first notes have been sent, so that they are not late.
    pub fn begin(&mut self) {
        if let Some((renderer, opened)) = self.waiting.take() {
            self.returned = opened.handover.give(renderer);
            self.unannounced = Some(opened.description);
        }
    }

    /// Moves the renderer, whose bells ring on unless the rate is another. False if its keyboards were lost on the way.
    pub fn move_to(&mut self, (own_clock, mut opened): Destination, ensemble: &mut Ensemble) -> bool {
        self.own_clock = own_clock;
        let earlier =
            self.waiting.take().map(|(renderer, _)| renderer).or_else(|| self.returned.recv_timeout(RETURN_TIME).ok());
        let has_keyboards = earlier.is_some();
        let renderer = match earlier {
            Some(renderer) if opened.rate == self.link.rate() => renderer,
            earlier => {
                self.link.flush();
                self.record_midi();
                let (link, renderer) = AudioLink::new(opened.rate, self.link.seconds(), self.meters.clone());
                self.link = link;
                let mut renderer = self.equip(renderer, ensemble);
                earlier.into_iter().for_each(|earlier| renderer.succeed(*earlier));
                renderer
            }
        };
        self.device_state = opened.state.clone();
        self.route_clock(opened.clock_output.take());
        self.waiting = Some((renderer, opened));
        has_keyboards
    }

    /// Says where it plays, once it really does.
    pub fn announce(&mut self) {
        let Some(mut destination) = self.unannounced.take_if(|_| self.link.has_sounded()) else { return };
        if self.has_device() {
            // A key waits for one buffer: in JACK's port, or here so that notes keep their spacing.
            let delay = self.link.block().as_secs_f64() + self.delay_seconds();
            destination += &format!(", {:.0} ms from key to sound", 1000.0 * delay);
        }
        if !std::mem::replace(&mut self.was_ready, true) {
            self.reporter.news(format_args!("ready: playing on {destination}"));
        } else if self.has_device() {
            self.reporter.news(format_args!("ready again: resumed on {destination}"));
        }
    }

    pub fn is_settled(&self) -> bool {
        self.unannounced.is_none() && self.link.is_idle()
    }

    pub fn has_device(&self) -> bool {
        self.own_clock.is_none()
    }

    /// From a frame's time in the engine until it is heard.
    pub fn delay_seconds(&self) -> f64 {
        (Engine::LATENCY_FRAMES as f64 + f64::from(self.device_state.delay_frames.load(Relaxed)))
            / f64::from(self.link.rate())
    }

    pub fn device_state(&self) -> Arc<DeviceState> {
        self.device_state.clone()
    }

    /// Passes on to the MIDI recording what the keyboards have played.
    pub fn record_midi(&mut self) {
        if let Some(recorder) = &mut self.recorders.midi {
            let now = self.link.seconds();
            self.link.take_played(|seconds, message| recorder.add(seconds, message));
            recorder.write_before(now);
        }
    }

    pub fn finish_recordings(&mut self) {
        self.record_midi();
        let Recorders { sound, midi } = std::mem::take(&mut self.recorders);
        sound.into_iter().for_each(|recorder| recorder.finish());
        midi.into_iter().for_each(|recorder| recorder.finish(self.link.seconds()));
    }

    /// Tells the renderer of a change to the config or the score.
    pub fn follow(&mut self, ensemble: &Ensemble) {
        self.link.send(AudioCommand::Gain(ensemble.gain()));
        self.link.send(AudioCommand::Routes(Box::new(ensemble.routes().clone())));
        self.feeder.iter_mut().for_each(Feeder::note_edit);
        if let Some(recorder) = &mut self.recorders.midi {
            recorder.set_bend_range(self.link.seconds(), ensemble.routes().bend_range);
        }
    }
}
