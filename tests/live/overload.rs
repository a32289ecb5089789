//! More sound than the computer has time for.

use crate::playing::{Playing, pause};
use crate::support::Scratch;
use crate::support::bells::bell;

#[test]
fn under_overload_it_drops_the_quietest_modes_and_says_so() {
    // Thousands of modes under vibrato on every key are too much for any computer.
    let faint = (0..1500).map(|n| (2000.0 + 3.0 * f64::from(n), 1000.0, 1e-5, 0.0));
    let modes: Vec<_> = [(440.0, 1000.0, 0.02, 0.0)].into_iter().chain(faint).collect();
    let settings =
        "keyboard = { low = 60, high = 91 }\neffects.lfo = { rate = 300, cents = 0.01 }\neffects.air.mix = 0.01\n";
    let scratch = Scratch::new();
    let mut playing = Playing::start(
        scratch.write("a.toml", settings.to_owned() + &bell("C4", &modes)),
        &["-i", "a.toml", "--rate", "192000"],
    );
    for note in 60..92 {
        playing.strike(&note.to_string());
    }
    playing.expect("dropping the quietest modes");
    pause(3.0);
    let sound = playing.stop();
    assert!(sound.level(440.0, sound.seconds() - 1.0..sound.seconds() - 0.7) > 0.01);
}
