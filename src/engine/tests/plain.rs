//! The instrument once more, as the manual tells it: a sum over strikes and modes in f64, frame by frame. It knows of
//! no voices, hops or lanes. Its one concession is that controls move in straight lines, 32 frames long.
//!
//! It takes bells whose named partials are single modes. Air, samples, waveguides and the belfry are not in it.

use std::collections::{HashMap, HashSet};
use std::f64::consts::{FRAC_PI_4, LN_10, SQRT_2, TAU};
use std::rc::Rc;

use crate::bell::{Bell, Mode, Model, Partial, strongest, units};
use crate::effects::Effects;
use crate::effects::motion::chance;
use crate::effects::partials::Partials;
use crate::effects::spread::SpreadBy;
use crate::effects::stagger::Order;
use crate::event::Action;
use crate::instrument::keyboard::Damping;
use crate::patch::Patch;

const RATE: f64 = super::RATE;
const STEP: usize = 32;
const GLIDE_FRAMES: f64 = 1536.0;
/// How long after its end a strike may still be taken for ringing.
const LINGERS: usize = 1100;

pub(super) enum Happening {
    Act(u16, Action),
    Edit(Rc<Patch>),
    Panic,
}

impl std::fmt::Display for Happening {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Act(channel, action) => write!(out, "{action:?} on {channel}"),
            Self::Edit(_) => out.write_str("an edit"),
            Self::Panic => out.write_str("a panic"),
        }
    }
}

#[derive(Clone, Default)]
struct Channel {
    down: HashSet<u8>,
    caught: Option<HashSet<u8>>,
    pedal: bool,
    bend: f64,
    tunings: HashMap<u8, f64>,
    volume: Option<f64>,
    pan: f64,
}

/// Three lags of 4 ms in series.
#[derive(Clone, Copy, Default)]
struct Trailing {
    target: f64,
    lags: [f64; 3],
    before: f64,
}

impl Trailing {
    fn jump(&mut self) {
        (self.lags, self.before) = ([self.target; 3], self.target);
    }

    fn advance(&mut self) {
        let (pace, mut leader) = (1.0 - (-(STEP as f64) / (0.004 * RATE)).exp(), self.target);
        self.before = self.lags[2];
        for lag in &mut self.lags {
            *lag += pace * (leader - *lag);
            leader = *lag;
        }
    }

    fn ends(&self) -> [f64; 2] {
        [self.before, self.lags[2]]
    }
}

#[derive(Clone, Copy, Default)]
struct Ringing {
    size: f64,
    /// In turns, of the mode and of its FM modulator.
    phase: f64,
    fm_phase: f64,
    entry: usize,
}

#[derive(Clone)]
struct Strike {
    patch: Rc<Patch>,
    /// The patch that it glides from, and since when.
    earlier: Option<(Rc<Patch>, usize)>,
    channel: u16,
    key: u8,
    tuning: f64,
    frame: usize,
    /// What its effects count their time from.
    clock_start: usize,
    brightness: f64,
    partials: Rc<Partials>,
    /// The listed modes, and then their twins.
    modes: Vec<Ringing>,
    /// Bend, volume, pan and damper.
    controls: [Trailing; 4],
    lfo_turns: f64,
    /// By its key or a pedal: now, and not all the time.
    held: bool,
    let_go: bool,
    released_at: Option<f64>,
    fallen: f64,
    ended_at: Option<usize>,
    silenced: bool,
    /// It is what a clapper has taken away: from this frame it fades for so many, and nothing reaches it any more.
    taken: Option<(usize, usize)>,
    /// It is the twins that an edit removed at this frame. They fade out under the old patch, and no clapper finds them.
    removed_at: Option<usize>,
}

#[derive(Clone, Copy, Default)]
struct Blow {
    channel: u16,
    key: u8,
    level: f64,
    stretch: f64,
    damping: f64,
}

pub(super) struct Plain {
    patch: Rc<Patch>,
    channels: HashMap<u16, Channel>,
    strikes: Vec<Strike>,
    bounces: Vec<(usize, Blow)>,
    /// For each bell: when and by which channel it was last struck, and how loud it then was at full volume.
    last_strikes: HashMap<usize, (usize, u16, f64)>,
    frame: usize,
    pub sound: [Vec<f64>; 2],
    /// The manual does not say whether a strike joins ringing that has only just ended. This is when that first mattered.
    pub unsure_from: usize,
}

fn eased(along: f64) -> f64 {
    let x = along.clamp(0.0, 1.0);
    1.0 - x.powi(3) * (10.0 - 15.0 * x + 6.0 * x * x)
}

fn between([from, to]: [f64; 2], along: f64) -> f64 {
    from + (to - from) * along
}

fn bell_of(patch: &Patch, key: u8) -> (usize, &Bell) {
    let index = usize::from(patch.tower.keys[usize::from(key)].unwrap());
    (index, &patch.tower.bells[index].1)
}

fn effects(patch: &Patch) -> &Effects {
    &patch.instrument.tables.effects
}

fn takes_in(partials: &Option<Vec<Partial>>, mode: &Mode) -> bool {
    partials.as_ref().is_none_or(|names| mode.partial.is_some_and(|name| names.contains(&name)))
}

/// Whether each strike runs on a clock of its own.
fn is_clocked(patch: &Patch, key: u8) -> bool {
    let Effects { lfo, envelope, morph, .. } = effects(patch);
    let is_curved = lfo.as_ref().is_some_and(|lfo| lfo.rate.0.0.len() > 1 || lfo.cents.0.0.len() > 1);
    is_curved || envelope.is_some() || morph.is_some() || matches!(bell_of(patch, key).1.model, Model::Fm(_))
}

/// A listed mode, or past their end its twin.
fn mode_of(patch: &Patch, key: u8, index: usize) -> Option<Mode> {
    let modes = &bell_of(patch, key).1.modes;
    let mode = modes[index % modes.len()];
    if index < modes.len() {
        return Some(mode);
    }
    let doublets = effects(patch).doublets.as_ref().filter(|table| takes_in(&table.partials, &mode))?;
    Some(Mode { hz: mode.hz + doublets.beat, gain: mode.gain * doublets.depth, ..mode })
}

/// A mode at one moment.
#[derive(Clone, Copy, Default)]
struct Voiced {
    octaves: f64,
    level: f64,
    sides: [f64; 2],
    nepers: f64,
    fm_index: f64,
}

impl Strike {
    fn seconds(&self, frame: usize) -> f64 {
        frame.saturating_sub(self.clock_start) as f64 / RATE
    }

    /// From which frame it fades out, and for how many.
    fn fade(&self) -> Option<(usize, usize)> {
        self.taken.or(self.removed_at.map(|frame| (frame, GLIDE_FRAMES as usize)))
    }

    fn envelope(&self, patch: &Patch, index: usize, frame: usize) -> Option<f64> {
        let mode = mode_of(patch, self.key, index)?;
        let table = effects(patch).envelope.as_ref().filter(|table| takes_in(&table.partials, &mode))?;
        let entry = self.modes[index].entry as f64 / RATE;
        if let Some(points) = &table.points {
            return Some(points.at(self.seconds(frame) - entry));
        }
        let held = (self.released_at.unwrap_or(self.seconds(frame)) - entry).max(0.0);
        let level = between([1.0, table.sustain], ((held - table.attack) / table.decay).clamp(0.0, 1.0));
        Some((held / table.attack).min(1.0) * level * (1.0 - self.fallen))
    }

    fn under(&self, patch: &Patch, index: usize, frame: usize, with_envelope: bool) -> Option<Voiced> {
        let (mode, (place, bell)) = (mode_of(patch, self.key, index)?, bell_of(patch, self.key));
        let (Effects { lfo, envelope, morph, spread, .. }, seconds) = (effects(patch), self.seconds(frame));
        let cluster = self.partials.cluster_of(index % bell.modes.len());
        let chance = |purpose: u8| chance(patch.tower.bells[place].0, cluster, purpose);
        let mut voiced =
            Voiced { octaves: mode.hz.log2(), level: mode.gain, nepers: 3.0 * LN_10 / mode.t60, ..Voiced::default() };
        if let Model::Fm(fm) = &bell.model {
            voiced.fm_index = fm.index * self.brightness * (-voiced.nepers * seconds / fm.index_decay).exp();
        }
        if let Some(lfo) = lfo.as_ref().filter(|table| takes_in(&table.partials, &mode)) {
            let wave = (TAU * self.lfo_turns * (lfo.spread.0.at(seconds) * chance(b'l')).exp2()).sin();
            voiced.octaves += wave * lfo.cents.0.at(seconds) / 1200.0;
            voiced.level *= 1.0 - lfo.tremolo.0.at(seconds) * (1.0 - wave) / 2.0;
        }
        if let Some(level) = self.envelope(patch, index, frame).filter(|_| with_envelope) {
            let last_entry = self.modes.iter().map(|mode| mode.entry).max().unwrap_or(0) as f64 / RATE;
            let points = envelope.as_ref().and_then(|table| table.points.as_ref());
            voiced.level *= level;
            let is_clang = self.partials.is_clang(&mode, &self.partials.clusters[cluster]);
            voiced.nepers *= f64::from(is_clang || points.is_some_and(|points| seconds - last_entry >= points.end()));
        }
        if let Some(morph) = morph.as_ref().filter(|table| takes_in(&table.partials, &mode)) {
            let other = &patch.tower.bells.iter().find(|(_, bell)| bell.note == morph.to.unwrap().0).unwrap().1;
            let [from, to] = [bell, other].map(|bell| bell.partial(mode.partial.unwrap()).unwrap());
            let along = ((seconds - morph.start) / morph.time).clamp(0.0, 1.0);
            voiced.octaves += along * (to.hz / from.hz).log2();
            voiced.level *= (to.gain / from.gain).powf(along);
            voiced.nepers *= (from.t60 / to.t60).powf(along);
        }
        let place = match spread {
            None => patch.instrument.tables.keyboard.width * patch.tower.place(place),
            Some(spread) if spread.by == SpreadBy::Key => spread.width * patch.tower.place(place),
            Some(spread) if spread.by == SpreadBy::Random => {
                let (home, travelled) = (chance(b's'), TAU * spread.motion * frame as f64 / RATE);
                spread.width * home.signum() * (home.abs().asin() - travelled).sin()
            }
            Some(spread) => {
                let rank = index % bell.modes.len();
                let outward = (rank / 2 + 1) as f64 / bell.modes.len().div_ceil(2) as f64;
                let travelled = TAU * spread.motion * frame as f64 / RATE;
                spread.width * if rank.is_multiple_of(2) { -1.0 } else { 1.0 } * (outward.asin() - travelled).sin()
            }
        };
        voiced.sides = [1.0 - place, 1.0 + place].map(|side| SQRT_2 * (side * FRAC_PI_4).sin());
        Some(voiced)
    }

    /// `end` is 0 at the step's first frame, and 1 after its last.
    fn voiced(&self, index: usize, frame: usize, end: usize) -> Voiced {
        let Some(mut voiced) = self.under(&self.patch, index, frame, true) else { return Voiced::default() };
        if let Some((earlier, since)) = &self.earlier {
            let left = eased((frame - since) as f64 / GLIDE_FRAMES);
            let keeps_envelope = self.envelope(&self.patch, index, frame).is_some();
            // A twin that is new fades in from its mode's pitch.
            let own = self.under(earlier, index % (self.modes.len() / 2), frame, keeps_envelope).unwrap();
            let old = self.under(earlier, index, frame, keeps_envelope).unwrap_or(Voiced { level: 0.0, ..own });
            let now = voiced;
            voiced = Voiced {
                octaves: between([now.octaves, old.octaves], left),
                level: between([now.level, old.level], left),
                sides: [0, 1].map(|side| between([now.sides[side], old.sides[side]], left)),
                fm_index: between([now.fm_index, old.fm_index], left),
                nepers: now.nepers,
            };
        }
        let [bend, volume, pan, _] = self.controls.map(|control| control.ends()[end]);
        let (losing, kept) = (usize::from(pan < 0.0), SQRT_2 * ((1.0 - pan.abs()) * FRAC_PI_4).sin());
        let power = voiced.sides[0].powi(2) + voiced.sides[1].powi(2);
        voiced.sides[losing] *= kept;
        voiced.sides[1 - losing] = (power - voiced.sides[losing].powi(2)).max(0.0).sqrt();
        Voiced { octaves: voiced.octaves + bend / 12.0, sides: voiced.sides.map(|side| side * volume), ..voiced }
    }

    fn advance_effects(&mut self, start: usize) {
        let [from, to] = [start, start + STEP].map(|frame| self.seconds(frame));
        let patches = || [&self.patch].into_iter().chain(self.earlier.iter().map(|(earlier, _)| earlier));
        if let Some(lfo) = patches().find_map(|patch| effects(patch).lfo.as_ref()) {
            self.lfo_turns += lfo.rate.0.at(to) * STEP as f64 / RATE;
        }
        let envelope = patches().find_map(|patch| effects(patch).envelope.as_ref());
        if let Some(envelope) = envelope.filter(|table| self.let_go && table.points.is_none()) {
            self.released_at.get_or_insert(from);
            self.fallen = (self.fallen + (to - from) / envelope.release).min(1.0);
        }
    }

    fn ring(&mut self, start: usize, out: &mut [[f64; STEP]; 2]) {
        let all = |strike: &Self, end: usize| -> Vec<Voiced> {
            (0..strike.modes.len()).map(|index| strike.voiced(index, start + end * STEP, end)).collect()
        };
        let froms = all(self, 0);
        self.advance_effects(start);
        let (tos, damper) = (all(self, 1), between(self.controls[3].ends(), 0.5));
        let fm_ratio = if let Model::Fm(fm) = &bell_of(&self.patch, self.key).1.model { fm.ratio } else { 0.0 };
        let (mut most, fade) = (0.0f64, self.fade());
        for ((mode, from), to) in self.modes.iter_mut().zip(froms).zip(tos).filter(|((mode, _), _)| mode.size > 0.0) {
            let hz = [from.octaves.exp2(), to.octaves.exp2()];
            for frame in self.frame.max(start)..start + STEP {
                let (along, has_entered) = ((frame - start) as f64 / STEP as f64, frame >= self.frame + mode.entry);
                if has_entered {
                    let swing = between([from.fm_index, to.fm_index], along) * (TAU * mode.fm_phase).sin();
                    let wave = mode.size * between([from.level, to.level], along) * (TAU * mode.phase + swing).sin();
                    let fade = fade.map_or(1.0, |(at, frames)| eased((frame as f64 - at as f64) / frames as f64));
                    for (side, out) in out.iter_mut().enumerate() {
                        out[frame - start] += wave * fade * between([from.sides[side], to.sides[side]], along);
                    }
                    let turns = between(hz, along + 0.5 / STEP as f64) / RATE;
                    (mode.phase, mode.fm_phase) = (mode.phase + turns, mode.fm_phase + fm_ratio * turns);
                }
                mode.size *= (-(damper + if has_entered { to.nepers } else { 0.0 }) / RATE).exp();
            }
            most = most.max(mode.size * to.level);
        }
        let is_faint = self.modes.iter().all(|mode| mode.size < 1e-3);
        if is_faint || (most < 1e-5 && self.released_at.is_some()) {
            self.ended_at.get_or_insert(start);
        }
    }
}

impl Plain {
    /// Edits and panics fall on whole steps.
    pub fn play(patch: &Rc<Patch>, happenings: &[(usize, Happening)], frames: usize) -> Self {
        let mut plain = Self {
            patch: patch.clone(),
            channels: HashMap::new(),
            strikes: Vec::new(),
            bounces: Vec::new(),
            last_strikes: HashMap::new(),
            frame: 0,
            sound: Default::default(),
            unsure_from: usize::MAX,
        };
        for start in (0..frames).step_by(STEP) {
            plain.frame = start;
            plain.step(happenings.iter().filter(|(frame, _)| (start..start + STEP).contains(frame)).collect());
        }
        plain
    }

    fn step(&mut self, happenings: Vec<&(usize, Happening)>) {
        for (_, happening) in &happenings {
            match happening {
                Happening::Edit(patch) => self.edit(patch),
                Happening::Panic => (0..16).for_each(|channel| self.act(channel, Action::Silence, self.frame)),
                Happening::Act(..) => {}
            }
        }
        self.strikes.iter_mut().flat_map(|strike| &mut strike.controls).for_each(Trailing::advance);
        for (frame, happening) in happenings {
            if let Happening::Act(channel, action) = happening {
                self.bounce_before(frame + 1);
                self.act(*channel, *action, *frame);
            }
        }
        self.bounce_before(self.frame + STEP);
        let (mut out, end) = ([[0.0; STEP]; 2], self.frame + STEP);
        for strike in &mut self.strikes {
            strike.ring(self.frame, &mut out);
            strike.earlier.take_if(|(_, since)| (end - *since) as f64 >= GLIDE_FRAMES);
        }
        self.strikes.retain(|strike| strike.fade().is_none_or(|(at, frames)| end < at + frames));
        self.sound.iter_mut().zip(out).for_each(|(sound, out)| sound.extend(out));
    }

    fn in_hand(&mut self) -> impl Iterator<Item = &mut Strike> {
        self.strikes.iter_mut().filter(|strike| strike.taken.is_none())
    }

    fn edit(&mut self, patch: &Rc<Patch>) {
        let (old, frame, before) =
            (std::mem::replace(&mut self.patch, patch.clone()), self.frame, self.strikes.clone());
        let mut removed = Vec::new();
        for strike in self.in_hand() {
            let mut gone = Strike { removed_at: Some(frame), ..strike.clone() };
            // A clock that is switched on counts from the key's last strike.
            let is_same_key = |other: &&Strike| {
                (other.channel, other.key, other.tuning, other.silenced, other.taken)
                    == (strike.channel, strike.key, strike.tuning, strike.silenced, None)
            };
            if let Some(last) = before.iter().rfind(is_same_key).filter(|_| !is_clocked(&old, strike.key)) {
                (strike.clock_start, strike.let_go) = (last.clock_start, last.let_go);
            }
            let count = strike.modes.len() / 2;
            for index in 0..2 * count {
                let [had, has] = [&old, patch].map(|patch| mode_of(patch, strike.key, index).is_some());
                if has && !had {
                    strike.modes[index] = strike.modes[index - count];
                }
                (if has { &mut gone } else { &mut *strike }).modes[index].size = 0.0;
                // A mode that loses its envelope goes on from where that had got to.
                if has && strike.envelope(patch, index, frame).is_none() {
                    strike.modes[index].size *= strike.envelope(&old, index, frame).unwrap_or(1.0);
                }
            }
            strike.partials = Rc::new(Partials::new(&bell_of(patch, strike.key).1.modes));
            (strike.patch, strike.earlier) = (patch.clone(), Some((old.clone(), frame)));
            removed.extend(gone.modes.iter().any(|mode| mode.size > 0.0).then_some(gone));
        }
        self.strikes.splice(..0, removed);
        self.follow();
    }

    fn act(&mut self, channel: u16, action: Action, frame: usize) {
        let state = self.channels.entry(channel).or_default();
        match action {
            Action::Strike { key, velocity } => {
                state.down.insert(key);
                self.key_strike(channel, key, velocity, frame);
            }
            Action::Release { key } => _ = state.down.remove(&key),
            Action::Pedal { down } => state.pedal = down,
            Action::Sostenuto { down } => {
                state.caught = down.then(|| state.caught.take().unwrap_or(state.down.clone()))
            }
            Action::Bend { semitones } => state.bend = semitones.into(),
            Action::Volume { gain } => state.volume = Some(gain.into()),
            Action::Pan { place } => state.pan = place.into(),
            Action::Tune { key, semitones, moves_ringing } => {
                state.tunings.insert(key, semitones.into());
                let own =
                    self.in_hand().filter(|strike| moves_ringing && (strike.channel, strike.key) == (channel, key));
                own.for_each(|strike| strike.tuning = semitones.into());
            }
            Action::ReleaseKeys => state.down.clear(),
            Action::ReleaseAll | Action::Silence => (state.down, state.caught, state.pedal) = Default::default(),
            Action::Click { .. } => unreachable!(),
        }
        if action == Action::Silence {
            self.bounces.retain(|(_, blow)| blow.channel != channel);
            self.last_strikes.retain(|_, last| last.1 != channel);
            for strike in self.in_hand().filter(|strike| strike.channel == channel) {
                (strike.silenced, strike.controls[3].target) = (true, 3.0 * LN_10 / 0.04);
            }
        }
        self.follow();
    }

    /// Each strike follows its own channel. The damper stays off while any key of the bell is down.
    fn follow(&mut self) {
        for strike in self.strikes.iter_mut().filter(|strike| strike.taken.is_none() && !strike.silenced) {
            let keyboard = &strike.patch.instrument.tables.keyboard;
            let (own, bell) = (&self.channels[&strike.channel], |key: u8| bell_of(&self.patch, key).0);
            let is_kept = own.pedal || own.caught.as_ref().is_some_and(|caught| caught.contains(&strike.key));
            let held = own.down.contains(&strike.key) || (strike.held && is_kept);
            let lifted =
                self.channels.values().flat_map(|channel| &channel.down).any(|&key| bell(key) == bell(strike.key));
            let damped = keyboard.damping == Damping::Release && !held && !lifted;
            let damper = if damped { 3.0 * LN_10 / keyboard.release } else { 0.0 };
            let targets = [own.bend + strike.tuning, own.volume.unwrap_or(1.0), own.pan, damper];
            strike.controls.iter_mut().zip(targets).for_each(|(control, target)| control.target = target);
            (strike.held, strike.let_go) = (held, strike.let_go || !held);
        }
    }

    fn key_strike(&mut self, channel: u16, key: u8, velocity: u8, frame: usize) {
        let patch = self.patch.clone();
        let (force, table) = (f64::from(velocity) / 127.0, &patch.instrument.tables.strike);
        let stretch =
            table.hardness.map_or(1.0, |hardness| 16f64.powf(0.5 - hardness) / force.powf(table.colour / 2.0));
        let level = force.powf(patch.instrument.tables.keyboard.curve);
        let blow = Blow { channel, key, level, stretch, damping: table.contact_damping };
        self.strike(blow, frame);
        for [seconds, part] in table.bounce.iter().flat_map(|points| &points.0) {
            self.bounces
                .push((frame + (seconds * RATE).round() as usize, Blow { level: level * part, damping: 0.0, ..blow }));
        }
        self.bounces.sort_by_key(|(frame, _)| *frame);
    }

    fn bounce_before(&mut self, end: usize) {
        while self.bounces.first().is_some_and(|(frame, _)| *frame < end) {
            let (frame, blow) = self.bounces.remove(0);
            self.strike(blow, frame);
        }
    }

    /// The fraction of the bell's ringing that this blow takes away.
    fn contact(&mut self, blow: Blow, frame: usize) -> f64 {
        let ((index, bell), effects) = (bell_of(&self.patch, blow.key), effects(&self.patch));
        let volume = |channel: u16| self.channels[&channel].volume.unwrap_or(1.0);
        let old = self.last_strikes.get(&index).map_or(0.0, |&(then, channel, level)| {
            let nepers = units::decay_rate(strongest(&bell.modes).unwrap().t60) * (frame - then) as f64 / RATE;
            level * (-nepers).exp() * volume(channel) / volume(blow.channel)
        });
        let along = ((blow.level / old - 0.1) / 0.6).clamp(0.0, 1.0);
        let spared = effects.stagger.is_some() || effects.envelope.is_some() || effects.morph.is_some();
        let fraction = if spared { 0.0 } else { blow.damping * along * along * (3.0 - 2.0 * along) };
        self.last_strikes.insert(index, (frame, blow.channel, blow.level.hypot(old * (1.0 - fraction))));
        fraction
    }

    fn strike(&mut self, blow: Blow, frame: usize) {
        let (patch, fraction) = (self.patch.clone(), self.contact(blow, frame));
        let (index, bell) = bell_of(&patch, blow.key);
        let on_bell =
            |strike: &Strike| !strike.silenced && strike.fade().is_none() && bell_of(&patch, strike.key).0 == index;
        let lowest_hz = bell.modes.iter().map(|mode| mode.hz).fold(f64::INFINITY, f64::min);
        let fade = (frame, (((4.0 / lowest_hz).max(0.001) * RATE) as usize).min(512));
        self.follow();
        let mut taken = Vec::new();
        for old in self.strikes.iter_mut().filter(|strike| on_bell(strike)) {
            old.controls[3].jump();
            let scaled =
                |factor: f64| old.modes.iter().map(|mode| Ringing { size: mode.size * factor, ..*mode }).collect();
            taken.extend((fraction > 0.0).then(|| Strike {
                modes: scaled(fraction),
                taken: Some(fade),
                ..old.clone()
            }));
            old.modes = scaled(1.0 - fraction);
        }
        let tuning = self.channels[&blow.channel].tunings.get(&blow.key).copied().unwrap_or(0.0);
        let running = self.strikes.iter().rfind(|strike| on_bell(strike)).filter(|_| !is_clocked(&patch, blow.key));
        let is_own = |strike: &&Strike| {
            on_bell(strike) && (strike.channel, strike.key, strike.tuning) == (blow.channel, blow.key, tuning)
        };
        let own: Vec<&Strike> = self.strikes.iter().filter(is_own).collect();
        let controls = own.iter().find(|strike| strike.ended_at.is_none()).map(|strike| strike.controls);
        let held = own.iter().all(|strike| strike.held || strike.ended_at.is_some());
        let is_moving =
            |strike: &Strike| strike.controls[..3].iter().any(|control| (control.before - control.target).abs() > 1e-6);
        let may_linger =
            |strike: &Strike| strike.fallen < 1.0 || strike.ended_at.is_some_and(|at| frame < at + 3 * LINGERS);
        let has_parted = own.iter().any(|one| (one.controls[0].before - own[0].controls[0].before).abs() > 1e-6);
        if (controls.is_none() && own.iter().any(|strike| is_moving(strike) && may_linger(strike)))
            || has_parted
            || running.is_some_and(|strike| strike.ended_at.is_some())
        {
            self.unsure_from = self.unsure_from.min(self.frame);
        }
        let new = Strike {
            earlier: None,
            channel: blow.channel,
            key: blow.key,
            tuning,
            frame,
            clock_start: frame,
            partials: Rc::new(Partials::new(&bell.modes)),
            brightness: blow.stretch.powf(-0.5).min(1.5),
            modes: (0..2 * bell.modes.len()).map(|index| struck(&patch, blow, index)).collect(),
            controls: controls.unwrap_or_default(),
            lfo_turns: running.map_or(0.0, |strike| strike.lfo_turns),
            held,
            let_go: false,
            released_at: None,
            fallen: 0.0,
            ended_at: None,
            silenced: false,
            taken: None,
            removed_at: None,
            patch: patch.clone(),
        };
        self.strikes.extend(taken.into_iter().chain([new]));
        self.follow();
        if let (None, Some(new)) = (controls, self.strikes.last_mut()) {
            new.controls.iter_mut().for_each(Trailing::jump);
        }
    }
}

/// A mode as a blow leaves it.
fn struck(patch: &Patch, blow: Blow, index: usize) -> Ringing {
    let (bell, Some(mode)) = (bell_of(patch, blow.key).1, mode_of(patch, blow.key, index)) else {
        return Ringing::default();
    };
    let cycles = mode.hz * (500.0 / units::note_hz(bell.note)).powf(0.7) / 3000.0;
    let size = blow.level * ((1.0 + cycles.powi(2)) / (1.0 + (cycles * blow.stretch).powi(2))).min(2.0);
    let entry = effects(patch).stagger.as_ref().map_or(0, |table| {
        let (rank, count) = (index % bell.modes.len(), bell.modes.len());
        ((if table.order == Order::Down { count - 1 - rank } else { rank }) as f64 * table.step * RATE).round() as usize
    });
    // A partial that enters late starts from zero.
    Ringing { size, phase: if entry > 0 { 0.0 } else { mode.phase / TAU }, fm_phase: 0.0, entry }
}
