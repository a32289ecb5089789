//! Keeps the sounding instrument in step with the knobs and the files. It never runs on the audio thread.
//!
//! A knob follows the instrument until it is moved. It is then held, whichever instrument is chosen, until it is put
//! back where the instrument has it.

use tierce::{Editor, Error, Instrument, Player, Result};

use crate::instrument_list::{Candidate, InstrumentList};
use crate::panel::Panel;
use crate::parameters::{INSTRUMENT, Role};
use crate::settings;
use crate::state::{Refusal, State};

/// For trying an instrument while the host has not yet named a rate.
const TRIAL_RATE: u32 = 48_000;

pub struct Control {
    role: Role,
    pub list: InstrumentList,
    /// The place of what plays. `instrument` is elsewhere while it names something that cannot be played.
    playing: usize,
    /// As it was read, and as it is ready for the knobs.
    written: Instrument,
    base: Instrument,
    /// For each knob: where it was last seen, and its position if it is held.
    seen: Vec<f64>,
    held: Vec<Option<f64>>,
    editor: Option<Editor>,
    /// A change that waits for the player to take the one before it.
    unsent: Option<Change>,
    last_refusal: String,
    pub news: News,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Change {
    Step,
    Jump,
}

/// What the host has not been told yet.
#[derive(Default)]
pub struct News {
    pub positions: bool,
    pub labels: bool,
    /// The state is another, though the host has moved nothing.
    pub edited: bool,
    pub errors: Vec<String>,
}

impl News {
    pub fn is_for_main_thread(&self) -> bool {
        self.positions || self.labels || self.edited
    }
}

impl Control {
    pub fn new(role: Role, panel: &Panel) -> Result<Self> {
        let name = if role == Role::Resonator { "resonate" } else { "carillon" };
        let (list, written) = (InstrumentList::new(Vec::new()), Instrument::built_in(name)?);
        let mut control = Self {
            role,
            playing: list.place_of(name, false).unwrap_or_default(),
            list,
            base: settings::prepare(written.clone(), role)?,
            written,
            seen: Vec::new(),
            held: vec![None; panel.parameters.len()],
            editor: None,
            unsent: None,
            last_refusal: String::new(),
            news: News::default(),
        };
        control.put_all_knobs(panel);
        Ok(control)
    }

    pub fn activate(&mut self, panel: &Panel, rate: u32) -> Result<Player> {
        self.news.labels |= self.list.add_new_files();
        self.catch_up(panel);
        // Twice, since a save counts only at the second look.
        (0..2).for_each(|_| self.follow_saves(panel));
        let (mut player, editor) = Player::with_editor(&self.under_knobs(panel), rate)?;
        // It takes its first instrument now, so that a state that is loaded next does not have to queue behind that.
        player.fill(&mut [0.0; Player::LATENCY], &mut [0.0; Player::LATENCY]);
        player.reset();
        (self.editor, self.unsent) = (Some(editor), None);
        Ok(player)
    }

    pub fn deactivate(&mut self) {
        self.editor = None;
    }

    /// Takes in what the host has moved, and sends it on if the player is ready for it.
    pub fn catch_up(&mut self, panel: &Panel) {
        let before = std::mem::replace(&mut self.seen, panel.positions());
        let is_moved = |&index: &usize| !panel.parameters[index].is_same(before[index], self.seen[index]);
        let moved: Vec<usize> = (0..before.len()).filter(is_moved).collect();
        moved.iter().for_each(|&index| self.held[index] = Some(self.seen[index]));
        if moved.contains(&INSTRUMENT) {
            self.choose(panel, panel.parameters[INSTRUMENT].scale.value(self.seen[INSTRUMENT]) as usize);
        }
        for (index, parameter) in moved.into_iter().map(|index| (index, &panel.parameters[index])) {
            let Some(own) = parameter.position_in(&self.base) else { continue };
            self.held[index].take_if(|position| parameter.is_same(*position, own));
            let change = if parameter.scale.is_stepped() { Change::Jump } else { Change::Step };
            self.unsent = Some(change).filter(|change| Some(*change) > self.unsent).or(self.unsent);
        }
        self.send(panel);
    }

    fn send(&mut self, panel: &Panel) {
        let Some(editor) = &mut self.editor else { return };
        let is_at_rest = editor.poll();
        let Some(change) = self.unsent.take_if(|_| editor.is_ready()) else { return };
        let instrument = self.under_knobs(panel);
        let sent = self.editor.as_mut().map(|editor| match change {
            Change::Step if !is_at_rest => editor.sweep(&instrument),
            _ => editor.load(&instrument),
        });
        self.refuse(sent.and_then(Result::err));
    }

    /// Whether [`Self::catch_up`] has more to do as the player goes on. It may be called at any time.
    pub fn is_busy(&mut self) -> bool {
        self.editor.as_mut().is_some_and(|editor| !editor.poll() || self.unsent.is_some())
    }

    fn under_knobs(&mut self, panel: &Panel) -> Instrument {
        let (instrument, refusals) = settings::apply(&self.base, &panel.parameters, &self.held);
        self.refuse(refusals.into_iter().next());
        instrument
    }

    /// A sweep would be refused at every step, with another figure in it.
    fn refuse(&mut self, error: Option<Error>) {
        let Some(error) = error.map(|error| error.to_string()) else { return };
        let heading = error.lines().next().unwrap_or_default();
        if self.last_refusal != heading {
            self.last_refusal = heading.to_owned();
            self.news.errors.push(error);
        }
    }

    fn choose(&mut self, panel: &Panel, place: usize) {
        if self.list.is_filled(place) {
            let (candidate, error) = self.list.open(place);
            let played = candidate.map(|candidate| self.play(panel, place, candidate, false));
            self.report(place, error.or(played.and_then(Result::err)));
        }
    }

    /// Follows the files of the instrument that plays, or of the one that was chosen and had a mistake.
    pub fn follow_saves(&mut self, panel: &Panel) {
        let chosen = panel.parameters[INSTRUMENT].scale.value(self.seen[INSTRUMENT]) as usize;
        let place = if self.list.is_filled(chosen) { chosen } else { self.playing };
        if self.list.is_saved(place) {
            let is_edit = place == self.playing;
            let played = self.list.read(place).and_then(|candidate| self.play(panel, place, candidate, is_edit));
            self.news.edited |= played.is_ok();
            self.report(place, played.err());
        }
    }

    fn report(&mut self, place: usize, error: Option<Error>) {
        self.list.mark(place, error.is_some());
        self.news.labels = true;
        self.news.errors.extend(error.map(|error| error.to_string()));
    }

    /// After an error all is as it was. In an edit, a value that has changed is newer than its knob's, and wins.
    fn play(&mut self, panel: &Panel, place: usize, candidate: Candidate, is_edit: bool) -> Result<()> {
        let base = settings::prepare(candidate.instrument.clone(), self.role)?;
        let mut held = self.held.clone();
        for (held, parameter) in held.iter_mut().zip(&panel.parameters) {
            held.take_if(|_| is_edit && parameter.position_in(&base) != parameter.position_in(&self.base));
        }
        self.sound(panel, &base, &held)?;
        (self.written, self.base, self.held, self.playing) = (self.list.keep(place, candidate), base, held, place);
        for (index, parameter) in panel.parameters.iter().enumerate().filter(|(index, _)| self.held[*index].is_none()) {
            let own = parameter.position_in(&self.base).filter(|own| !parameter.is_same(*own, self.seen[index]));
            if let Some(own) = own.filter(|own| panel.show(index, self.seen[index], *own)) {
                (self.seen[index], self.news.positions) = (own, true);
            }
        }
        Ok(())
    }

    fn sound(&mut self, panel: &Panel, base: &Instrument, held: &[Option<f64>]) -> Result<()> {
        let (instrument, refusals) = settings::apply(base, &panel.parameters, held);
        match &mut self.editor {
            Some(editor) => editor.load(&instrument)?,
            None => drop(Player::new(&instrument, TRIAL_RATE)?),
        }
        self.unsent = None;
        self.refuse(refusals.into_iter().next());
        Ok(())
    }

    fn put_all_knobs(&mut self, panel: &Panel) {
        let position = |(index, held): (usize, &Option<f64>)| {
            let resting = if index == INSTRUMENT { self.playing as f64 } else { 0.0 };
            held.or_else(|| panel.parameters[index].position_in(&self.base)).unwrap_or(resting)
        };
        self.seen = self.held.iter().enumerate().map(position).collect();
        panel.put(&self.seen);
    }

    pub fn state(&mut self, panel: &Panel) -> State {
        self.catch_up(panel);
        let held = panel.parameters.iter().zip(&self.held).zip(&self.seen);
        let knobs = held.filter_map(|((parameter, held), seen)| held.map(|_| (parameter.id, *seen))).collect();
        State { list: self.list.stored(self.playing, &self.written), playing: self.playing, knobs }
    }

    /// A state that is refused changes nothing.
    pub fn restore(&mut self, panel: &Panel, state: State) -> std::result::Result<(), Refusal> {
        let mut held = vec![None; panel.parameters.len()];
        for (index, position) in state.knobs.iter().filter_map(|&(id, position)| Some((panel.index(id)?, position))) {
            held[index] = Some(panel.parameters[index].scale.allow(position));
        }
        let mut list = InstrumentList::new(state.list);
        let candidate = list.open_copy(state.playing).ok_or(Refusal::Damaged)?.map_err(Refusal::Instrument)?;
        let base = settings::prepare(candidate.instrument.clone(), self.role).map_err(Refusal::Instrument)?;
        self.sound(panel, &base, &held).map_err(Refusal::Instrument)?;
        self.written = list.keep(state.playing, candidate);
        (self.list, self.playing, self.base, self.held) = (list, state.playing, base, held);
        self.put_all_knobs(panel);
        (self.news.positions, self.news.labels) = (true, true);
        Ok(())
    }
}
