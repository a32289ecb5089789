//! Reads repeat signs, endings and jumps. MuseScore and Finale say what a jump means in a `<sound>`; Sibelius and
//! scanners often give only its words and symbols.

use roxmltree::Node;

use super::direction::Marking;
use super::sheet::{Jump, Measure, Repeat, Signs};
use super::xml::{Element, number, whole_numbers};

/// The bar line stands in `measures[index]`, but its signs may be a neighbour's.
pub(super) fn read_barline(barline: Node<'_, '_>, measures: &mut [Measure], index: usize) {
    let (before, after) = match barline.attribute("location") {
        Some("left") => (index.checked_sub(1), index),
        Some("right") => (Some(index), index + 1),
        // Files that do not say mean the side that suits the sign.
        _ => (Some(index), index),
    };
    let repeat = |direction| barline.all("repeat").find(|repeat| repeat.attribute("direction") == Some(direction));
    if let Some(signs) = measures.get_mut(after).map(|measure| &mut measure.signs) {
        signs.starts_repeat |= repeat("forward").is_some();
        signs.bare_codas[0] |= barline.has("coda") || barline.has_attribute("coda");
        if barline.has("segno") || barline.has_attribute("segno") {
            signs.segno = Some(barline.attribute("segno").unwrap_or_default().to_owned());
        }
    }
    if let Some((before, repeat)) = before.zip(repeat("backward")) {
        let times = repeat.attribute("times").and_then(number).map(|times| times as u32);
        let after_jump = repeat.attribute("after-jump") == Some("yes");
        measures[before].signs.ends_repeat.get_or_insert(Repeat { times, after_jump });
    }
    for ending in barline.all("ending") {
        if ending.attribute("type") == Some("start") {
            let numbers =
                Some(whole_numbers(ending.attribute("number").unwrap_or_default())).filter(|it| !it.is_empty());
            measures[index]
                .signs
                .starts_ending
                .get_or_insert(numbers.unwrap_or_else(|| whole_numbers(&ending.words())));
        } else {
            measures[index].signs.stops_ending = true;
        }
    }
}

pub(super) fn read_direction(direction: &Marking<'_>, is_at_bar_start: bool, signs: &mut Signs) {
    let words = direction.words();
    let says =
        |phrases: &[&[&str]]| phrases.iter().any(|phrase| words.windows(phrase.len()).any(|some| some == *phrase));
    let opens_with = |phrases: &[&[&str]]| phrases.iter().any(|phrase| words.starts_with(phrase));
    let named = |attribute| direction.sounds(attribute).map(String::from);
    let unnamed = |is_there: bool| is_there.then(String::new);

    let says_da_capo = opens_with(&[&["d", "c"], &["dc"]]) || says(&[&["da", "capo"]]);
    let is_da_capo = direction.sounds("dacapo").map_or(says_da_capo, |answer| answer == "yes");
    let says_dal_segno = opens_with(&[&["d", "s"], &["ds"]]) || says(&[&["dal", "segno"]]);
    let segno = named("dalsegno").or(unnamed(says_dal_segno && !is_da_capo));
    if is_da_capo || segno.is_some() {
        let known = signs.jump.take().unwrap_or_default();
        signs.jump = Some(Jump {
            segno: segno.map(|name| known.segno.filter(|_| name.is_empty()).unwrap_or(name)),
            al_fine: known.al_fine || says(&[&["fine"]]),
            al_coda: known.al_coda || says(&[&["coda"]]) || direction.mark("coda").is_some(),
            with_repeats: known.with_repeats || says(&[&["con", "rep"], &["con", "ripetizione"], &["with", "repeats"]]),
            times: direction.sounds("time-only").map_or(known.times, whole_numbers),
        });
        return;
    }
    let has_coda_sign = direction.mark("coda").is_some() || direction.text.contains(['\u{1d10c}', '\u{e048}']);
    let says_to_coda =
        opens_with(&[&["to", "coda"], &["al", "coda"], &["alla", "coda"]]) || (has_coda_sign && words == ["to"]);
    let to_coda = named("tocoda").or(unnamed(says_to_coda));
    let coda = named("coda").or(unnamed(words == ["coda"]));
    signs.bare_codas[usize::from(!is_at_bar_start)] |= has_coda_sign && to_coda.is_none() && coda.is_none();
    let has_segno_sign = direction.mark("segno").is_some() || direction.text.contains(['\u{1d10b}', '\u{e047}']);
    let segno = named("segno").or(unnamed(has_segno_sign));
    for (sign, name) in [(&mut signs.to_coda, to_coda), (&mut signs.coda, coda), (&mut signs.segno, segno)] {
        *sign = sign.take().filter(|known| !known.is_empty() || name.is_none()).or(name);
    }
    signs.fine |= direction.sounds("fine").is_some() || words == ["fine"];
    signs.starts_repeat |= direction.sounds("forward-repeat") == Some("yes");
}

/// A coda sign with no words is where to leave if it comes before the last jump, and otherwise where to come to.
pub(super) fn settle_codas(measures: &mut [Measure]) {
    let Some(last_jump) = measures.iter().rposition(|measure| measure.signs.jump.is_some()) else { return };
    for index in 0..measures.len() {
        let [at_start, later] = measures[index].signs.bare_codas;
        let is_explained = measures[index].signs.to_coda.is_some() || measures[index].signs.coda.is_some();
        if is_explained || !(at_start || later) {
            continue;
        }
        if index > last_jump {
            measures[index].signs.coda = Some(String::new());
        } else if index < last_jump || at_start {
            measures[index.saturating_sub((!later).into())].signs.to_coda.get_or_insert_default();
        }
    }
}
