//! The engine driven directly, as an audio callback would drive it, with allocation forbidden.

mod meeting;
mod plain;
mod random;
mod ways;

use std::f64::consts::TAU;
use std::ops::Range;

use assert_no_alloc::assert_no_alloc;
use proptest::prelude::*;

use super::{Engine, Glide, Remote};
use crate::bell::units;
use crate::event::{Action, Event};
use crate::instrument::{self, Instrument};
use crate::patch::Patch;
use crate::schema::Kind;

const RATE: f64 = 48_000.0;
const TONE: &str = "keyboard = { low = 69, high = 69 }\n[[bell]]\nnote = 69\nmodes = [{ hz = 440, t60 = 1000, gain = 0.3, partial = 'prime' }]";
const VOICE: &str = "effects.sample.file='sounds/synthetic-voice.wav'";

struct Rig {
    engine: Engine,
    remote: Remote,
    sound: Vec<f32>,
}

fn patch(text: &str, settings: &[&str]) -> Patch {
    let settings: Vec<_> = settings.iter().map(|text| crate::schema::Setting::parse("test", text).unwrap()).collect();
    Patch::new(Instrument::from_toml(text).unwrap().with(&settings).unwrap()).unwrap()
}

impl Rig {
    fn new(patch: &Patch) -> Self {
        let (engine, remote) = super::single(RATE as u32, 2, None);
        let mut rig = Self { engine, remote, sound: Vec::new() };
        rig.load(patch);
        rig
    }

    fn load(&mut self, patch: &Patch) -> &mut Self {
        self.remote.load(0, patch, Glide::Edit);
        self.remote.pump();
        self
    }

    fn act(&mut self, frames_ahead: u64, action: Action) -> &mut Self {
        self.on(0, frames_ahead, action)
    }

    fn on(&mut self, channel: u16, frames_ahead: u64, action: Action) -> &mut Self {
        let frame = self.engine.frame() + frames_ahead;
        assert_no_alloc(|| self.engine.schedule(frame, Event { slot: 0, channel, action }));
        self
    }

    fn strike(&mut self, key: u8) -> &mut Self {
        self.act(0, Action::Strike { key, velocity: 127 })
    }

    fn run(&mut self, seconds: f64) -> &mut Self {
        self.run_in_blocks((seconds * RATE) as usize, 128, |_| 0.0)
    }

    fn run_in_blocks(&mut self, frames: usize, block: usize, input: impl Fn(usize) -> f32) -> &mut Self {
        for start in (0..frames).step_by(block) {
            let heard: Vec<f32> = (start..frames.min(start + block)).map(&input).collect();
            let (mut left, mut right) = (vec![0.0; heard.len()], vec![0.0; heard.len()]);
            assert_no_alloc(|| self.engine.process([&heard, &heard], [&mut left, &mut right]));
            assert!(left.iter().chain(&right).all(|sample| sample.abs() <= 1.0));
            self.sound.extend(left);
            self.remote.pump();
        }
        self
    }

    fn peak(&self, seconds: Range<f64>) -> f64 {
        let frames = self.sound.iter().take((seconds.end * RATE) as usize).skip((seconds.start * RATE) as usize);
        frames.fold(0.0, |peak, sample| peak.max(sample.abs().into()))
    }

    /// The amplitude of the sinusoid at `hz` over the last tenth of a second.
    fn level(&self, hz: f64) -> f64 {
        let last = &self.sound[self.sound.len() - 4800..];
        let turned = |(frame, &sample): (usize, &f32)| {
            let hann = 1.0 - (TAU * frame as f64 / 4800.0).cos();
            num_complex::Complex64::from_polar(f64::from(sample) * hann, TAU * hz * frame as f64 / RATE)
        };
        last.iter().enumerate().map(turned).sum::<num_complex::Complex64>().norm() / 2400.0
    }

    /// The peak, in dBFS, of all that lies above 1 kHz after the first tenth of a second.
    fn click_db(&self) -> f64 {
        const HALF: i32 = 600;
        let tap = |n: i32| {
            let (x, cutoff) = (TAU * f64::from(n) / f64::from(2 * HALF), 2.0 * 850.0 / RATE);
            let window = 0.35875 + 0.48829 * x.cos() + 0.14128 * (2.0 * x).cos() + 0.01168 * (3.0 * x).cos();
            if n == 0 {
                1.0 - cutoff
            } else {
                -window * (0.5 * TAU * cutoff * f64::from(n)).sin() / (0.5 * TAU * f64::from(n))
            }
        };
        let taps: Vec<f64> = (-HALF..=HALF).map(tap).collect();
        let filtered =
            |window: &[f32]| window.iter().zip(&taps).map(|(&sample, tap)| f64::from(sample) * tap).sum::<f64>().abs();
        units::db(self.sound[4800..].windows(taps.len()).step_by(3).map(filtered).fold(0.0, f64::max))
    }
}

#[test]
fn the_sound_does_not_depend_on_the_block_size() {
    for name in ["carillon", "lfo", "handbells-waveguide", "resonate"] {
        let patch = patch(&format!("extends = '{name}'"), &["keyboard.damping=release"]);
        let sounds = [4096, 1, 7, 64, 1000].map(|block| {
            let mut rig = Rig::new(&patch);
            for (note, key) in [72, 79, 72, 50].into_iter().enumerate() {
                rig.act(1237 * note as u64, Action::Strike { key, velocity: 100 }).act(9001, Action::Release { key });
            }
            rig.run_in_blocks(20_000, block, |frame| 0.1 * (frame as f32 * 0.05).sin());
            rig.sound
        });
        assert!(sounds[0].iter().any(|sample| sample.abs() > 0.01));
        assert!(sounds.iter().all(|sound| *sound == sounds[0]), "{name}");
    }
}

#[test]
fn an_edit_glides_a_ringing_bell_to_its_new_pitch_and_level_without_a_click() {
    let mut rig = Rig::new(&patch(TONE, &[]));
    rig.strike(69).run(0.2).load(&patch(&TONE.replace("440", "466.16").replace("0.3", "0.15"), &[])).run(0.15);
    assert!((rig.level(466.16) - 0.15).abs() < 0.001 && rig.level(440.0) < 0.005);
    assert!(rig.click_db() < -90.0, "{}", rig.click_db());
}

#[test]
fn a_mode_or_a_bell_that_an_edit_removes_fades_out_and_the_rest_ring_on() {
    let two = TONE.replace("}]", "}, { hz = 300, t60 = 1000, gain = 0.3 }]");
    for (edited, left) in [(TONE.to_owned(), 0.3), (TONE.replace("69", "70"), 0.0)] {
        let mut rig = Rig::new(&patch(&two, &[]));
        rig.strike(69).run(0.2).load(&patch(&edited, &[])).run(0.2);
        assert!((rig.level(440.0) - left).abs() < 0.002 && rig.level(300.0) < 1e-4);
        assert!(rig.click_db() < -90.0 && rig.remote.is_idle());
    }
}

#[test]
fn every_effect_is_switched_on_changed_and_switched_off_without_a_click_while_the_bell_rings_on() {
    let effects: [(&[&str], &str); 11] = [
        (&["effects.stagger.step=0.2"], "effects.stagger.step=0.01"),
        (&["effects.doublets.beat=3"], "effects.doublets.depth=1"),
        (&["effects.lfo.cents=60", "effects.lfo.tremolo=0.8"], "effects.lfo.shape=triangle"),
        (&["effects.envelope.sustain=0.5"], "effects.envelope.sustain=0.9"),
        (&["effects.morph.by=2", "effects.morph.time=0.1"], "effects.morph.by=-3"),
        (&["effects.spread.by=random"], "effects.spread.motion=3"),
        (&["effects.air.q=100000"], "effects.air.mix=0.2"),
        (&["effects.resonate.mix=1"], "effects.resonate.decay=0.2"),
        (&[VOICE, "effects.sample.root=5000", "effects.sample.loop=true"], "effects.sample.root=4700"),
        (&["effects.belfry.t60=1"], "effects.belfry.t60=0.2"),
        (&["effects.belfry.t60=0.3", "effects.belfry.partials=prime"], "effects.belfry.mix=1"),
    ];
    for (on, change) in effects {
        let (plain, mut rig) = (patch(TONE, &[]), Rig::new(&patch(TONE, &[])));
        rig.strike(69).run(0.2);
        for next in [patch(TONE, on), patch(TONE, &[on, &[change]].concat()), plain] {
            rig.load(&next).run(0.25);
        }
        // Air is noise, whose own skirts reach that far at -62 dB. The sample's peaks are higher than the tone's.
        let limit = if change.contains("air") {
            -60.0
        } else if change.contains("sample") {
            -75.0
        } else {
            -80.0
        };
        assert!(rig.click_db() < limit, "{change}: {}", rig.click_db());
        let expected = if change.contains("envelope") { 0.27 } else { 0.3 };
        assert!((rig.run(0.2).level(440.0) - expected).abs() < 0.003, "{change}: {}", rig.level(440.0));
    }
}

#[test]
fn bend_and_volume_move_a_ringing_bell_without_a_click() {
    for text in [TONE.to_owned(), format!("{TONE}\nmodel = 'waveguide'")] {
        let mut rig = Rig::new(&patch(&text, &[]));
        rig.strike(69)
            .run(0.21)
            .act(5, Action::Bend { semitones: -2.0 })
            .act(900, Action::Volume { gain: 0.5 })
            .run(0.2);
        assert!((rig.level(392.0) - 0.15).abs() < 0.003, "{}", rig.level(392.0));
        rig.act(0, Action::Bend { semitones: 0.0 }).run(0.3).act(77, Action::Volume { gain: 1.0 }).run(0.3);
        assert!((rig.level(440.0) - 0.3).abs() < 0.005, "{}", rig.level(440.0));
        assert!(text != TONE || rig.click_db() < -80.0, "{}", rig.click_db());
    }
}

#[test]
fn panic_stops_everything_and_then_nothing_rings() {
    let mut rig = Rig::new(&patch("extends = 'belfry'", &["effects.belfry.t60=30", "strike.bounce=[[5, 1]]"]));
    rig.strike(50).strike(70).act(90_000, Action::Strike { key: 60, velocity: 99 }).run(0.3);
    assert_eq!(rig.engine.ringing_bells(), 2);
    rig.engine.panic();
    rig.run(0.6);
    assert!(rig.engine.ringing_bells() == 0 && rig.engine.ceiling() < 1e-5);
}

#[test]
fn of_a_flood_of_patches_and_events_the_newest_patch_gets_through() {
    let mut rig = Rig::new(&patch(TONE, &[]));
    rig.strike(69).run(0.05);
    for step in 0..=200 {
        rig.load(&patch(&TONE.replace("440", &(440 + step).to_string()), &[]));
        for _ in 0..100 {
            rig.act(500, Action::Pedal { down: true });
        }
    }
    assert!(!rig.engine.schedule(0, Event { slot: 0, channel: 0, action: Action::ReleaseAll }));
    assert!((rig.run(0.25).level(640.0) - 0.3).abs() < 0.002 && rig.remote.is_idle());
}

#[test]
fn under_overload_the_quietest_modes_go_first() {
    let mut rig = Rig::new(&patch(&TONE.replace("}]", "}, { hz = 3000, t60 = 1000, gain = 0.0001 }]"), &[]));
    assert!(rig.strike(69).run(0.2).level(3000.0) > 9e-5);
    rig.engine.set_shed_level(0.001);
    assert!(rig.run(0.2).level(3000.0) < 1e-6 && rig.level(440.0) > 0.29);
}

/// For each key of each effect and of the strike, the values at the ends of its range.
fn extremes() -> Vec<Vec<String>> {
    fn gather(path: &str, kind: &Kind, found: &mut Vec<Vec<String>>) {
        let Kind::Table(keys) = kind else { return };
        for key in keys {
            let path = format!("{path}{}", key.rule.name);
            let values = match (&key.kind, &key.rule.range) {
                (Kind::Number | Kind::Curve, Some(range)) => vec![range.start().to_string(), range.end().to_string()],
                (Kind::Points, Some(range)) => vec![format!("[[0, {0}], [0.01, 0], [0.01, {0}]]", range.end())],
                (Kind::Choice(words), _) => words.iter().map(|word| (*word).to_owned()).collect(),
                (Kind::List(_), _) if key.rule.name == "partials" => {
                    vec!["['hum', 'tierce']".to_owned(), "[]".to_owned()]
                }
                _ => Vec::new(),
            };
            if !values.is_empty() && (path.starts_with("effects") || path.starts_with("strike")) {
                found.push(values.iter().map(|value| format!("{path}={value}")).collect());
            }
            gather(&format!("{path}."), &key.kind, found);
        }
    }
    let mut found = Vec::new();
    gather("", &instrument::KIND, &mut found);
    found
}

proptest! {
    #![proptest_config(crate::fuzzing::seeded(24))]

    /// `run_in_blocks` holds every sample to full scale, and forbids allocation.
    #[test]
    fn every_effect_at_once_at_its_extremes_stays_finite_and_within_full_scale(
        seed: u64,
        name in prop::sample::select(&["handbells", "fm-bells", "handbells-waveguide", "carillon"][..]),
    ) {
        let (mut dice, extremes) = (fastrand::Rng::with_seed(seed), extremes());
        let text = format!("extends = '{name}'\nkeyboard = {{ low = 72, high = 75, damping = 'release' }}");
        let mut rig = Rig::new(&patch(&text, &[]));
        for _ in 0..4 {
            let mut settings: Vec<&str> = vec![VOICE];
            for values in &extremes {
                if !values[0].contains("[") || dice.u8(..4) == 0 {
                    settings.push(&values[dice.usize(..values.len())]);
                }
            }
            rig.load(&patch(&text, &settings));
            for _ in 0..12 {
                let (key, velocity) = (dice.u8(72..74), dice.u8(1..=127));
                rig.act(dice.u64(..2400), Action::Strike { key, velocity }).act(dice.u64(..2400), Action::Release { key });
            }
            rig.act(dice.u64(..2400), Action::Bend { semitones: dice.i8(-48..=48).into() });
            rig.run_in_blocks(2400, 100, |frame| if frame % 40 < 20 { 1.0 } else { -1.0 });
            // The limiter would hide a NaN in the state as silence, so the engine's own account must be a number.
            prop_assert!(!rig.engine.ceiling().is_nan());
        }
        rig.engine.panic();
        rig.load(&patch(&text, &[])).act(0, Action::Bend { semitones: 0.0 }).run(0.3).strike(75).run(0.1);
        prop_assert!(rig.sound[rig.sound.len() - 4000..].iter().any(|sample| sample.abs() > 1e-3));
    }
}
