//! Gets the score to the audio thread: by its own time, or by a leader's, and with MIDI clock if that is wanted.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::AudioOutput;
use crate::engine::Engine;
use crate::ensemble::Ensemble;
use crate::error::Result;
use crate::live::audio::{AudioCommand, MidiWriter};
use crate::live::midi::ClockPorts;
use crate::live::sync::ClockSender;

/// Notes reach the engine this early, so that they are on time if the control thread is not.
const LOOKAHEAD: Duration = Duration::from_millis(120);

/// `--send-clock`.
pub(super) struct OutgoingClock {
    sender: ClockSender,
    /// `--midi`.
    wanted: Vec<String>,
    route: ClockRoute,
}

enum ClockRoute {
    Device(MidiWriter<u64>),
    System(ClockPorts),
    Nowhere,
}

impl OutgoingClock {
    pub fn new(wanted: Vec<String>) -> Self {
        Self { sender: ClockSender::default(), wanted, route: ClockRoute::Nowhere }
    }
}

impl AudioOutput {
    pub fn lookahead(&self) -> Duration {
        LOOKAHEAD + 2 * self.link.block()
    }

    pub fn is_following(&self) -> bool {
        self.feeder.is_some()
    }

    /// Gives the time up to which the score has been sent.
    pub fn send_score(&mut self, ensemble: &mut Ensemble, ahead: Duration) -> f64 {
        let horizon = self.link.seconds() + ahead.as_secs_f64();
        if let Some(feeder) = &mut self.feeder {
            feeder.listen(ensemble, &self.reporter, |event| self.link.send(AudioCommand::Schedule(0, event)));
            self.link.flush();
            self.meters.lost_events.fetch_add(feeder.send(ensemble, ahead), Relaxed);
        } else {
            ensemble.advance(horizon, |seconds, event| self.link.schedule(seconds, event));
            self.send_clock(ensemble, horizon);
        }
        horizon
    }

    /// Brings the engine up to date with edits, knobs and automation.
    pub fn feed(&mut self, ensemble: &mut Ensemble) -> Result<()> {
        let now = self.feeder.as_ref().map_or(self.link.seconds(), |feeder| feeder.now(ensemble));
        ensemble.feed(&mut self.link.remote, now)
    }

    /// Through the device if it has an output for MIDI, else through the system.
    pub(super) fn route_clock(&mut self, device: Option<MidiWriter<u64>>) {
        let Some(clock) = &mut self.clock else { return };
        clock.sender.greet_new_follower();
        if let Some(writer) = device {
            clock.route = ClockRoute::Device(writer);
        } else if !matches!(clock.route, ClockRoute::System(_)) {
            let ports = ClockPorts::start(clock.wanted.clone(), self.reporter.clone());
            clock.route = ports.map_or(ClockRoute::Nowhere, ClockRoute::System);
        }
        if matches!(clock.route, ClockRoute::Nowhere) {
            self.reporter.notice("there is neither JACK nor any other MIDI here, so the clock goes nowhere");
        }
    }

    fn send_clock(&mut self, ensemble: &Ensemble, until: f64) {
        let (link, delay) = (&self.link, self.delay_seconds());
        let Some(OutgoingClock { sender, route, .. }) = &mut self.clock else { return };
        let has_new_follower = match route {
            // Until the first callback, nobody knows when a frame will be heard.
            ClockRoute::System(_) if !link.has_sounded() => return,
            ClockRoute::System(ports) => ports.take_new_follower(),
            _ => self.device_state.has_new_follower.swap(false, Relaxed),
        };
        if has_new_follower {
            sender.greet_new_follower();
        }
        let engine_delay = Engine::LATENCY_FRAMES as f64 / f64::from(link.rate());
        sender.advance(until, ensemble, |seconds, message| match route {
            ClockRoute::Device(writer) => _ = writer.push(link.frame_of(seconds + engine_delay), message),
            ClockRoute::System(ports) => ports.send(link.instant_of(seconds + delay), message),
            ClockRoute::Nowhere => {}
        });
    }
}
