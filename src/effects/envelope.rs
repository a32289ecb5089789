//! An ADSR or any curve, in place of the natural decay.

use fearless_simd::prelude::*;

use super::motion::{Clock, Entries, Group, Modulation, Motion, MotionTraits, VoiceView, passes};
use super::prepare::{CellLayout, Effect, Gains, HungBell, keys};
use crate::kernel::column::Column;
use crate::kernel::simd::{LANES, Lanes, Vector};
use crate::schema::Points;

keys! {
    struct Envelope {
        /// Time to rise to full level.
        attack: f64 = 0.01, 0.0..=600.0, "s";
        /// Time to fall from there to `sustain`.
        decay: f64 = 0.1, 0.0..=600.0, "s";
        /// The level while the key is held.
        sustain: f64 = 1.0, 0.0..=1.0, "";
        /// Time to fall to silence once the key is let go.
        release: f64 = 1.0, 0.0..=600.0, "s";
        /// `[seconds, level]` points in place of the ADSR. If the last level is above 0, the bell then decays as it
        /// would by itself.
        points: Option<Points> = None, 0.0..=4.0, "";
    }
}

/// A release any shorter would click.
const SHORTEST_RELEASE: f64 = 0.005;

#[derive(Clone, PartialEq)]
pub(crate) struct RunningEnvelope {
    table: Envelope,
    /// The highest level that it reaches.
    peak: f32,
    /// 1 for the modes that it acts on.
    mask: Column,
    /// 0 for the modes whose natural decay it replaces.
    decays: Column,
    /// 1 for the modes that an edit has taken from it.
    given_up: Column,
}

impl Effect for Envelope {
    type Motion = RunningEnvelope;

    fn prepare(&self, hung: &HungBell<'_>, _: &mut Gains, _: &mut CellLayout) -> Option<RunningEnvelope> {
        // Held, the clang of a strike would be a harsh chord of its own.
        let is_clang = |mode: usize| hung.listed.partials().is_clang(&hung.modes[mode].mode, hung.cluster(mode));
        Some(RunningEnvelope {
            table: self.clone(),
            peak: self.points.iter().flat_map(|points| &points.0).fold(1.0, |peak, point| peak.max(point[1] as f32)),
            mask: hung.column(&self.partials, 0.0, |_| 1.0),
            decays: hung.column(&self.partials, 1.0, |mode| f32::from(is_clang(mode))),
            given_up: Column::shared(0.0),
        })
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Release {
    /// Seconds from the strike to when the key was let go.
    began: Option<f64>,
    /// From 0 to 1. It only rises, so that no edit brings back a note that has ended.
    fallen: f64,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct EnvelopeLevel {
    /// Seconds along the curve for a mode that entered at the strike, and the release's factor.
    seconds: f64,
    left: f32,
    /// The level of such a mode.
    shared: f32,
    /// With the seconds in a frame.
    entries: Option<(Entries, f64)>,
    replaces_decay: bool,
}

impl RunningEnvelope {
    /// Before any release.
    fn curve(&self, seconds: f64) -> f32 {
        let (Envelope { attack, decay, sustain, .. }, held) = (&self.table, seconds.max(0.0));
        (match &self.table.points {
            Some(points) => points.at(seconds),
            None if held < *attack => held / attack,
            None if held < attack + decay => 1.0 + (sustain - 1.0) * (held - attack) / decay,
            None => *sustain,
        }) as f32
    }

    /// Whether all the modes are past the curve's last corner.
    fn has_levelled(&self, clock: &Clock) -> bool {
        clock.since_last_entry() >= self.table.points.as_ref().map_or(self.table.attack + self.table.decay, Points::end)
    }

    fn level(&self, release: &Release, clock: &Clock) -> EnvelopeLevel {
        let is_curve = self.table.points.is_some();
        let seconds = release.began.filter(|_| !is_curve).unwrap_or(clock.seconds);
        let left = (1.0 - release.fallen) as f32;
        EnvelopeLevel {
            seconds,
            left,
            shared: left * self.curve(seconds),
            entries: clock.entries.map(|entries| (entries, clock.rate.recip())),
            // After a curve's last point the bell decays by itself, so that nothing is left sounding for ever.
            replaces_decay: !(is_curve && self.has_levelled(clock)),
        }
    }

    #[inline(always)]
    fn levels(&self, level: &EnvelopeLevel, cells: &[Lanes]) -> [f32; LANES] {
        let Some((entries, frame_seconds)) = level.entries else { return [level.shared; LANES] };
        cells[entries.cell].0.map(|entry| level.left * self.curve(level.seconds - f64::from(entry) * frame_seconds))
    }
}

impl Motion for RunningEnvelope {
    type State = Release;
    type Moment = EnvelopeLevel;

    fn traits(&self) -> MotionTraits {
        MotionTraits {
            clocked: true,
            spares_earlier_strikes: true,
            follows_keys: true,
            changes_decays: true,
            ..MotionTraits::default()
        }
    }

    fn columns(&mut self) -> Vec<&mut Column> {
        vec![&mut self.mask, &mut self.decays, &mut self.given_up]
    }

    fn give_way(&mut self, successor: Option<&Self>, modes: usize) {
        let kept = |mode: usize| successor.map_or(0.0, |successor| successor.mask.at(mode));
        self.given_up = Column::from_fn(modes, |mode| self.mask.at(mode) * (1.0 - kept(mode)));
        self.mask = Column::from_fn(modes, |mode| self.mask.at(mode) * kept(mode));
    }

    /// A mode that loses its envelope goes on from the level that it had reached, not from full level.
    fn hand_over(&self, _: Option<&Self>, release: &mut Release, ringing: &mut VoiceView<'_>) {
        if self.given_up.is_shared() && self.given_up.at(0) == 0.0 {
            return;
        }
        let level = self.level(release, &ringing.clock);
        for (group, parts) in ringing.states.iter_mut().enumerate() {
            let (levels, given_up) = (self.levels(&level, ringing.memory.cells(group)), self.given_up.group(group));
            for part in parts {
                (0..LANES).filter(|&lane| given_up.0[lane] > 0.0).for_each(|lane| part.0[lane] *= levels[lane]);
            }
        }
    }

    fn is_still(&self, _: &Release, [from, _]: &[Clock; 2]) -> bool {
        self.has_levelled(from) && (self.table.points.is_some() || !from.let_go)
    }

    fn moves_modes_alike(&self, _: &Release, [from, to]: &[Clock; 2]) -> bool {
        self.mask.is_shared() && from.entries.is_none() && self.has_levelled(from) == self.has_levelled(to)
    }

    fn is_smooth(&self, release: &Release, clocks @ [from, to]: &[Clock; 2]) -> bool {
        let Envelope { attack, decay, points, .. } = &self.table;
        match points {
            _ if from.entries.is_some() && !self.has_levelled(from) => false,
            Some(points) => !passes(points.0.iter().map(|point| point[0]), clocks),
            None if from.let_go => release.fallen + (to.seconds - from.seconds) / self.table.release < 1.0,
            None => !passes([*attack, attack + decay], clocks),
        }
    }

    fn is_gentle(&self, _: &Release, _: &[Clock; 2]) -> bool {
        true
    }

    fn advance(&self, release: &mut Release, [from, to]: &[Clock; 2], _: usize) {
        if from.let_go && self.table.points.is_none() {
            release.began.get_or_insert(from.seconds);
            let step = (to.seconds - from.seconds) / self.table.release.max(SHORTEST_RELEASE);
            release.fallen = (release.fallen + step).min(1.0);
        }
    }

    #[inline(always)]
    fn moment<S: Simd>(&self, _: S, release: &Release, clock: &Clock) -> EnvelopeLevel {
        self.level(release, clock)
    }

    #[inline(always)]
    fn modulate<S: Simd>(&self, level: &EnvelopeLevel, group: &Group<'_, S>, modulation: &mut Modulation<S>) {
        let shaped = modulation.level * Vector::simd_from(group.simd, self.levels(level, group.cells));
        modulation.level = group.load(&self.mask).simd_gt(0.0).select(shaped, modulation.level);
        if level.replaces_decay {
            modulation.decay *= group.load(&self.decays);
        }
    }

    #[inline(always)]
    fn bound<S: Simd>(&self, release: &Release, clock: &Clock, group: &Group<'_, S>, most: &mut Vector<S>) {
        let level = self.level(release, clock);
        let only_falls = release.began.is_some() && self.table.points.is_none() && clock.entries.is_none();
        let is_over = self.has_levelled(clock) && release.began.is_none() && level.shared == 0.0;
        let highest = if only_falls || is_over { level.shared } else { self.peak * level.left };
        *most = group.load(&self.mask).simd_gt(0.0).select(*most * highest, *most);
    }
}
