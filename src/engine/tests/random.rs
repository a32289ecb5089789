//! Random performances, through the engine and through the plain model. `PROPTEST_CASES` makes a longer run.

use std::rc::Rc;

use assert_no_alloc::assert_no_alloc;
use fastrand::Rng;
use proptest::prelude::*;

use super::plain::{Happening, Plain};
use super::{RATE, Rig, VOICE, patch};
use crate::bell::units;
use crate::engine::Engine;
use crate::event::{Action, Event};
use crate::patch::Patch;

const FRAMES: usize = 24_576;
/// Key 48 is folded onto the bell of key 60.
const KEYS: [u8; 3] = [60, 61, 48];

fn pick<T: Clone>(dice: &mut Rng, from: &[T]) -> T {
    from[dice.usize(..from.len())].clone()
}

/// Two bells of five named partials, with a crowd of faint modes if asked.
fn bells(dice: &mut Rng, crowd: usize, model: &str) -> String {
    let mut text = "keyboard = { low = 60, high = 61 }\n".to_owned();
    for note in [60, 61] {
        let mut modes = String::new();
        for (name, ratio) in [("hum", 1.0), ("prime", 2.0), ("tierce", 2.4), ("quint", 3.0), ("nominal", 4.0)] {
            let (hz, t60, gain) =
                (ratio * (220.0 + 15.0 * dice.f64()), 2.0 + 8.0 * dice.f64(), 0.01 + 0.01 * dice.f64());
            modes +=
                &format!("{{ hz = {hz}, t60 = {t60}, gain = {gain}, phase = {}, partial = '{name}' }},", dice.f64());
        }
        for _ in 0..crowd {
            let (hz, t60, gain) = (1200.0 + 9000.0 * dice.f64(), 0.004 * 500f64.powf(dice.f64()), 2e-3 * dice.f64());
            modes += &format!("{{ hz = {hz}, t60 = {t60}, gain = {gain}, phase = {} }},", 6.0 * dice.f64());
        }
        text += &match model {
            "fm" => format!("[[bell]]\nnote = {note}\nmodel = 'fm'\nfm = {{ index = 2, t60 = 6, gain = 0.02 }}\n"),
            _ => format!("[[bell]]\nnote = {note}\nmodel = '{model}'\nmodes = [{modes}]\n"),
        };
    }
    text
}

/// One effect's table. `wide` keeps what may not change from one edit to the next.
fn effect(name: &str, has_crowd: bool, dice: &mut Rng, mut wide: Rng) -> String {
    let (a, b, partials) = (dice.f64(), dice.f64(), pick(&mut wide, &["", "", ", partials = ['hum', 'tierce']"]));
    let keys = match name {
        "lfo" if wide.u8(..4) == 0 => format!("rate = {}, cents = {}, tremolo = {a}, spread = 0.3", 8.0 * a, 40.0 * b),
        // The plain model does not know where a morph takes the modes that have no names.
        "morph" if has_crowd => {
            format!("to = 61, start = {}, time = {}, partials = ['hum', 'quint']", 0.1 * a, pick(dice, &[0.3, 5.0]))
        }
        "spread" if has_crowd => format!("by = 'random', width = {a}, motion = {}", pick(&mut wide, &[0.0, 0.25, 2.0])),
        "lfo" if wide.bool() => format!("rate = {}, cents = {}, tremolo = {b}{partials}", 1.0 + 20.0 * a, 80.0 * b),
        "lfo" => format!("rate = [[0, 3], [0.2, {}]], cents = [[0.05, 0], [0.1, {}]]", 30.0 * a, 1.0 + 50.0 * b),
        "envelope" if wide.u8(..3) == 0 => format!("points = [[0, 0], [0.03, {}], [0.1, 0.5]]{partials}", 0.5 + a),
        "envelope" => format!("attack = 0.02, sustain = {}, release = {}{partials}", 0.2 + 0.8 * a, 0.02 + b * b),
        "morph" => format!("to = {}, start = {}, time = {}{partials}", dice.u8(60..=61), 0.1 * a, 0.02 + 0.2 * b),
        "doublets" => format!("beat = {}, depth = {}{partials}", 9.0 * a, 0.1 + b),
        "stagger" => format!("step = {}, order = '{}'", 0.001 + 0.04 * a, pick(dice, &["up", "down"])),
        "spread" => format!("by = 'partial', width = {a}, motion = {}", pick(&mut wide, &[0, 2])),
        _ => unreachable!(),
    };
    format!("effects.{name}={{ {keys} }}")
}

struct Performance {
    first: Rc<Patch>,
    happenings: Vec<(usize, Happening)>,
    /// For the message when it fails.
    settings: Vec<Vec<String>>,
}

fn action(dice: &mut Rng) -> Action {
    let key = pick(dice, &KEYS);
    match dice.u8(..20) {
        0..6 => Action::Release { key },
        6..8 => Action::Pedal { down: dice.bool() },
        8..10 => Action::Sostenuto { down: dice.bool() },
        10..12 => Action::Bend { semitones: pick(dice, &[0.0, 0.3, -2.0, 7.0]) },
        12..14 => Action::Tune { key, semitones: pick(dice, &[0.0, 0.25, -1.0]), moves_ringing: dice.bool() },
        14..16 => Action::Volume { gain: 0.02 + 0.98 * dice.f32() },
        16 => Action::Pan { place: pick(dice, &[-1.0, 0.0, 0.4]) },
        17 => Action::ReleaseKeys,
        18 => Action::ReleaseAll,
        _ => Action::Silence,
    }
}

impl Performance {
    fn new(seed: u64) -> Self {
        let dice = &mut Rng::with_seed(seed);
        let (crowd, model) = pick(dice, &[(0, "modal"), (0, "modal"), (60, "modal"), (60, "modal"), (0, "fm")]);
        let text = bells(dice, crowd, model);
        let all = ["lfo", "doublets", "envelope", "morph", "spread", "stagger"];
        let mut on: Vec<&str> = all[..if model == "fm" { 1 } else { 6 - usize::from(crowd > 0) }].to_vec();
        let toggled = Some(pick(dice, &on)).filter(|name| !["spread", "stagger"].contains(name));
        on.retain(|_| dice.u8(..3) == 0);
        // A staggered doublet is turned as a whole, which the plain model leaves out.
        let staggers = on.contains(&"stagger");
        on.retain(|name| !(staggers && *name == "doublets"));
        let edits = [6144, 12_288, 18_432].map(|frame| frame + 512 * dice.usize(..4));
        let (toggled_at, bounces) = (if staggers { 9 } else { dice.usize(1..6) }, dice.u8(..4) == 0);
        let mut settings = Vec::new();
        for version in 0..=edits.len() {
            if let Some(name) = toggled.filter(|_| version == toggled_at) {
                on = all.into_iter().filter(|each| on.contains(each) != (*each == name)).collect();
            }
            let mut own: Vec<String> =
                on.iter().map(|name| effect(name, crowd > 0, dice, Rng::with_seed(seed ^ name.len() as u64))).collect();
            own.extend([
                format!("foundry.db={}", -3.0 * dice.f64()),
                format!("foundry.decay={}", 0.7 + 0.3 * dice.f64()),
                format!("tuning={{ temperament = 'equal', a4 = {} }}", pick(dice, &[440, 440, 445])),
                format!("keyboard.damping={}", pick(dice, &["none", "release"])),
                format!("keyboard.release={}", 0.5 + dice.f64()),
                format!("keyboard.width={}", 0.8 * Rng::with_seed(seed).f64()),
                format!("strike.hardness={}", 0.3 + 0.3 * dice.f64()),
                format!("strike.contact_damping={}", pick(dice, &[0.0, 0.9])),
            ]);
            own.extend(bounces.then(|| format!("strike.bounce=[[{}, 0.4]]", 0.02 * dice.f64())));
            settings.push(own);
        }
        let mut patches =
            settings.iter().map(|own| Rc::new(patch(&text, &own.iter().map(String::as_str).collect::<Vec<_>>())));
        let first = patches.next().unwrap();
        let mut happenings: Vec<(usize, Happening)> = edits.into_iter().zip(patches.map(Happening::Edit)).collect();

        // Strikes with clocks of their own are kept within the number that a bell holds apart.
        let is_plain = model != "fm"
            && !settings.iter().flatten().any(|text| text.starts_with("effects") && !text.contains("doublets"));
        let strikes = (if is_plain { 40 } else { 15 }) / (1 + usize::from(bounces));
        let (orbits, channels) = (
            settings[0].iter().any(|text| text.contains("motion") && !text.contains("motion = 0 ")),
            if is_plain { 2 } else { 3 },
        );
        // A moving spread rests while the whole instrument is silent, so one strike then lasts throughout.
        if orbits {
            happenings.push((0, Happening::Act(9, Action::Strike { key: 61, velocity: 60 })));
        }
        let mut frame = 0;
        for count in 0..strikes + 30 {
            frame = if dice.u8(..3) == 0 { frame + pick(dice, &[0, 3, 48]) } else { dice.usize(..FRAMES) };
            let strike = Action::Strike { key: pick(dice, &KEYS), velocity: dice.u8(30..=127) };
            if count >= strikes || edits.iter().all(|&edit| !(edit - 2200..edit).contains(&frame)) {
                happenings.push((
                    frame,
                    Happening::Act(dice.u16(..channels), if count < strikes { strike } else { action(dice) }),
                ));
            }
        }
        if !orbits && dice.u8(..3) == 0 {
            happenings.insert(0, (32 * dice.usize(..FRAMES / 32), Happening::Panic));
        }
        happenings.sort_by_key(|(frame, _)| *frame);
        Self { first, happenings, settings }
    }

    /// In blocks of random lengths, less the latency.
    fn through_engine(&self, dice: &mut Rng) -> [Vec<f32>; 2] {
        let (mut rig, length) = (Rig::new(&self.first), FRAMES + Engine::LATENCY_FRAMES);
        let ([mut left, mut right], mut start) = ([vec![0.0; length], vec![0.0; length]], 0);
        while start < length {
            let cuts =
                self.happenings.iter().filter(|(frame, what)| *frame > start && !matches!(what, Happening::Act(..)));
            let end =
                cuts.map(|(frame, _)| *frame).fold(length.min(start + pick(dice, &[1, 17, 64, 500, 3000])), usize::min);
            for (frame, happening) in self.happenings.iter().filter(|(frame, _)| (start..end).contains(frame)) {
                match *happening {
                    Happening::Edit(ref patch) => _ = rig.load(patch),
                    Happening::Panic => assert_no_alloc(|| rig.engine.panic()),
                    Happening::Act(channel, action) => {
                        assert!(rig.engine.schedule(*frame as u64, Event { slot: 0, channel, action }))
                    }
                }
            }
            assert_no_alloc(|| rig.engine.process([&[], &[]], [&mut left[start..end], &mut right[start..end]]));
            rig.remote.pump();
            start = end;
        }
        [left, right].map(|side| side[Engine::LATENCY_FRAMES..].to_vec())
    }
}

fn cases(usual: u32) -> ProptestConfig {
    let asked = std::env::var("PROPTEST_CASES").ok().and_then(|cases| cases.parse().ok());
    ProptestConfig { max_shrink_iters: 0, ..crate::fuzzing::seeded(asked.unwrap_or(usual)) }
}

/// The instruments that the plain model does not know, and some that it does, under a flood of strikes.
fn flooded(dice: &mut Rng) -> (Rig, Vec<Patch>) {
    let model = pick(dice, &["modal", "modal", "fm", "waveguide"]);
    let text = bells(dice, 0, model).replace("model = 'waveguide'", "model = 'waveguide'\ninharmonic = false");
    let effects: [&[&str]; 8] = [
        &[],
        &["effects.lfo={ rate = 6, cents = 30, spread = 0.5 }"],
        &["effects.envelope={ attack = 0.003, release = 0.1 }"],
        &["effects.envelope={ attack = 0.003, release = 5 }"],
        &["effects.morph={ by = 0, time = 0.1 }"],
        &["effects.air={ mix = 0.2, q = 3000 }"],
        &[VOICE, "effects.sample.mix=0.1"],
        &["effects.stagger.step=0.004", "strike.bounce=[[0.001, 0.05], [0.002, 0.05]]"],
    ];
    let patches: Vec<Patch> = (0..2).map(|_| patch(&text, pick(dice, &effects))).collect();
    let mut rig = Rig::new(&patches[0]);
    let gap = pick(dice, &[0, 5, 100]);
    for count in 0..40 {
        let (channel, velocity) = (dice.u16(..20), dice.u8(20..60));
        rig.on(channel, count * gap, Action::Strike { key: 60, velocity });
        rig.on(channel, count * gap + dice.u64(..2000), Action::Release { key: 60 });
    }
    (rig, patches)
}

proptest! {
    #![proptest_config(cases(48))]

    #[test]
    fn the_engine_sounds_as_the_plain_model_does(seed: u64) {
        let performance = Performance::new(seed);
        let plain = Plain::play(&performance.first, &performance.happenings, FRAMES);
        for (quick, slow) in performance.through_engine(&mut Rng::with_seed(seed)).iter().zip(&plain.sound) {
            let errors = || quick.iter().zip(slow).map(|(&quick, slow)| (f64::from(quick) - slow).abs()).take(plain.unsure_from);
            if let Some(frame) = errors().position(|error| error > 1e-4) {
                let near = performance.happenings.iter().filter(|(at, _)| (frame.saturating_sub(2000)..=frame).contains(at));
                let near: Vec<String> = near.map(|(at, what)| format!("{at} {what}")).collect();
                let worst = units::db(errors().fold(0.0, f64::max));
                prop_assert!(false, "{worst:.0} dBFS off, from frame {frame}, after {near:?} under {:?}", performance.settings);
            }
        }
    }

    /// Another channel's controllers, a second silence and a longer release are no cause.
    #[test]
    fn nothing_gets_louder_without_a_cause(seed: u64) {
        let dice = &mut Rng::with_seed(seed);
        let (mut rig, patches) = flooded(dice);
        rig.run(0.15);
        let stopped = dice.bool();
        (0..20).filter(|_| stopped).for_each(|channel| _ = rig.on(channel, 0, Action::Silence));
        let before = rig.run(0.3).peak(0.2..0.45);
        for _ in 0..20 {
            let (channel, action) = (dice.u16(if stopped { 0..30 } else { 20..30 }), action(dice));
            rig.on(channel, dice.u64(..4000), action);
        }
        rig.on(30, 0, Action::Volume { gain: 1e-3 }).on(30, dice.u64(..4000), Action::Strike { key: 60, velocity: 127 });
        let after = rig.load(&patches[1]).run(0.3).peak(0.45..0.75);
        prop_assert!(after < 2.0 * before + 3e-4, "{before} rose to {after}");
    }

    #[test]
    fn the_newest_strike_is_never_the_one_that_is_lost(seed: u64) {
        let [with, without, alone] = [(true, true), (true, false), (false, true)].map(|(flood, last)| {
            let dice = &mut Rng::with_seed(seed);
            let (mut rig, patches) = flooded(dice);
            if !flood {
                rig = Rig::new(&patches[0]);
            }
            if last {
                rig.on(25, 4000, Action::Strike { key: 60, velocity: 127 });
            }
            rig.run_in_blocks(4000 + dice.usize(..900), 128, |_| 0.0).load(&patches[1]).run(0.2);
            rig.sound
        });
        let power = |sound: &mut dyn Iterator<Item = f32>| sound.skip((0.15 * RATE) as usize).map(|sample| sample * sample).sum::<f32>();
        let added = power(&mut with.iter().zip(&without).map(|(with, without)| with - without));
        prop_assert!(added > 0.5 * power(&mut alone.iter().copied()), "{added}");
    }
}
