use super::*;

const END: &[u8] = &[0, 0xFF, 0x2F, 0];
/// C4 for a beat and D4 for a beat, at 96 ticks a beat.
const TUNE: &[u8] = &[0, 0x90, 60, 100, 96, 60, 0, 0, 62, 100, 96, 62, 0];
const HEARD: [(f64, u8); 2] = [(0.0, 60), (0.5, 62)];

fn chunk(id: &[u8], body: &[u8], extra_length: i32) -> Vec<u8> {
    [id, &(body.len() as i32 + extra_length).to_be_bytes(), body].concat()
}

fn track(events: &[u8]) -> Vec<u8> {
    chunk(b"MTrk", &[events, END].concat(), 0)
}

fn file(format: u8, division: [u8; 2], chunks: &[Vec<u8>]) -> Vec<u8> {
    [chunk(b"MThd", &[0, format, 0, chunks.len() as u8, division[0], division[1]], 0), chunks.concat()].concat()
}

fn read(chunks: &[Vec<u8>]) -> Score {
    midi_file::read(&file(1, [0, 96], chunks)).unwrap()
}

#[test]
fn a_tempo_change_in_a_later_track_counts_for_all() {
    let score = read(&[track(TUNE), track(&[48, 0xFF, 0x51, 3, 0x0F, 0x42, 0x40])]);
    assert_eq!((strikes(&score), score.seconds()), (vec![(0.0, 60), (0.75, 62)], 1.75));
}

#[test]
fn smpte_time_ignores_the_tempo() {
    let bytes = file(0, [0xE2, 0x50], &[track(&[&[0, 0xFF, 0x51, 3, 1, 0, 0], TUNE].concat())]);
    assert_eq!(strikes(&midi_file::read(&bytes).unwrap()), [(0.0, 60), (96.0 / 2400.0, 62)]);
}

#[test]
fn format_2_tracks_play_in_turn_each_at_its_own_tempo() {
    let slow = track(&[&[0, 0xFF, 0x51, 3, 0x0F, 0x42, 0x40], TUNE].concat());
    let score = midi_file::read(&file(2, [0, 96], &[slow, track(TUNE)])).unwrap();
    assert_eq!(strikes(&score), [(0.0, 60), (1.0, 62), (2.0, 60), (2.5, 62)]);
}

#[test]
fn files_that_bend_the_rules_play_as_meant() {
    let whole = [TUNE, END].concat();
    let (first, second) = (&TUNE[..7], [96, 0x90, 62, 100, 96, 62, 0]);
    let interrupted = |by: &[u8]| track(&[&TUNE[..7], by, &TUNE[7..]].concat());
    let files = [
        vec![interrupted(&[0, 0xF0, 2, 0x7E, 0xF7])],
        vec![interrupted(&[0, 0xFF, 1, 4, b'M', b'T', b'r', b'k'])],
        vec![chunk(b"MTrk", TUNE, 0)],
        vec![chunk(b"MTrk", TUNE, 0), b"\x01\x90\x40\x40 junk".to_vec()],
        vec![chunk(b"MTrk", &whole, 1000)],
        vec![chunk(b"MTrk", &whole, -8)],
        vec![chunk(b"MTrk", &[first, END].concat(), 5), track(&second)],
        vec![chunk(b"MTrk", first, 1000), track(&second)],
        vec![track(first), vec![0; 3], track(&second), vec![0x1A; 50]],
        vec![chunk(b"XFIH", &track(&second), 0), track(TUNE)],
    ];
    for chunks in files {
        let score = read(&chunks);
        assert_eq!((strikes(&score), score.notices), (HEARD.to_vec(), vec![]), "{chunks:02x?}");
    }
    let wrapped = [b"RIFF\0\0\0\0RMIDdata\0\0\0\0".to_vec(), file(0, [0, 96], &[track(TUNE)])].concat();
    assert_eq!(strikes(&midi_file::read(&wrapped).unwrap()), HEARD);
}

#[test]
fn a_file_cut_short_plays_what_is_there_and_says_so() {
    let score = read(&[track(TUNE)[..8 + 9].to_vec()]);
    assert_eq!(strikes(&score), [(0.0, 60)]);
    assert!(score.notices[0].contains("cut short"));
}

#[test]
fn drums_are_skipped_only_beside_other_notes() {
    let drums = track(&[0, 0x99, 36, 100]);
    assert_eq!(strikes(&read(std::slice::from_ref(&drums))), [(0.0, 36)]);
    let score = read(&[drums, track(TUNE)]);
    assert_eq!(strikes(&score), HEARD);
    assert!(score.notices[0].contains("channel 10"));
}

#[test]
fn every_key_and_pedal_comes_up_in_the_end() {
    let lengths = |events: &[u8]| read(&[track(events)]).notes().iter().map(|note| note.length).collect::<Vec<_>>();
    assert_eq!(lengths(&[0, 0x90, 60, 9, 96, 60, 9, 96, 60, 0, 96, 60, 0]), [1.0, 1.0]);
    assert_eq!(lengths(&[0, 0x90, 60, 9, 96, 60, 9, 96, 60, 0, 96, 60, 9, 96, 60, 0]), [1.0, 0.5, 0.5]);
    let actions = play_once(read(&[track(&[0, 0xB0, 64, 127, 0, 0x90, 60, 100])]));
    assert_eq!(actions[2..], [(0.0, Action::Pedal { down: false }), (1.0, Action::Release { key: 60 })]);
}
