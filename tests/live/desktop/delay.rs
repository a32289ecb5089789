//! Measures the delay from key to sound on each route, for `make bench-live`. It needs a quiet machine.

use std::time::Instant;

use super::rig::{Desktop, Kind};
use crate::playing::{Playing, pause};
use crate::support::bells::{assert_under, bell};

const STRIKES: usize = 40;

#[test]
#[ignore = "a measurement"]
fn from_an_osc_message_to_the_servers_output() {
    for (kind, program) in [
        (Kind::PulseAudio, "tierce play"),
        (Kind::PipeWire, "tierce play"),
        (Kind::PipeWire, "tierce play --backend pulse"),
        (Kind::PipeWire, "pw-jack tierce play"),
    ] {
        let desktop = Desktop::start(kind);
        desktop.scratch.write("bell.toml", bell("A4", &[(2000.0, 0.03, 0.3, 1.5)]));
        let mut command = desktop.command(&format!("{program} -i bell.toml --osc 0 --device room"));
        command.env_remove("JACK_DEFAULT_SERVER");
        let (mut playing, mut room) = (Playing::spawn(&desktop.scratch, command), desktop.listen("room"));
        room.hear(1.0);
        let mut time_one = |count: usize| {
            room.hear(0.2);
            // At another place in the buffer each time.
            pause(0.0007 * count as f64);
            let struck = Instant::now();
            playing.strike("A4");
            1000.0 * room.next_onset().saturating_duration_since(struck).as_secs_f64()
        };
        let mut delays: Vec<_> = (0..STRIKES).map(&mut time_one).collect();
        delays.sort_by(f64::total_cmp);
        let [low, median, high] = [1, 5, 9].map(|tenths| delays[STRIKES * tenths / 10]);
        playing.signal("INT").expect("stopped");
        println!("{kind:?}, {program}: {median:.1} ms, and 80 % from {low:.1} to {high:.1}\n{}", playing.log);
        assert_under(median, 35.0);
    }
}
