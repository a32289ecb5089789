//! Small MIDI files, and an instrument on which their effect is easy to measure.

use crate::support::Scratch;
use crate::support::json::{list, number};

/// Each track is events with commas between them: a time in quarter notes, then bytes in hexadecimal. With no tempo,
/// a quarter note is half a second. A track ends with its last event.
pub fn midi_file(tracks: &[&str]) -> Vec<u8> {
    let mut file = [b"MThd\0\0\0\x06\0\x01\0", &[tracks.len() as u8, 0, 96][..]].concat();
    for track in tracks {
        let (mut body, mut last_tick) = (Vec::new(), 0);
        for event in track.split(',') {
            let (beat, bytes) = event.trim().split_once(' ').unwrap();
            let tick = (beat.parse::<f64>().unwrap() * 96.0) as u32;
            let wait = tick - std::mem::replace(&mut last_tick, tick);
            body.extend([(wait >> 14) as u8 | 128, (wait >> 7) as u8 | 128, wait as u8 & 127]);
            let mut bytes: Vec<_> = bytes.split(' ').map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect();
            if matches!(bytes[0], 0xF0 | 0xF7) {
                bytes.insert(1, bytes.len() as u8 - 1);
            }
            body.extend(bytes);
        }
        body.extend([0, 0xFF, 0x2F, 0]);
        file.extend([b"MTrk", &(body.len() as u32).to_be_bytes(), &body[..]].concat());
    }
    file
}

/// A folder with `a.mid`, and with `tones.toml` and `damped.toml`: steady tones of -20 dBFS on A3, A4 and A5, which
/// are keys 39, 45 and 51 in hexadecimal.
pub fn with_midi(tracks: &[&str]) -> Scratch {
    let tones = ["A3", "A4", "A5"]
        .map(|note| format!("[[bell]]\nnote = '{note}'\nmodes = [{{ ratio = 1, t60 = 9000, gain = 0.1 }}]\n"));
    let scratch = Scratch::new();
    scratch.write("a.mid", midi_file(tracks)).write("tones.toml", tones.concat());
    scratch.write("damped.toml", "extends = 'tones.toml'\nkeyboard = { damping = 'release', release = 0.05 }");
    scratch
}

/// What `inspect` lists, each note as `seconds:key`.
#[track_caller]
pub fn listed(scratch: &Scratch, args: &[&str]) -> String {
    let json = scratch.json(&[&["inspect", "--json"], args].concat());
    let written = |note: &serde_json::Value| format!("{}:{}", (number(&note["time"]) * 1e3).round() / 1e3, note["key"]);
    list(&json["notes"]).iter().map(written).collect::<Vec<_>>().join(" ")
}
