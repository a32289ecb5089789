//! Sheet music in MusicXML.
//!
//! The [`document`] is read into a [`sheet`], which is the music as printed. The [`route`] follows its repeats and
//! jumps, and [`strikes`] plays each part along that route.

mod archive;
mod direction;
mod document;
mod dynamics;
mod limits;
mod notes;
mod part_reader;
mod repeats;
mod route;
mod sheet;
mod signs;
mod staves;
mod strikes;
mod tempo;
mod xml;

use std::path::Path;

use self::sheet::{Measure, SheetMusic, WrittenPart};
pub(super) use self::staves::Staff;
use self::strikes::PlayedBars;
use super::{Bar, Bars, INSTANT, Metre, Part, Score, TempoMap};
use crate::error::{Error, Result, counted};
use crate::files::{Source, shown};

const EXPORT_HINT: &str = "export the piece from your notation program as MusicXML";
/// MIDI's drum channel, from 0, which a config may have given away.
const DRUM_CHANNEL: u8 = 9;

/// Whether a file is MusicXML, or is named as if it were. No TOML starts as XML or a zip archive does.
pub(crate) fn is_musicxml(name: &Path, bytes: &[u8]) -> bool {
    let named = |extension: &str| name.extension().is_some_and(|its_own| its_own.eq_ignore_ascii_case(extension));
    let is_filler = |byte: &&u8| byte.is_ascii_whitespace() || [0, 0xef, 0xbb, 0xbf, 0xfe, 0xff].contains(byte);
    let is_xml = bytes.iter().find(|byte| !is_filler(byte)) == Some(&b'<');
    is_xml
        || bytes.starts_with(archive::MARK)
        || (["musicxml", "xml", "mxl"].into_iter().any(named) && !bytes.starts_with(b"MThd"))
}

pub(crate) fn read(name: &Path, bytes: &[u8]) -> Result<Score> {
    read_score(name, bytes).map_err(|error| error.in_file(shown(name)))
}

fn read_score(name: &Path, bytes: &[u8]) -> Result<Score> {
    let source =
        if bytes.starts_with(archive::MARK) { archive::unpack(name, bytes)? } else { Source::decode(name, bytes) };
    let mut notices = Vec::new();
    let source = xml::tidy(source, &mut notices)?;
    let document = xml::parse(&source)?;
    let sheet = document::read(document.root_element(), &source)?;
    if sheet.measures.is_empty() {
        return Err(Error::invalid("the score has no bars").hint(EXPORT_HINT));
    }
    notices.extend(sheet.parts.iter().enumerate().flat_map(|(index, part)| losses(index, part)));
    Ok(Score { title: document::title(document.root_element()), ..perform(&sheet, notices)? })
}

fn perform(SheetMusic { measures, parts }: &SheetMusic, mut notices: Vec<String>) -> Result<Score> {
    let order = route::order(measures, &mut notices)?;
    let (starts, beats) = starts_of(order.iter().map(|&bar| &measures[bar]));
    if beats > crate::limits::SCORE_BEATS {
        let message = format!("the score is longer than the limit of {} beats", crate::limits::SCORE_BEATS);
        return Err(Error::invalid(message).hint("use fewer repeats, or split it"));
    }
    let played: Vec<(usize, f64)> = order.into_iter().zip(starts).collect();
    let tempo = tempo_map(&played, &tempo::along_the_page(measures, &mut notices))?;
    let mut score = Score { bars: bars(measures, &played), beats, notices, ..Score::default() };
    let performance = PlayedBars { bars: &played, page_starts: &starts_of(measures.iter()).0, tempo: &tempo };
    let channels = (0..16).filter(|&channel| channel != DRUM_CHANNEL).cycle();
    let mut room = crate::limits::SCORE_EVENTS;
    for (part, channel) in parts.iter().zip(channels) {
        let strikes = strikes::of(part, channel, &performance, &mut room)?;
        score.staves.extend(staves::of_part(score.parts.len(), &strikes));
        // A chord's later notes may outlast the last bar.
        score.beats = strikes.last().map_or(score.beats, |(_, cue)| score.beats.max(cue.beat + cue.held.min(0.01)));
        let cues = strikes.into_iter().map(|(_, cue)| cue).collect();
        score.parts.push(Part { name: part.name.clone(), cues, ..Part::default() });
    }
    Ok(Score { tempo, ..score })
}

/// Where each of these bars starts, and where the last ends.
fn starts_of<'a>(measures: impl Iterator<Item = &'a Measure>) -> (Vec<f64>, f64) {
    let mut end = 0.0;
    let mut advance = |beats: f64| {
        let start = end;
        end += beats;
        start
    };
    (measures.map(|measure| advance(measure.beats)).collect(), end)
}

fn tempo_map(played: &[(usize, f64)], tempos: &[Vec<(f64, f64)>]) -> Result<TempoMap> {
    if played.iter().map(|&(bar, _)| tempos[bar].len()).sum::<usize>() > crate::limits::SCORE_EVENTS {
        return Err(super::too_many_events());
    }
    let steps = played.iter().flat_map(|&(bar, start)| tempos[bar].iter().map(move |&(beat, bpm)| (start + beat, bpm)));
    let mut steps: Vec<_> = steps.collect();
    steps.dedup_by(|later, earlier| later.1 == earlier.1);
    Ok(TempoMap::steps(steps))
}

fn bars(measures: &[Measure], played: &[(usize, f64)]) -> Bars {
    let mut last_number = 0;
    let mut number = |measure: &Measure| {
        last_number = measure.number.unwrap_or(last_number);
        last_number
    };
    let numbers: Vec<u32> = measures.iter().map(&mut number).collect();
    let bar = |&(index, start): &(usize, f64)| {
        let Measure { beats, metre, is_implicit, .. } = measures[index];
        let full = metre.map_or(beats, |metre| metre.beats.max(beats));
        let completes_last = index > 0 && (measures[index - 1].beats + beats - full).abs() < INSTANT;
        let missing = if index == 0 || is_implicit || completes_last { full - beats } else { 0.0 };
        let metre = Metre { beats: full, click: metre.map_or(1.0, |metre| metre.click) };
        Bar { start, number: numbers[index], metre, missing }
    };
    Bars::new(played.iter().filter(|&&(index, _)| measures[index].beats > INSTANT).map(bar).collect())
}

/// Tells of a part's notes that cannot be played as they are written.
fn losses(index: usize, part: &WrittenPart) -> Vec<String> {
    let name = if part.name.is_empty() {
        format!("part {}", index + 1)
    } else {
        format!("part {} ({})", index + 1, part.name)
    };
    if part.unpitched > 0 && part.notes.iter().all(Vec::is_empty) {
        return vec![format!("{name} is unpitched, and is skipped")];
    }
    let losses = [
        (part.unpitched, "skipping", "unpitched note", ""),
        (part.between_keys, "playing", "note", " between two keys on the nearest key"),
        (part.off_keyboard, "skipping", "note", " beyond the keyboard"),
    ];
    let told = losses.into_iter().filter(|loss| loss.0 > 0);
    told.map(|(count, action, what, rest)| format!("{name}: {action} {}{rest}", counted(count, what))).collect()
}
