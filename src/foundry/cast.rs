//! Casts a bell for any note: between two listed bells, or beyond the last.

use std::cell::OnceCell;

use super::casting::{Casting, ClusterChange, Profile, Tone};
use super::trend::{Line, Trend, sharpness};
use crate::bell::loudness::loudness;
use crate::bell::{Mode, Model, median, units};

/// The end of the tower that sets its trends.
const BELLS_IN_A_TREND: usize = 12;
/// The largest bells in the world ring for about this long.
const LONGEST_T60: f64 = 180.0;
const SHORTEST_T60: f64 = 0.05;
/// Beyond the last bell, tuning and ratios go on as they were going, but level off within this.
const DRIFT_CENTS: f64 = 30.0;
/// Semitones over which the last bell's own quirks give way to the tower's trend.
const QUIRK_SEMITONES: f64 = 3.0;
/// So many of a bell's strongest unnamed clusters look for their like in its neighbour, this far off.
const MATCHED_CLUSTERS: usize = 8;
const MATCH_CENTS: f64 = 100.0;
const MATCH_DB: f64 = 15.0;

/// The listed bells, lowest first, and what is measured on them once a bell has to be cast.
pub(super) struct Mould<'a> {
    listed: &'a [Casting],
    profiles: OnceCell<Vec<Profile>>,
    ends: [OnceCell<End>; 2],
}

struct End {
    sharpness: Option<Line>,
    partials: [Option<Trend>; 12],
}

impl<'a> Mould<'a> {
    pub fn new(listed: &'a [Casting]) -> Self {
        Self { listed, profiles: OnceCell::new(), ends: Default::default() }
    }

    pub fn cast(&self, note: f64) -> Casting {
        let above = self.listed.partition_point(|casting| casting.bell.note < note);
        let mut casting = match above {
            0 => self.beyond(0, note),
            _ if above == self.listed.len() => self.beyond(above - 1, note),
            _ if note - self.listed[above - 1].bell.note <= self.listed[above].bell.note - note => {
                self.between(above - 1, above, note)
            }
            _ => self.between(above, above - 1, note),
        };
        casting.bell.note = note;
        casting
    }

    fn profiles(&self) -> &[Profile] {
        self.profiles.get_or_init(|| self.listed.iter().map(Casting::profile).collect())
    }

    /// The nearer bell gives the doublets, the phases and the unnamed modes. Each partial moves toward its namesake.
    fn between(&self, nearer: usize, further: usize, note: f64) -> Casting {
        let (near, far) = (&self.profiles()[nearer], &self.profiles()[further]);
        let (model, other) = (&self.listed[nearer], &self.listed[further]);
        let part = (note - near.note) / (far.note - near.note);
        let pitch_hz =
            units::note_hz(note) * units::ratio(near.sharp_cents + part * (far.sharp_cents - near.sharp_cents));
        let shift = pitch_hz / model.pitch_hz();
        let pairs = pair_up(model, other, far);
        let decays: Vec<_> = pairs.iter().flatten().map(|(own, like)| like.log2_t60 - own.log2_t60).collect();
        let t60 = median(decays).map_or(shift.recip(), |octaves| (part * octaves).exp2());
        let (own_loudness, other_loudness) = (loudness(&model.bell), loudness(&other.bell));
        // A silent neighbour says nothing about level.
        let gain = Some((other_loudness / own_loudness).powf(part)).filter(|gain| gain.is_normal()).unwrap_or(1.0);

        let mut casting = model.clone();
        casting.amplify(gain);
        casting.shift_clang(shift);
        casting.forget_given_loops();
        casting.change(|cluster, _| match pairs[cluster] {
            Some((own, like)) => Tone { db: own.db + units::db(gain), ..own }.change_to(own.toward(like, part), shift),
            None => ClusterChange { hz: shift, t60, gain: 1.0 },
        });
        if model.bell.model == Model::Modal && other.bell.model == Model::Modal {
            // The partials of the further bell alone fade in, and are whole halfway there.
            let from_other = |factor: f64| factor.powf(1.0 - part.recip());
            let (hz, gain) = (pitch_hz / other.pitch_hz(), 2.0 * part * from_other(gain));
            borrow_partials(&mut casting, other, ClusterChange { hz, t60: from_other(t60), gain });
        }
        // Partials that are strong in one neighbour only come out weak, so the whole is brought back up.
        let lost = own_loudness * gain / loudness(&casting.bell);
        casting.amplify(if lost.is_normal() { lost.clamp(0.25, 4.0) } else { 1.0 });
        casting
    }

    /// The last bell at another size, and at its own level.
    fn beyond(&self, last: usize, note: f64) -> Casting {
        let (own, end) = (&self.profiles()[last], self.end(note > self.listed[last].bell.note));
        let semitones = note - own.note;
        let settled = (semitones.abs() / QUIRK_SEMITONES).min(1.0);
        let quirk = |value: f64, line: Line, most: f64| settled * (line.at(own.note) - value).clamp(-most, most);
        let drift = |cents: f64, line: Line| {
            quirk(cents, line, 2.0 * DRIFT_CENTS) + DRIFT_CENTS * (line.slope * semitones / DRIFT_CENTS).tanh()
        };
        let shift = units::ratio(100.0 * semitones + end.sharpness.map_or(0.0, |line| drift(own.sharp_cents, line)));
        let slopes = end.partials.iter().flatten().map(|trend| trend.log2_t60.slope);
        let t60 = median(slopes).map_or(shift.recip(), |slope| (slope * semitones).exp2());

        let mut casting = self.listed[last].clone();
        // One bound for the whole bell keeps the hum ringing longer than the partials above it.
        let longest = casting.leads().map(|lead| lead.t60).fold(0.0, f64::max);
        let bounded = |t60: f64| t60.clamp((SHORTEST_T60 / longest).min(1.0), (LONGEST_T60 / longest).max(1.0));
        casting.shift_clang(shift);
        casting.change(|_, lead| {
            match lead.partial.and_then(|name| own.partials[name as usize].zip(end.partials[name as usize])) {
                Some((tone, trend)) => {
                    let octaves = quirk(tone.log2_t60, trend.log2_t60, 1.0) + trend.log2_t60.slope * semitones;
                    let hz = shift * units::ratio(drift(tone.cents, trend.cents));
                    ClusterChange { hz, t60: bounded(octaves.exp2()), gain: 1.0 }
                }
                None => ClusterChange { hz: shift, t60: bounded(t60), gain: 1.0 },
            }
        });
        casting
    }

    fn end(&self, top: bool) -> &End {
        self.ends[usize::from(top)].get_or_init(|| {
            let (all, count) = (self.profiles(), BELLS_IN_A_TREND.min(self.listed.len()));
            let bells = if top { &all[all.len() - count..] } else { &all[..count] };
            End { sharpness: sharpness(bells, 1.0), partials: std::array::from_fn(|name| Trend::of(bells, name, 1.0)) }
        })
    }
}

/// For each cluster of `model`, its tone and that of its like in `other`: by name, or else by ratio to the pitch.
fn pair_up(model: &Casting, other: &Casting, profile: &Profile) -> Vec<Option<(Tone, Tone)>> {
    let pitch_hz = model.pitch_hz();
    let named = model.leads().enumerate().map(|(cluster, lead)| {
        let like = profile.partials[lead.partial? as usize]?;
        Some((model.tone(cluster, pitch_hz)?, like))
    });
    let mut pairs: Vec<_> = named.collect();
    let mut free = strongest_unshared(other, model);
    for (cluster, own) in strongest_unshared(model, other) {
        let apart = |like: &Tone| (like.cents - own.cents).abs();
        let alike = free
            .iter()
            .enumerate()
            .filter(|(_, (_, like))| apart(like) < MATCH_CENTS && (like.db - own.db).abs() < MATCH_DB);
        if let Some((index, _)) = alike.min_by(|a, b| apart(&a.1.1).total_cmp(&apart(&b.1.1))) {
            pairs[cluster] = Some((own, free.remove(index).1));
        }
    }
    pairs
}

/// The strongest clusters of `casting` that have no namesake in `other`.
fn strongest_unshared(casting: &Casting, other: &Casting) -> Vec<(usize, Tone)> {
    let mut leads: Vec<_> = casting.leads().enumerate().collect();
    leads.retain(|(_, lead)| lead.partial.is_none_or(|name| other.bell.partial(name).is_none()));
    leads.sort_by(|a, b| b.1.strength().total_cmp(&a.1.strength()));
    let pitch_hz = casting.pitch_hz();
    let tone = |&(cluster, _): &(usize, _)| Some((cluster, casting.tone(cluster, pitch_hz)?));
    leads.iter().take(MATCHED_CLUSTERS).filter_map(tone).collect()
}

/// Adds the named partials that only `other` has, unless `casting` has as strong a mode there already.
fn borrow_partials(casting: &mut Casting, other: &Casting, change: ClusterChange) {
    for (cluster, lead) in other.leads().enumerate() {
        let Some(name) = lead.partial.filter(|&name| casting.bell.partial(name).is_none()) else { continue };
        let moved = change.apply(*lead);
        let stands_in = |own: &Mode| {
            units::cents(own.hz / moved.hz).abs() < MATCH_CENTS / 2.0 && units::db(own.gain / moved.gain) > -MATCH_DB
        };
        let rival = casting.leads().position(|own| own.partial.is_none() && stands_in(own));
        match rival {
            Some(own) => casting.name_cluster(own, name),
            None => casting.add_cluster(other.modes_of(cluster).into_iter().map(|mode| change.apply(mode))),
        }
    }
}
