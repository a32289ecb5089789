//! Files a batch of bells under keys: one key a bell, in order of pitch, whatever pitch the tower is at.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Analysis;
use crate::bell::naming::{self, Peak};
use crate::bell::{self, Mode, Note, units};

/// Two takes of one bell have their strong partials this close. No two castings do.
const SAME_BELL_CENTS: f64 = 4.0;

pub(crate) struct Survey {
    /// Lowest first.
    pub bells: Vec<Filed>,
    /// How far the tower lies from concert pitch: -50 to 50.
    pub cents: f64,
    pub notices: Vec<String>,
}

pub(crate) struct Filed {
    pub note: u8,
    /// The best first.
    pub takes: Vec<Analysis>,
}

impl Filed {
    pub fn best(&self) -> &Analysis {
        &self.takes[0]
    }
}

impl Survey {
    pub fn of(mut analyses: Vec<Analysis>) -> Self {
        analyses.sort_by(|a, b| quality(b).total_cmp(&quality(a)));
        let mut bells: Vec<Filed> = Vec::new();
        for analysis in analyses {
            match bells.iter_mut().find(|bell| is_same_bell(bell.best(), &analysis)) {
                Some(bell) => bell.takes.push(analysis),
                None => bells.push(Filed { note: 0, takes: vec![analysis] }),
            }
        }
        let cents = offset_cents(&bells.iter().map(|bell| bell.best().pitch).collect::<Vec<_>>());
        let place = |bell: &Filed| bell.best().told.map_or(bell.best().pitch - cents / 100.0, |note| note.0.round());
        let certainty = |bell: &Filed| bell.best().told.map_or(bell.best().certainty, |_| f64::INFINITY);
        let places = without_octave_slips(&bells.iter().map(|bell| (place(bell), certainty(bell))).collect::<Vec<_>>());
        let mut placed: Vec<_> = places.into_iter().zip(bells).collect();
        placed.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (places, mut bells): (Vec<f64>, Vec<Filed>) = placed.into_iter().unzip();
        let mut notices = Vec::new();
        for (bell, note) in bells.iter_mut().zip(distinct_notes(&places)) {
            bell.note = note;
            let (best, note) = (bell.best().source(), Note(note.into()));
            for other in bell.takes[1..].iter().map(Analysis::source) {
                notices
                    .push(format!("{other} and {best} are takes of the same bell, {note}; the better is kept: {best}"));
            }
            if (note.0 - place(bell)).abs() > 0.5 {
                let heard = Note(bell.best().pitch);
                notices.push(format!(
                    "{best}: it sounds at {heard}, but is filed under {note} so that each bell has a key"
                ));
            }
        }
        bells.dedup_by_key(|bell| bell.note);
        Self { bells, cents, notices }
    }
}

/// In dB: how far the fit's error lies below the sound, with a bonus for length and a penalty for clipping.
fn quality(take: &Analysis) -> f64 {
    let error = (1.0 - take.fit * take.fit).max(1e-4);
    10.0 * (take.seconds.min(8.0) / error).log10() - if take.clipped { 15.0 } else { 0.0 }
}

fn is_same_bell(a: &Analysis, b: &Analysis) -> bool {
    if let (Some(a), Some(b)) = (a.told, b.told) {
        return a.0.round() == b.0.round();
    }
    // Either mode of a doublet may be the stronger, depending on where the clapper lands.
    let miss = |peak: &Peak, other: &Analysis| {
        // Among hundreds of faint modes, any frequency has one near it.
        let least =
            other.bell.modes.iter().map(Mode::strength).fold(0.0, f64::max) * units::gain(2.0 * (peak.db - 20.0));
        other
            .bell
            .modes
            .iter()
            .filter(|mode| mode.strength() > least)
            .map(|mode| units::cents(mode.hz / peak.hz).abs())
            .fold(f64::MAX, f64::min)
    };
    let misses = |one: &Analysis, other: &Analysis| {
        let peaks = naming::peaks(&one.bell.modes);
        bell::quantile(peaks.iter().take(6).filter(|peak| peak.db > -30.0).map(|peak| miss(peak, other)), 0.6)
            .unwrap_or(0.0)
    };
    let semitones = (a.pitch - b.pitch).abs();
    // Bronze goes flat as it warms, so takes from different days differ in pitch, but not in their intervals.
    semitones < 0.15 && misses(a, b).min(misses(b, a)) < SAME_BELL_CENTS + 100.0 * semitones
}

/// The mean distance from the nearest key, taken round a circle so that +49 and -49 cents agree.
fn offset_cents(pitches: &[f64]) -> f64 {
    let cents = 100.0 * pitches.iter().map(|pitch| Complex64::cis(TAU * pitch)).sum::<Complex64>().arg() / TAU;
    // A tower that is halfway between two keys is taken to be flat, as old ones mostly are.
    if cents > 45.0 && pitches.len() > 1 { cents - 100.0 } else { cents }
}

/// Takes each bell's place and certainty. Where two bells sound alike and the scale has a hole an octave away, the
/// less certain one has been misheard. Left where it is, it would push every bell between off its key.
fn without_octave_slips(bells: &[(f64, f64)]) -> Vec<f64> {
    let mut places: Vec<f64> = bells.iter().map(|bell| bell.0).collect();
    for (index, &(place, certainty)) in bells.iter().enumerate() {
        let is_taken = |wanted: f64| places.iter().any(|other| (other - wanted).abs() < 0.5);
        let is_hole = |&at: &f64| !is_taken(at) && (is_taken(at - 1.0) || is_taken(at + 1.0));
        let has_rival = bells.iter().any(|other| (other.0 - place).abs() < 0.5 && other.1 > certainty);
        places[index] = [place - 12.0, place + 12.0].into_iter().filter(|_| has_rival).find(is_hole).unwrap_or(place);
    }
    places
}

/// Rising whole notes as near as can be to the rising `places`. Runs of crowded bells spread out about their mean.
fn distinct_notes(places: &[f64]) -> Vec<u8> {
    // Each run is the sum of its places less their ranks, and its length.
    let mut runs: Vec<(f64, usize)> = Vec::new();
    let shift = |(sum, count): (f64, usize)| (sum / count as f64).round();
    for (rank, place) in places.iter().enumerate() {
        let mut run = (place - rank as f64, 1);
        while let Some(before) = runs.pop_if(|before| shift(*before) > shift(run)) {
            run = (before.0 + run.0, before.1 + run.1);
        }
        runs.push(run);
    }
    let highest_shift = 128usize.saturating_sub(places.len()) as f64;
    let shifts = runs.into_iter().flat_map(|run| std::iter::repeat_n(shift(run).clamp(0.0, highest_shift), run.1));
    shifts.enumerate().map(|(rank, shift)| (shift + rank as f64).min(127.0) as u8).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn crowded_bells_get_keys_of_their_own_and_the_rest_stay_put() {
        assert_eq!(distinct_notes(&[48.1, 59.6, 60.3, 61.0, 64.4, 65.1, 65.45]), [48, 59, 60, 61, 64, 65, 66]);
    }

    #[test]
    fn a_bell_that_is_heard_an_octave_out_goes_to_the_hole_in_the_scale() {
        let bells = [(59.0, 5.0), (61.0, 5.0), (72.25, 2.0), (72.0, 5.0), (73.0, 1.0)];
        assert_eq!(without_octave_slips(&bells), [59.0, 61.0, 60.25, 72.0, 73.0]);
    }

    #[test]
    fn a_tower_between_two_keys_has_one_offset() {
        assert!((offset_cents(&[59.45, 61.55, 63.48, 64.52]) + 50.0).abs() < 1.0);
    }
}
