//! Holds requests until their time, and carries them out.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::audio::AudioCommand;
use super::output::AudioOutput;
use super::request::{ChannelKey, LiveRequest, PerformanceChange, Timing};
use crate::ensemble::{Ensemble, Origin, Router, Routes};
use crate::error::{Error, Result};
use crate::event::Action;
use crate::limits;

/// How long a strike is held when it has no release of its own.
const HELD: Duration = Duration::from_secs(1);
/// How early a value is set, so that its glide is over by its time, and a release is sent, so that it is not late.
const SHORT_LEAD: Duration = Duration::from_millis(30);
/// How much further the score is sent ahead before an instrument is read.
const LOADING_TIME: Duration = Duration::from_millis(100);

pub(super) struct RequestQueue {
    /// By time, and then in the order that they came.
    tagged: BTreeMap<(Instant, u64), LiveRequest>,
    count: u64,
    holds: Vec<Hold>,
    /// For each channel, a bit for each key that has been off its pitch.
    tuned_keys: [u128; 16],
    router: Router,
    /// Changes that failed, until they have been reported.
    pub refusals: Vec<Error>,
}

/// A key that will be let go, unless it is struck again or released first.
struct Hold {
    key: ChannelKey,
    from: Instant,
    until: Instant,
}

impl RequestQueue {
    pub fn new() -> Self {
        let router = Router::new(Origin::Requests, Routes::all_to(0));
        Self { tagged: BTreeMap::new(), count: 0, holds: Vec::new(), tuned_keys: [0; 16], router, refusals: Vec::new() }
    }

    /// False if there was no room for it.
    pub fn take(
        &mut self,
        timing: Timing,
        request: LiveRequest,
        ensemble: &mut Ensemble,
        output: &mut AudioOutput,
    ) -> bool {
        match timing {
            Timing::Played(arrival) => {
                if matches!(request, LiveRequest::Panic) {
                    self.tagged.clear();
                }
                // A steady delay of one buffer keeps the spacing of notes that arrive within it.
                self.carry_out(arrival + output.link.block(), request, ensemble, output);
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
    pub fn advance(
        &mut self,
        lookahead: Duration,
        ensemble: &mut Ensemble,
        output: &mut AudioOutput,
    ) -> Option<Instant> {
        let (now, short_lead) = (Instant::now(), SHORT_LEAD + output.link.block());
        let due = |(&(time, _), request): (&(Instant, u64), &LiveRequest)| {
            let lead = match request {
                LiveRequest::Set(_) | LiveRequest::Change(PerformanceChange::GainDb(_)) => short_lead,
                LiveRequest::Strike { .. } | LiveRequest::Release(_) | LiveRequest::Change(_) => lookahead,
                LiveRequest::Panic => Duration::ZERO,
            };
            time.checked_sub(lead).unwrap_or(now)
        };
        while self.tagged.first_key_value().is_some_and(|first| due(first) <= now)
            && let Some(((time, _), request)) = self.tagged.pop_first()
        {
            self.carry_out(time, request, ensemble, output);
        }
        for hold in self.holds.extract_if(.., |hold| hold.until <= now + short_lead).collect::<Vec<_>>() {
            self.play(hold.until, hold.key, Action::Release { key: hold.key.number }, ensemble, output);
        }
        self.holds.iter().map(|hold| hold.until - short_lead).chain(self.tagged.first_key_value().map(due)).min()
    }

    fn carry_out(&mut self, time: Instant, request: LiveRequest, ensemble: &mut Ensemble, output: &mut AudioOutput) {
        match request {
            LiveRequest::Strike { key, detune, velocity, held } => {
                self.end_holds(key, time, ensemble, output);
                self.tune(time, key, detune, ensemble, output);
                self.play(time, key, Action::Strike { key: key.number, velocity }, ensemble, output);
                let held = held.or_else(|| (!self.will_release(key)).then_some(HELD));
                self.holds.extend(held.map(|held| Hold { key, from: time, until: time + held }));
            }
            LiveRequest::Release(key) => {
                self.end_holds(key, time, ensemble, output);
                self.play(time, key, Action::Release { key: key.number }, ensemble, output);
            }
            LiveRequest::Set(setting) => ensemble.set(&setting),
            LiveRequest::Change(change) => self.refusals.extend(apply(change, ensemble, output).err()),
            LiveRequest::Panic => {
                self.holds.clear();
                output.link.send(AudioCommand::Panic);
                if let Some(recorder) = &mut output.recorders.midi {
                    recorder.panic(output.link.seconds());
                }
            }
        }
    }

    /// An earlier note's release must not end a later note.
    fn end_holds(&mut self, key: ChannelKey, time: Instant, ensemble: &Ensemble, output: &mut AudioOutput) {
        let ended: Vec<_> = self.holds.extract_if(.., |hold| hold.key == key && hold.from <= time).collect();
        for hold in ended.into_iter().filter(|hold| hold.until < time) {
            self.play(hold.until, key, Action::Release { key: key.number }, ensemble, output);
        }
    }

    fn will_release(&self, key: ChannelKey) -> bool {
        let is_release = self.tagged.values().find_map(|request| match *request {
            LiveRequest::Strike { key: other, .. } if other == key => Some(false),
            LiveRequest::Release(other) if other == key => Some(true),
            _ => None,
        });
        is_release == Some(true)
    }

    /// A key that has once been off its pitch is tuned before every strike, since a panic may have dropped a tuning.
    fn tune(&mut self, time: Instant, key: ChannelKey, semitones: f32, ensemble: &Ensemble, output: &mut AudioOutput) {
        let bit = 1 << key.number;
        let tuned = &mut self.tuned_keys[usize::from(key.channel.unwrap_or(0))];
        if semitones != 0.0 || *tuned & bit != 0 {
            *tuned |= bit;
            self.play(time, key, Action::Tune { key: key.number, semitones, moves_ringing: false }, ensemble, output);
        }
    }

    fn play(&mut self, time: Instant, key: ChannelKey, action: Action, ensemble: &Ensemble, output: &mut AudioOutput) {
        let (routes, link) = (ensemble.routes(), &mut output.link);
        let slot = key.channel.map_or(routes.default, |channel| routes.channels[usize::from(channel)]);
        let (seconds, channel) = (link.seconds_at(time), key.channel.unwrap_or(0));
        self.router.act_on(slot, channel, action, |event| link.schedule(seconds, event));
        if let Some(recorder) = &mut output.recorders.midi {
            recorder.add_action(seconds.max(link.seconds()), channel, action);
        }
    }
}

fn apply(change: PerformanceChange, ensemble: &mut Ensemble, output: &mut AudioOutput) -> Result<()> {
    match change {
        PerformanceChange::Tempo(_) if output.is_following() => {
            return Err(Error::invalid("OSC: the tempo is the leader's").hint("change it there, or drop --sync"));
        }
        PerformanceChange::Tempo(bpm) => ensemble.set_tempo(bpm)?,
        PerformanceChange::GainDb(db) => ensemble.set_gain_db(db),
        PerformanceChange::Instrument { name, channel } => {
            output.send_score(ensemble, output.lookahead() + LOADING_TIME);
            output.link.flush();
            ensemble.choose_instrument(&name, channel)?;
            // The engine must have it before the next strike.
            output.feed(ensemble)?;
        }
        PerformanceChange::Pattern { part, text } => ensemble.set_pattern(&part, &text)?,
    }
    output.follow(ensemble);
    Ok(())
}
