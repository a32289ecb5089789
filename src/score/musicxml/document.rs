//! A MusicXML document, part by part or bar by bar, to the sheet that it describes.

use std::collections::HashMap;

use roxmltree::Node;

use super::part_reader::PartReader;
use super::sheet::{Measure, SheetMusic};
use super::xml::Element;
use super::{limits, signs};
use crate::error::{Error, Result};
use crate::files::Source;
use crate::score::too_many_parts;

/// A bar that misses its signature by less than this has tuplets whose durations were rounded.
const ROUNDING_BEATS: f64 = 0.03;
const LONGEST_NAME: usize = 200;

/// A `<measure>`, and the element that holds one part's music for it. In the usual layout they are the same.
type Content<'a> = (Node<'a, 'a>, Node<'a, 'a>);

pub(super) fn title(root: Node<'_, '_>) -> String {
    let work = root.child("work").and_then(|work| work.child("work-title"));
    let mut titles: Vec<_> = work.into_iter().chain(root.child("movement-title")).map(Element::words).collect();
    titles.retain(|title| !title.is_empty());
    titles.dedup();
    let is_title = |credit: &Node<'_, '_>| credit.all("credit-type").any(|kind| kind.words() == "title");
    let printed = || root.all("credit").find(is_title)?.child("credit-words").map(Element::words);
    let title = Some(titles.join(": ")).filter(|title| !title.is_empty()).or_else(printed);
    title.unwrap_or_default().chars().take(LONGEST_NAME).collect()
}

pub(super) fn read(root: Node<'_, '_>, source: &Source) -> Result<SheetMusic> {
    let parts = contents(root)?;
    let bars = parts.iter().map(|(_, contents)| contents.len()).max().unwrap_or(0);
    if parts.len() > crate::limits::SCORE_PARTS {
        return Err(too_many_parts());
    }
    if bars > limits::PLAYED_BARS {
        return Err(
            Error::invalid(format!("there are more bars than the limit of {}", limits::PLAYED_BARS)).hint("split it")
        );
    }
    let mut sheet = SheetMusic { measures: (0..bars).map(|_| Measure::default()).collect(), parts: Vec::new() };
    let mut notes = 0;
    for (index, (id, contents)) in parts.into_iter().enumerate() {
        let mut reader = PartReader::new(source, part_name(root, id, index));
        for (bar, (measure, content)) in contents.into_iter().enumerate() {
            let shared = &mut sheet.measures[bar];
            shared.number = shared.number.or_else(|| printed_number(measure));
            shared.is_implicit |= measure.attribute("implicit") == Some("yes");
            reader.read(content, &mut sheet.measures, bar)?;
            notes += reader.part.notes[bar].len();
            if notes > crate::limits::SCORE_EVENTS {
                return Err(crate::score::too_many_events());
            }
        }
        sheet.parts.push(reader.part);
    }
    sheet.measures.iter_mut().for_each(settle_length);
    signs::settle_codas(&mut sheet.measures);
    Ok(sheet)
}

/// Each part's id and bars.
fn contents<'a>(root: Node<'a, 'a>) -> Result<Vec<(Option<&'a str>, Vec<Content<'a>>)>> {
    match root.name() {
        "score-partwise" => {
            let bars = |part: Node<'a, 'a>| part.all("measure").map(|measure| (measure, measure)).collect();
            Ok(root.all("part").map(|part| (part.attribute("id"), bars(part))).collect())
        }
        "score-timewise" => {
            let (mut parts, mut places) = (Vec::<(_, Vec<Content<'a>>)>::new(), HashMap::new());
            for (bar, measure) in root.all("measure").enumerate().take(limits::PLAYED_BARS + 1) {
                for part in measure.all("part") {
                    let place = *places.entry(part.attribute("id")).or_insert(parts.len());
                    parts.extend((place == parts.len()).then(|| (part.attribute("id"), Vec::new())));
                    if parts.len() > crate::limits::SCORE_PARTS {
                        return Err(too_many_parts());
                    }
                    // The root holds no notes of its own, so it stands for the bars that a part is left out of.
                    parts[place].1.resize(bar, (root, root));
                    parts[place].1.push((measure, part));
                }
            }
            Ok(parts)
        }
        "opus" => {
            Err(Error::invalid("this is a list of scores (an opus)").hint("name one of the scores that it lists"))
        }
        _ => Err(Error::invalid("this XML is not a MusicXML score").hint(super::EXPORT_HINT)),
    }
}

fn part_name(root: Node<'_, '_>, id: Option<&str>, index: usize) -> String {
    let listed = || root.all("part-list").flat_map(|list| list.all("score-part"));
    let Some(part) = listed().find(|part| part.attribute("id") == id).or_else(|| listed().nth(index)) else {
        return String::new();
    };
    let instrument = part.child("score-instrument").and_then(|instrument| instrument.child("instrument-name"));
    let mut names = part.child("part-name").into_iter().chain(instrument).map(Element::words);
    names.find(|name| !name.is_empty()).unwrap_or_default().chars().take(LONGEST_NAME).collect()
}

/// 12 of "12a", and nothing of "X1", which is how programs name a bar that has no number.
fn printed_number(measure: Node<'_, '_>) -> Option<u32> {
    let leading = |text: &str| text.trim().split(|letter: char| !letter.is_ascii_digit()).next()?.parse().ok();
    measure.attribute("text").and_then(leading).or_else(|| leading(measure.attribute("number")?))
}

fn settle_length(measure: &mut Measure) {
    let Some(metre) = measure.metre else { return };
    let is_empty = measure.beats == 0.0 && !measure.is_implicit;
    if is_empty || (measure.beats - metre.beats).abs() < ROUNDING_BEATS.min(metre.beats / 16.0) {
        measure.beats = metre.beats;
    }
}
