//! Where one strike's ringing meets another strike, another channel, a panic or an edit.

use super::{RATE, Rig, TONE, patch};
use crate::bell::units::db;
use crate::engine::Glide;
use crate::event::Action;

const KEY: u8 = 69;
const STRIKE: Action = Action::Strike { key: KEY, velocity: 127 };
const RELEASE: Action = Action::Release { key: KEY };

/// A tone of 400 Hz at 0.02. Strikes that are a multiple of 120 frames apart add up in phase.
fn quiet(settings: &[&str]) -> Rig {
    Rig::new(&patch(&quiet_text(), settings))
}

fn quiet_text() -> String {
    TONE.replace("440", "400").replace("0.3", "0.02").replace("1000", "1e6")
}

#[track_caller]
fn assert_db(level: f64, expected: f64, within: f64) {
    assert!(db(level / expected).abs() < within, "{level} is not {expected}");
}

#[test]
fn a_repeated_note_releases_the_one_before_it() {
    let mut rig = quiet(&["effects.envelope={ sustain = 1, release = 0.05 }"]);
    for note in 0..5 {
        rig.act(4800 * note, RELEASE).act(4800 * note, STRIKE);
    }
    assert_db(rig.run(0.7).level(400.0), 0.02, 0.01);
}

#[test]
fn what_is_silenced_stays_so_under_a_new_strike_and_a_new_volume() {
    let mut rig = Rig::new(&patch(TONE, &[]));
    rig.act(0, Action::Volume { gain: 0.5 }).strike(KEY).run(0.2).act(0, Action::Silence);
    rig.act(0, Action::Volume { gain: 1.0 }).act(0, Action::Strike { key: KEY, velocity: 16 }).run(0.3);
    assert_db(rig.level(440.0), 0.3 * (16.0f64 / 127.0).powf(1.5), 0.05);
    assert!(rig.peak(0.2..0.5) < 0.165);
}

#[test]
fn after_a_panic_the_belfry_answers_the_input() {
    let [plain, after_panic] = [false, true].map(|panics| {
        let mut rig = quiet(&["effects.resonate={ mix = 1, decay = 0.001 }", "effects.belfry={ mix = 1, t60 = 3 }"]);
        rig.run(0.1);
        if panics {
            rig.engine.panic();
        }
        rig.run(0.1).run_in_blocks(4800, 128, |frame| 0.01 * (frame as f32 * 0.052).sin()).run(0.5).peak(0.6..0.8)
    });
    assert_db(after_panic, plain, 0.01);
}

#[test]
fn a_strike_just_after_a_panic_has_the_belfry_to_itself() {
    let [alone, after_panic] = [false, true].map(|rang_before| {
        let mut rig = quiet(&["effects.belfry={ mix = 0.7, t60 = 20 }"]);
        if rang_before {
            rig.strike(KEY);
        }
        rig.run(0.5).engine.panic();
        rig.act(100, STRIKE).run(0.6);
        rig.sound.split_off((0.9 * RATE) as usize)
    });
    assert!(alone.iter().zip(after_panic).all(|(alone, after)| (alone - after).abs() < 1e-5));
}

#[test]
fn silence_on_another_channel_leaves_the_belfrys_tail() {
    let [left_alone, other, own] = [None, Some(5), Some(0)].map(|channel| {
        let mut rig = Rig::new(&patch(&TONE.replace("1000", "0.05"), &["effects.belfry={ mix = 0.5, t60 = 5 }"]));
        rig.strike(KEY).run(0.4);
        channel.into_iter().for_each(|channel| _ = rig.on(channel, 0, Action::Silence));
        rig.run(0.6).peak(0.9..1.0)
    });
    assert!(other == left_alone && own < 1e-4 * left_alone, "{left_alone} {other} {own}");
}

#[test]
fn a_panic_is_not_lost_while_a_knob_moves_the_answers_decay() {
    for frames_before in [0, 256, 512, 768] {
        let knob = |step: usize| {
            patch(TONE, &[&format!("effects.resonate={{ mix = 1, decay = {} }}", 0.1 + 0.001 * step as f64)])
        };
        let mut rig = Rig::new(&knob(0));
        rig.run_in_blocks(4096, 128, |frame| 0.2 * (frame as f32 * 0.0576).sin());
        for step in 1..10 {
            rig.remote.load(0, &knob(step), Glide::Sweep);
            rig.run_in_blocks(frames_before, 128, |_| 0.0);
            if step == 4 {
                assert!(rig.level(440.0) > 1e-3);
                rig.engine.panic();
            }
            rig.run_in_blocks(1024 - frames_before, 128, |_| 0.0);
        }
        assert!(rig.run(0.1).level(440.0) < 1e-6);
    }
}

fn bounces(frames: u32, level: f64) -> String {
    let points: Vec<String> = (1..=8).map(|count| format!("[{}, {level}]", f64::from(count * frames) / RATE)).collect();
    format!("strike.bounce=[{}]", points.join(", "))
}

#[test]
fn bounces_add_to_their_strike_under_a_morph_a_bend_or_an_lfo() {
    let mut morphing = quiet(&["effects.morph.by=0", &bounces(1200, 0.01)]);
    assert_db(morphing.strike(KEY).run(0.5).level(400.0), 0.02 * 1.08, 0.01);
    let mut bent = quiet(&[&bounces(60, 0.5)]);
    assert_db(bent.act(0, Action::Bend { semitones: 12.0 }).strike(KEY).run(0.2).level(800.0), 0.1, 0.01);
    let mut trembling = quiet(&["effects.lfo.tremolo=0.001", &bounces(120, 0.5)]);
    assert_db(trembling.strike(KEY).run(0.2).level(400.0), 0.1, 0.01);
}

#[test]
fn a_roll_under_an_envelope_ends_when_its_last_strike_does() {
    let mut rig = quiet(&["effects.envelope.points=[[0, 0], [0.01, 1], [0.3, 0]]"]);
    (0..500).for_each(|count| _ = rig.act(96 * count, STRIKE));
    assert!(rig.run(1.5).peak(1.2..1.25) > 1e-4 && rig.peak(1.31..1.5) == 0.0);
}

#[test]
fn a_longer_release_brings_back_no_note() {
    let envelope = |release: f64| patch(TONE, &[&format!("effects.envelope.release={release}")]);
    let mut rig = Rig::new(&envelope(0.05));
    rig.strike(KEY).act(4800, RELEASE).run(0.14);
    let before = rig.peak(0.135..0.14);
    assert!(rig.load(&envelope(10.0)).run(0.3).peak(0.14..0.44) <= before);
    let mut rig = Rig::new(&envelope(0.05));
    assert_eq!(rig.strike(KEY).act(4800, RELEASE).run(0.152).load(&envelope(10.0)).run(0.3).peak(0.152..0.45), 0.0);
}

#[test]
fn volume_and_bend_belong_to_a_channels_own_strikes() {
    for model in ["modal", "waveguide"] {
        let [alone, both] = [false, true].map(|rang_before| {
            let mut rig = Rig::new(&patch(&format!("{TONE}\nmodel = '{model}'"), &["strike.contact_damping=0.9"]));
            if rang_before {
                rig.strike(KEY);
            }
            rig.on(300, 0, Action::Volume { gain: 0.02 }).on(300, 0, Action::Bend { semitones: -2.0 });
            rig.run(0.2).on(300, 0, STRIKE).run(0.3);
            [rig.level(440.0), rig.level(392.0)]
        });
        assert_db(both[0], 0.3, 0.1);
        assert_db(both[1], alone[1], 1.0);
        assert!((0.004..0.0061).contains(&alone[1]), "{model}: {}", alone[1]);
    }
}

#[test]
fn more_channels_than_voices_lose_no_ringing() {
    let mut rig = quiet(&[]);
    (0..40).for_each(|channel| _ = rig.on(channel, 120 * u64::from(channel), STRIKE));
    assert_db(rig.run(0.3).level(400.0), 0.8, 0.01);
}

#[test]
fn modes_that_had_died_come_back_in_step_with_the_lfo() {
    let brief: String =
        (0..40).map(|mode| format!(", {{ hz = {}, t60 = 0.01, gain = 1e-4 }}", 5000 + 100 * mode)).collect();
    let text = quiet_text().replace("}]", &format!("}}{brief}, {{ hz = 3000, t60 = 0.009, gain = 1e-4 }}]"));
    let mut rig = Rig::new(&patch(&text, &["effects.lfo={ rate = 2, tremolo = 1 }"]));
    // The tremolo is at its lowest at 0.875 s.
    assert!(rig.strike(KEY).act(41_976, STRIKE).run(0.9).peak(0.874..0.877) < 1e-5);
}

#[test]
fn an_edit_keeps_all_of_nine_staggered_strikes() {
    let text = quiet_text().replace("}]", "}, { hz = 800, t60 = 1e6, gain = 0.02 }]");
    let mut rig = Rig::new(&patch(&text, &["effects.stagger.step=0.5"]));
    (0..9).for_each(|count| _ = rig.act(1200 * count, STRIKE));
    let grown = text.replace("}]", "}, { hz = 3000, t60 = 1, gain = 0.02 }]");
    rig.run(0.21).load(&patch(&grown, &["effects.stagger.step=0.4"])).run(0.7);
    [400.0, 800.0].into_iter().for_each(|hz| assert_db(rig.level(hz), 0.18, 0.01));
}

#[test]
fn a_waveguide_rings_on_through_an_effect_and_a_deep_bend() {
    let text = format!("{TONE}\nmodel = 'waveguide'");
    for effect in ["effects.lfo.cents=1", "effects.air={ mix = 0.01, q = 1e5 }"] {
        let mut rig = Rig::new(&patch(&text, &[]));
        assert_db(rig.strike(KEY).run(0.2).load(&patch(&text, &[effect])).run(0.2).level(440.0), 0.3, 0.1);
        assert_db(rig.load(&patch(&text, &[])).run(0.2).level(440.0), 0.3, 0.1);
    }
    let mut rig = Rig::new(&patch(&text, &[]));
    assert_db(rig.strike(KEY).run(0.1).act(0, Action::Bend { semitones: -24.0 }).run(0.3).level(110.0), 0.3, 0.1);
}

#[test]
fn a_click_sounds_from_its_own_frame_and_the_accent_is_louder() {
    let mut rig = quiet(&["effects.belfry.mix=1"]);
    rig.act(4800, Action::Click { accented: true }).act(14_400, Action::Click { accented: false }).run(0.6);
    assert!(rig.peak(0.0..0.101) == 0.0 && rig.peak(0.101..0.102) > 0.2 && rig.peak(0.5..0.6) == 0.0);
    assert!((0.1..0.15).contains(&rig.peak(0.3..0.4)));
}
