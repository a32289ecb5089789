//! The public MIDI files and tunings.

use midly::{MetaMessage, MidiMessage, Smf, Timing, TrackEventKind};

use crate::support::bells::{FIVE_PARTIALS, assert_near};
use crate::support::json::{list, number, partial_hz};
use crate::support::sound::cents;
use crate::support::{Scratch, data, files_in};

/// Seconds, key, velocity and channel.
type Note = (f64, u8, u8, u8);

/// The notes as another parser reads them, without drums where there is anything else.
fn second_opinion(bytes: &[u8]) -> Option<Vec<Note>> {
    let file = Smf::parse(bytes).ok().filter(|file| file.header.format != midly::Format::Sequential)?;
    let Timing::Metrical(ticks_a_beat) = file.header.timing else { return None };
    let mut events = Vec::new();
    for track in &file.tracks {
        let ticks = track.iter().scan(0, |tick, event| {
            *tick += u64::from(event.delta.as_int());
            Some(*tick)
        });
        events.extend(ticks.zip(track.iter().map(|event| event.kind)));
    }
    events.sort_by_key(|event| event.0);
    let (mut notes, mut seconds, mut last_tick, mut beat_seconds) = (Vec::new(), 0.0, 0, 0.5);
    for (tick, kind) in events {
        seconds +=
            (tick - std::mem::replace(&mut last_tick, tick)) as f64 * beat_seconds / f64::from(ticks_a_beat.as_int());
        match kind {
            TrackEventKind::Meta(MetaMessage::Tempo(micros)) => beat_seconds = f64::from(micros.as_int()) / 1e6,
            TrackEventKind::Midi { channel, message: MidiMessage::NoteOn { key, vel } } if vel > 0 => {
                notes.push((seconds, key.as_int(), vel.as_int(), channel.as_int() + 1));
            }
            _ => {}
        }
    }
    let has_tune = notes.iter().any(|note| note.3 != 10);
    Some(notes.into_iter().filter(|note| !has_tune || note.3 != 10).collect())
}

#[test]
fn every_midi_file_gives_the_notes_that_it_describes() {
    const SCALE: [u8; 8] = [60, 62, 64, 65, 67, 69, 71, 72];
    let (Some(root), scratch) = (data("midi"), Scratch::new()) else { return };
    let files =
        ["chimes", "format-tests", "pieces"].map(|folder| files_in(&root.join(folder), |name| name.ends_with(".mid")));
    assert!(files.concat().len() > 60);
    for file in files.concat() {
        if file.ends_with("not-a-midi-file.mid") || file.ends_with("empty-file.mid") {
            scratch.fail(&["inspect", &file], &[&file, "not a MIDI file"]);
            continue;
        }
        let note = |note: &serde_json::Value| {
            let [key, velocity, channel] = ["key", "velocity", "channel"].map(|field| number(&note[field]) as u8);
            (number(&note["time"]), key, velocity, channel)
        };
        let mut notes: Vec<Note> =
            list(&scratch.json(&["inspect", &file, "--json"])["notes"]).iter().map(note).collect();
        let keys: Vec<_> = notes.iter().map(|note| note.1).collect();
        if file.contains("running-status") || file.contains("non-midi-track") {
            assert_eq!(keys, SCALE, "{file}");
        } else if file.contains("bank-select") || file.contains("drum-part-change") {
            // These make channel 1 drums and channel 10 a tune, which the other parser cannot know.
            assert!(keys.len() == 4 && notes.iter().all(|note| note.3 == 10), "{file}");
        } else if let Some(mut expected) = second_opinion(&std::fs::read(&file).unwrap()) {
            [&mut notes, &mut expected].into_iter().for_each(|notes| notes.sort_by_key(|note| (note.3, note.1)));
            let agree = |(a, b): (&Note, &Note)| (a.0 - b.0).abs() < 1e-6 && (a.1, a.2, a.3) == (b.1, b.2, b.3);
            assert!(notes.len() == expected.len() && notes.iter().zip(&expected).all(agree), "{file}");
        } else {
            assert_eq!(keys, [SCALE, SCALE.map(|key| key + 1)].concat(), "{file}");
        }
    }
}

#[test]
fn every_scala_file_is_read_and_tunes_as_it_says() {
    let (Some(folder), scratch) = (data("tunings"), Scratch::new()) else { return };
    let files = files_in(&folder, |name| name.ends_with(".scl") || name.ends_with(".kbm"));
    // These put their reference pitch on a key that they leave out, which the specification does not allow.
    let (faulty, files): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|file| file.contains("whitekeys") && file.contains("from-59"));
    faulty.iter().for_each(|file| scratch.fail(&["check", file], &["the reference key 69 is unmapped"]));
    let checked = scratch.succeed(&["check"].into_iter().chain(files.iter().map(String::as_str)).collect::<Vec<_>>());
    assert!(checked.stdout.lines().count() == files.len() && files.len() > 30);
    scratch.write("a.toml", FIVE_PARTIALS);
    for (scale, mapping, key, hz) in [
        ("12-intune-dosle.scl", "mapping-a440-constant.kbm", 57, Some(220.0)),
        ("31edo.scl", "mapping-a440-constant.kbm", 69, Some(440.0)),
        ("12-intune-nodesc.scl", "mapping-note54-to-259-6.kbm", 66, Some(519.2)),
        ("12-intune.scl", "mapping-whitekeys-c261.kbm", 61, None),
        ("ED3-17.scl", "empty-note69.kbm", 86, Some(3.0 * 452.0)),
    ] {
        let [scale, mapping] = [("scale", scale), ("mapping", mapping)]
            .map(|(key, file)| format!("tuning.{key}='{}'", folder.join(file).display()));
        let tower = scratch.json(&["inspect", "a.toml", "--json", "--set", &scale, "--set", &mapping]);
        let bell = list(&tower["bells"]).iter().find(|bell| bell["key"] == key);
        assert_eq!(bell.is_some(), hz.is_some(), "{mapping}");
        bell.zip(hz).into_iter().for_each(|(bell, hz)| assert_near(cents(partial_hz(bell, "prime"), hz), 0.0, 0.1));
    }
}
