//! The `tierce` command to compare with, and measures of sound.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use midly::live::LiveEvent;
use midly::{Format, Header, MetaMessage, Smf, Timing, TrackEvent, TrackEventKind};

use crate::host::{Cue, Stereo};

pub const RATE: u32 = 48_000;
pub const SECOND: usize = RATE as usize;
/// A pure tone for each key, which lasts.
pub const TONES: &str = "[[bell]]\nnote = 69\nmodes = [{ ratio = 1, t60 = 600, gain = 0.2, partial = 'prime' }]\n";

/// MIDI messages, each at its millisecond.
pub type Piece = Vec<(u32, Vec<u8>)>;

pub fn strike(frame: usize, key: u8) -> (usize, Cue) {
    (frame, Cue::Midi(vec![0x90, key, 127]))
}

pub fn cues(piece: &Piece, rate: u32) -> Vec<(usize, Cue)> {
    let frame = |millisecond: u32| (f64::from(millisecond) * f64::from(rate) / 1000.0).round() as usize;
    piece.iter().map(|(millisecond, bytes)| (frame(*millisecond), Cue::Midi(bytes.clone()))).collect()
}

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// The folder that has this test's own dependencies.
pub fn built() -> PathBuf {
    std::env::current_exe().unwrap().parent().unwrap().to_owned()
}

/// `tierce render` with these arguments, of the piece as a MIDI file if it has anything in it.
pub fn render(piece: &Piece, seconds: f64, rate: u32, arguments: &[&str]) -> Stereo {
    let folder = tempfile::tempdir().unwrap();
    let tierce = std::env::var_os("TIERCE").map_or_else(|| built().with_file_name("tierce"), PathBuf::from);
    let mut command = Command::new(&tierce);
    command.current_dir(&folder).arg("render").args(arguments).args(["--format", "f32", "-o", "out.wav"]);
    if !piece.is_empty() {
        write_midi(piece, seconds, &folder.path().join("piece.mid"));
        command.arg("piece.mid");
    }
    let output = command.args(["--seconds", &seconds.to_string(), "--rate", &rate.to_string()]).output();
    let output = output.unwrap_or_else(|_| panic!("{} is missing: run cargo build first", tierce.display()));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let samples: Vec<f32> =
        hound::WavReader::open(folder.path().join("out.wav")).unwrap().samples().flatten().collect();
    [0, 1].map(|side| samples.iter().skip(side).step_by(2).copied().collect())
}

fn write_midi(piece: &Piece, seconds: f64, path: &Path) {
    let (arena, mut last) = (midly::Arena::new(), 0);
    let kinds = piece.iter().map(|(tick, bytes)| (*tick, LiveEvent::parse(bytes).unwrap().as_track_event(&arena)));
    let end = ((1000.0 * seconds) as u32 + 1000, TrackEventKind::Meta(MetaMessage::EndOfTrack));
    let event = |(tick, kind): (u32, _)| TrackEvent { delta: (tick - std::mem::replace(&mut last, tick)).into(), kind };
    let header = Header::new(Format::SingleTrack, Timing::Metrical(500.into()));
    Smf { header, tracks: vec![kinds.chain([end]).map(event).collect()] }.save(path).unwrap();
}

/// As a host's sequencer would play it.
pub fn read_midi(path: &Path) -> Vec<(usize, Cue)> {
    let bytes = std::fs::read(path).unwrap();
    let file = Smf::parse(&bytes).unwrap();
    let Timing::Metrical(ticks_a_beat) = file.header.timing else { panic!("it counts in seconds") };
    let mut events = Vec::new();
    for track in &file.tracks {
        let mut tick = 0;
        for event in track {
            tick += event.delta.as_int();
            events.push((tick, event.kind));
        }
    }
    events.sort_by_key(|(tick, _)| *tick);
    let (mut cues, mut since, mut microseconds_a_beat) = (Vec::new(), (0, 0.0), 500_000.0);
    for (tick, kind) in events {
        let beats = f64::from(tick - since.0) / f64::from(ticks_a_beat.as_int());
        let seconds = since.1 + beats * microseconds_a_beat / 1e6;
        if let TrackEventKind::Meta(MetaMessage::Tempo(tempo)) = kind {
            (since, microseconds_a_beat) = ((tick, seconds), tempo.as_int().into());
        } else if let Some(event) = kind.as_live_event() {
            let mut bytes = Vec::new();
            event.write_std(&mut bytes).unwrap();
            cues.push(((seconds * f64::from(RATE)).round() as usize, Cue::Midi(bytes)));
        }
    }
    cues
}

fn db(amplitude: f32) -> f64 {
    20.0 * f64::from(amplitude).log10()
}

pub fn peak_db(samples: &[f32]) -> f64 {
    assert!(samples.iter().all(|sample| sample.is_finite()));
    db(samples.iter().fold(0.0, |peak, sample| peak.max(sample.abs())))
}

/// The peak of the difference, in dBFS.
pub fn difference_db(a: &Stereo, b: &Stereo) -> f64 {
    assert!(a[0].len() == b[0].len() && peak_db(&a[0]).max(peak_db(&a[1])) > -60.0);
    peak_db(&a.iter().flatten().zip(b.iter().flatten()).map(|(a, b)| a - b).collect::<Vec<_>>())
}

#[track_caller]
pub fn assert_same(a: &Stereo, b: &Stereo, what: &str) {
    let difference = difference_db(a, b);
    println!("{what}: {difference:.1} dBFS");
    assert!(difference < -90.0, "{what}: they differ by {difference:.1} dBFS");
}

/// Of one pure tone, by its rising zero crossings.
pub fn hz(samples: &[f32]) -> f64 {
    let rising = samples.windows(2).enumerate().filter(|(_, pair)| pair[0] < 0.0 && pair[1] >= 0.0);
    let times: Vec<f64> = rising.map(|(at, pair)| at as f64 + f64::from(pair[0] / (pair[0] - pair[1]))).collect();
    (times.len() - 1) as f64 * f64::from(RATE) / (times[times.len() - 1] - times[0])
}

/// The peak of what lies above 5 kHz, where tones under 1 kHz have nothing. A step shows at about half its height.
pub fn click_db(samples: &[f32]) -> f64 {
    const HALF: i32 = 48;
    let low_pass = |tap: f64| {
        let turn = TAU * tap / f64::from(2 * HALF);
        let window = 0.35875 + 0.48829 * turn.cos() + 0.14128 * (2.0 * turn).cos() + 0.01168 * (3.0 * turn).cos();
        let cutoff = 5000.0 / f64::from(RATE);
        window * if tap == 0.0 { 2.0 * cutoff } else { 2.0 * (TAU * cutoff * tap).sin() / (TAU * tap) }
    };
    let taps: Vec<f64> = (-HALF..=HALF).map(|tap| f64::from(tap == 0) - low_pass(tap.into())).collect();
    let high = |run: &[f32]| run.iter().zip(&taps).map(|(&sample, tap)| f64::from(sample) * tap).sum::<f64>() as f32;
    peak_db(&samples.windows(taps.len()).map(high).collect::<Vec<_>>())
}

/// Runs the calling test again in a process of its own, where `test` gets an empty folder of the user's instruments.
/// Returns that process's output, or `None` inside it.
pub fn as_new_user(test: impl FnOnce(&Path)) -> Option<Output> {
    const MARK: &str = "TIERCE_TEST_USER";
    if let Some(config) = std::env::var_os(MARK) {
        let folder = Path::new(&config).join("tierce/instruments");
        std::fs::create_dir_all(&folder).unwrap();
        test(&folder);
        return None;
    }
    let (config, thread) = (tempfile::tempdir().unwrap(), std::thread::current());
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", thread.name().unwrap(), "--nocapture"]);
    let output = command.envs([MARK, "XDG_CONFIG_HOME", "APPDATA"].map(|name| (name, config.path()))).output().unwrap();
    let said = String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into_owned();
    println!("{said}");
    assert!(output.status.success() && said.contains("1 passed"));
    Some(output)
}
