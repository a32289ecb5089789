//! Following and leading a real second client. `TIERCE_SYNC_SECONDS` makes the steady stretches longer.

use super::play;
use super::rig::Server;
use super::sync_rig::{Observer, RATE, TempoMap, Timed, keep_time, lead};
use crate::playing::{Playing, message};
use crate::support::Scratch;
use crate::support::bells::{assert_near, assert_under, bell};

const TICK_HZ: f64 = 2000.0;
const NOTES: i32 = 8;

/// Each beat is a semitone above the last, round a loop of eight, so a strike's pitch tells where the score is.
fn rising_score() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("bell.toml", bell("A4", &[(TICK_HZ, 0.03, 0.3, 1.5)]));
    scratch.write("score.toml", "tempo = 200\nloop = true\n[[part]]\nnotes = 'A4 A#4 B4 C5 C#5 D5 D#5 E5'");
    scratch
}

fn play_score<'a>(scratch: &'a Scratch, flags: &[&str]) -> Playing<'a> {
    play(scratch, &[&["score.toml"], flags].concat())
}

fn steady_seconds() -> f64 {
    std::env::var("TIERCE_SYNC_SECONDS").map_or(2.0, |text| text.parse().unwrap())
}

/// `expected` has the time and the number of each beat.
#[track_caller]
fn assert_on_the_beats(strikes: &[(f64, i32)], expected: &[(f64, i32)]) {
    let places = |beats: &[(f64, i32)]| beats.iter().map(|beat| beat.1 % NOTES).collect::<Vec<_>>();
    assert_eq!(places(strikes), places(expected), "{strikes:?}\n{expected:?}");
    let errors: Vec<_> = strikes.iter().zip(expected).map(|(strike, beat)| (strike.0 - beat.0).abs()).collect();
    let worst = errors.iter().copied().fold(0.0, f64::max);
    println!("{} strikes, the worst {:.2} ms off", strikes.len(), 1000.0 * worst);
    assert!(expected.len() > 4 && worst < 0.002, "{errors:?}");
}

/// What a MIDI leader sends, and where its beats truly are.
#[derive(Default)]
struct Script {
    messages: Vec<Timed>,
    beats: Vec<(f64, i32)>,
    now: f64,
    beat: i32,
}

impl Script {
    fn send(&mut self, bytes: &[u8]) -> &mut Self {
        self.messages.push((self.now - 0.003, bytes.to_vec()));
        self
    }

    fn go_to(&mut self, beat: i32) -> &mut Self {
        self.beat = beat;
        self.send(&[0xF2, 4 * beat as u8, 0])
    }

    fn rest(&mut self, seconds: f64) -> &mut Self {
        self.now += seconds;
        self
    }

    /// `jitter` gives how late each tick is, or `None` for no tick.
    fn run(&mut self, beats: i32, bpm: f64, mut jitter: impl FnMut() -> Option<f64>) -> &mut Self {
        for _ in 0..beats {
            self.beats.push((self.now, self.beat));
            for _ in 0..24 {
                self.messages.extend(jitter().map(|late| (self.now + late, vec![0xF8])));
                self.now += 2.5 / bpm;
            }
            self.beat += 1;
        }
        self
    }

    /// Plays it to tierce, which must strike on its beats.
    #[track_caller]
    fn check(&self) {
        let mut observer = Observer::new();
        let _leader = lead(self.messages.clone());
        let zero = observer.listen_for_midi() - self.messages[0].0;
        observer.listen(self.now - 0.1);
        let expected: Vec<_> = self.beats.iter().map(|&(time, beat)| (zero + time, beat)).collect();
        assert_on_the_beats(&observer.strikes(TICK_HZ), &expected);
    }
}

#[test]
fn it_follows_midi_start_stop_continue_song_position_and_a_change_of_tempo() {
    let (_server, scratch) = (Server::start(48_000, 1024), rising_score());
    let _playing = play_score(&scratch, &["--sync", "midi"]);
    let (mut script, exact) = (Script::default(), || Some(0.0));
    script.send(&[0xFA]).run(3, 170.0, exact).run(3, 233.0, exact).send(&[0xFC]).rest(0.7);
    script.send(&[0xFB]).run(3, 150.0, exact).send(&[0xFC]).rest(0.1);
    script.go_to(13).rest(0.6).send(&[0xFB]).run(2, 190.0, exact);
    // A sequencer's loop, and then a start from the top, both with no warning.
    script.send(&[0xFC]).go_to(13).send(&[0xFB]).run(2, 190.0, exact);
    script.beat = 0;
    script.send(&[0xFA]).run(3, 190.0, exact).send(&[0xFC]).rest(0.7).check();
}

#[test]
fn it_smooths_a_jittery_clock_and_keeps_its_tempo_when_it_vanishes() {
    let (_server, scratch) = (Server::start(48_000, 1024), rising_score());
    let mut playing = play_score(&scratch, &["--sync", "midi"]);
    let (mut script, mut random) = (Script::default(), fastrand::Rng::with_seed(3));
    let mut rough = || Some(0.003 * (2.0 * random.f64() - 1.0));
    // Like most hardware, it ticks before it starts.
    script.run(2, 177.0, &mut rough);
    (script.beats, script.beat) = (Vec::new(), 0);
    let beats = 3 * steady_seconds() as i32;
    script.send(&[0xFA]).run(beats, 177.0, &mut rough).run(beats, 141.0, &mut rough).run(3, 141.0, || None).check();
    playing.expect("lost the MIDI clock; keeping its tempo of 14");
}

/// Rolls, is moved while it rolls, and is stopped. `time_of` gives the transport's seconds at a beat.
fn check_transport(time_of: impl Fn(f64) -> f64) {
    let mut observer = Observer::new();
    let transport = observer.client.as_client().transport();
    observer.listen(0.3);
    transport.start().unwrap();
    observer.listen(steady_seconds() + 0.5);
    for beat in [21.5, 2.9] {
        transport.locate((time_of(beat) * RATE) as u32).unwrap();
        observer.listen(1.2);
    }
    transport.stop().unwrap();
    observer.listen(1.0);
    let beats_in = |&(start, from): &(f64, f64)| {
        let times = (0..10_000).map(|beat| (time_of(beat.into()) - from, beat));
        // By the nearest frame, so that a beat on the edge of two cycles belongs to one.
        let inside = times.filter(|(after, _)| (-0.5..1023.5).contains(&(after * RATE)));
        inside.map(|(after, beat)| (start + after, beat)).collect::<Vec<_>>()
    };
    assert_on_the_beats(&observer.strikes(TICK_HZ), &observer.rolled.iter().flat_map(beats_in).collect::<Vec<_>>());
}

#[test]
fn it_follows_a_transport_with_no_tempo_at_the_scores_own() {
    let (_server, scratch) = (Server::start(48_000, 1024), rising_score());
    let _playing = play_score(&scratch, &["--sync", "jack"]);
    check_transport(|beat| 0.3 * beat);
}

#[test]
fn it_follows_the_transports_beats_through_a_change_of_tempo_and_keeps_the_tempo_when_they_vanish() {
    const CHANGE: f64 = 3.3 * 60.0 / 173.0;
    static MAP: TempoMap =
        |time| if time < CHANGE { (time * 173.0 / 60.0, 173.0) } else { (3.3 + (time - CHANGE) * 227.0 / 60.0, 227.0) };
    let (_server, scratch) = (Server::start(48_000, 1024), rising_score());
    let (timekeeper, mut playing) = (keep_time(&MAP), play_score(&scratch, &["--sync", "jack"]));
    check_transport(|beat| if beat < 3.3 { beat * 60.0 / 173.0 } else { CHANGE + (beat - 3.3) * 60.0 / 227.0 });

    timekeeper.as_client().transport().start().unwrap();
    Observer::new().listen(0.5);
    drop(timekeeper);
    playing.expect("keeping its tempo of 227.0");
    assert_eq!(playing.log.matches("has stopped").count(), 1, "a move is no stop:\n{}", playing.log);
    let mut observer = Observer::new();
    observer.listen(1.5);
    let strikes = observer.strikes(TICK_HZ);
    assert!(strikes.len() > 4);
    strikes[1..].windows(2).for_each(|pair| assert_near(pair[1].0 - pair[0].0, 60.0 / 227.0, 0.001));
}

#[test]
fn it_sends_clock_on_its_own_strikes_and_tells_a_late_follower_where_it_is() {
    let (_server, scratch) = (Server::start(48_000, 1024), rising_score());
    let mut playing = play_score(&scratch, &["--send-clock", "--osc", "0"]);
    let mut observer = Observer::new();
    observer.client.as_client().connect_ports_by_name("tierce:midi_out", "observer:midi").unwrap();
    observer.listen(steady_seconds());
    playing.send(&message("tempo", vec![147.into()]));
    observer.listen(2.0);
    let end = observer.now() - 0.05;
    playing.stop();
    observer.listen(1.0);

    let told = observer.messages.iter().position(|(_, bytes)| bytes[0] == 0xF2).unwrap();
    let [(start, position), (_, resume), rest @ .., (_, last)] = &observer.messages[told..] else { panic!() };
    assert_eq!((resume[0], last[0]), (0xFB, 0xFC));
    let beats = rest.iter().step_by(24).map(|(time, _)| *time).take_while(|&time| time < end);
    let beats: Vec<_> = beats.zip(i32::from(position[1]) / 4..).collect();
    let strikes = observer.strikes(TICK_HZ).into_iter().filter(|(time, _)| (*start..end).contains(time));
    assert_on_the_beats(&strikes.collect::<Vec<_>>(), &beats);
    assert_under((beats[beats.len() - 1].0 - beats[beats.len() - 2].0 - 60.0 / 147.0).abs(), 1e-4);
}
