//! Every bell in one recording: a single strike, a toll, or a whole tower.

use std::path::Path;

use rayon::prelude::*;

use super::recording::Recording;
use super::sorting::{self, Heard};
use super::take::{self, Take};
use super::toll::Toll;
use super::{Analysis, AnalysisOptions, BellKind, peeling, strikes};
use crate::error::{Error, Result};
use crate::files::Audio;
use crate::limits;

/// A bell that rings alone for less than this cannot be parted from the next.
const SHORTEST_ALONE_SECONDS: f64 = 0.3;
/// With two other strikes this near, it is in a run.
const RUN_SECONDS: f64 = 0.85;
/// Among the bells, sounds with less than this share of the strongest's power must prove that they are bells.
const MAIN: f64 = 0.1;
const MOST_BELLS: usize = 160;

/// What a recording holds.
pub(crate) struct Bells {
    /// In the order in which they are first struck. The takes are for pictures and resynthesis.
    pub found: Vec<(Analysis, Option<Take>)>,
    /// About the file, not about one of its bells.
    pub notices: Vec<String>,
}

/// Analyses each bell in a sound file, or with a note from the user, the first. Takes come back with `keep_takes`.
pub(crate) fn analyze(file: &Path, options: AnalysisOptions, keep_takes: bool) -> Result<Bells> {
    let recording = Recording::new(Audio::read(file, limits::RECORDING_SECONDS)?);
    recording
        .and_then(|recording| Bells::of(&recording, file, options, keep_takes))
        .map_err(|error| error.in_file(file))
}

impl Bells {
    fn of(recording: &Recording, file: &Path, options: AnalysisOptions, keep_takes: bool) -> Result<Self> {
        let (mut heard, mut notices) = (sorting::by_bell(&strikes::find(recording), recording.rate), Vec::new());
        let strongest = heard.iter().map(|bell| bell.power).fold(0.0, f64::max);
        let is_main = |bell: &Heard| bell.power > MAIN * strongest;
        let is_crowded = |bell: &mut Heard| {
            let alone = bell.tolled.iter().chain([&bell.struck]).map(|ringing| ringing.len()).max().unwrap_or(0);
            bell.struck.end < recording.frames() && recording.seconds(alone) < SHORTEST_ALONE_SECONDS
        };
        let crowded: Vec<Heard> = heard.extract_if(.., is_crowded).filter(is_main).collect();
        if let Some(first) = crowded.first() {
            let onsets: Vec<usize> = crowded.iter().flat_map(|bell| bell.onsets.iter().copied()).collect();
            let count = onsets.len();
            let all: Vec<usize> = heard.iter().flat_map(|bell| &bell.onsets).chain(&onsets).copied().collect();
            // In a quick run a bell may seem to ring on, because it is the last or the next was hidden by the din.
            // One sound beside it may be its own clapper.
            let is_in_a_run = |bell: &Heard| {
                let within = |others: &[usize], seconds: f64| {
                    let is_near = |onset: usize| recording.seconds(onset.abs_diff(bell.struck.start)) < seconds;
                    others.iter().filter(|&&onset| is_near(onset) && !bell.onsets.contains(&onset)).count()
                };
                within(&all, RUN_SECONDS) > 1 && within(&onsets, 2.0 * RUN_SECONDS) > 0
            };
            heard.retain(|bell| !is_in_a_run(bell));
            let which = if count == 1 { "the strike".to_owned() } else { format!("{count} strikes, the first") };
            let overlap = format!(
                "bells overlap too much to separate: the next comes too soon after {which} at {:.2} s",
                recording.seconds(first.onsets[0])
            );
            if !heard.iter().any(is_main) {
                return Err(Error::invalid(overlap).hint("let each bell ring alone for two seconds or more"));
            }
            notices.push(overlap + "; let each bell ring alone for two seconds or more");
        }
        if options.note.is_some() && heard.iter().filter(|bell| is_main(bell)).count() > 1 {
            notices.push(
                "there is a second strike, of another bell; with --note only the first bell is analysed".to_owned(),
            );
        }
        if options.note.is_some() {
            heard = heard.into_iter().filter(is_main).take(1).collect();
        }
        if heard.len() > MOST_BELLS {
            notices.push(format!("only the first {MOST_BELLS} sounds are analysed; split the recording"));
            heard.truncate(MOST_BELLS);
        }

        let analyze = |bell: &Heard| {
            let (mut take, toll) = cut(recording, bell)?;
            let mut analysis = Analysis::of(&mut take, toll.as_ref(), file, options)?;
            analysis.strikes = bell.onsets.iter().map(|&onset| recording.seconds(onset)).collect();
            Ok((analysis, keep_takes.then_some(take)))
        };
        let outcomes: Vec<Result<_>> = heard.par_iter().with_max_len(1).map(analyze).collect();
        let (mut found, mut failure) = (Vec::new(), None);
        for (bell, outcome) in heard.iter().zip(outcomes) {
            match outcome {
                Ok(outcome) => found.push((bell, outcome)),
                Err(error) => drop(failure.get_or_insert(error)),
            }
        }
        // Voices, birds, doors and the rattle of the action are found along with the bells.
        let best = found.iter().map(|(bell, (analysis, _))| bell.power * analysis.fit.powi(4)).fold(0.0, f64::max);
        let has_church = found.iter().any(|(_, (analysis, _))| analysis.kind == BellKind::Church);
        found.retain(|(bell, (analysis, _))| {
            let least_fit = if analysis.kind == BellKind::Other && has_church {
                0.9
            } else if is_main(bell) {
                0.6
            } else {
                0.8
            };
            bell.power * analysis.fit.powi(4) == best || (analysis.fit > least_fit && analysis.rings_on())
        });
        let mut found: Vec<(Analysis, Option<Take>)> = found.into_iter().map(|(_, outcome)| outcome).collect();
        let is_lost = |bell: &&Heard| {
            is_main(bell) && found.iter().all(|(analysis, _)| analysis.strikes[0] != recording.seconds(bell.onsets[0]))
        };
        notices.extend(heard.iter().filter(is_lost).map(|bell| passed_over(recording.seconds(bell.onsets[0]))));
        let is_shared = found.len() > 1;
        for (analysis, _) in &mut found {
            analysis.shares_its_file = is_shared;
            analysis.notices.extend(repeats(&analysis.strikes));
        }
        let (first, _) = found.first_mut().ok_or_else(|| failure.unwrap_or_else(take::no_bell))?;
        notices.splice(0..0, recording.notices.iter().cloned());
        if !is_shared {
            first.notices.append(&mut notices);
        }
        Ok(Self { found, notices })
    }
}

fn cut(recording: &Recording, bell: &Heard) -> Result<(Take, Option<Toll>)> {
    let is_toll = !bell.tolled.is_empty() && bell.struck == bell.toll[0];
    let Some((alone, ringing)) = is_toll.then(|| peeling::first_strike(recording, &bell.toll)).flatten() else {
        return Ok((Take::cut(recording, &bell.struck, bell.undisturbed_since)?, Toll::cut(recording, bell)));
    };
    let mut take =
        Take::cut(&alone, &ringing, (ringing.start + bell.undisturbed_since).saturating_sub(bell.struck.start))?;
    take.onset = bell.struck.start;
    Ok((take, None))
}

fn passed_over(onset: f64) -> String {
    format!(
        "the loud sound at {onset:.2} s is passed over: it is no bell, or it and others overlap too much to separate"
    )
}

fn repeats(onsets: &[f64]) -> Option<String> {
    let second = onsets.get(1)?;
    Some(format!("its {} strikes are taken together; the second strike is at {second:.2} s", onsets.len()))
}
