//! The score's next events on the audio thread, waiting for the leader to reach them.

use std::collections::VecDeque;

use rtrb::Consumer;

use super::{PositionUnit, PositionedEvent, ScoreRun, Supply};
use crate::event::{Action, Event};
use crate::live::limits::WAITING_CUES;

const OPENING_CUES: usize = 512;
const HELD_KEYS: usize = 1024;
/// Positions this close are the same.
pub(super) const HAIR: f64 = 1e-6;

pub(super) struct Cues {
    supply: Consumer<Supply>,
    pub run: ScoreRun,
    waiting: VecDeque<PositionedEvent>,
    /// The position up to which `waiting` is complete.
    known_until: Option<f64>,
    /// Nothing of this run has been played.
    is_fresh: bool,
    /// For the top of the score, and for the last other place at which a run began to play.
    openings: [Opening; 2],
    /// The first cues of this run, until it plays.
    own_opening: Opening,
    /// The releases of the keys that are down.
    held: Vec<Event>,
}

/// A run's first cues. A leader that starts again or loops gives no warning, so the first notes must be at hand.
struct Opening {
    /// Where it starts, and where it ends.
    span: Option<(f64, PositionUnit, f64)>,
    cues: Vec<PositionedEvent>,
}

impl Opening {
    fn new() -> Self {
        Self { span: None, cues: Vec::with_capacity(OPENING_CUES) }
    }

    fn end_if_at(&self, position: f64, unit: PositionUnit) -> Option<f64> {
        self.span.filter(|span| (span.0 - position).abs() < HAIR && span.1 == unit).map(|span| span.2)
    }
}

impl Cues {
    pub fn new(supply: Consumer<Supply>) -> Self {
        Self {
            supply,
            run: ScoreRun { number: 0, start: 0.0, unit: PositionUnit::Beats },
            waiting: VecDeque::with_capacity(WAITING_CUES),
            known_until: None,
            is_fresh: true,
            openings: [Opening::new(), Opening::new()],
            own_opening: Opening::new(),
            held: Vec::with_capacity(HELD_KEYS),
        }
    }

    #[cfg(all(target_os = "linux", feature = "jack"))]
    pub fn is_supplied(&self) -> bool {
        self.known_until.is_some()
    }

    pub fn is_fresh_at(&self, position: f64, unit: PositionUnit) -> bool {
        self.is_fresh && self.run.unit == unit && (self.run.start - position).abs() < HAIR
    }

    /// Takes in what the control thread has sent. True if the score has changed.
    pub fn receive(&mut self) -> bool {
        let mut was_edited = false;
        while self.waiting.len() < WAITING_CUES
            && let Ok(supply) = self.supply.pop()
        {
            match supply {
                Supply::Cue(run, cue) if run == self.run.number => {
                    if self.known_until.is_none_or(|until| cue.position >= until - HAIR) {
                        self.waiting.push_back(cue);
                    }
                }
                Supply::Until(run, until) if run == self.run.number => self.complete(until),
                Supply::Edited => {
                    self.openings.iter_mut().chain([&mut self.own_opening]).for_each(|opening| opening.span = None);
                    was_edited = true;
                }
                Supply::Cue(..) | Supply::Until(..) => {}
            }
        }
        was_edited
    }

    fn complete(&mut self, until: f64) {
        if self.known_until.is_none() && self.is_fresh && self.waiting.len() <= OPENING_CUES {
            let opening = if self.run.start == 0.0 { &mut self.openings[0] } else { &mut self.own_opening };
            opening.span = Some((self.run.start, self.run.unit, until));
            opening.cues.clear();
            opening.cues.extend(&self.waiting);
        }
        self.known_until = Some(self.known_until.map_or(until, |known| known.max(until)));
    }

    /// The next cue, if it lies before `position`.
    pub fn pop_before(&mut self, position: f64) -> Option<PositionedEvent> {
        let cue = *self.waiting.front().filter(|cue| cue.position < position)?;
        self.waiting.pop_front();
        self.is_fresh = false;
        if self.own_opening.span.is_some() {
            std::mem::swap(&mut self.own_opening, &mut self.openings[1]);
            self.own_opening.span = None;
        }
        match cue.event.action {
            Action::Strike { key, .. } if self.held.len() < HELD_KEYS => {
                self.held.push(Event { action: Action::Release { key }, ..cue.event });
            }
            Action::Release { .. } => self.held.retain(|release| *release != cue.event),
            _ => {}
        }
        Some(cue)
    }

    /// Ends this run and begins another. `play` gets the events that leave no key down.
    pub fn restart(&mut self, start: f64, unit: PositionUnit, mut play: impl FnMut(Event)) {
        // The control thread takes it that pedals and controllers are as it last sent them.
        let is_setting = |event: &Event| !matches!(event.action, Action::Strike { .. } | Action::Release { .. });
        self.waiting.drain(..).map(|cue| cue.event).filter(is_setting).for_each(&mut play);
        self.held.drain(..).for_each(play);
        self.run = ScoreRun { number: self.run.number.wrapping_add(1), start, unit };
        (self.known_until, self.is_fresh, self.own_opening.span) = (None, true, None);
        if let Some(opening) = self.openings.iter().find(|opening| opening.end_if_at(start, unit).is_some()) {
            self.waiting.extend(&opening.cues);
            self.known_until = opening.end_if_at(start, unit);
        }
    }
}
