//! Each partial slides to the pitch, level and decay of its namesake in another bell.

use std::f64::consts::LN_2;

use fearless_simd::prelude::*;

use super::motion::{Clock, GENTLE_CHANGE, Group, Modulation, Motion, MotionTraits, passes};
use super::prepare::{CellLayout, Effect, Gains, HungBell, keys};
use crate::bell::{Bell, Mode, Note, clusters};
use crate::kernel::column::Column;
use crate::kernel::simd::{Vector, exp2};
use crate::schema::{FilePath, Points};

keys! {
    struct Morph {
        /// The note of the bell to end on.
        to: Option<Note> = None;
        /// Or how far that bell is from the struck one.
        by: Option<f64> = None, -96.0..=96.0, "semitones";
        /// The instrument that has that bell: a built-in or a path. This one when absent.
        instrument: Option<FilePath> = None;
        /// When the glissandi begin, after the strike.
        start: f64 = 0.0, 0.0..=600.0, "s";
        /// How long they take.
        time: f64 = 2.0, 0.0..=600.0, "s";
    }
}

/// Bells with as few partials as this, and as many as each other, pair them in order where names do not.
const FEW_PARTIALS: usize = 12;
/// No level or decay changes by more than this many doublings: 60 dB.
const FARTHEST: f64 = 10.0;
/// For this long after its glissandi, an edit that lengthens them still finds a strike on its own clock.
const KEPT_APART_SECONDS: f64 = 0.5;

/// How far each mode travels, in doublings of its frequency, its gain and its rate of decay.
#[derive(Clone, PartialEq)]
pub(crate) struct Glissandi {
    start: f64,
    time: f64,
    pitch: Column,
    level: Column,
    decay: Column,
    /// The most of all those, in nepers.
    farthest: f64,
}

impl Effect for Morph {
    type Motion = Glissandi;

    fn prepare(&self, hung: &HungBell<'_>, _: &mut Gains, _: &mut CellLayout) -> Option<Glissandi> {
        let own = &hung.listed.bell;
        let note = self.to.map_or(own.note + self.by.unwrap_or(0.0), |note| note.0);
        let distance = |bell: &Bell| (bell.note - note).abs();
        let target =
            hung.other_bells.iter().map(|(_, bell)| bell).min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let leads: Vec<Mode> = hung.listed.partials().clusters.iter().map(|cluster| cluster.lead).collect();
        let distances = distances(&leads, own, target);
        // Past the end of the tower, the last bell is moved the rest of the way.
        let beyond = (note - target.note) / 12.0;
        let column = |which: usize, more: f64| {
            hung.column(&self.partials, 0.0, |mode| (distances[hung.cluster_index(mode)][which] + more) as f32)
        };
        // Even a morph that takes no time is a quick slide, since a jump would click.
        let time = self.time.max(0.005);
        Some(Glissandi {
            start: self.start,
            time,
            farthest: LN_2 * distances.iter().flatten().fold(0.0, |most, far| far.abs().max(most)) + beyond.abs(),
            pitch: column(0, beyond),
            level: column(1, 0.0),
            decay: column(2, 0.0),
        })
    }
}

/// For each cluster, the doublings of its frequency, gain and rate of decay. One with no namesake moves in pitch as
/// its neighbours do, and in level and decay as the bell does as a whole.
fn distances(leads: &[Mode], own: &Bell, target: &Bell) -> Vec<[f64; 3]> {
    let in_order =
        (leads.len() <= FEW_PARTIALS).then(|| clusters(&target.modes)).filter(|theirs| theirs.len() == leads.len());
    let namesake = |(rank, lead): (usize, &Mode)| {
        lead.partial.and_then(|name| target.partial(name)).or_else(|| Some(&target.modes[in_order.as_ref()?[rank][0]]))
    };
    let ends: Vec<Option<&Mode>> = leads.iter().enumerate().map(namesake).collect();
    let pairs = || leads.iter().zip(&ends).filter_map(|(lead, end)| Some((lead, (*end)?)));
    let mut pitches = Points(pairs().map(|(lead, end)| [lead.hz.log2(), (end.hz / lead.hz).log2()]).collect());
    let (mut froms, mut tos): (Vec<&Mode>, Vec<&Mode>) = pairs().unzip();
    if froms.is_empty() {
        pitches.0.push([0.0, (target.note - own.note) / 12.0]);
        (froms, tos) = (own.modes.iter().collect(), target.modes.iter().collect());
    }
    let as_a_whole = change(&froms, &tos);
    let of_cluster = |(lead, end): (&Mode, &Option<&Mode>)| {
        let [level, decay] = end.map_or(as_a_whole, |end| change(&[lead], &[end]));
        [pitches.at(lead.hz.log2()), level, decay]
    };
    leads.iter().zip(&ends).map(of_cluster).collect()
}

/// The doublings of level and of the rate of decay from some modes to others.
fn change(from: &[&Mode], to: &[&Mode]) -> [f64; 2] {
    let level = |modes: &[&Mode]| modes.iter().map(|mode| mode.gain * mode.gain).sum::<f64>().max(1e-30).log2() / 2.0;
    let t60 = |modes: &[&Mode]| modes.iter().map(|mode| mode.t60.log2()).sum::<f64>() / modes.len().max(1) as f64;
    [level(to) - level(from), t60(from) - t60(to)].map(|doublings| doublings.clamp(-FARTHEST, FARTHEST))
}

impl Glissandi {
    /// From 0 to 1.
    fn progress(&self, clock: &Clock) -> f32 {
        ((clock.seconds - self.start) / self.time).clamp(0.0, 1.0) as f32
    }
}

impl Motion for Glissandi {
    type State = ();
    type Moment = f32;

    fn traits(&self) -> MotionTraits {
        MotionTraits { clocked: true, spares_earlier_strikes: true, changes_decays: true, ..MotionTraits::default() }
    }

    fn columns(&mut self) -> Vec<&mut Column> {
        vec![&mut self.pitch, &mut self.level, &mut self.decay]
    }

    fn is_still(&self, (): &(), [from, to]: &[Clock; 2]) -> bool {
        self.progress(from) == self.progress(to)
    }

    fn is_smooth(&self, (): &(), clocks: &[Clock; 2]) -> bool {
        !passes([self.start, self.start + self.time], clocks)
    }

    fn is_gentle(&self, (): &(), [from, to]: &[Clock; 2]) -> bool {
        self.farthest * f64::from(self.progress(to) - self.progress(from)) < GENTLE_CHANGE
    }

    fn has_run_out(&self, clock: &Clock) -> bool {
        clock.seconds > self.start + self.time + KEPT_APART_SECONDS
    }

    #[inline(always)]
    fn moment<S: Simd>(&self, _: S, (): &(), clock: &Clock) -> f32 {
        self.progress(clock)
    }

    #[inline(always)]
    fn modulate<S: Simd>(&self, &progress: &f32, group: &Group<'_, S>, modulation: &mut Modulation<S>) {
        modulation.octaves += group.load(&self.pitch) * progress;
        modulation.level *= exp2(group.load(&self.level) * progress);
        modulation.decay *= exp2(group.load(&self.decay) * progress);
    }

    #[inline(always)]
    fn bound<S: Simd>(&self, (): &(), clock: &Clock, group: &Group<'_, S>, most: &mut Vector<S>) {
        let level = group.load(&self.level);
        *most *= exp2(level.max(level * self.progress(clock)));
    }
}
