//! MIDI channels, programs and controllers.

use super::rig::{Keyboard, Listener, Server};
use super::{STRIKE_A4, play};
use crate::playing::pause;
use crate::support::Scratch;
use crate::support::bells::{assert_near, assert_under, tone};

#[test]
fn channels_and_programs_choose_instruments() {
    let (_server, scratch) = (Server::start(48_000, 1024), Scratch::new());
    scratch.write("bell.toml", tone(440.0)).write("two.toml", tone(700.0)).write("five.toml", tone(1100.0));
    scratch.write(
        "config.toml",
        "channel = [{ number = 2, instrument = 'two.toml' }]\nprogram = [{ number = 5, instrument = 'five.toml' }]",
    );
    let _playing = play(&scratch, &[]);
    let (keyboard, listener) = (Keyboard::connected(), Listener::to("tierce:out_1"));
    let levels = |messages: &[&[u8]]| {
        let sound = listener.after(|| messages.iter().for_each(|message| keyboard.send(message)));
        [440.0, 700.0, 1100.0].map(|hz| (10.0 * sound.level(hz, 0.0..0.2)).round())
    };
    assert_eq!(levels(&[&[0x91, 69, 127]]), [0.0, 3.0, 0.0]);
    assert_eq!(levels(&[STRIKE_A4, &[0xB1, 120, 0]]), [3.0, 0.0, 0.0]);
    assert_eq!(levels(&[&[0xC0, 4], STRIKE_A4]), [3.0, 0.0, 3.0]);
    assert_eq!(levels(&[&[0xB0, 120, 0]]), [0.0; 3]);
}

#[test]
fn bend_volume_sustain_and_all_notes_off_act_on_a_ringing_bell() {
    let (_server, scratch) = (Server::start(48_000, 1024), Scratch::new());
    scratch.write("bell.toml", format!("keyboard = {{ damping = 'release', release = 0.05 }}\n{}", tone(440.0)));
    let _playing = play(&scratch, &[]);
    let (keyboard, listener) = (Keyboard::connected(), Listener::to("tierce:out_1"));
    let after = |messages: &[&[u8]]| listener.after(|| messages.iter().for_each(|message| keyboard.send(message)));
    assert_near(after(&[STRIKE_A4, &[0xE0, 127, 127]]).pitch(400.0..600.0, 0.0..0.2), 493.88, 0.1);
    assert_near(after(&[&[0xE0, 0, 64], &[0xB0, 7, 90]]).level(440.0, 0.0..0.2), 0.15, 0.003);
    assert_near(after(&[&[0xB0, 64, 127], &[0x90, 69, 0]]).level(440.0, 0.0..0.2), 0.15, 0.003);
    assert_under(after(&[&[0xB0, 64, 0]]).peak(), 1e-4);
    assert_near(after(&[STRIKE_A4]).level(440.0, 0.0..0.2), 0.15, 0.003);
    assert_under(after(&[&[0xB0, 123, 0]]).peak(), 1e-4);
}

#[test]
fn a_knob_swept_fast_is_smooth_and_stops_where_the_hand_does() {
    let (_server, scratch) = (Server::start(48_000, 1024), Scratch::new());
    scratch.write("bell.toml", tone(440.0));
    scratch
        .write("config.toml", "[[controller]]\ncc = 21\npath = 'tuning.a4'\nrange = [440, 466]\ncurve = 'exponential'");
    let mut playing = play(&scratch, &[]);
    let (keyboard, listener) = (Keyboard::connected(), Listener::to("tierce:out_1"));
    listener.after(|| keyboard.send(STRIKE_A4));
    let sweep = || {
        for position in (0..5).flat_map(|pass| (0..128).map(move |at| if pass % 2 == 0 { at } else { 127 - at })) {
            (0..4).for_each(|_| keyboard.send(&[0xB0, 21, position]));
            pause(0.002);
        }
    };
    assert_near(listener.after(sweep).pitch(400.0..500.0, 0.0..0.2), 466.0, 0.1);
    let sound = playing.stop().since_onset();
    assert_under(sound.click_db(220.0..932.0, 0.2..sound.seconds() - 0.8), -70.0);
}
