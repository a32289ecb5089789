//! The pedals, controllers and programs that stand at some point of a score. When playing jumps, they jump with it.

use std::collections::{BTreeMap, BTreeSet};

use crate::event::Action;
use crate::midi::{Message, is_leap};
use crate::score::reader::transposed;
use crate::score::{Cue, INSTANT, Score};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum StandingControl {
    Pedal,
    Sostenuto,
    Bend,
    Volume,
    Pan,
    Tuning { key: u8 },
    Controller { number: u8 },
}

impl StandingControl {
    fn of(message: Message) -> Option<Self> {
        Some(match message {
            Message::Action(Action::Pedal { .. }) => Self::Pedal,
            Message::Action(Action::Sostenuto { .. }) => Self::Sostenuto,
            Message::Action(Action::Bend { .. }) => Self::Bend,
            Message::Action(Action::Volume { .. }) => Self::Volume,
            Message::Action(Action::Pan { .. }) => Self::Pan,
            Message::Action(Action::Tune { key, .. }) => Self::Tuning { key },
            Message::Controller { number, .. } => Self::Controller { number },
            _ => return None,
        })
    }

    /// A config's controller has no position to go back to.
    fn at_rest(self) -> Option<Message> {
        Some(Message::Action(match self {
            Self::Pedal => Action::Pedal { down: false },
            Self::Sostenuto => Action::Sostenuto { down: false },
            Self::Bend => Action::Bend { semitones: 0.0 },
            Self::Volume => Action::Volume { gain: 1.0 },
            Self::Pan => Action::Pan { place: 0.0 },
            Self::Tuning { key } => Action::Tune { key, semitones: 0.0, moves_ringing: false },
            Self::Controller { .. } => return None,
        }))
    }
}

#[derive(Default)]
pub(super) struct Standing {
    /// By channel.
    controls: BTreeMap<(u8, StandingControl), Message>,
    /// Each channel's programs, oldest first. Which of them counts is up to the config.
    programs: BTreeMap<u8, Vec<u8>>,
}

impl Standing {
    /// As it is when playing reaches `place`. Volume is taken from each channel's next strike, so that what still rings
    /// does not swell in the moment before the file sets it.
    pub fn at(score: &Score, place: f64) -> Self {
        let (mut standing, mut struck) = (Self::default(), BTreeSet::new());
        for cue in score.parts.iter().filter(|part| !part.muted).flat_map(|part| &part.cues) {
            let is_coming_volume =
                StandingControl::of(cue.message) == Some(StandingControl::Volume) && !struck.contains(&cue.channel);
            if cue.is_strike() {
                struck.extend(Some(cue.channel).filter(|_| cue.beat >= place - INSTANT));
            } else if cue.beat < place - INSTANT || is_coming_volume {
                transposed(*cue, score.transpose).into_iter().for_each(|cue| standing.note(&cue));
            }
        }
        standing
    }

    pub fn note(&mut self, cue: &Cue) {
        if let Message::Program(program) = cue.message {
            let programs = self.programs.entry(cue.channel).or_default();
            programs.retain(|&earlier| program.is_some_and(|program| program != earlier));
            programs.extend(program);
        } else if let Some(control) = StandingControl::of(cue.message) {
            self.controls.insert((cue.channel, control), cue.message);
        }
    }

    pub fn lift_pedals(&mut self, mut emit: impl FnMut(u8, Message)) {
        let pedals = self
            .controls
            .extract_if(.., |(_, control), _| matches!(control, StandingControl::Pedal | StandingControl::Sostenuto));
        for ((channel, control), message) in pedals {
            control.at_rest().filter(|&up| up != message).into_iter().for_each(|up| emit(channel, up));
        }
    }

    /// Sends what differs. Ringing that was faded out is stopped, or it would come back with the volume.
    pub fn become_like(&mut self, wanted: Self, mut emit: impl FnMut(u8, Message)) {
        let keys: BTreeSet<_> = self.controls.keys().chain(wanted.controls.keys()).collect();
        for key @ &(channel, control) in keys {
            let [old, new] =
                [&*self, &wanted].map(|standing| standing.controls.get(key).copied().or(control.at_rest()));
            if let [
                Some(Message::Action(Action::Volume { gain: from })),
                Some(Message::Action(Action::Volume { gain: to })),
            ] = [old, new]
                && self.controls.contains_key(key)
                && is_leap(from, to)
            {
                emit(channel, Message::Action(Action::Silence));
            }
            new.filter(|_| new != old).into_iter().for_each(|message| emit(channel, message));
        }
        let channels: BTreeSet<_> = self.programs.keys().chain(wanted.programs.keys()).collect();
        for channel in channels.into_iter().filter(|channel| self.programs.get(channel) != wanted.programs.get(channel))
        {
            let programs = wanted.programs.get(channel).into_iter().flatten().copied().map(Some);
            [None].into_iter().chain(programs).for_each(|program| emit(*channel, Message::Program(program)));
        }
        *self = wanted;
    }
}
