//! MusicXML scores. The tests write them in a shorthand.

mod files;
mod repeats;

use serde_json::Value;

use crate::support::Scratch;
use crate::support::bells::assert_near;
use crate::support::json::{list, number};

/// `C4:6` is a note of 6 twelfths of a quarter, `r:12` a rest, and `+E4:6` joins a chord. What follows a note in
/// braces goes inside it. `|` is a bar line, and XML stands for itself, with `_` for a space.
fn part(shorthand: &str) -> String {
    let item = |item: &str| {
        if item.starts_with('<') {
            return item.replace('_', " ");
        }
        let (note, inside) = item.trim_end_matches('}').split_once('{').unwrap_or((item, ""));
        let (name, length) = note.split_once(':').unwrap_or((note, "12"));
        let (chord, name) = name.strip_prefix('+').map_or(("", name), |name| ("<chord/>", name));
        let pitch = match name.split_at(1) {
            ("r", _) => "<rest/>".to_owned(),
            (step, octave) => format!("<pitch><step>{step}</step><octave>{octave}</octave></pitch>"),
        };
        format!("<note>{chord}{pitch}<duration>{length}</duration>{}</note>", inside.replace('_', " "))
    };
    let bar = |(bar, number): (&str, u32)| {
        let content: String = bar.split_whitespace().map(item).collect();
        format!("<measure number='{number}'><attributes><divisions>12</divisions></attributes>{content}</measure>\n")
    };
    shorthand.split('|').zip(1..).map(bar).collect()
}

fn score(parts: &[&str]) -> String {
    let listed =
        (0..parts.len()).map(|id| format!("<score-part id='P{id}'><part-name>Bells {id}</part-name></score-part>"));
    let parts = parts.iter().enumerate().map(|(id, shorthand)| format!("<part id='P{id}'>{}</part>", part(shorthand)));
    let (listed, parts): (String, String) = (listed.collect(), parts.collect());
    format!("<score-partwise><part-list>{listed}</part-list>\n{parts}</score-partwise>")
}

fn direction(mark: &str) -> String {
    format!("<direction><direction-type>{mark}</direction-type></direction>").replace(' ', "_")
}

#[track_caller]
fn notes_of(file: impl AsRef<[u8]>, flags: &[&str]) -> Vec<Value> {
    let score = Scratch::new().write("a.musicxml", file).json(&[&["inspect", "a.musicxml", "--json"], flags].concat());
    list(&score["notes"]).to_vec()
}

#[track_caller]
fn field(notes: &[Value], name: &str) -> Vec<f64> {
    notes.iter().map(|note| number(&note[name])).collect()
}

/// `wanted` are `(seconds, key)`. With no tempo mark, a quarter note is half a second.
#[track_caller]
fn assert_plays(file: &str, flags: &[&str], wanted: &[(f64, u8)]) {
    let notes = notes_of(file, flags);
    let mut played: Vec<_> = field(&notes, "time")
        .into_iter()
        .zip(field(&notes, "key"))
        .map(|(time, key)| ((time * 1e4).round() / 1e4, key as u8))
        .collect();
    played.sort_by(|a, b| a.partial_cmp(b).unwrap());
    assert_eq!(played, wanted);
}

const START: &str = "{<tie_type='start'/>}";
const STOP: &str = "{<notations><tied_type='stop'/></notations>}";

#[test]
fn voices_chords_tuplets_and_ties_fall_in_their_places() {
    let upper = format!(
        "C5:4 D5:4 E5:4 F5{START} +A5 <backup><duration>24</duration></backup> C4:18 | F5{STOP} G5{{<cue/>}} B5"
    );
    let file = score(&[&upper, "r:6 C3:6 | <forward><duration>12</duration></forward> D3"]);
    let wanted =
        [(0.0, 60), (0.0, 72), (0.1667, 74), (0.25, 48), (0.3333, 76), (0.5, 77), (0.5, 81), (1.5, 50), (2.0, 83)];
    assert_plays(&file, &[], &wanted);
    let tied = notes_of(&file, &[]).into_iter().find(|note| note["key"] == 77).unwrap();
    assert_near(number(&tied["length"]), 1.0, 1e-9);
    assert_plays(&file, &["--solo", "bells 1"], &[(0.25, 48), (1.5, 50)]);
}

#[test]
fn a_transposing_part_sounds_where_it_should_and_drums_are_skipped_with_a_notice() {
    let handbells =
        "<attributes><transpose><chromatic>0</chromatic><octave-change>1</octave-change></transpose></attributes> C4";
    let horn = "<attributes><transpose><chromatic>-7</chromatic></transpose></attributes> r C4";
    let file = score(&[handbells, horn, "<note><unpitched/><duration>12</duration></note>"]);
    assert_plays(&file, &[], &[(0.0, 72), (0.5, 53)]);
    let notices = Scratch::new().write("a.xml", file).succeed(&["inspect", "a.xml"]).stderr;
    assert!(notices.contains("part 3 (Bells 2) is unpitched"), "{notices}");
}

#[test]
fn every_kind_of_tempo_mark_is_followed() {
    let dotted = "<beat-unit>quarter</beat-unit><beat-unit-dot/>";
    let marks = [
        "<sound_tempo='60'/>".to_owned(),
        direction(&format!("<metronome>{dotted}<per-minute>c. 80</per-minute></metronome>")),
        direction("<metronome><beat-unit>quarter</beat-unit><beat-unit>half</beat-unit></metronome>"),
        direction("<words>Adagio (q = 30)</words>"),
    ];
    let bars = marks.map(|mark| format!("{mark} C4")).join("|") + " C4";
    assert_plays(&score(&[&bars]), &[], &[(0.0, 60), (1.0, 60), (1.5, 60), (1.75, 60), (3.75, 60)]);
    assert_plays(&score(&[&format!("{} C4 C4", direction("<words>Largo</words>"))]), &[], &[(0.0, 60), (1.2, 60)]);
}

#[test]
fn a_hairpin_leads_to_the_next_mark_and_a_sforzando_is_for_one_note() {
    let [p, f, sfz] = ["p", "f", "sfz"].map(|mark| direction(&format!("<dynamics><{mark}/></dynamics>")));
    let [louder, softer, stop] =
        ["crescendo", "diminuendo", "stop"].map(|kind| direction(&format!("<wedge type='{kind}'/>")));
    let file = score(&[&format!("{p} {louder} C4 C4 C4 {stop} | {f} C4 {sfz} C4 {softer} C4 C4 {stop} C4")]);
    assert_eq!(field(&notes_of(file, &[]), "velocity"), [48.0, 64.0, 80.0, 96.0, 112.0, 96.0, 88.0, 80.0]);
}

#[test]
fn grace_notes_come_before_the_beat_and_arpeggios_roll_from_it() {
    let graces = score(&["D4{<grace/>} C4 E4{<grace/>} F4{<grace/>} G4 A4{<grace_steal-time-following='50'/>} B4"]);
    assert_plays(&graces, &[], &[(0.0, 62), (0.0625, 60), (0.375, 64), (0.4375, 65), (0.5, 67), (1.0, 69), (1.25, 71)]);
    let [up, down] = ["", "_direction='down'"].map(|way| format!("{{<notations><arpeggiate{way}/></notations>}}"));
    let chords = score(&[&format!("G4{up} +C4{up} +E4{up} C4{down} +E4{down}")]);
    assert_plays(&chords, &[], &[(0.0, 60), (0.06, 64), (0.12, 67), (0.5, 64), (0.56, 60)]);
}

#[test]
fn tremolos_repeat_a_chord_or_alternate_two_notes() {
    let mark = |kind: &str, slashes: u8| {
        format!("<notations><ornaments><tremolo_type='{kind}'>{slashes}</tremolo></ornaments></notations>")
    };
    let chord = score(&[&format!("C4{{{}}} +E4", mark("single", 1))]);
    assert_plays(&chord, &[], &[(0.0, 60), (0.0, 64), (0.25, 60), (0.25, 64)]);
    let halved = "<time-modification><actual-notes>2</actual-notes><normal-notes>1</normal-notes></time-modification>";
    let pair = score(&[&format!("C4:6{{{halved}{}}} G4:6{{{halved}{}}}", mark("start", 2), mark("stop", 2))]);
    assert_plays(&pair, &[], &[(0.0, 60), (0.125, 67), (0.25, 60), (0.375, 67)]);
    for (kind, slashes, strokes) in [("unmeasured", 0, 20), ("single", 8, 32)] {
        assert_eq!(notes_of(score(&[&format!("C4:48{{{}}}", mark(kind, slashes))]), &[]).len(), strokes);
    }
}

#[test]
fn bars_go_by_their_printed_numbers_and_a_staff_can_be_practised_alone() {
    let time = "<attributes><time><beats>2</beats><beat-type>4</beat-type></time></attributes>";
    let file = score(&[&format!(
        "{time} G4 | C5 D5 <backup><duration>24</duration></backup> C3:24{{<staff>2</staff>}} | | E5:24"
    )]);
    let file =
        (1..=4).fold(file, |file, bar| file.replace(&format!("number='{bar}'"), &format!("number='{}'", bar - 1)));
    assert_plays(&file, &["--bars", "1-3"], &[(0.0, 48), (0.0, 72), (0.5, 74), (2.0, 76)]);
    assert_plays(&file, &["--solo", "staff 2"], &[(0.5, 48)]);
    assert_plays(&file, &["--mute", "Bells 0 staff 2", "--bars", "0-1"], &[(0.0, 67), (0.5, 72), (1.0, 74)]);
}
