//! The control thread: it waits for messages, and keeps the audio thread supplied.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;

use super::audio::Meters;
use super::device::{DeviceEvent, DeviceWatcher};
use super::edits::Edits;
use super::message::ControlMessage;
use super::midi::{CLOCK_PORT_NAME, MidiPorts};
use super::monitor::{self, Monitor};
use super::options::LiveOptions;
use super::output::{AudioOutput, Destination};
use super::report::{Reporter, Throttle};
use super::request_queue::RequestQueue;
use super::shutdown::Shutdown;
use super::tower_clock::TowerClock;
use crate::ensemble::Ensemble;
use crate::error::Result;

/// How often it looks up while patches are on their way, and while a score or a knob may need it.
const BUSY_TICK: Duration = Duration::from_millis(3);
const ALERT_TICK: Duration = Duration::from_millis(25);
const FREEWHEELING_TICK: Duration = Duration::from_micros(100);
/// A flood of messages must not starve the rest of the work.
const MESSAGES_AT_ONCE: usize = 512;

pub(super) struct ControlLoop {
    pub options: LiveOptions,
    pub ensemble: Ensemble,
    pub edits: Edits,
    pub output: AudioOutput,
    pub device_watcher: Option<DeviceWatcher>,
    pub ports: MidiPorts,
    pub requests: RequestQueue,
    pub shutdown: Shutdown,
    pub monitor: Monitor,
    pub tower_clock: TowerClock,
    pub refusals: Throttle,
    pub meters: Arc<Meters>,
    pub reporter: Reporter,
}

impl ControlLoop {
    pub fn run(&mut self, messages: &Receiver<ControlMessage>) -> Result<()> {
        loop {
            let frame = self.output.link.frame();
            self.take_edits();
            let (score_end, request_due) = self.supply();
            self.look_around();
            if self.shutdown.is_over(score_end, &mut self.output.link) {
                self.monitor.tell_of_trouble(&self.output);
                return Ok(());
            }
            self.output.link.flush();
            self.output.link.mark_supplied(frame);
            let tick = self.tick().min(self.shutdown.patience(&self.output.link).unwrap_or(Duration::MAX));
            let deadline =
                [request_due, self.edits.due()].into_iter().flatten().fold(Instant::now() + tick, Instant::min);
            let first = messages.recv_deadline(deadline).ok();
            for message in first.into_iter().chain(messages.try_iter().take(MESSAGES_AT_ONCE)) {
                self.handle(message)?;
            }
        }
    }

    fn handle(&mut self, message: ControlMessage) -> Result<()> {
        match message {
            ControlMessage::Stop => self.shutdown.stop(&mut self.output.link),
            ControlMessage::Request(timing, request) => {
                let taken = self.requests.take(timing, request, &mut self.ensemble, &mut self.output);
                self.meters.lost_events.fetch_add(u64::from(!taken), Relaxed);
            }
            ControlMessage::Device(DeviceEvent::Opened(opened)) => self.move_to((None, opened)),
            ControlMessage::Device(DeviceEvent::Lost) => {
                self.move_to(AudioOutput::own_clock(self.output.link.rate(), None, &self.meters)?)
            }
            ControlMessage::Device(DeviceEvent::Absent(_)) | ControlMessage::FileChanged => {}
        }
        Ok(())
    }

    fn move_to(&mut self, destination: Destination) {
        if !self.output.move_to(destination, &mut self.ensemble) {
            self.ports = MidiPorts::new(self.meters.clone(), self.reporter.clone());
        }
    }

    fn take_edits(&mut self) {
        let output = &mut self.output;
        let prepare = |ensemble: &mut Ensemble, reading_time: Duration| {
            let ahead = output.lookahead() + 2 * reading_time;
            output.send_score(ensemble, ahead);
            self.requests.advance(ahead, ensemble, output);
            output.link.flush();
        };
        if self.edits.take_in(&mut self.ensemble, prepare) {
            self.output.follow(&self.ensemble);
        }
    }

    /// Gives a time after the score's end if all of it has gone out, and when a request is next due.
    fn supply(&mut self) -> (Option<f64>, Option<Instant>) {
        let Self { ensemble, output, reporter, .. } = self;
        output.link.take_turns(|turn| ensemble.turn(turn));
        if let Some(schedule) = &self.edits.schedule {
            self.tower_clock.advance(schedule, ensemble, output, reporter);
        }
        let horizon = output.send_score(ensemble, output.lookahead());
        let request_due = self.requests.advance(output.lookahead(), ensemble, output);
        output.link.flush();
        for error in self.requests.refusals.drain(..).chain(output.feed(ensemble).err()) {
            self.refusals.report(error, reporter);
        }
        output.begin();
        (self.ensemble.is_finished().then_some(horizon), request_due)
    }

    fn look_around(&mut self) {
        self.ensemble.take_notices().into_iter().for_each(|notice| self.reporter.notice(notice));
        self.device_watcher.iter_mut().for_each(|watcher| watcher.set_needs(self.options.needs(&self.ensemble)));
        let wanted = self.options.midi_ports(&self.ensemble);
        let device_state = self.output.device_state();
        let served = || {
            let mut names = device_state.keyboards.lock().map(|names| names.clone()).unwrap_or_default();
            names.extend(self.options.sends_clock.then(|| CLOCK_PORT_NAME.to_owned()));
            names
        };
        self.ports.poll(wanted, served, &mut self.output.link);
        self.output.record_midi();
        self.output.announce();
        self.monitor.read(&self.output, self.edits.last_reload());
    }

    fn tick(&self) -> Duration {
        let playing = !self.ensemble.is_finished();
        let has_knobs = !self.ensemble.lineup().config.controller.is_empty();
        if self.output.link.is_freewheeling() {
            FREEWHEELING_TICK
        } else if !self.output.is_settled() || self.output.is_following() || playing && self.ensemble.is_moving() {
            BUSY_TICK
        } else if playing || has_knobs || self.options.sends_clock || self.output.recorders.midi.is_some() {
            ALERT_TICK
        } else {
            monitor::READ_EVERY
        }
    }
}
