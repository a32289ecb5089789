//! A concert's worth of abuse in a minute. `TIERCE_SOAK_SECONDS` makes it longer.

use std::time::{Duration, Instant};

use super::rig::{Keyboard, Listener, Server};
use super::{STRIKE_A4, play};
use crate::playing::wait_until;
use crate::support::Scratch;
use crate::support::bells::{assert_near, assert_under, bell};

#[test]
fn under_a_flood_of_notes_knobs_and_saves_memory_stays_flat_and_the_last_good_save_sounds() {
    let seconds: u32 = std::env::var("TIERCE_SOAK_SECONDS").map_or(60, |text| text.parse().unwrap());
    let hz = |save: u32| 1000.0 + f64::from(save % 500);
    // Key 69 rings A5.
    let version = |save| format!("extends = 'carillon'\n{}", bell("A5", &[(hz(save), 100.0, 0.1, 0.0)]));
    let (_server, scratch) = (Server::start(48_000, 1024), Scratch::new());
    scratch.write("bell.toml", version(0));
    scratch.write("config.toml", "[[controller]]\ncc = 1\npath = 'foundry.decay'\nrange = [0.2, 1]");
    let mut playing = play(&scratch, &[]);
    let (keyboard, mut random) = (Keyboard::connected(), fastrand::Rng::with_seed(7));
    let (start, mut memory) = (Instant::now(), Vec::new());
    for tick in 1..=100 * seconds {
        for _ in 0..10 {
            let key = random.u8(43..=103);
            [[0x90, key, random.u8(1..128)], [0x80, key, 0]].iter().for_each(|message| keyboard.send(message));
        }
        keyboard.send(&[0xB0, 1, (tick % 254).abs_diff(127) as u8]);
        let (save, is_due) = (tick / 10, tick % 10 == 0);
        if is_due && (10 * seconds - save).is_multiple_of(3) {
            scratch.write("bell.toml", version(save).replace("t60", ["t6", "t60 ="][save as usize % 2]));
        } else if is_due {
            scratch.write("bell.toml", version(save));
        }
        memory.extend(is_due.then(|| playing.resident_kilobytes()));
        keyboard.frames.try_iter().for_each(drop);
        std::thread::sleep((start + tick * Duration::from_millis(10)).saturating_duration_since(Instant::now()));
    }
    let listener = Listener::to("tierce:out_1");
    assert_under(listener.after(|| keyboard.send(&[0xB0, 120, 0])).peak(), 1e-4);
    // In the flood a save may be overwritten before it has been read, so the last good one is waited for.
    let last_good = 10 * seconds + 7;
    let struck_hz = || listener.after(|| keyboard.send(STRIKE_A4)).pitch(100.0..5000.0, 0.0..0.2);
    scratch.write("bell.toml", version(last_good));
    wait_until("the last good save sounds", || (struck_hz() - hz(last_good)).abs() < 0.2);
    scratch.write("bell.toml", version(0).replace("t60", "mistyped"));
    playing.expect("mistyped");
    assert_near(struck_hz(), hz(last_good), 0.2);

    let most =
        |quarter: usize| memory.chunks(memory.len() / 4).nth(quarter).unwrap().iter().copied().fold(0.0, f64::max);
    assert_under(most(3), 1.1 * most(1));
    let sound = playing.stop();
    assert!(sound.peak() <= 1.0 && sound.rms(5.0..f64::from(seconds) * 0.8) > 0.02);
    assert!(playing.log.contains("plays on") && playing.log.matches("reloaded").count() > seconds as usize);
}
