//! The control thread: it waits for messages, and keeps the audio thread supplied.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;

use super::audio::{Link, Meters};
use super::curtain::Curtain;
use super::device::Keeper;
use super::edits::Edits;
use super::midi::Ports;
use super::monitor::{self, Monitor};
use super::report::{Reporter, Throttle};
use super::request::Agenda;
use super::stage::{Place, Stage};
use super::{Message, Options};
use crate::ensemble::Ensemble;
use crate::error::Result;

/// Notes reach the engine this early, so that they are on time if this thread is not.
const LOOKAHEAD: Duration = Duration::from_millis(120);
/// How often it looks up while patches are on their way, and while a score or a knob may need it.
const BUSY_TICK: Duration = Duration::from_millis(3);
const ALERT_TICK: Duration = Duration::from_millis(25);
/// A flood of messages must not starve the rest of the work.
const MESSAGES_AT_ONCE: usize = 512;

pub(super) struct Supervisor {
    pub options: Options,
    pub ensemble: Ensemble,
    pub edits: Edits,
    pub stage: Stage,
    pub keeper: Option<Keeper>,
    pub ports: Ports,
    pub agenda: Agenda,
    pub curtain: Curtain,
    pub monitor: Monitor,
    pub refusals: Throttle,
    pub meters: Arc<Meters>,
    pub reporter: Reporter,
}

impl Supervisor {
    pub fn run(&mut self, messages: &Receiver<Message>) -> Result<()> {
        loop {
            self.take_edits();
            let (score_end, agenda_due) = self.supply();
            self.look_around();
            if self.curtain.is_down(score_end, &mut self.stage.link) {
                self.monitor.tell_of_trouble(&self.stage);
                return Ok(());
            }
            self.stage.link.flush();
            let tick = self.tick().min(self.curtain.patience(&self.stage.link).unwrap_or(Duration::MAX));
            let deadline =
                [agenda_due, self.edits.due()].into_iter().flatten().fold(Instant::now() + tick, Instant::min);
            let first = messages.recv_deadline(deadline).ok();
            for message in first.into_iter().chain(messages.try_iter().take(MESSAGES_AT_ONCE)) {
                self.handle(message)?;
            }
        }
    }

    fn handle(&mut self, message: Message) -> Result<()> {
        match message {
            Message::Stop => self.curtain.stop(&mut self.stage.link),
            Message::Request(timing, request) => {
                let taken = self.agenda.take(timing, request, &mut self.ensemble, &mut self.stage.link);
                self.meters.lost_events.fetch_add(u64::from(!taken), Relaxed);
            }
            Message::Device(Ok(opened)) => self.move_to((None, opened)),
            Message::DeviceLost => self.move_to(Stage::own_clock(self.stage.link.rate(), None, &self.meters)?),
            Message::Device(Err(_)) | Message::FileChanged => {}
        }
        Ok(())
    }

    fn move_to(&mut self, place: Place) {
        if !self.stage.move_to(place, &mut self.ensemble) {
            self.ports = Ports::new(self.meters.clone(), self.reporter.clone());
        }
    }

    fn take_edits(&mut self) {
        let link = &mut self.stage.link;
        let prepare = |ensemble: &mut Ensemble, reading_time: Duration| {
            send_score(ensemble, link, lookahead(link) + 2 * reading_time);
            self.agenda.advance(lookahead(link) + 2 * reading_time, ensemble, link);
            link.flush();
        };
        if self.edits.take_in(&mut self.ensemble, prepare) {
            self.stage.follow(&self.ensemble);
            self.keeper.iter_mut().for_each(|keeper| keeper.wish(self.options.wishes(&self.ensemble)));
        }
    }

    /// Gives a time after the score's end if all of it has gone out, and when the agenda is next due.
    fn supply(&mut self) -> (Option<f64>, Option<Instant>) {
        let (ensemble, link) = (&mut self.ensemble, &mut self.stage.link);
        link.take_turns(|turn| ensemble.turn(turn));
        let horizon = send_score(ensemble, link, lookahead(link));
        let agenda_due = self.agenda.advance(lookahead(link), ensemble, link);
        link.flush();
        let now = link.seconds();
        if let Err(error) = ensemble.feed(&mut link.remote, now) {
            self.refusals.report(error, &self.reporter);
        }
        self.stage.begin();
        (self.ensemble.is_finished().then_some(horizon), agenda_due)
    }

    fn look_around(&mut self) {
        self.ensemble.take_notices().into_iter().for_each(|notice| self.reporter.notice(notice));
        let wanted = self.options.midi_ports(&self.ensemble);
        self.ports.poll(Some(wanted).filter(|_| !self.stage.device_has_keyboards()), &mut self.stage.link);
        self.stage.announce(&self.reporter);
        self.monitor.read(&self.stage, self.edits.last_reload());
    }

    fn tick(&self) -> Duration {
        let playing = !self.ensemble.is_finished();
        if !self.stage.is_settled() || playing && self.ensemble.is_moving() {
            BUSY_TICK
        } else if playing || !self.ensemble.lineup().config.controller.is_empty() {
            ALERT_TICK
        } else {
            monitor::READ_EVERY
        }
    }
}

fn lookahead(link: &Link) -> Duration {
    LOOKAHEAD + 2 * link.block()
}

/// Gives the time up to which the score has been sent.
fn send_score(ensemble: &mut Ensemble, link: &mut Link, ahead: Duration) -> f64 {
    let horizon = link.seconds() + ahead.as_secs_f64();
    ensemble.advance(horizon, |seconds, event| link.schedule(seconds, event));
    horizon
}
