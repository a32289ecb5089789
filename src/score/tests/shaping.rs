use super::*;

fn part(keys: &str) -> Score {
    toml(&format!("length = 8\n[[part]]\n{}", keys.replace("; ", "\n"))).unwrap()
}

#[test]
fn a_parts_keys_shape_its_pattern() {
    for (keys, expected) in [
        ("pattern = '1 2'; transpose = '<0 10>'", "0:1 2:2 4:11 6:12"),
        ("pattern = '1'; transpose = '[0,12]'", "0:1 0:13 4:1 4:13"),
        ("pattern = '<[0 2] [-1 7]>'; scale = 'D4 dorian'", "0:62 2:65 4:60 6:74"),
        ("pattern = '2 c5'; scale = '<C4:major C4:minor>'; transpose = 1", "0:65 2:73 4:64 6:73"),
        ("pattern = '5'; scale = 'A:minor:pentatonic'", "0:69 4:69"),
        ("pattern = '<[1 2 3 4 5 6 7 8] ~>'; swing = 0.2", "0:1 0.6:2 1:3 1.6:4 2:5 2.6:6 3:7 3.6:8"),
        ("pattern = '1@3 <2 3>'; reverse = true", "0:2 1:1 4:3 5:1"),
        ("pattern = '<1 2 3>'; speed = 1.5", "0:1 2.667:2 5.333:3"),
        ("pattern = '1 2'; offset = 2.5", "0.5:2 2.5:1 4.5:2 6.5:1"),
        ("pattern = '1'; cycle = 2; every = { n = 3, transpose = 7 }; transpose = 1", "0:9 2:2 4:2 6:9"),
        ("pattern = '1 2'; every = { n = 2, from = 2, reverse = true, speed = 2 }", "0:1 2:2 4:2 5:1 6:2 7:1"),
        ("pattern = '1'; cycle = 2; every = [{ n = 4, mute = true }, { n = 2, pattern = '5 6' }]", "2:1 4:5 5:6 6:1"),
    ] {
        assert_eq!(written_out(&part(keys)), expected, "{keys}");
    }
}

#[test]
fn they_shape_a_note_string_too() {
    for (keys, expected) in [
        ("notes = '1:4 2 3'; reverse = true", "0:3 1:2 2:1"),
        ("notes = '1 2 3'; speed = 2; offset = 1", "1:1 1.5:2 2:3"),
        ("notes = '1:3 2'; length = 4; offset = 1", "0:2 1:1 4:2 5:1"),
        ("notes = '1:0.5 2:0.5 3'; swing = 0.5", "0:1 0.75:2 1:3"),
        ("notes = '1:3 2'; length = 4; every = { n = 2, reverse = true }; transpose = '<0 10>'", "0:2 1:1 4:11 7:12"),
    ] {
        assert_eq!(written_out(&part(keys)), expected, "{keys}");
    }
}

#[test]
fn velocities_follow_their_pattern_on_either_scale() {
    let velocities = |keys: &str| part(keys).notes().iter().take(4).map(|note| note.velocity).collect::<Vec<_>>();
    assert_eq!(velocities("pattern = '1*4'; velocity = '90 [50 70]'"), [90, 90, 50, 70]);
    assert_eq!(velocities("pattern = '1*4'; velocity = '1 0.5 ~ 0'"), [127, 64, 127, 64]);
    assert_eq!(velocities("notes = '1 1@20 1 1'; velocity = '90 50'"), [90, 20, 50, 50]);
}

#[test]
fn humanize_strays_a_little_and_always_alike() {
    let notes = part("pattern = '1*16'; humanize = 0.05").notes();
    let strays: Vec<_> = notes.iter().zip(0..).map(|(note, step)| note.time - f64::from(step) / 4.0).collect();
    assert!(notes.len() == 32 && strays.iter().all(|stray| stray.abs() <= 0.05), "{strays:?}");
    assert!(strays.iter().any(|&stray| stray > 0.025) && strays.iter().any(|&stray| stray < -0.025));
    assert!(
        notes.iter().all(|note| (90..=110).contains(&note.velocity)) && notes.iter().any(|note| note.velocity != 100)
    );
    assert_eq!(notes, part("pattern = '1*16'; humanize = 0.05").notes());
}

#[test]
fn the_tempo_slides_and_jumps_in_every_pass() {
    let score = toml("tempo = [[0, 60], [4, 120], [6, 120], [6, 30]]\n[[part]]\nnotes = '1:2 2:2 3:2 4 5'").unwrap();
    // From 60 to b bpm at 15 more each beat takes 4 ln(b / 60) seconds.
    let top = 4.0 * 2f64.ln();
    let pass = [0.0, 4.0 * 1.5f64.ln(), top, top + 1.0, top + 3.0];
    let expected = pass.into_iter().chain(pass.map(|time| time + top + 5.0));
    let heard = struck(play(&mut Sequencer::new(score.into(), true), 2.0 * (top + 5.0) - 0.1));
    assert_eq!(heard.len(), 10);
    assert!(heard.iter().zip(expected).all(|(heard, expected)| (heard.0 - expected).abs() < 1e-6), "{heard:?}");
}

#[test]
fn a_pattern_moves_numbers_and_words_and_holds_them_through_rests() {
    let text = "[[automate]]\npath = 'foundry.decay'\npattern = '0.5 ~ <2 3> ~'\n\
                [[automate]]\npath = 'foundry.third'\npattern = '<minor Major>'";
    let sequencer = Sequencer::new(toml(text).unwrap().into(), true);
    let place = crate::schema::Place::whole(Source::named("", "").into());
    for (seconds, decay, third) in [(0.0, 0.5, "minor"), (1.5, 0.5, "minor"), (3.5, 2.0, "minor"), (6.0, 3.0, "major")]
    {
        let settings = sequencer.automation_at(seconds, 0.0, None).settings;
        assert!(settings[0].is_same(&crate::schema::Setting::number("foundry.decay", decay, &place)), "{seconds}");
        assert!(settings[1].is_same(&crate::schema::Setting::word("foundry.third", third, &place)), "{seconds}");
    }
    refused(toml("[[automate]]\npath = 'foundry.smooth'\npattern = '0 2'"), &["score.toml:3:14", "0 to 1"]);
}
