//! What a `<note>` says: its pitch, its ties and its marks. Also where grace notes fall.

use roxmltree::Node;

use super::dynamics;
use super::sheet::{Arpeggio, Tremolo, TremoloRole, WrittenNote};
use super::xml::{Element, number};

/// A demisemiquaver.
const GRACE_BEATS: f64 = 0.125;
const ACCENT: f64 = 1.15;
const STRONG_ACCENT: f64 = 1.3;
const VALUES: &str = "maxima long breve whole half quarter eighth 16th 32nd 64th 128th 256th 512th 1024th";

/// The quarter notes in a note value such as `eighth`, with its dots.
pub(super) fn value(name: &str, dots: usize) -> Option<f64> {
    let plain = 32.0 * 0.5f64.powi(VALUES.split(' ').position(|value| value == name)? as i32);
    Some(plain * (2.0 - 0.5f64.powi(dots.min(8) as i32)))
}

/// How many notes are played in the time of one.
fn tuplet(note: Node<'_, '_>) -> f64 {
    let ratio = note
        .child("time-modification")
        .and_then(|it| Some(it.number_in("actual-notes")? / it.number_in("normal-notes")?));
    ratio.filter(|ratio| (1e-3..1e3).contains(ratio)).unwrap_or(1.0)
}

/// For a note that gives no duration.
pub(super) fn printed_length(note: Node<'_, '_>) -> Option<f64> {
    Some(value(&note.child("type")?.words(), note.all("dot").count())? / tuplet(note))
}

/// The key of its letter, and the semitones that it is altered by.
pub(super) fn pitch(pitch: Node<'_, '_>) -> Option<(f64, f64)> {
    let (letter, _) = crate::bell::Note::pitch_class(&pitch.child("step")?.words())?;
    Some((f64::from(letter) + 12.0 * (pitch.number_in("octave")? + 1.0), pitch.number_in("alter").unwrap_or(0.0)))
}

pub(super) fn read(note: Node<'_, '_>, beat: f64, length: f64, key: u8, staff: u8) -> WrittenNote {
    let marks: Vec<_> = note.all("notations").flat_map(|notations| notations.descendants()).collect();
    let mark = |name: &str| marks.iter().copied().find(|mark| mark.name() == name);
    // <tie> is the sound and <tied> the print, and some programs write only one of them.
    let ties = || note.all("tie").chain(marks.iter().copied().filter(|mark| mark.name() == "tied"));
    let has_tie = |kind: &str| ties().any(|tie| tie.attribute("type") == Some(kind));
    let arpeggio = mark("arpeggiate").map(|it| Arpeggio {
        number: it.attribute("number").and_then(number).unwrap_or(1.0) as u8,
        is_down: it.attribute("direction") == Some("down"),
    });
    let own_mark = mark("dynamics").and_then(dynamics::struck_velocity);
    WrittenNote {
        beat,
        length,
        delay: 0.0,
        key,
        staff,
        voice: note.number_in("voice").unwrap_or(1.0) as u16,
        is_grace: note.has("grace"),
        starts_tie: has_tie("start") && !has_tie("let-ring"),
        stops_tie: has_tie("stop"),
        velocity: note.attribute("dynamics").and_then(dynamics::of_percent).or(own_mark),
        accent: mark("strong-accent").map(|_| STRONG_ACCENT).or(mark("accent").map(|_| ACCENT)).unwrap_or(1.0),
        arpeggio,
        tremolo: mark("tremolo").filter(|_| length > 0.0).map(|mark| tremolo(mark, note)),
    }
}

fn tremolo(mark: Node<'_, '_>, note: Node<'_, '_>) -> Tremolo {
    let role = match mark.attribute("type") {
        Some("start") => TremoloRole::First,
        Some("stop") => TremoloRole::Second,
        _ => TremoloRole::Alone,
    };
    // Each of two notes is printed as long as both, which the file gives as a tuplet of 2 in 1.
    let tuplet = tuplet(note);
    let tuplet = if role != TremoloRole::Alone && tuplet >= 2.0 { tuplet / 2.0 } else { tuplet };
    // Each slash halves the value, as the note's own flags have already.
    let flagged = note.child("type").and_then(|name| value(&name.words(), 0)).unwrap_or(1.0).min(1.0);
    let slashes = number(&mark.words()).filter(|&count| count >= 1.0 && mark.attribute("type") != Some("unmeasured"));
    Tremolo { stroke: slashes.map(|count| flagged * 0.5f64.powf(count.min(8.0)) / tuplet), role }
}

/// Programs put a chord's tremolo or accent on just one of its notes. The last of `chord` is new.
pub(super) fn share_marks(chord: &mut [WrittenNote]) {
    let (Some(&first), Some(&last)) = (chord.first(), chord.last()) else { return };
    let is_news = (last.tremolo.is_some() && first.tremolo.is_none()) || last.accent > first.accent;
    let from = if is_news { 0 } else { chord.len() - 1 };
    for note in &mut chord[from..] {
        note.tremolo = note.tremolo.or(first.tremolo).or(last.tremolo);
        note.accent = first.accent.max(last.accent);
    }
}

/// A grace note or chord.
pub(super) struct Grace {
    pub notes: Vec<WrittenNote>,
    /// The share that it takes of the note before it or after it, where the file says.
    of_previous: Option<f64>,
    of_following: Option<f64>,
}

impl Grace {
    pub fn new(grace: Node<'_, '_>, notes: Vec<WrittenNote>) -> Self {
        let share = |name| grace.attribute(name).and_then(number).filter(|&percent| percent > 0.0).map(|it| it / 100.0);
        Self { notes, of_previous: share("steal-time-previous"), of_following: share("steal-time-following") }
    }
}

/// Grace notes come just before the beat, so that their main note keeps its time. They come on the beat where the file
/// says so, or where the piece starts with them. The lengths are those of the notes on either side, if there are any.
/// Returns the notes, and how long they delay the main one.
pub(super) fn place_graces(graces: Vec<Grace>, previous: Option<f64>, main: Option<f64>) -> (Vec<WrittenNote>, f64) {
    let first_on_beat = match (previous, main) {
        (None, _) => 0,
        (_, None) => graces.len(),
        _ => graces.iter().position(|grace| grace.of_following.is_some()).unwrap_or(graces.len()),
    };
    let (before, on_beat) = graces.split_at(first_on_beat);
    let before = lengths(before.iter().map(|grace| grace.of_previous), previous);
    let on_beat = lengths(on_beat.iter().map(|grace| grace.of_following), main);
    let mut delay = -before.iter().sum::<f64>();
    let mut notes = Vec::new();
    for (grace, &length) in graces.iter().zip(before.iter().chain(&on_beat)) {
        notes.extend(grace.notes.iter().map(|&note| WrittenNote { delay, length, ..note }));
        delay += length;
    }
    (notes, on_beat.iter().sum())
}

/// The lengths of grace notes that take their time from a note of length `host`, and leave it some.
fn lengths(shares: impl ExactSizeIterator<Item = Option<f64>>, host: Option<f64>) -> Vec<f64> {
    const MOST_TAKEN: f64 = 0.8;
    let (host, count) = (host.filter(|&length| length > 0.0).unwrap_or(1.0), shares.len() as f64);
    let length = |share: Option<f64>| {
        share.map_or(GRACE_BEATS.min(host / 2.0 / count), |share| host * share.min(MOST_TAKEN / count))
    };
    shares.map(length).collect()
}
