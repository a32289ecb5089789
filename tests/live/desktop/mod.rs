//! Against real PulseAudio and PipeWire servers, recorded from the server's side.

mod delay;
mod rig;

use self::rig::{Desktop, Kind};

use crate::playing::Playing;
use crate::support::Sound;
use crate::support::bells::{assert_near, assert_under, tone};

fn with_tone(kind: Kind) -> Desktop {
    let desktop = Desktop::start(kind);
    desktop.scratch.write("bell.toml", tone(440.0));
    desktop
}

/// The seconds of silence in a steady tone.
fn gaps(sound: &Sound) -> f64 {
    let runs = sound.channels[0].split(|sample| sample.abs() > 0.01).map(|run| run.len() as f64 / sound.rate);
    runs.filter(|&seconds| seconds > 0.001).sum()
}

#[test]
fn three_stalls_of_20_ms_cost_under_150_ms_and_a_long_one_is_reported() {
    for kind in Kind::installed() {
        let desktop = with_tone(kind);
        let (mut playing, mut room) = (desktop.play(""), desktop.listen("room"));
        assert!(playing.log.contains(&format!("{kind:?} room, 48000 Hz")), "{}", playing.log);
        assert!(playing.log.contains(" ms from key to sound"), "{}", playing.log);
        assert!(desktop.pactl("list sink-inputs").contains("application.name = \"tierce\""));
        playing.strike("A4");
        room.wait_for_sound();
        let mut lost_to = |seconds| {
            playing.stall(seconds);
            gaps(&room.hear(0.7))
        };
        assert_under(lost_to(0.02) + lost_to(0.02) + lost_to(0.02), 0.15);
        assert!(lost_to(0.2) > 0.1, "the recording must be able to show a gap");
        playing.signal("INT").expect("stopped");
        assert!(!playing.log.contains(" 0 xruns") && !playing.log.contains(" 1 xruns"), "{}", playing.log);
    }
}

#[test]
fn a_queue_that_keeps_running_dry_grows_until_a_stall_of_20_ms_is_not_heard() {
    for kind in Kind::installed() {
        let desktop = with_tone(kind);
        let (mut playing, mut room) = (desktop.play("--backend pulse"), desktop.listen("room"));
        playing.strike("A4");
        room.wait_for_sound();
        let mut lost_to = |seconds| {
            playing.stall(seconds);
            gaps(&room.hear(seconds + 0.3))
        };
        (0..12).for_each(|_| _ = lost_to(0.07));
        assert_eq!((0..5).map(|_| lost_to(0.02)).fold(f64::INFINITY, f64::min), 0.0);
        playing.expect("58 ms of it are now kept in hand");
    }
}

#[test]
fn on_pipewire_auto_takes_the_quicker_of_two_routes_that_both_sound_right() {
    if Kind::PipeWire.is_installed() {
        let desktop = with_tone(Kind::PipeWire);
        let [auto, pulse] = ["--rate 44100", "--backend pulse"].map(|flags| {
            let (playing, mut room) = (desktop.play(flags), desktop.listen("room"));
            playing.strike("A4");
            room.wait_for_sound();
            assert_near(room.hear(0.3).pitch(100.0..1000.0, 0.0..0.3), 440.0, 5.0);
            let before_unit = playing.log.split(" ms from key to sound").next().unwrap();
            before_unit.rsplit(' ').next().unwrap().parse::<f64>().unwrap()
        });
        assert_under(auto, pulse - 5.0);
    }
}

#[test]
fn when_the_server_is_restarted_the_sound_comes_back() {
    for kind in Kind::installed() {
        let mut desktop = with_tone(kind);
        let home = desktop.scratch.clone();
        let mut playing = Playing::spawn(&home, desktop.command("tierce play -i bell.toml --osc 0"));
        desktop.restart(kind);
        playing.expect("lost the audio device").expect("resumed on").strike("A4");
        desktop.listen("room").wait_for_sound();
    }
}

#[test]
fn an_idle_output_that_is_slow_to_ask_for_sound_is_not_taken_for_lost() {
    if Kind::PulseAudio.is_installed() {
        let desktop = with_tone(Kind::PulseAudio);
        let mut playing = desktop.play("--seconds 2");
        playing.expect("stopped");
        assert!(!playing.log.contains("lost") && !playing.log.contains("own clock"), "{}", playing.log);
    }
}

#[test]
fn a_named_output_that_is_unplugged_is_waited_for_and_no_other_sounds() {
    for kind in Kind::installed() {
        let desktop = with_tone(kind);
        let usb = desktop.plug_in("usb");
        let (mut playing, mut room) = (desktop.play("--device USB"), desktop.listen("room"));
        playing.strike("A4");
        desktop.listen("usb").wait_for_sound();
        room.hear(0.1);
        desktop.unplug(&usb);
        playing.expect("lost the audio device");
        desktop.plug_in("usb");
        playing.expect(&format!("resumed on {kind:?} usb"));
        let mut usb = desktop.listen("usb");
        usb.wait_for_sound();
        assert_near(usb.hear(0.3).pitch(100.0..1000.0, 0.0..0.3), 440.0, 5.0);
        assert_under(room.hear(2.0).peak(), 1e-6);
    }
}

#[test]
fn with_no_output_named_it_follows_the_desktops_default_and_says_so() {
    for kind in Kind::installed() {
        let desktop = with_tone(kind);
        let mut playing = desktop.play("");
        playing.strike("A4");
        desktop.plug_in("headphones");
        desktop.make_default("headphones");
        playing.expect("the sound has moved to headphones");
        desktop.listen("headphones").wait_for_sound();
    }
}

#[test]
fn an_input_rings_the_bells_but_never_their_own_monitor() {
    for kind in Kind::installed() {
        let desktop = Desktop::start(kind);
        let resonant = format!("effects.resonate = {{ mix = 1, keys = [69] }}\n{}", tone(440.0));
        desktop.scratch.write("bell.toml", resonant).write("config.toml", "audio.input = 'room'");
        let mut playing = desktop.play("");
        assert!(playing.log.contains("room.monitor is tierce's own sound"), "{}", playing.log);

        desktop.plug_in("room-next-door");
        desktop.make_default("room");
        playing.expect("input from room-next-door.monitor");
        Sound::mono(48_000.0, 0.5, |time| 0.2 * (440.0 * std::f64::consts::TAU * time).sin())
            .write(&desktop.scratch.path("voice.wav"));
        assert!(desktop.command("paplay -d room-next-door voice.wav").status().unwrap().success());
        desktop.listen("room").wait_for_sound();
    }
}

#[test]
#[cfg(feature = "jack")]
fn under_pw_jack_a_missing_input_or_output_is_mentioned() {
    use crate::playing::{is_installed, pause};

    if Kind::PipeWire.is_installed() && is_installed("pw-jack") {
        let desktop = Desktop::start(Kind::PipeWire);
        let usb = desktop.plug_in("usb");
        desktop.scratch.write("bell.toml", format!("effects.resonate.mix = 0.5\n{}", tone(440.0)));
        pause(0.5);
        let mut command = desktop.command("pw-jack tierce play -i bell.toml --osc 0 --device usb");
        command.env_remove("JACK_DEFAULT_SERVER");
        let mut playing = Playing::spawn(&desktop.scratch, command);
        assert!(playing.log.contains("in_1 is not connected") && playing.log.contains("JACK as"), "{}", playing.log);
        desktop.unplug(&usb);
        playing.expect("JACK has no output");
        desktop.plug_in("usb");
        playing.expect("resumed on").strike("A4");
        desktop.listen("usb").wait_for_sound();
    }
}
