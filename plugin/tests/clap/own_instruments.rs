//! The user's folder of instruments.

use std::fs;
use std::sync::atomic::Ordering::SeqCst;

use clack_extensions::render::RenderMode;

use crate::host::Guest;
use crate::support::*;

pub fn rings_at(guest: &mut Guest, wanted: f64) -> bool {
    (hz(&guest.audio().play(&[], 1024, &[256])[0]) - wanted).abs() < 0.05
}

#[test]
fn they_follow_the_built_ins_and_a_new_one_joins_at_the_end() {
    as_new_user(|folder| {
        for name in ["Zürich.TOML", "abbey.toml", "chime.toml", ".hidden.toml", "notes.txt", "abbey.toml~"] {
            fs::write(folder.join(name), TONES).unwrap();
        }
        fs::create_dir(folder.join("folder.toml")).unwrap();
        let (mut guest, built_ins) = (Guest::with(&[]), tierce::Instrument::built_in_names());
        assert_eq!(guest.instruments(), [&built_ins[..], &["abbey", "chime.toml", "Zürich"]].concat());

        guest.start(RATE, RenderMode::Realtime);
        fs::write(folder.join("aachen.toml"), TONES).unwrap();
        fs::remove_file(folder.join("abbey.toml")).unwrap();
        guest.play_until(|guest| guest.told().text_rescans.load(SeqCst) > 0);
        assert_eq!(guest.instruments()[built_ins.len()..], ["abbey (missing)", "chime.toml", "Zürich", "aachen"]);
    });
}

#[test]
fn a_save_retunes_the_ringing_bell_with_no_click_and_a_mistake_changes_nothing() {
    as_new_user(|folder| {
        let (top, base) = (folder.join("mine.toml"), folder.join("../base.toml"));
        fs::write(&base, TONES).unwrap();
        fs::write(&top, "extends = '../base.toml'").unwrap();
        let mut guest = Guest::with(&[("instrument", "mine"), ("A4", "450"), ("decay", "3")]);
        guest.start(RATE, RenderMode::Realtime).play(&[strike(0, 69)], 4096, &[256]);
        assert!(rings_at(&mut guest, 450.0));

        // In place, as UTF-16. The value that has changed wins over its knob, and the other knob stays.
        let text = "\u{feff}extends = '../base.toml'\r\ntuning.a4 = 415\r\n";
        fs::write(&top, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
        let mut sound = guest.play_until(|guest| guest.told().is_dirty.load(SeqCst));
        sound.extend(&guest.audio().play(&[], SECOND / 4, &[256])[0]);
        assert!(click_db(&sound) < -80.0 && rings_at(&mut guest, 415.0));
        assert_eq!(["A4", "decay"].map(|name| guest.shown(name)), ["415 Hz", "3"]);

        fs::write(&base, TONES.replace("t60", "t6")).unwrap();
        guest.play_until(|guest| guest.told().log.lock().unwrap().contains("base.toml:3:"));
        assert!(rings_at(&mut guest, 415.0) && guest.shown("instrument") == "mine (has a mistake)");

        // By renaming, and to the file that is pulled in.
        fs::write(folder.join("../new"), TONES.replace("ratio = 1", "ratio = 1.2")).unwrap();
        fs::rename(folder.join("../new"), &base).unwrap();
        guest.play_until(|guest| rings_at(guest, 498.0));
        assert_eq!(guest.shown("instrument"), "mine");
    });
}

#[test]
fn one_that_cannot_be_played_leaves_the_last_playing_until_it_is_mended() {
    as_new_user(|folder| {
        fs::write(folder.join("good.toml"), TONES).unwrap();
        fs::write(folder.join("bad.toml"), format!("tuning.root = 'X'\n{TONES}")).unwrap();
        let mut guest = Guest::with(&[("instrument", "good"), ("instrument", "(100 is empty)"), ("instrument", "bad")]);
        guest.start(RATE, RenderMode::Realtime).play(&[strike(0, 69)], 4096, &[256]);
        assert!(rings_at(&mut guest, 440.0) && guest.told().log.lock().unwrap().contains("bad.toml:1:"));
        fs::write(folder.join("bad.toml"), format!("tuning.a4 = 430\n{TONES}")).unwrap();
        guest.play_until(|guest| rings_at(guest, 430.0));
    });
}
