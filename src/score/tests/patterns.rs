use super::*;

/// The strikes of the first cycles, each `beat:key`, in cycles of 12 beats.
fn heard(pattern: &str, cycles: u32) -> String {
    let text = format!("length = {}\n[[part]]\ncycle = 12\npattern = '{pattern}'", 12 * cycles);
    written_out(&toml(&text).unwrap())
}

/// The right results are those of Strudel 1.2.4.
#[test]
fn the_notation_means_what_it_does_in_strudel() {
    for (pattern, cycles, expected) in [
        ("1 ~ [2 3] -", 1, "0:1 6:2 7.5:3"),
        ("1 [2 [3 4]] 5", 1, "0:1 4:2 6:3 7:4 8:5"),
        ("1*3 2", 1, "0:1 2:1 4:1 6:2"),
        ("[1 2 3]/2", 2, "0:1 8:2 16:3"),
        ("[1 2]*1.5", 2, "0:1 4:2 8:1 12:2 16:1 20:2"),
        ("1/2 2", 2, "0:1 6:2 18:2"),
        ("<1 <2 3>>*2", 2, "0:1 6:2 12:1 18:3"),
        ("<[1,2] [3 4]@2 5>", 4, "0:1 0:2 12:3 24:4 36:5"),
        ("<1 2, 3 4 5>", 3, "0:1 0:3 12:2 12:4 24:1 24:5"),
        ("<1!2 2>", 3, "0:1 12:1 24:2"),
        ("<1 2>!2", 2, "0:1 6:1 12:2 18:2"),
        ("1@3 2", 1, "0:1 9:2"),
        ("1@0.5 2", 1, "0:1 4:2"),
        ("1 _ _ 2", 1, "0:1 9:2"),
        ("1 ! ! 2", 1, "0:1 3:1 6:1 9:2"),
        ("1!2*2 2", 1, "0:1 2:1 4:1 6:1 8:2"),
        ("1 2, 3 4 5", 1, "0:1 0:3 4:4 6:2 8:5"),
        ("1 . 2 3 . 4", 1, "0:1 4:2 6:3 8:4"),
        ("1(3,8)", 1, "0:1 4.5:1 9:1"),
        ("1(5,8,2)", 1, "0:1 3:1 6:1 7.5:1 10.5:1"),
        ("1(3,8,-1)", 1, "3:1 7.5:1 10.5:1"),
        ("1(-3,8)", 1, "1.5:1 3:1 6:1 7.5:1 10.5:1"),
        ("1(3,4)", 1, "0:1 3:1 6:1"),
        ("1(5,12)", 1, "0:1 3:1 5:1 8:1 10:1"),
        ("[1 2](3,4)", 1, "0:1 3:1 6:2"),
        ("1(<1 2>,<4 6>)", 2, "0:1 12:1 18:1"),
        ("{1 2 3, 4 5}", 2, "0:1 0:4 4:2 4:5 8:3 8:4 12:1 12:5 16:2 16:4 20:3 20:5"),
        ("{1 2 3}%<2 4>", 2, "0:1 6:2 12:2 15:3 18:1 21:2"),
        ("1*[2 3]", 1, "0:1 8:1"),
        ("1*<0 2>", 2, "12:1 18:1"),
        ("9 4 .. 2", 1, "0:9 6:4 8:3 10:2"),
        ("1 .. <2 3>", 2, "0:1 6:2 12:1 16:2 20:3"),
        ("c4 cs4 Ef4 bb3 f#4 e", 1, "0:60 2:61 4:63 6:58 8:66 10:52"),
    ] {
        assert_eq!(heard(pattern, cycles), expected, "{pattern}");
    }
}

#[test]
fn a_note_is_held_for_its_step() {
    let notes = Score::from_pattern("c4@2 [e4 g4] b4(1,4)").unwrap().notes();
    assert_eq!(notes[..4].iter().map(|note| note.length).collect::<Vec<_>>(), [2.0, 0.5, 0.5, 0.25]);
}

#[test]
fn thirds_and_sevenths_are_still_exact_after_a_million_cycles() {
    let score = Arc::new(Score::from_pattern("[c4 e4 g4]*7/3").unwrap());
    let mut sequencer = Sequencer::new(score, true);
    sequencer.locate(12e6, |_| {});
    let strikes = struck(play(&mut sequencer, 12.0));
    let expected = (0..21).map(|step| ((f64::from(step) * 4e6 / 7.0).round() / 1e6, [60, 64, 67][step as usize % 3]));
    assert_eq!(strikes, expected.collect::<Vec<_>>());
}

#[test]
fn luck_is_fair_and_follows_the_seed() {
    let keys = |seed: u32, pattern: &str| {
        let score = toml(&format!("seed = {seed}\nlength = 4000\n[[part]]\npattern = '{pattern}'")).unwrap();
        strikes(&score)
    };
    let share = |pattern: &str, key: u8| keys(0, pattern).iter().filter(|it| it.1 == key).count() as f64 / 1000.0;
    for (pattern, expected) in [("1?", 0.5), ("1?0.2", 0.8), ("1|2|3|4", 0.25), ("[1|2]*4", 2.0), ("1*4?", 2.0)] {
        assert!((share(pattern, 1) / expected - 1.0).abs() < 0.15, "{pattern}: {}", share(pattern, 1));
    }
    assert_eq!(keys(1, "1? [2|3]"), keys(1, "1? [2|3]"));
    assert_ne!(keys(1, "1? [2|3]"), keys(2, "1? [2|3]"));
    let together = keys(0, "1?, 2?").windows(2).filter(|pair| pair[0].0 == pair[1].0).count();
    assert!((200..300).contains(&together), "each ? has its own luck: {together}");
}

#[test]
fn a_slip_is_pointed_at() {
    for (pattern, column, words) in [
        ("c4 [e4 g4", 4, "never closed"),
        ("c4 <e4 g4]", 10, "does not close"),
        ("c4 e4)", 6, "closes nothing"),
        ("c4 h4", 4, "not a note"),
        ("c4*", 4, "a speed was expected"),
        ("c4*e4", 4, "not a speed"),
        ("c4(3)", 5, "comma"),
        ("c4(3,8", 7, ") was expected"),
        ("c4(1.5,8)", 4, "whole"),
        ("c4?2", 4, "chance"),
        ("* c4", 1, "a step was expected"),
        ("c4 60.5", 4, "between two keys"),
        ("c4 -3", 4, "scale"),
        ("c4:2", 1, "c4@2"),
    ] {
        refused(Score::from_pattern(pattern), &[&format!("--pattern:1:{column}:"), words]);
    }
    refused(toml("[[part]]\npattern = 'c4'\nvelocity = '90 900'"), &["score.toml:3:16", "velocity"]);
    refused(toml("[[part]]\npattern = '0'\nscale = 'D4 dorain'"), &["did you mean dorian"]);
    refused(toml("[[part]]\npattern = 'c4'\nnotes = 'C4'"), &["both"]);
}

#[test]
fn too_much_is_refused() {
    let (deep, long) = ("[".repeat(60_000), format!("c4{}", "*1".repeat(30_000)));
    for pattern in [
        "c4*5000",
        "[[c4*999]*999]*999",
        "c4*1e30",
        "c4!99999",
        "c4(1,1e9)",
        "<c4 c4*9999>",
        "[~ ~]*999999",
        &deep,
        &long,
    ] {
        refused(Score::from_pattern(pattern), &["limit"]);
    }
    refused(toml("[[part]]\npattern = 'c4*100'\nevery = { n = 4, from = 3, speed = 100 }"), &["limit"]);
}

#[test]
fn a_cycle_that_proves_too_dense_later_on_is_silent() {
    let mut sequencer = Sequencer::new(Score::from_pattern("<c4!300 c4*9999>").unwrap().into(), true);
    assert_eq!(struck(play(&mut sequencer, 1208.0)).len(), 301);
    assert!(sequencer.notice().unwrap().contains("part 1"));
}

#[test]
fn a_pattern_lasts_for_the_length_or_the_other_parts_or_for_ever() {
    let count = |text: &str, looping| {
        let score = toml(&format!("{text}\n[[part]]\npattern = '1'\ncycle = 2")).unwrap();
        let looping = looping && score.looped;
        struck(play(&mut Sequencer::new(score.into(), looping), 100.0)).len()
    };
    assert_eq!([count("length = 5", true), count("[[part]]\nnotes = 'r:12'", true)], [3, 6]);
    assert_eq!([count("", true), count("", false)], [50, 4]);
}

#[test]
fn the_count_of_cycles_runs_on_through_loops_and_edits() {
    let score = |pattern: &str| Arc::new(toml(&format!("length = 8\n[[part]]\npattern = '{pattern}'")).unwrap());
    let mut sequencer = Sequencer::new(score("<1 2 3 4 5>"), true);
    assert_eq!(struck(play(&mut sequencer, 9.0)), [(0.0, 1), (4.0, 2), (8.0, 3)]);
    sequencer.replace(score("<11 12 13 14 15>"), true);
    assert_eq!(struck(play(&mut sequencer, 21.0)), [(12.0, 14), (16.0, 15), (20.0, 11)]);
}
