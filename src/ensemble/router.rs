//! From MIDI channels to instruments. It runs on the audio thread too, so nothing here allocates
//! once it is built.

use crate::event::{Action, Event};
use crate::limits;
use crate::midi::{self, Message};

/// Each source has its own share of the engine's channels, so a score's pedal never holds a keyboard's notes.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Origin {
    Keyboards = 0,
    Requests = 32,
    /// Those that are played once, beside the main one.
    ExtraScores = 128,
    /// A MIDI file has sixteen channels for each of its ports.
    Score = 256,
}

/// What the config says about MIDI, with instruments as their slots.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Routes {
    pub default: u8,
    pub channels: [u8; 16],
    pub programs: [Option<u8>; 128],
    /// For each channel, a bit for each controller that moves a value.
    pub mapped: [u128; 16],
    pub bend_range: f32,
}

impl Routes {
    pub fn all_to(slot: u8) -> Self {
        Self { default: slot, channels: [slot; 16], programs: [None; 128], mapped: [0; 16], bend_range: 2.0 }
    }

    pub fn is_mapped(&self, channel: u8, controller: u8) -> bool {
        self.mapped[usize::from(channel & 15)] >> (controller & 127) & 1 == 1
    }

    pub fn reach(&self, slot: u8) -> bool {
        self.default == slot || self.channels.contains(&slot) || self.programs.contains(&Some(slot))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Router {
    pub routes: Routes,
    origin: Origin,
    channels: Box<[RoutedChannel]>,
}

#[derive(Clone, Copy, Debug, Default)]
struct RoutedChannel {
    /// With the channel's own slot at the time: a newer choice of instrument ends the program.
    program: Option<(u8, u8)>,
    /// A bit for each slot that the channel has played. Its keys and pedal may be down in any of them.
    slots: u32,
    /// The last pedal, bend, volume and pan, for the next instrument to start from.
    standing: [Option<Action>; 4],
}

const _: () = assert!(limits::INSTRUMENTS <= u32::BITS as usize);

impl Router {
    pub fn new(origin: Origin, routes: Routes) -> Self {
        Self { routes, origin, channels: vec![RoutedChannel::default(); origin.channels()].into() }
    }

    pub fn origin(&self) -> Origin {
        self.origin
    }

    /// The slot that a channel's next strike goes to.
    pub fn slot(&self, channel: u8) -> u8 {
        let own = self.routes.channels[usize::from(channel & 15)];
        let program = self.channels[self.origin.index(channel)].program.filter(|&(_, own_then)| own_then == own);
        program.and_then(|(program, _)| self.routes.programs[usize::from(program)]).unwrap_or(own)
    }

    /// A controller that the config gives to a value has no other meaning.
    pub fn take(&mut self, channel: u8, message: Message, emit: impl FnMut(Event)) {
        match message {
            Message::Action(Action::Pan { .. }) if self.routes.is_mapped(channel, midi::PAN) => {}
            Message::Action(Action::Sostenuto { down: true }) if self.routes.is_mapped(channel, midi::SOSTENUTO) => {}
            Message::Action(action) => self.act_on(self.slot(channel), channel, action, emit),
            Message::Program(program) => self.choose(channel, program, emit),
            Message::Drum { .. } | Message::Controller { .. } => {}
        }
    }

    /// A program that the config does not list changes nothing, since most keyboards and files send some.
    fn choose(&mut self, channel: u8, program: Option<u8>, emit: impl FnMut(Event)) {
        if program.is_none_or(|program| self.routes.programs[usize::from(program & 127)].is_some()) {
            let own = self.routes.channels[usize::from(channel & 15)];
            self.channels[self.origin.index(channel)].program = program.map(|program| (program & 127, own));
            self.join(channel, self.slot(channel), emit);
        }
    }

    /// A strike goes to `slot`. Everything else also reaches the instruments that the channel played before.
    pub fn act_on(&mut self, slot: u8, channel: u8, action: Action, mut emit: impl FnMut(Event)) {
        self.join(channel, slot, &mut emit);
        let state = &mut self.channels[self.origin.index(channel)];
        match action {
            Action::Pedal { .. } => state.standing[0] = Some(action),
            Action::Bend { .. } => state.standing[1] = Some(action),
            Action::Volume { .. } => state.standing[2] = Some(action),
            Action::Pan { .. } => state.standing[3] = Some(action),
            Action::ReleaseAll => state.standing[0] = None,
            _ => {}
        }
        let slots =
            if matches!(action, Action::Strike { .. } | Action::Click { .. }) { 1 << slot } else { state.slots };
        let slots = (0..limits::INSTRUMENTS as u8).filter(|slot| slots >> slot & 1 == 1);
        slots.for_each(|slot| emit(self.origin.event(slot, channel, action)));
    }

    /// For a new engine: it learns each channel's bend and volume at the channel's next message.
    pub fn forget_slots(&mut self) {
        self.channels.iter_mut().for_each(|channel| channel.slots = 0);
    }

    fn join(&mut self, channel: u8, slot: u8, mut emit: impl FnMut(Event)) {
        let state = &mut self.channels[self.origin.index(channel)];
        if state.slots >> slot & 1 == 0 {
            state.slots |= 1 << slot;
            state.standing.into_iter().flatten().for_each(|action| emit(self.origin.event(slot, channel, action)));
        }
    }
}

impl Origin {
    pub fn event(self, slot: u8, channel: u8, action: Action) -> Event {
        Event { slot, channel: self as u16 + self.index(channel) as u16, action }
    }

    fn channels(self) -> usize {
        match self {
            Self::Keyboards | Self::Requests => 16,
            Self::ExtraScores => 128,
            Self::Score => 256,
        }
    }

    fn index(self, channel: u8) -> usize {
        usize::from(channel) % self.channels()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_program_change_keeps_the_volume_and_leaves_no_key_down() {
        let mut routes = Routes::all_to(0);
        routes.programs[5] = Some(3);
        let (mut router, mut events) = (Router::new(Origin::Keyboards, routes), Vec::new());
        let mut emit = |event: Event| events.push((event.slot, event.action));
        let (soft, strike, release) =
            (Action::Volume { gain: 0.5 }, Action::Strike { key: 60, velocity: 90 }, Action::Release { key: 60 });
        [soft, strike].into_iter().for_each(|action| router.take(0, Message::Action(action), &mut emit));
        [5, 6].into_iter().for_each(|program| router.take(0, Message::Program(Some(program)), &mut emit));
        [release, strike].into_iter().for_each(|action| router.take(0, Message::Action(action), &mut emit));
        assert_eq!(events, [(0, soft), (0, strike), (3, soft), (0, release), (3, release), (3, strike)]);
    }
}
