//! Files each listed bell under a note, and makes an instrument of them.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::listed::{Listed, made_up};
use crate::analysis::name_by_pattern;
use crate::bell::loudness::peak;
use crate::bell::{Bell, Note, Partial, strongest, units};
use crate::error::{Error, Result};
use crate::instrument::write;
use crate::limits;

/// A peak this far over full scale means that the amplitudes are on some other scale, such as dB SPL or a raw spectrum.
const FOREIGN_PEAK: f64 = 8.0;
const USUAL_PEAK: f64 = 0.25;

pub(crate) struct Imported {
    /// Lowest note first.
    pub bells: Vec<Bell>,
    pub notices: Vec<String>,
    /// TOML that puts the bells on the keys that the table gave.
    keyboard: String,
    /// Says which values the table did not give.
    estimates: Option<String>,
}

impl Imported {
    pub fn to_toml(&self, name: &str, comment: &str) -> Result<String> {
        let estimates = self.estimates.as_ref().map_or(String::new(), |estimates| format!("\nNote: {estimates}."));
        let text = write::to_toml(name, &format!("{comment}{estimates}"), &self.keyboard, &self.bells);
        if text.len() as u64 > limits::TEXT_FILE_BYTES {
            let message = format!("the instrument would pass the limit of {} MiB", limits::TEXT_FILE_BYTES >> 20);
            return Err(Error::invalid(message).hint("import fewer bells, or only the strongest modes"));
        }
        crate::schema::refuse_bulky(&text).map(|()| text)
    }
}

pub(super) fn file(mut listed: Vec<Listed>, notes: &[f64], mut notices: Vec<String>) -> Result<Imported> {
    if !notes.is_empty() && notes.len() != listed.len() {
        let message = format!("there are {} bells, but --note gives {}", listed.len(), notes.len());
        return Err(Error::invalid(message).hint("give one note for each bell, in order, as in --note C5,D5"));
    }
    listed.iter_mut().zip(notes).for_each(|(bell, &note)| (bell.note, bell.key) = (Some(note), None));
    let pitches = listed.iter_mut().map(pitch).collect::<Result<Vec<_>>>()?;
    let sharpness = shared_sharpness(&pitches);
    let mut filed = Vec::new();
    let mut by_ear = Vec::new();
    for (bell, pitch) in listed.into_iter().zip(pitches) {
        let note = match pitch {
            GivenPitch::Given(note) => note,
            GivenPitch::Heard(note) => (note - sharpness).round(),
        };
        if matches!(pitch, GivenPitch::Heard(_)) {
            by_ear.push((bell.place.clone(), Note(note).to_string()));
        }
        match note {
            note if (0.0..=127.0).contains(&note) => filed.push((note, bell)),
            note => {
                notices.push(format!("{}: the note {note} is beyond 0 to 127, so its bell is left out", bell.place))
            }
        }
    }
    if let Some((place, _)) = by_ear.first() {
        let notes = by_ear.iter().map(|(_, note)| note.as_str()).collect::<Vec<_>>().join(", ");
        notices.push(format!("{place}: filed under {notes} by the partials; --note gives other notes"));
    }
    filed.sort_by(|a, b| a.0.total_cmp(&b.0));
    // Two keys may ring one bell.
    filed.dedup_by(|a, b| a.0 == b.0 && a.1.key != b.1.key && a.1.modes == b.1.modes);
    if let Some([(note, first), (_, second)]) = filed.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        let error = Error::invalid(format!("this bell and the one at {} are both {}", first.place, Note(*note)));
        return Err(error.placed(&second.place, None).hint("leave one out, or give each its note with --note"));
    }
    if filed.is_empty() {
        return Err(
            Error::invalid("no bell has a note from 0 to 127").hint("check the notes, or give them with --note")
        );
    }
    let keyboard = keyboard(&filed).unwrap_or_default();
    let estimates = made_up(&filed.iter().map(|(_, bell)| bell).collect::<Vec<_>>());
    notices.extend(estimates.clone());
    let mut bells: Vec<_> =
        filed.iter().map(|(note, bell)| Bell::new(*note, bell.modes(units::note_hz(*note)))).collect();
    notices.extend(rescale(&mut bells));
    Ok(Imported { bells, notices, keyboard, estimates })
}

#[derive(Clone, Copy)]
enum GivenPitch {
    Given(f64),
    /// From the partials, and not yet rounded to a note.
    Heard(f64),
}

/// The table's own word, else a note in its title or name that agrees with the sound, else the sound's.
fn pitch(bell: &mut Listed) -> Result<GivenPitch> {
    let labelled = || bell.labels.iter().flat_map(|label| notes_in(label));
    let unknown = |message: &str| Error::invalid(message).placed(&bell.place, None).hint("add --note C5 or the like");
    if bell.in_ratios {
        let note =
            bell.note.or_else(|| labelled().next()).ok_or_else(|| unknown("ratios need a note to be ratios to"))?;
        bell.modes.iter_mut().for_each(|mode| mode.hz = (mode.hz * units::note_hz(note)).clamp(0.1, 1e6));
        return Ok(GivenPitch::Given(note));
    }
    // A name such as b2.csv may be only a number in a series.
    let rings_near = |hz: f64| bell.modes.iter().any(|mode| units::cents(mode.hz / hz).abs() < 150.0);
    let agrees = |note: &f64| [0.5, 1.0, 2.0].iter().any(|ratio| rings_near(ratio * units::note_hz(*note)));
    if let Some(note) = bell.note.or_else(|| labelled().find(agrees)) {
        return Ok(GivenPitch::Given(note));
    }
    let mut modes = bell.rough_modes();
    let by_name = |partial: &Partial| {
        Some(strongest(modes.iter().filter(|mode| mode.partial == Some(*partial)))?.hz / partial.ideal_ratio())
    };
    let named_hz = [Partial::Nominal, Partial::Prime].iter().chain(&Partial::ALL).find_map(by_name);
    let heard_hz = named_hz.or_else(|| name_by_pattern(&mut modes));
    let hz = heard_hz.or(strongest(&modes).map(|mode| mode.hz)).ok_or_else(|| unknown("the bell has no pitch"))?;
    bell.modes.iter_mut().zip(modes).for_each(|(listed, named)| listed.partial = named.partial);
    Ok(GivenPitch::Heard(units::hz_note(hz)))
}

/// A ring that lies between two keys would have some bells rounded up and others down, and so change its scale. This is
/// how sharp the bells are together, in semitones, if they agree on it.
fn shared_sharpness(pitches: &[GivenPitch]) -> f64 {
    const AGREEMENT: f64 = 0.5;
    let heard =
        |pitch: &GivenPitch| if let GivenPitch::Heard(note) = *pitch { Some(Complex64::cis(TAU * note)) } else { None };
    let turns: Vec<_> = pitches.iter().filter_map(heard).collect();
    let mean = turns.iter().sum::<Complex64>() / turns.len().max(1) as f64;
    if turns.len() > 2 && mean.norm() > AGREEMENT { mean.arg() / TAU } else { 0.0 }
}

/// Note names among the words of a title or a file's name, where C#4 may be spelt Cs4.
fn notes_in(label: &str) -> impl Iterator<Item = f64> {
    let words = label.split(|c: char| !c.is_alphanumeric() && !"#♯♭".contains(c));
    let named = words
        .filter(|word| word.starts_with(char::is_alphabetic) && word.chars().filter(char::is_ascii_digit).count() == 1);
    named.filter_map(|word| word.replacen(['s', 'S'], "#", 1).parse::<Note>().ok()).map(|note| note.0)
}

/// Where every bell has a key, and the keys go by equal steps, the instrument keeps them.
fn keyboard(filed: &[(f64, Listed)]) -> Option<String> {
    let keys = filed.iter().map(|(note, bell)| Some((f64::from(bell.key?), *note))).collect::<Option<Vec<_>>>()?;
    let (&(low, lowest_note), &(high, highest_note)) = (keys.first()?, keys.last()?);
    let edo = if high > low { (12.0 * (high - low) / (highest_note - lowest_note)).round() } else { 12.0 };
    let untransposed = |key: f64| 69.0 + (key - 69.0) * 12.0 / edo;
    let transpose = (lowest_note - untransposed(low)).round() + 0.0;
    let slack = if edo == 12.0 { 0.45 } else { 0.001 };
    let fits = keys.iter().all(|&(key, note)| (untransposed(key) + transpose - note).abs() < slack);
    let mut text = format!("[keyboard]\nlow = {low}\nhigh = {high}\ntranspose = {transpose}\n");
    if edo != 12.0 {
        text += &format!("\n[tuning]\nedo = {edo}\n");
    }
    // Keys that only repeat the notes say nothing, and the keyboard stays free to reach beyond them.
    let says_something = transpose != 0.0 || edo != 12.0;
    (fits && says_something && (1.0..=1200.0).contains(&edo) && transpose.abs() <= 96.0).then_some(text)
}

fn rescale(bells: &mut [Bell]) -> Option<String> {
    let largest_gain = bells.iter().flat_map(|bell| &bell.modes).map(|mode| mode.gain).fold(0.0, f64::max);
    let loudest = bells.iter().map(peak).fold(largest_gain / 100.0, f64::max);
    if loudest <= FOREIGN_PEAK {
        let over_db = units::db(loudest);
        let cure = format!("for room, put db = {:.0} under [foundry]", units::db(USUAL_PEAK) - over_db);
        return (loudest > 1.0).then(|| format!("the loudest bell peaks {over_db:.0} dB over full scale; {cure}"));
    }
    for mode in bells.iter_mut().flat_map(|bell| &mut bell.modes) {
        mode.gain = write::to_digits(mode.gain * USUAL_PEAK / loudest, 6);
    }
    Some(format!(
        "the amplitudes are far over full scale, so all are lowered by {:.0} dB",
        units::db(loudest / USUAL_PEAK)
    ))
}
