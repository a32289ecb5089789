//! Against a real JACK server.

mod controllers;
mod keyboards;
mod rig;
mod server;
mod soak;
mod sync;
mod sync_rig;

use std::time::Instant;

use self::rig::{Keyboard, Listener, Server};
use crate::playing::{Playing, RECORDING, message, pause};
use crate::support::Scratch;
use crate::support::bells::{FIVE_HZ, FIVE_PARTIALS, assert_near, assert_under, tone};

const STRIKE_A4: &[u8] = &[0x90, 69, 127];

/// Plays bell.toml, on the back end that `auto` finds unless `args` name one.
fn play<'a>(scratch: &'a Scratch, args: &[&str]) -> Playing<'a> {
    Playing::spawn(scratch, scratch.command(&[&["play", "-i", "bell.toml", "--record", RECORDING], args].concat()))
}

#[test]
fn a_midi_note_gives_the_bells_partials_on_both_outputs_within_2_ms_of_its_frame() {
    let (_server, scratch) = (Server::start(48_000, 1024), Scratch::new());
    let _playing = play(scratch.write("bell.toml", FIVE_PARTIALS), &[]);
    let keyboard = Keyboard::connected();
    for port in ["tierce:out_1", "tierce:out_2"] {
        keyboard.send(&[0xB0, 120, 0]);
        pause(0.4);
        let listener = Listener::to(port);
        keyboard.frames.try_iter().for_each(drop);
        keyboard.send(STRIKE_A4);
        let (sound, first) = listener.hear(1.0);
        assert!((0..96).contains(&(i64::from(first.unwrap()) - i64::from(keyboard.frames.recv().unwrap()))));
        let sound = sound.since_onset();
        FIVE_HZ.iter().for_each(|&hz| assert_near(sound.level(hz, 0.0..0.2), 0.09, 0.01));
    }
    assert!(scratch.succeed(&["devices"]).stdout.contains("system:playback_1"));
}

#[test]
fn through_cpal_a_bell_sounds_and_the_input_rings_it() {
    let (_server, scratch) = (Server::start(48_000, 1024), Scratch::new());
    scratch.write("bell.toml", tone(440.0)).write("config.toml", "audio.input = 'jack'");
    let mut playing = play(&scratch, &["--backend", "alsa", "--device", "jack", "--buffer", "2048", "--osc", "0"]);
    let listener = Listener::to("tierce.*out_000");
    let sound = listener.after(|| playing.send(&message("strike", vec![69.into(), 127.into()])));
    assert_near(sound.pitch(100.0..2000.0, 0.0..0.2), 440.0, 5.0);
    assert!(sound.rms(0.0..0.2) > 0.1);

    playing.send(&message("panic", vec![]));
    scratch
        .write("bell.toml", format!("effects.resonate = {{ mix = 1, decay = 0.001, keys = [69] }}\n{}", tone(440.0)));
    playing.expect("input from jack");
    let keyboard = Keyboard::plug_in();
    assert_under(listener.after(|| ()).peak(), 1e-4);
    keyboard.connect("tone", &keyboard.port_named("tierce.*in_000"));
    pause(0.5);
    assert!(listener.after(|| ()).rms(0.0..0.2) > 0.003);
}

#[test]
fn the_input_port_rings_the_bells() {
    let (_server, scratch) = (Server::start(48_000, 1024), Scratch::new());
    let _playing = play(
        scratch.write("bell.toml", format!("effects.resonate = {{ mix = 1, keys = [69] }}\n{FIVE_PARTIALS}")),
        &[],
    );
    let listener = Listener::to("tierce:out_1");
    assert_under(listener.after(|| ()).peak(), 1e-6);
    let keyboard = Keyboard::plug_in();
    keyboard.connect("tone", "tierce:in_1");
    pause(0.5);
    assert!(listener.after(|| drop(keyboard)).level(Keyboard::TONE_HZ, 0.0..0.2) > 0.003);
}

#[test]
fn when_the_server_is_killed_and_comes_back_at_another_rate_a_note_sounds_within_3_s() {
    let (mut server, scratch) = (Server::start(48_000, 1024), Scratch::new());
    let mut playing = play(scratch.write("bell.toml", tone(440.0)), &[]);
    for (rate, frames) in [(44_100, 512), (44_100, 2048)] {
        server.kill();
        playing.expect("lost the JACK server");
        pause(0.5);
        server.restart(rate, frames);
        let returned = Instant::now();
        playing.expect(&format!("resumed on JACK as tierce, {rate} Hz, {frames} frames"));
        assert_under(returned.elapsed().as_secs_f64(), 3.0);
        let (keyboard, listener) = (Keyboard::connected(), Listener::to("tierce:out_1"));
        let sound = listener.after(|| keyboard.send(STRIKE_A4));
        assert_near(sound.level(440.0, 0.0..0.2), 0.3, 0.003);
        listener.after(|| keyboard.send(&[0xB0, 120, 0]));
    }
    let recording = playing.stop();
    assert_eq!(recording.rate, 48_000.0);
    assert_near(recording.since_onset().pitch(100.0..1000.0, 0.1..0.4), 440.0, 0.1);
}

#[test]
fn a_keyboard_plays_each_time_it_is_plugged_in_and_leaves_no_note_held() {
    let (_server, scratch) = (Server::start(48_000, 1024), Scratch::new());
    scratch.write("bell.toml", format!("keyboard = {{ damping = 'release', release = 0.05 }}\n{}", tone(440.0)));
    let mut playing = play(&scratch, &["--midi", "keyboard"]);
    let listener = Listener::to("tierce:out_1");
    for _ in 0..2 {
        let (keyboard, plugged) = (Keyboard::plug_in(), Instant::now());
        playing.expect("connected keyboard:out");
        assert_under(plugged.elapsed().as_secs_f64(), 2.0);
        pause(0.1);
        keyboard.send(&[0xB0, 64, 127]);
        assert_near(listener.after(|| keyboard.send(STRIKE_A4)).level(440.0, 0.0..0.2), 0.3, 0.003);
        assert_under(listener.after(|| drop(keyboard)).peak(), 1e-4);
    }
}
