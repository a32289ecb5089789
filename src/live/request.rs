//! Requests from OSC and the computer's keyboard, and the queue that holds them until their time.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::audio::{Command, Link};
use crate::ensemble::{Ensemble, Origin, Router, Routes};
use crate::event::Action;
use crate::limits;
use crate::schema::Setting;

/// How long a strike is held when it has no release of its own.
const HELD: Duration = Duration::from_secs(1);
/// How early a value is set, so that its glide is over by its time, and a release is sent, so that it is not late.
const SHORT_LEAD: Duration = Duration::from_millis(30);

pub(super) enum Request {
    Strike { key: Key, velocity: u8, held: Option<Duration> },
    Release(Key),
    Set(Setting),
    Panic,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Key {
    pub number: u8,
    /// The MIDI channel whose instrument it plays, from 0. The main instrument when absent.
    pub channel: Option<u8>,
}

#[derive(Clone, Copy)]
pub(super) enum Timing {
    /// As soon as it can be, having arrived at this time.
    Played(Instant),
    Tagged(Instant),
}

pub(super) struct RequestQueue {
    /// By time, and then in the order that they came.
    tagged: BTreeMap<(Instant, u64), Request>,
    count: u64,
    holds: Vec<Hold>,
    router: Router,
}

/// A key that will be let go, unless it is struck again or released first.
struct Hold {
    key: Key,
    from: Instant,
    until: Instant,
}

impl RequestQueue {
    pub fn new() -> Self {
        let router = Router::new(Origin::Requests, Routes::all_to(0));
        Self { tagged: BTreeMap::new(), count: 0, holds: Vec::new(), router }
    }

    /// False if there was no room for it.
    pub fn take(&mut self, timing: Timing, request: Request, ensemble: &mut Ensemble, link: &mut Link) -> bool {
        match timing {
            Timing::Played(arrival) => {
                if matches!(request, Request::Panic) {
                    self.tagged.clear();
                }
                // A steady delay of one buffer keeps the spacing of notes that arrive within it.
                self.carry_out(arrival + link.block(), request, ensemble, link);
            }
            Timing::Tagged(_) if self.tagged.len() >= limits::OSC_WAITING => return false,
            Timing::Tagged(time) => {
                self.count += 1;
                self.tagged.insert((time, self.count), request);
            }
        }
        true
    }

    /// Carries out what is near enough, with notes going to the engine `lookahead` early. Tells when to call again.
    pub fn advance(&mut self, lookahead: Duration, ensemble: &mut Ensemble, link: &mut Link) -> Option<Instant> {
        let (now, short_lead) = (Instant::now(), SHORT_LEAD + link.block());
        let due = |(&(time, _), request): (&(Instant, u64), &Request)| {
            let lead = match request {
                Request::Strike { .. } | Request::Release(_) => lookahead,
                Request::Set(_) => short_lead,
                Request::Panic => Duration::ZERO,
            };
            time.checked_sub(lead).unwrap_or(now)
        };
        while self.tagged.first_key_value().is_some_and(|first| due(first) <= now)
            && let Some(((time, _), request)) = self.tagged.pop_first()
        {
            self.carry_out(time, request, ensemble, link);
        }
        for hold in self.holds.extract_if(.., |hold| hold.until <= now + short_lead).collect::<Vec<_>>() {
            self.play(hold.until, hold.key, Action::Release { key: hold.key.number }, ensemble, link);
        }
        self.holds.iter().map(|hold| hold.until - short_lead).chain(self.tagged.first_key_value().map(due)).min()
    }

    fn carry_out(&mut self, time: Instant, request: Request, ensemble: &mut Ensemble, link: &mut Link) {
        match request {
            Request::Strike { key, velocity, held } => {
                self.end_holds(key, time, ensemble, link);
                self.play(time, key, Action::Strike { key: key.number, velocity }, ensemble, link);
                let held = held.or_else(|| (!self.will_release(key)).then_some(HELD));
                self.holds.extend(held.map(|held| Hold { key, from: time, until: time + held }));
            }
            Request::Release(key) => {
                self.end_holds(key, time, ensemble, link);
                self.play(time, key, Action::Release { key: key.number }, ensemble, link);
            }
            Request::Set(setting) => ensemble.set(&setting),
            Request::Panic => {
                self.holds.clear();
                link.send(Command::Panic);
            }
        }
    }

    /// An earlier note's release must not end a later note.
    fn end_holds(&mut self, key: Key, time: Instant, ensemble: &Ensemble, link: &mut Link) {
        let ended: Vec<_> = self.holds.extract_if(.., |hold| hold.key == key && hold.from <= time).collect();
        for hold in ended.into_iter().filter(|hold| hold.until < time) {
            self.play(hold.until, key, Action::Release { key: key.number }, ensemble, link);
        }
    }

    fn will_release(&self, key: Key) -> bool {
        let is_release = self.tagged.values().find_map(|request| match *request {
            Request::Strike { key: other, .. } if other == key => Some(false),
            Request::Release(other) if other == key => Some(true),
            _ => None,
        });
        is_release == Some(true)
    }

    fn play(&mut self, time: Instant, key: Key, action: Action, ensemble: &Ensemble, link: &mut Link) {
        let routes = ensemble.routes();
        let slot = key.channel.map_or(routes.default, |channel| routes.channels[usize::from(channel)]);
        let seconds = link.seconds_at(time);
        self.router.act_on(slot, key.channel.unwrap_or(0), action, |event| link.schedule(seconds, event));
    }
}
