//! Saved state.

use std::fs;

use clack_extensions::render::RenderMode;

use crate::host::{Guest, Stereo};
use crate::own_instruments::rings_at;
use crate::same_sound::piece;
use crate::support::*;

fn sound(guest: &mut Guest) -> Stereo {
    guest.render(&cues(&piece(), RATE), SECOND, RATE, &[512])
}

fn panel(guest: &mut Guest) -> Vec<String> {
    guest.knobs().into_iter().map(|knob| guest.shown(&knob.name)).collect()
}

#[test]
fn a_project_sounds_the_same_without_its_files_and_with_another_list() {
    as_new_user(|folder| {
        fs::copy(repository().join("instruments/sounds/synthetic-voice.wav"), folder.join("voice.wav")).unwrap();
        fs::write(folder.join("scale.scl"), "Pentatonic\n5\n9/8\n5/4\n3/2\n5/3\n2/1\n").unwrap();
        fs::write(folder.join("target.toml"), format!("{TONES}residuals = ['voice.wav']")).unwrap();
        let mine = "extends = 'handbells'\ntuning.scale = 'scale.scl'\neffects.morph.instrument = 'target.toml'\n\
                    effects.sample = { file = 'voice.wav', mix = 0.3 }\n";
        fs::write(folder.join("mine.toml"), mine).unwrap();
        let settings = [("instrument", "target"), ("instrument", "mine"), ("gain", "-3"), ("belfry mix", "0.4")];
        let mut first = Guest::with(&settings);
        let (wanted, state, knobs) = (sound(&mut first), first.save(), panel(&mut first));
        let to_target = first.cue("instrument", "target");
        let automated =
            |guest: &mut Guest| guest.render(&[(0, to_target.clone()), strike(0, 60)], SECOND, RATE, &[512]);
        let wanted_of_target = automated(&mut first);
        drop(first);

        fs::remove_dir_all(folder).unwrap();
        fs::create_dir(folder).unwrap();
        ["a.toml", "b.toml"].iter().for_each(|name| fs::write(folder.join(name), TONES).unwrap());
        let mut second = Guest::with(&[("instrument", "b"), ("decay", "5"), ("MPE", "on")]);
        assert!(second.load(&state));
        assert_eq!(panel(&mut second), knobs);
        assert!(second.instruments().ends_with(&["mine", "target", "a", "b"].map(String::from)));
        assert_same(&sound(&mut second), &wanted, "reopened");

        // Saved again on the machine that lacks the files, and loaded into an instance that is already live.
        let (mut third, latency) = (Guest::with(&[]), second.latency());
        third.start(RATE, RenderMode::Realtime);
        assert!(third.load(&second.save()));
        let live = third.audio().play(&cues(&piece(), RATE), SECOND + latency, &[512]);
        assert_same(&live.map(|side| side[latency..].to_vec()), &wanted, "reopened twice");
        assert_same(&automated(&mut third), &wanted_of_target, "the instrument that automation chooses");
    });
}

#[test]
fn the_project_s_copy_plays_until_the_file_is_saved() {
    as_new_user(|folder| {
        let save = |a4: u32| fs::write(folder.join("mine.toml"), format!("tuning.a4 = {a4}\n{TONES}")).unwrap();
        save(430);
        let state = Guest::with(&[("instrument", "mine")]).save();
        save(450);
        let mut guest = Guest::with(&[]);
        assert!(guest.load(&state));
        guest.start(RATE, RenderMode::Realtime).play(&[strike(0, 69)], 4096, &[256]);
        std::thread::sleep(std::time::Duration::from_millis(300));
        guest.audio().play(&[], 4096, &[256]);
        assert!(rings_at(&mut guest, 430.0));
        save(460);
        guest.play_until(|guest| rings_at(guest, 460.0));
    });
}

#[test]
fn a_built_in_is_stored_whole_and_saving_again_gives_the_same_bytes() {
    let mut first = Guest::with(&[("instrument", "handbells"), ("decay", "0.37")]);
    first.start(RATE, RenderMode::Realtime);
    first.set("A4", "442");
    let (state, mut second) = (first.save(), Guest::with(&[]));
    let bells = tierce::Instrument::built_in("handbells").unwrap().snapshot();
    assert!(String::from_utf8_lossy(&state).contains(&bells) && second.load(&state));
    assert!(second.save() == state && second.shown("A4") == "442 Hz");
}

/// This state is never written again: every release must open it.
#[test]
fn a_state_of_version_1_opens() {
    let mut guest = Guest::with(&[]);
    assert!(guest.load(include_bytes!("../version-1.state")));
    let names = ["instrument", "gain", "A4", "decay", "dampers"];
    assert_eq!(names.map(|name| guest.shown(name)), ["old tower", "-6 dB", "415 Hz", "2", "release"]);
    // The stored scale puts key 61 a pure fifth above middle C.
    let [left, _] = guest.render(&[strike(0, 61)], SECOND, RATE, &[512]);
    assert!((hz(&left[SECOND / 2..]) - 1.5 * 261.6256 * 415.0 / 440.0).abs() < 0.01, "{}", hz(&left[SECOND / 2..]));
}

fn with_check(body: &[u8]) -> Vec<u8> {
    [body, format!("check {:08x}\n", crc32fast::hash(body)).as_bytes()].concat()
}

#[test]
fn damaged_state_is_refused_and_changes_nothing() {
    let state = Guest::with(&[("instrument", "handbells"), ("decay", "0.5")]).save();
    let mut guest = Guest::with(&[("instrument", "fm-bells"), ("A4", "430")]);
    let (before, mut dice) = (guest.save(), fastrand::Rng::with_seed(2));
    for at in 0..state.len() {
        let mut flipped = state.clone();
        flipped[at] ^= 1 << dice.u8(..8);
        assert!(!guest.load(&flipped) && !guest.load(&state[..at]), "at byte {at}");
    }
    let body = str::from_utf8(&state[..state.len() - "check 01234567\n".len()]).unwrap();
    let wrongs =
        [("playing ", "playing 9"), ("knob 2 ", "knob 2 nan"), ("\"t60\"", "\"t6\""), ("built-in air", "file ../a")];
    for (right, wrong) in wrongs.into_iter().chain([("state 1", "state 2")]) {
        assert!(!guest.load(&with_check(body.replacen(right, wrong, 1).as_bytes())), "{wrong}");
    }
    assert!(guest.told().log.lock().unwrap().contains("later tierce") && guest.save() == before);

    // Damage that the check cannot see may be taken, but nothing may panic.
    for _ in 0..300 {
        let mut bytes = body.as_bytes().to_vec();
        bytes[dice.usize(..body.len())] = dice.choice(*b"0129-e.,={}[]\"\n ").unwrap();
        guest.load(&with_check(&bytes));
    }
    assert!(!guest.told().log.lock().unwrap().contains("panic"));
    assert!(guest.load(&state) && peak_db(&sound(&mut guest)[0]) > -30.0);
}
