//! Recordings of what was played, and the earlier takes that they must not cost.

use midly::{MidiMessage, Smf, TrackEventKind};

use crate::playing::{Playing, RECORDING, message, pause, wait_until};
use crate::support::Scratch;
use crate::support::bells::{assert_near, bell, tone};

/// The keys that are struck, as an independent reader sees them.
fn struck_keys(scratch: &Scratch) -> Vec<u8> {
    let bytes = std::fs::read(scratch.path("take.mid")).unwrap();
    let tracks = Smf::parse(&bytes).map(|file| file.tracks).unwrap_or_default();
    let key = |kind| match kind {
        TrackEventKind::Midi { message: MidiMessage::NoteOn { key, .. }, .. } => Some(key.as_int()),
        _ => None,
    };
    tracks.iter().flatten().filter_map(|event| key(event.kind)).collect()
}

#[test]
fn a_midi_take_opens_after_kill_9_and_holds_the_live_notes_but_not_the_scores() {
    let scratch = Scratch::new();
    scratch.write("bell.toml", tone(440.0));
    let mut playing = Playing::start(&scratch, &["westminster", "-i", "bell.toml", "--record", "take.mid"]);
    for (count, note) in ["C5", "D5", "E5"].into_iter().enumerate() {
        playing.strike(note);
        wait_until("the note is in the file", || struck_keys(&scratch).len() > count);
    }
    playing.signal("KILL");
    drop(playing);
    assert_eq!(struck_keys(&scratch), [72, 74, 76]);
    scratch.succeed(&["check", "take.mid"]);
}

#[test]
fn a_fractional_osc_note_sounds_at_its_pitch_live_and_from_the_take() {
    let scratch = Scratch::new();
    scratch.write("bell.toml", bell("A4", &[(440.0, 0.3, 0.3, 1.5)]));
    let mut playing = Playing::start(&scratch, &["-i", "bell.toml", "--record", "take.mid"]);
    for note in [69.3, 69.0, 68.6f32] {
        playing.send(&message("strike", vec![note.into(), 1.2f32.into()]));
        pause(0.6);
    }
    let played = playing.stop();
    for sound in [scratch.render(&["take.mid", "-i", "bell.toml"]), played] {
        let onsets = sound.onsets(0.05);
        assert_eq!(onsets.len(), 3);
        for (onset, hz) in onsets.into_iter().zip([447.69, 440.0, 429.95]) {
            assert_near(sound.pitch(300.0..600.0, onset + 0.01..onset + 0.2), hz, 0.2);
        }
    }
}

#[test]
fn earlier_takes_are_moved_aside_under_numbered_names() {
    let scratch = Scratch::new();
    scratch.write(RECORDING, "first").write("live-1.wav", "older").write("take.mid", "notes");
    let record = ["play", "--backend", "none", "--seconds", "0.1", "--record", RECORDING, "--record"];
    let said = scratch.succeed(&[&record[..], &["take.mid"]].concat()).stderr;
    assert!(said.contains("live-2.wav") && said.contains("take-1.mid"), "{said}");
    for (name, content) in [("live-1.wav", "older"), ("live-2.wav", "first"), ("take-1.mid", "notes")] {
        assert_eq!(std::fs::read_to_string(scratch.path(name)).unwrap(), content);
    }
    assert_eq!(scratch.run(&[&record[..], &["other.wav"]].concat()).code, Some(2));
}
