//! Tempo marks to quarter notes a minute.

use roxmltree::Node;

use super::direction::Marking;
use super::notes::value;
use super::sheet::{Measure, TempoMark};
use super::xml::{Element, number};
use crate::score::{INSTANT, TEMPOS};

/// What notation programs play when a score says nothing.
const UNMARKED_BPM: f64 = 120.0;
const WORDS: [(&str, f64); 12] = [
    ("grave", 40.0),
    ("largo", 50.0),
    ("lento", 54.0),
    ("larghetto", 62.0),
    ("adagio", 68.0),
    ("andante", 88.0),
    ("andantino", 94.0),
    ("moderato", 108.0),
    ("allegretto", 116.0),
    ("allegro", 138.0),
    ("vivace", 160.0),
    ("presto", 180.0),
];

pub(super) fn read(direction: &Marking<'_>) -> Option<TempoMark> {
    let sounded = direction.sounds("tempo").and_then(number).filter(|&bpm| bpm > 0.0).map(TempoMark::Bpm);
    let word = || {
        let words = direction.words();
        WORDS.into_iter().find(|(word, _)| words.contains(word)).map(|(word, bpm)| TempoMark::Word(word, bpm))
    };
    sounded.or_else(|| metronome(direction.mark("metronome")?)).or_else(|| typed(&direction.text)).or_else(word)
}

fn metronome(mark: Node<'_, '_>) -> Option<TempoMark> {
    let length = |unit: Node<'_, '_>| {
        let after = || unit.next_siblings().skip(1).filter(Node::is_element);
        value(&unit.words(), after().take_while(|next| next.name() == "beat-unit-dot").count())
    };
    let mut units = mark.all("beat-unit").filter_map(length);
    let tied = mark.all("beat-unit-tied").filter_map(|tied| length(tied.child("beat-unit")?));
    let first = units.next()?;
    match mark.child("per-minute") {
        Some(count) => Some(TempoMark::Bpm((first + tied.sum::<f64>()) * first_figure(&count.words())?)),
        None => Some(TempoMark::Factor(units.next()? / first)),
    }
}

/// A mark typed as text, with a note sign or the letter that stands for one in a music font: `q. = 60`.
fn typed(text: &str) -> Option<TempoMark> {
    let (before, after) = text.split_once('=')?;
    let before = before.trim_end();
    let unit = match before.trim_end_matches(['.', ' ']).rsplit([' ', '(']).next()? {
        "♩" | "q" | "\u{eca5}" | "\u{1d15f}" => "quarter",
        "♪" | "e" | "\u{eca7}" | "\u{1d160}" => "eighth",
        "h" | "\u{eca3}" | "\u{1d15e}" => "half",
        _ => return None,
    };
    Some(TempoMark::Bpm(value(unit, before.ends_with('.').into())? * first_figure(after)?))
}

/// Of "c. 60" or "60-66".
fn first_figure(text: &str) -> Option<f64> {
    let figure = text.trim_start_matches(|letter: char| !letter.is_ascii_digit());
    let figure = figure.split(|letter: char| !letter.is_ascii_digit() && letter != '.' && letter != ',').next()?;
    number(figure.trim_end_matches(['.', ','])).filter(|&figure| figure > 0.0)
}

/// For each bar, `(beat, bpm)` at its start and at each change. A bar has the tempo that holds at its place on the
/// page, so a repeat goes back to the tempo there.
pub(super) fn along_the_page(measures: &[Measure], notices: &mut Vec<String>) -> Vec<Vec<(f64, f64)>> {
    let marks = |bars: usize| measures.iter().take(bars).flat_map(|measure| &measure.tempos).map(|&(_, mark)| mark);
    let has_figures = marks(usize::MAX).any(|mark| matches!(mark, TempoMark::Bpm(_)));
    let after = |bpm: f64, mark: TempoMark| match mark {
        TempoMark::Bpm(new) => Some(new),
        TempoMark::Factor(factor) => Some(bpm * factor),
        TempoMark::Word(_, new) => (!has_figures).then_some(new),
    };
    if let Some(TempoMark::Word(word, bpm)) = marks(usize::MAX).next().filter(|_| !has_figures) {
        notices
            .push(format!("the score has no metronome mark, so its {word} is played at {bpm} quarter notes a minute"));
    }
    // The first mark often stands after the pickup that it is also meant for.
    let has_pickup = measures.first().is_some_and(|first| first.metre.is_some_and(|metre| first.beats < metre.beats));
    let opening = marks(1 + usize::from(has_pickup)).filter(|mark| !matches!(mark, TempoMark::Factor(_)));
    let possible = |bpm: f64| bpm.clamp(*TEMPOS.start(), *TEMPOS.end());
    let mut bpm = possible(opening.filter_map(|mark| after(0.0, mark)).next().unwrap_or(UNMARKED_BPM));
    let steps = |measure: &Measure| {
        let mut marks = measure.tempos.clone();
        marks.sort_by(|a, b| a.0.total_cmp(&b.0));
        // Each part may carry its own copy.
        marks.dedup_by(|a, b| (a.0 - b.0).abs() < INSTANT && a.1 == b.1);
        let mut steps = vec![(0.0, bpm)];
        for (beat, mark) in marks {
            bpm = possible(after(bpm, mark).unwrap_or(bpm));
            steps.push((beat.min(measure.beats), bpm));
        }
        steps
    };
    measures.iter().map(steps).collect()
}
