//! Saving files while the bells ring.

use std::fs;

use crate::playing::{Playing, pause};
use crate::support::bells::{assert_near, assert_under, bell, tone};
use crate::support::{Scratch, Sound};

const SEMITONE_UP: f64 = 466.16;

/// Rings A4 on bell.toml, and gives the sound from the strike, with the seconds at which `save` was done.
fn ring_and_save(scratch: &Scratch, save: impl FnOnce()) -> (Sound, f64) {
    let mut playing = Playing::start(scratch, &["-i", "bell.toml"]);
    let struck = playing.strike("A4");
    pause(0.5);
    save();
    let saved = struck.elapsed().as_secs_f64();
    playing.expect("reloaded");
    pause(0.7);
    let sound = playing.stop().since_onset();
    assert_eq!(playing.log.matches("reloaded").count(), 1, "{}", playing.log);
    (sound, saved)
}

#[test]
fn a_ringing_bell_glides_to_its_new_pitch_however_the_file_is_saved() {
    let saves: [fn(&Scratch); 3] = [
        |scratch| fs::write(scratch.path("bell.toml"), tone(SEMITONE_UP)).unwrap(),
        |scratch| fs::rename(scratch.write("new", tone(SEMITONE_UP)).path("new"), scratch.path("bell.toml")).unwrap(),
        |scratch| {
            fs::remove_file(scratch.path("bell.toml")).unwrap();
            pause(0.02);
            scratch.write("bell.toml", tone(SEMITONE_UP));
        },
    ];
    for save in saves {
        let scratch = Scratch::new();
        let (sound, saved) = ring_and_save(scratch.write("bell.toml", tone(440.0)), || save(&scratch));
        assert_near(sound.pitch(400.0..500.0, 0.1..0.4), 440.0, 0.1);
        assert_near(sound.pitch(400.0..500.0, saved + 0.1..saved + 0.14), SEMITONE_UP, 0.5);
        assert_near(sound.level(SEMITONE_UP, saved + 0.1..saved + 0.4), 0.3, 0.003);
        assert_under(sound.click_db(220.0..932.0, 0.2..saved + 0.4), -80.0);
    }
}

#[test]
fn every_file_that_an_instrument_pulls_in_is_watched_also_through_a_link() {
    let scale = |first_step: f64| format!("steps\n2\n{first_step:.1}\n2/1\n");
    let scratch = Scratch::new();
    scratch.write("far/away.toml", tone(440.0)).write("bell.toml", "extends = 'link.toml'");
    std::os::unix::fs::symlink("far/away.toml", scratch.path("link.toml")).unwrap();
    let (sound, saved) = ring_and_save(&scratch, || fs::write(scratch.path("far/away.toml"), tone(450.0)).unwrap());
    assert_near(sound.pitch(400.0..500.0, saved + 0.3..saved + 0.6), 450.0, 0.1);

    scratch.write("a.scl", scale(600.0)).write("bell.toml", format!("tuning.scale = 'a.scl'\n{}", tone(440.0)));
    let (sound, saved) = ring_and_save(&scratch, || fs::write(scratch.path("a.scl"), scale(700.0)).unwrap());
    let [before, after] = [0.1, saved + 0.3].map(|from| sound.pitch(50.0..20_000.0, from..from + 0.3));
    assert_near(after / before, SEMITONE_UP / 440.0, 1e-3);
}

#[test]
fn a_bad_save_leaves_the_sound_alone_and_the_next_good_one_takes_effect() {
    let scratch = Scratch::new();
    let mut playing = Playing::start(scratch.write("bell.toml", tone(440.0)), &["-i", "bell.toml"]);
    let struck = playing.strike("A4");
    pause(0.3);
    for (text, words) in [(tone(300.0).replace("t60", "t06"), "did you mean t60?"), (String::new(), "no bells")] {
        scratch.write("bell.toml", text);
        playing.expect(words).expect("plays on");
        pause(0.2);
    }
    let mended = struck.elapsed().as_secs_f64();
    scratch.write("bell.toml", tone(SEMITONE_UP));
    playing.expect("reloaded");
    pause(0.6);
    let sound = playing.stop().since_onset();
    assert_near(sound.level(440.0, 0.1..mended - 0.05), 0.3, 0.001);
    assert_near(sound.level(SEMITONE_UP, mended + 0.3..mended + 0.5), 0.3, 0.003);
}

#[test]
fn the_config_reloads_and_says_what_needs_a_restart() {
    let scratch = Scratch::new();
    scratch.write("bell.toml", tone(440.0)).write("config.toml", "instrument = 'bell.toml'");
    let mut playing = Playing::start(&scratch, &[]);
    playing.strike("A4");
    pause(0.4);
    scratch.write("config.toml", "instrument = 'bell.toml'\ngain_db = -20\naudio.rate = 44100");
    playing.expect("audio.rate needs a restart").expect("reloaded");
    pause(0.7);
    let sound = playing.stop().since_onset();
    assert_near(sound.level(440.0, 0.1..0.3), 0.3, 0.003);
    assert_near(sound.level(440.0, 0.8..1.0), 0.03, 0.001);
}

#[test]
fn an_edited_loop_keeps_its_beat_and_takes_its_new_tempo_at_a_bar() {
    let score = |tempo, note| format!("tempo = {tempo}\nloop = true\n[[part]]\nnotes = '({note})*4'");
    let ticks = [("A4", 1000.0), ("A5", 3000.0)].map(|(note, hz)| bell(note, &[(hz, 0.05, 0.3, 1.5)]));
    let scratch = Scratch::new();
    scratch.write("bell.toml", ticks.concat()).write("score.toml", score(300, "A4"));
    let mut playing = Playing::start(&scratch, &["score.toml", "-i", "bell.toml"]);
    pause(1.0);
    scratch.write("score.toml", score(400, "A5"));
    playing.expect("reloaded");
    pause(2.0);
    let sound = playing.stop();
    let onsets = sound.onsets(0.05);
    let is_new = |&onset: &f64| sound.pitch(500.0..4000.0, onset..onset + 0.02) > 2000.0;
    let change = onsets.iter().position(is_new).unwrap();
    assert!(change % 4 == 0 && change >= 8 && onsets.len() > change + 4, "{onsets:?}");
    assert!(onsets[change..onsets.len() - 1].iter().all(is_new));
    for (index, pair) in onsets.windows(2).enumerate() {
        assert_near(pair[1] - pair[0], if index < change { 0.2 } else { 0.15 }, 1e-4);
    }
}
