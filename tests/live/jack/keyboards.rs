//! Keyboards as they really behave: several at once, switched off, and sending more than notes.

use super::rig::{Keyboard, Listener, Server};
use super::{STRIKE_A4, play};
use crate::playing::wait_until;
use crate::support::Scratch;
use crate::support::bells::{assert_near, assert_under, tone};

const STRIKE_A5: &[u8] = &[0x90, 81, 127];
const ACTIVE_SENSING: &[u8] = &[0xFE];

fn damped() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("bell.toml", format!("keyboard = {{ damping = 'release', release = 0.05 }}\n{}", tone(440.0)));
    scratch
}

#[test]
fn a_keyboard_that_leaves_takes_only_its_own_notes_along() {
    let (_server, scratch) = (Server::start(48_000, 1024), damped());
    let _playing = play(&scratch, &[]);
    let (staying, leaving, listener) = (Keyboard::connected(), Keyboard::connected(), Listener::to("tierce:out_1"));
    staying.send(STRIKE_A4);
    assert!(listener.after(|| leaving.send(STRIKE_A5)).level(880.0, 0.0..0.2) > 0.1);
    let sound = listener.after(|| drop(leaving));
    assert_near(sound.level(440.0, 0.0..0.2), 0.3, 0.003);
    assert_under(sound.level(880.0, 0.0..0.2), 1e-4);
}

#[test]
fn a_keyboard_that_stops_its_active_sensing_is_let_go_and_another_is_not() {
    let (_server, scratch) = (Server::start(48_000, 1024), damped());
    let _playing = play(&scratch, &[]);
    let (plain, sensing, listener) = (Keyboard::connected(), Keyboard::connected(), Listener::to("tierce:out_1"));
    plain.send(STRIKE_A4);
    sensing.send(STRIKE_A5);
    listener.after(|| ());
    for _ in 0..8 {
        sensing.send(ACTIVE_SENSING);
        assert!(listener.hear(0.1).0.level(880.0, 0.0..0.1) > 0.1);
    }
    listener.hear(0.15);
    let sound = listener.after(|| ());
    assert_under(sound.level(880.0, 0.0..0.2), 1e-4);
    assert_near(sound.level(440.0, 0.0..0.2), 0.3, 0.003);
}

#[test]
fn a_midi_take_renders_as_it_was_played_with_pedal_bend_and_system_exclusive() {
    const MASTER_TUNING_25_CENTS: &[u8] = &[0xF0, 0x7F, 0x7F, 4, 3, 0, 0x50, 0xF7];
    let (_server, scratch) = (Server::start(48_000, 1024), damped());
    let mut playing = play(scratch.write("config.toml", "midi.bend_range = 7.5"), &["--record", "take.mid"]);
    let (keyboard, listener) = (Keyboard::connected(), Listener::to("tierce:out_1"));
    keyboard.send(MASTER_TUNING_25_CENTS);
    assert_near(listener.after(|| keyboard.send(STRIKE_A4)).pitch(100.0..1000.0, 0.0..0.2), 446.4, 0.2);
    let pedal_and_bend =
        [&[0xB0, 64, 127][..], &[0x80, 69, 0], &[0xE0, 0, 96], &[0xF8], &[0xB0, 7, 90], &[0xB0, 64, 0]];
    for message in pedal_and_bend.into_iter().chain([&[0x99, 76, 80][..], &[0x89, 76, 0]]) {
        keyboard.send(message);
        listener.hear(0.1);
    }
    wait_until("the last note has ended", || listener.hear(0.2).0.peak() < 1e-5);
    let played = playing.stop();
    let rendered = scratch.render(&["take.mid", "-i", "bell.toml", "--seconds", &played.seconds().to_string()]);
    let difference = played.channels[0].iter().zip(&rendered.channels[0]).map(|(a, b)| (a - b).abs());
    assert!(played.peak() > 0.2);
    assert_under(difference.fold(0.0, f64::max), 1e-4);
}
