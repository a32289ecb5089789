use super::*;

fn notes(text: &str) -> Vec<(f64, f64, u8, u8)> {
    Score::from_notes(text)
        .unwrap()
        .notes()
        .iter()
        .map(|note| (note.time, note.length, note.key, note.velocity))
        .collect()
}

#[test]
fn notes_rests_chords_and_repeats_fall_on_their_beats() {
    let expected = [
        (0.0, 3.0, 59, 100),
        (4.0, 4.0, 52, 90),
        (4.0, 4.0, 64, 90),
        (8.0, 0.5, 72, 100),
        (8.5, 0.5, 74, 30),
        (9.0, 0.5, 72, 100),
        (9.5, 0.5, 74, 30),
    ];
    assert_eq!(notes("B3:3 | r [E3 E4]:4@90 (C5:0.5 D5@30:1/2)*2 # the end"), expected);
    assert_eq!(notes("[C4:2 E4@50] 61"), [(0.0, 2.0, 60, 100), (0.0, 1.0, 64, 50), (2.0, 1.0, 61, 100)]);
    assert_eq!(notes("c#4 Db4 C♯4 B♭3").iter().map(|note| note.2).collect::<Vec<_>>(), [61, 61, 61, 58]);
    assert_eq!(Score::from_notes("((r:2)*3 r)*2").unwrap().seconds(), 14.0);
}

#[test]
fn a_long_score_does_not_drift() {
    let last = notes(&"C4:0.1 ".repeat(200_001)).pop().unwrap();
    assert!((last.0 - 20_000.0).abs() < 1e-11, "{last:?}");
}

#[test]
fn a_slip_in_a_note_string_is_pointed_at() {
    refused(toml("[[part]]\nnotes = \"C5 H5\""), &["score.toml:2:13", "H5"]);
    refused(toml("[[part]]\nnotes = '''\nC5\n  D5:0,5'''"), &["score.toml:4:6", "decimal comma"]);
    for (text, word) in [
        ("C5:0", "length"),
        ("C5:-1", "length"),
        ("C5:nan", "length"),
        ("C5:1/0", "length"),
        ("C5@0", "velocity"),
        ("C5@128", "velocity"),
        ("(C5", "never closed"),
        ("[C5", "never closed"),
        ("[]", "empty"),
        ("C5)", "closes nothing"),
        ("(C5)*0", "repeats"),
        ("C5, D5", "commas"),
        ("60.5", "between two keys"),
        ("", "no notes"),
    ] {
        refused(Score::from_notes(text), &[word]);
    }
}

#[test]
fn scores_past_a_limit_are_refused() {
    for text in ["(".repeat(100_000), "((C5)*100000)*100000".into(), "((r)*100000)*100000".into(), "(C5)*1e99".into()] {
        refused(Score::from_notes(&text), &["limit"]);
    }
    refused(toml("length = 1e7\n[[part]]\nnotes = 'C5'\nlength = 0.01"), &["limit"]);
}

#[test]
fn parts_and_events_play_together_at_the_tempo() {
    let text = "tempo = 120\n[[part]]\nnotes = 'C4 D4 r:4'\n[[part]]\nnotes = 'C4'\nlength = 4\ntranspose = 12\n\
                [[event]]\nat = 2.5\nnote = 'G5'";
    let score = toml(text).unwrap();
    assert_eq!(strikes(&score), [(0.0, 60), (0.0, 72), (0.5, 62), (1.25, 79), (2.0, 72)]);
    assert_eq!(score.seconds(), 3.0);
}

#[test]
fn automation_is_checked_against_the_instruments_keys() {
    let lane = |path: &str, rest: &str| toml(&format!("[[part]]\nnotes = 'C4'\n[[automate]]\npath = '{path}'\n{rest}"));
    refused(lane("foundry.decya", "points = [[0, 1]]"), &["score.toml:4:8", "did you mean decay"]);
    refused(lane("foundry.third", "points = [[0, 1]]"), &["not a number"]);
    refused(lane("foundry.smooth", "points = [[0, 0], [4, 2]]"), &["score.toml:5:10", "0 to 1"]);
    refused(lane("foundry.smooth", "points = [[0, 0]]\npart = 2"), &["no part 2"]);
    refused(lane("foundry.smooth", "points = [[0, 0]]\ninstrument = 'carillon'"), &["no part plays"]);
}

#[test]
fn automation_moves_only_its_own_instrument_and_rounds_whole_numbers() {
    let text = "tempo = 120\n[[part]]\nnotes = 'C4'\ninstrument = 'carillon'\n\
                [[automate]]\npath = 'foundry.max_modes'\npoints = [[0, 1], [8, 12]]\npart = 1";
    let sequencer = Sequencer::new(Arc::new(toml(text).unwrap()), false);
    assert!(sequencer.automation_at(1.0, 0.0, None).settings.is_empty());
    let settings = sequencer.automation_at(1.0, 0.0, Some(std::path::Path::new("carillon"))).settings;
    let instrument = crate::Instrument::open("carillon").unwrap().with(&settings).unwrap();
    assert_eq!(instrument.tables.foundry.max_modes, Some(4));
}
