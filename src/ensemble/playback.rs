//! One score on its way to the instruments.

use std::collections::VecDeque;

use super::slots::Slots;
use super::{Origin, Router, Routes, Turn};
use crate::event::Event;
use crate::midi::Message;
use crate::score::{Due, Sequencer};

pub(super) struct ScorePlayback {
    pub sequencer: Sequencer,
    pub router: Router,
}

impl ScorePlayback {
    pub fn new(sequencer: Sequencer, origin: Origin, routes: Routes) -> Self {
        Self { sequencer, router: Router::new(origin, routes) }
    }

    /// Has the sequencer do some `work`. What comes of it goes to `emit` with its seconds, but the controllers that
    /// move values join `turns`.
    pub fn play(
        &mut self,
        slots: &Slots,
        turns: &mut VecDeque<(f64, Turn)>,
        mut emit: impl FnMut(f64, Event),
        work: impl FnOnce(&mut Sequencer, &mut dyn FnMut(Due<'_>)),
    ) {
        let router = &mut self.router;
        work(&mut self.sequencer, &mut |Due { seconds, instrument, channel, message }| {
            let mut emit = |event| emit(seconds, event);
            match (message, instrument.and_then(|name| slots.slot(name))) {
                (Message::Action(action), Some(slot)) => emit(router.origin().event(slot as u8, channel, action)),
                (Message::Controller { number, value }, _) if router.routes.is_mapped(channel, number) => {
                    let turn = Turn { channel: channel % 16, slot: router.slot(channel), cc: number, position: value };
                    turns.insert(turns.partition_point(|(earlier, _)| *earlier <= seconds), (seconds, turn));
                }
                _ => router.take(channel, message, emit),
            }
        });
    }
}
