//! Keeps one renderer sounding: on the device when there is one, and on its own clock meanwhile.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crossbeam_channel::Receiver;

use super::audio::{Command, Link, Meters, Renderer};
use super::device::{Health, Opened, OwnClock};
use super::recording::Recorders;
use super::report::Reporter;
use crate::engine::Engine;
use crate::ensemble::Ensemble;
use crate::error::Result;

/// A device that has not given the renderer back by then has hung, with the renderer inside.
const RETURN_TIME: Duration = Duration::from_millis(200);

pub(super) struct AudioOutput {
    pub link: Link,
    /// What it plays on, until that has been announced.
    unannounced: Option<String>,
    was_ready: bool,
    pub recorders: Recorders,
    /// The renderer and its destination, until [`AudioOutput::begin`].
    waiting: Option<(Box<Renderer>, Opened)>,
    returned: Receiver<Box<Renderer>>,
    own_clock: Option<OwnClock>,
    health: Arc<Health>,
    meters: Arc<Meters>,
}

/// Somewhere to play, with the clock that drives it if it is no device.
pub(super) type Destination = (Option<OwnClock>, Opened);

impl AudioOutput {
    pub fn new(
        (own_clock, opened): Destination,
        recorders: Recorders,
        ensemble: &mut Ensemble,
        meters: Arc<Meters>,
    ) -> Self {
        let (link, renderer) = new_renderer(opened.rate, 0.0, &recorders, ensemble, &meters);
        let (health, returned) = (opened.health.clone(), crossbeam_channel::never());
        Self {
            link,
            unannounced: None,
            was_ready: false,
            recorders,
            waiting: Some((renderer, opened)),
            returned,
            own_clock,
            health,
            meters,
        }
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
    pub fn move_to(&mut self, (own_clock, opened): Destination, ensemble: &mut Ensemble) -> bool {
        self.own_clock = own_clock;
        let earlier =
            self.waiting.take().map(|(renderer, _)| renderer).or_else(|| self.returned.recv_timeout(RETURN_TIME).ok());
        let has_keyboards = earlier.is_some();
        let renderer = match earlier {
            Some(renderer) if opened.rate == self.link.rate() => renderer,
            earlier => {
                self.link.flush();
                self.record_midi();
                let (link, mut renderer) =
                    new_renderer(opened.rate, self.link.seconds(), &self.recorders, ensemble, &self.meters);
                earlier.into_iter().for_each(|earlier| renderer.succeed(*earlier));
                self.link = link;
                renderer
            }
        };
        self.health = opened.health.clone();
        self.waiting = Some((renderer, opened));
        has_keyboards
    }

    /// Says where it plays, once it really does.
    pub fn announce(&mut self, reporter: &Reporter) {
        let Some(mut destination) = self.unannounced.take_if(|_| self.link.has_sounded()) else { return };
        if self.has_device() {
            // A key waits for one buffer: in JACK's port, or here so that notes keep their spacing.
            let delay = self.link.block().as_secs_f64() + self.delay_seconds();
            destination += &format!(", {:.0} ms from key to sound", 1000.0 * delay);
        }
        if !std::mem::replace(&mut self.was_ready, true) {
            reporter.news(format_args!("ready: playing on {destination}"));
        } else if self.has_device() {
            reporter.news(format_args!("ready again: resumed on {destination}"));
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
        (Engine::LATENCY_FRAMES as f64 + f64::from(self.health.delay_frames.load(Relaxed)))
            / f64::from(self.link.rate())
    }

    pub fn health(&self) -> Arc<Health> {
        self.health.clone()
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

    /// Tells the renderer what the config now says.
    pub fn follow(&mut self, ensemble: &Ensemble) {
        configure(&mut self.link, ensemble);
    }
}

fn new_renderer(
    rate: u32,
    seconds: f64,
    recorders: &Recorders,
    ensemble: &mut Ensemble,
    meters: &Arc<Meters>,
) -> (Link, Box<Renderer>) {
    let (mut link, mut renderer) = Link::new(rate, seconds, meters.clone());
    ensemble.attach(&mut link.remote, rate);
    configure(&mut link, ensemble);
    if let Some(recorder) = &recorders.sound {
        renderer.record_to(recorder.feed(rate));
    }
    if recorders.midi.is_some() {
        link.record_midi(&mut renderer);
    }
    (link, renderer)
}

fn configure(link: &mut Link, ensemble: &Ensemble) {
    link.send(Command::Gain(ensemble.gain()));
    link.send(Command::Routes(Box::new(ensemble.routes().clone())));
}
