//! A host's render is `tierce render`'s.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use clack_extensions::render::RenderMode;
use clack_host::events::Match;
use clack_host::events::event_types::*;
use clack_host::prelude::*;

use crate::host::{Cue, Guest, RESONATOR, on_audio_thread};
use crate::support::*;

/// Restrikes, overlapping notes, both pedals, the wheel, volume, pan and a retuning by SysEx. No time falls halfway
/// between two frames at any of the rates.
pub fn piece() -> Piece {
    let mut piece: Piece = vec![
        (0, vec![0x90, 60, 110]),
        (102, vec![0x91, 67, 64]),
        (250, vec![0xB0, 64, 127]),
        (301, vec![0x80, 60, 0]),
        (333, vec![0x90, 72, 127]),
        (402, vec![0x90, 72, 30]),
        (450, vec![0xB1, 66, 64]),
        (480, vec![0x91, 67, 0]),
        (520, vec![0xB1, 10, 20]),
        (600, vec![0xB0, 64, 0]),
        (611, vec![0x80, 72, 0]),
        (700, vec![0xB1, 7, 80]),
        (803, vec![0x80, 72, 0]),
        (850, vec![0xF0, 0x7F, 0x7F, 8, 2, 0, 1, 55, 55, 32, 0, 0xF7]),
        (901, vec![0x92, 55, 90]),
        (1100, vec![0xB1, 66, 0]),
        (1302, vec![0x82, 55, 0]),
    ];
    piece.extend((0..20).map(|step| (500 + 14 * step, vec![0xE0, 0, 64 + 3 * step as u8])));
    piece.sort_by_key(|(millisecond, _)| *millisecond);
    piece
}

/// Without the messages that set the zone up.
fn mpe_notes() -> Piece {
    vec![
        (10, vec![0xE1, 0, 66]),
        (10, vec![0x91, 60, 100]),
        (100, vec![0x92, 64, 100]),
        (200, vec![0xE2, 0, 60]),
        (300, vec![0xB0, 64, 127]),
        (400, vec![0x81, 60, 0]),
        (500, vec![0xE1, 0, 64]),
        (500, vec![0x91, 67, 80]),
        (600, vec![0xE0, 0, 127]),
        (700, vec![0x81, 67, 0]),
        (700, vec![0x82, 64, 0]),
        (800, vec![0xB0, 64, 0]),
    ]
}

const DAMPED: [&str; 2] = ["--set", "keyboard.damping=release"];

#[test]
fn at_any_rate_and_block_size() {
    let mut guest = Guest::with(&[("dampers", "release")]);
    for rate in [8_000, 44_100, 48_000, 96_000, 192_000] {
        let wanted = render(&piece(), 1.5, rate, &DAMPED);
        for blocks in [&[1][..], &[64], &[511], &[8192], &[3, 700, 1, 4096, 33]] {
            let sound = guest.render(&cues(&piece(), rate), wanted[0].len(), rate, blocks);
            assert_same(&sound, &wanted, &format!("{rate} Hz in blocks of {blocks:?}"));
        }
    }
}

#[test]
fn on_every_built_in_chosen_at_the_first_frame() {
    let mut guest = Guest::with(&[]);
    for name in tierce::Instrument::built_in_names() {
        let cues = [vec![(0, guest.cue("instrument", name))], cues(&piece(), RATE)].concat();
        let sound = guest.render(&cues, 3 * SECOND / 2, RATE, &[480]);
        assert_same(&sound, &render(&piece(), 1.5, RATE, &["-i", name]), name);
    }
}

#[test]
fn live_and_after_a_reset() {
    let (mut guest, wanted) =
        (Guest::with(&[("instrument", "belfry")]), render(&piece(), 1.5, RATE, &["-i", "belfry"]));
    let latency = guest.latency();
    let audio = guest.start(RATE, RenderMode::Realtime);
    for pass in ["live", "after a reset"] {
        let sound = audio.play(&cues(&piece(), RATE), wanted[0].len() + latency, &[128]);
        assert_same(&sound.map(|side| side[latency..].to_vec()), &wanted, pass);
        on_audio_thread(|| audio.processor.reset());
    }
}

#[test]
fn when_the_host_has_run_silence_before_the_song() {
    let (mut guest, wanted) = (Guest::with(&[("dampers", "release")]), render(&piece(), 1.5, RATE, &DAMPED));
    let latency = guest.latency();
    let audio = guest.start(RATE, RenderMode::Offline);
    audio.play(&[], 5001, &[333]);
    audio.song = Some((0.0, 1.0 / f64::from(RATE)));
    let sound = audio.play(&cues(&piece(), RATE), wanted[0].len() + latency, &[333]);
    assert_same(&sound.map(|side| side[latency..].to_vec()), &wanted, "after silence");
}

#[test]
fn on_real_midi_files() {
    let Some(data) = std::env::var_os("TIERCE_TEST_DATA").filter(|folder| !folder.is_empty()) else {
        // Straight to the stream, which the test harness does not capture.
        return writeln!(std::io::stderr(), "skipped: a test needs midi/pieces; set TIERCE_TEST_DATA to run it")
            .unwrap();
    };
    let files =
        std::fs::read_dir(repository().join(data).join("midi/pieces")).unwrap().map(|entry| entry.unwrap().path());
    let files: Vec<_> = files.filter(|file| file.extension().is_some_and(|it| it == "mid")).collect();
    assert!(!files.is_empty());
    let mut guest = Guest::with(&[("dampers", "release")]);
    for file in &files {
        let wanted = render(&Piece::new(), 15.0, RATE, &[file.to_str().unwrap(), DAMPED[0], DAMPED[1]]);
        let sound = guest.render(&read_midi(file), wanted[0].len(), RATE, &[441]);
        assert_same(&sound, &wanted, &file.display().to_string());
    }
}

#[test]
fn in_mpe_whether_messages_or_the_switch_set_it_up() {
    let zone = [[101, 0], [100, 6], [6, 15]].map(|[number, value]| (0, vec![0xB0, number, value]));
    let whole = [zone.to_vec(), mpe_notes()].concat();
    let wanted = render(&whole, 1.0, RATE, &DAMPED);
    let mut guest = Guest::with(&[("dampers", "release")]);
    assert_same(&guest.render(&cues(&whole, RATE), SECOND, RATE, &[256]), &wanted, "by messages");
    assert!(difference_db(&guest.render(&cues(&mpe_notes(), RATE), SECOND, RATE, &[256]), &wanted) > -40.0);
    guest.set("MPE", "on");
    assert_same(&guest.render(&cues(&mpe_notes(), RATE), SECOND, RATE, &[256]), &wanted, "by the switch");
}

fn clap_cue<E: Event + AsRef<UnknownEvent>>(event: impl Fn(u32) -> E + Send + Sync + 'static) -> Cue {
    Cue::Other(Arc::new(move |frame, events| events.push(&event(frame))))
}

#[test]
fn from_clap_s_own_notes_which_are_all_ended() {
    let as_clap = |(frame, cue): (usize, Cue)| match &cue {
        Cue::Midi(bytes) if bytes[0] < 0xA0 => {
            let (note, velocity) = (Pckn::new(0u8, bytes[0] & 15, bytes[1], Match::All), f64::from(bytes[2]) / 127.0);
            match velocity > 0.0 {
                true => (frame, clap_cue(move |at| NoteOnEvent::new(at, note, velocity))),
                false => (frame, clap_cue(move |at| NoteOffEvent::new(at, note, 0.0))),
            }
        }
        _ => (frame, cue),
    };
    let cues: Vec<_> = cues(&piece(), RATE).into_iter().map(as_clap).collect();
    let mut guest = Guest::with(&[("dampers", "release")]);
    assert_same(&guest.render(&cues, 3 * SECOND / 2, RATE, &[300]), &render(&piece(), 1.5, RATE, &DAMPED), "notes");
    assert_eq!(guest.audio().sent.iter().filter(|event| event.as_event::<NoteEndEvent>().is_some()).count(), 5);
}

#[test]
fn a_note_has_its_own_pitch_from_the_start_and_is_found_by_its_id() {
    as_new_user(|folder| {
        std::fs::write(folder.join("tones.toml"), TONES).unwrap();
        let by_id = Pckn::new(Match::All, Match::All, Match::All, 7u32);
        let on = |id: u32| clap_cue(move |at| NoteOnEvent::new(at, Pckn::new(0u8, 3u8, 69u8, id), 1.0));
        let tune = |by: f64| clap_cue(move |at| NoteExpressionEvent::new(at, by_id, NoteExpressionType::Tuning, by));
        let off = clap_cue(move |at| NoteOffEvent::new(at, by_id, 0.0));
        let cues = [(0, on(7)), (0, tune(12.0)), (SECOND, tune(-12.0)), (2 * SECOND, off), (4 * SECOND, on(8))];
        let mut guest = Guest::with(&[("instrument", "tones"), ("dampers", "release")]);
        let [left, _] = guest.render(&cues, 5 * SECOND, RATE, &[512]);
        for (from, to, wanted) in [(0, 300, 880.0), (60_000, 90_000, 220.0), (4 * SECOND + 99, 5 * SECOND, 440.0)] {
            assert!((hz(&left[from..to]) - wanted).abs() < 0.5, "{} Hz for {wanted}", hz(&left[from..to]));
        }
        assert!(peak_db(&left[3 * SECOND..4 * SECOND]) < -90.0);
    });
}

#[test]
fn the_tail_covers_the_ringing_and_follows_the_knobs() {
    let mut guest = Guest::with(&[("instrument", "handbells")]);
    guest.start(RATE, RenderMode::Offline);
    let tail = guest.tail();
    let [left, _] = guest.audio().play(&[strike(0, 60)], tail + SECOND, &[4096]);
    assert!(peak_db(&left[tail..]) < -66.0 && peak_db(&left[tail / 2..]) > -66.0);
    guest.set("decay", "0.5");
    guest.audio().play(&[], 512, &[512]);
    assert!((guest.tail() as f64 / tail as f64 - 0.5).abs() < 0.01);
    assert_eq!(guest.told().tail_changes.load(SeqCst), 1);
}

#[test]
fn the_resonator_answers_its_input() {
    let (folder, mut dice) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let input = [0.2, 0.1].map(|level| (0..SECOND / 4).map(|_| level * (dice.f32() - 0.5)).collect::<Vec<_>>());
    let path = folder.path().join("input.wav");
    let format = hound::WavSpec {
        channels: 2,
        sample_rate: RATE,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let mut file = hound::WavWriter::create(&path, format).unwrap();
    input[0].iter().zip(&input[1]).flat_map(|(&a, &b)| [a, b]).for_each(|sample| file.write_sample(sample).unwrap());
    file.finalize().unwrap();

    let mut guest = Guest::new(RESONATOR);
    for (name, mix) in [("resonate", "0.6"), ("handbells", "1")] {
        let cues = [(0, guest.cue("instrument", name)), (0, guest.cue("resonate mix", mix))];
        let latency = guest.latency();
        let sound = guest.start(RATE, RenderMode::Offline).process(&cues, Some(&input), SECOND + latency, &[100, 1000]);
        let mix = format!("effects.resonate.mix={mix}");
        let wanted = render(&Piece::new(), 1.0, RATE, &["-i", name, "--set", &mix, "--input", path.to_str().unwrap()]);
        assert!(peak_db(&wanted[0][SECOND / 2..]) > -60.0);
        assert_same(&sound.map(|side| side[latency..].to_vec()), &wanted, name);
    }
}
