//! The parameters.

use std::sync::atomic::Ordering::SeqCst;

use clack_extensions::render::RenderMode;
use clack_host::events::event_types::ParamValueEvent;

use crate::host::{Cue, Guest, INSTRUMENT, RESONATOR};
use crate::same_sound::piece;
use crate::support::*;

/// Projects depend on every figure here. Lines may be added, and none may change.
const PROMISED: &str = "\
1 gain: -120 dB, -48 dB, 24 dB
2 decay: 0.001, 0.3162, 100
3 hardness: 0, 0.5, 1
4 dampers: none, release, release
5 temperament: as-cast, werckmeister3, just
6 A4: 100 Hz, 1050 Hz, 2000 Hz
7 third: minor, major, major
8 MPE: off, on, on
100 stagger step: 0 s, 0.5378 s, 30 s
110 doublets depth: 0, 1, 2
111 doublets beat: 0 Hz, 9.9 Hz, 1000 Hz
120 lfo cents: 0 cents, 150 cents, 4800 cents
121 lfo rate: 0 Hz, 22.26 Hz, 5000 Hz
130 envelope attack: 0 s, 2.44 s, 600 s
131 envelope release: 0 s, 2.44 s, 600 s
140 morph by: -96 semitones, 0 semitones, 96 semitones
141 morph time: 0 s, 5.427 s, 600 s
150 spread width: 0, 0.5, 1
151 spread motion: 0 Hz, 0.9512 Hz, 20 Hz
160 air mix: 0, 0.5, 1
161 air q: 0.5, 223.6, 100000
170 resonate mix: 0, 0.5, 1
171 resonate decay: 0.001, 0.3162, 100
180 sample mix: 0, 0.5, 1
181 sample root: 1 Hz, 141.4 Hz, 20000 Hz
190 belfry mix: 0, 0.5, 1
191 belfry t60: 0.05 s, 2.449 s, 120 s
";

#[test]
fn ids_ranges_units_and_tapers_never_change() {
    let mut guest = Guest::new(RESONATOR);
    let knobs = guest.knobs();
    assert_eq!((knobs[0].id.get(), knobs[0].name.as_str(), knobs[0].ends), (0, "instrument", [0.0, 127.0]));
    let mut listed = String::new();
    for knob in &knobs[1..] {
        let [low, high] = knob.ends;
        let texts = [low, low.midpoint(high), high].map(|position| guest.text(knob.id, position));
        listed += &format!("{} {}: {}\n", knob.id, knob.name, texts.join(", "));
    }
    assert_eq!(listed, PROMISED);
}

#[test]
fn each_starts_at_its_default_and_reads_its_own_text() {
    for id in [INSTRUMENT, RESONATOR] {
        let mut guest = Guest::new(id);
        for knob in guest.knobs() {
            assert_eq!(guest.position(knob.id), knob.default, "{}", knob.name);
            for step in 0..=200 {
                let text = guest.text(knob.id, knob.ends[0] + (knob.ends[1] - knob.ends[0]) * f64::from(step) / 200.0);
                let position = guest.parse(knob.id, &text).unwrap();
                assert_eq!(guest.text(knob.id, position), text);
            }
            assert_eq!(["", "loud", "nan"].map(|text| guest.parse(knob.id, text)), [None; 3]);
        }
    }
    let mut guest = Guest::with(&[("A4", " 415,3hz"), ("temperament", "Werckmeister 3"), ("gain", "99")]);
    assert_eq!(["A4", "temperament", "gain"].map(|name| guest.shown(name)), ["415.3 Hz", "werckmeister3", "24 dB"]);
}

#[test]
fn each_sounds_as_its_key_does() {
    let sample = "effects.sample={ file = 'sounds/synthetic-voice.wav', loop = true }";
    let groups: [&[(&str, &str, &str)]; 11] = [
        &[("gain", "-6", "foundry.db"), ("decay", "0.25", "foundry.decay"), ("hardness", "0.2", "strike.hardness")],
        &[("temperament", "meantone", "tuning.temperament"), ("A4", "415.3", "tuning.a4")],
        &[("third", "major", "foundry.third"), ("dampers", "release", "keyboard.damping")],
        &[("stagger step", "0.05", "effects.stagger.step")],
        &[("doublets depth", "0.7", "effects.doublets.depth"), ("doublets beat", "3", "effects.doublets.beat")],
        &[("lfo cents", "30", "effects.lfo.cents"), ("lfo rate", "6.5", "effects.lfo.rate")],
        &[
            ("envelope attack", "0.2", "effects.envelope.attack"),
            ("envelope release", "0.3", "effects.envelope.release"),
        ],
        &[("morph by", "-5", "effects.morph.by"), ("morph time", "0.5", "effects.morph.time")],
        &[("spread width", "0.8", "effects.spread.width"), ("spread motion", "2", "effects.spread.motion")],
        &[
            ("air mix", "0.4", "effects.air.mix"),
            ("air q", "30", "effects.air.q"),
            ("belfry mix", "0.3", "effects.belfry.mix"),
            ("belfry t60", "5", "effects.belfry.t60"),
        ],
        &[("sample mix", "0.6", "effects.sample.mix"), ("sample root", "300", "effects.sample.root")],
    ];
    for group in groups {
        let mut guest = Guest::with(&[]);
        // In single precision, as many hosts have them.
        let knobs = group.iter().map(|(name, text, _)| match guest.cue(name, text) {
            Cue::Knob(id, position) => (0, Cue::Knob(id, f64::from(position as f32))),
            _ => unreachable!(),
        });
        let cues = [knobs.collect(), cues(&piece(), RATE)].concat();
        let file = group[0].0.starts_with("sample").then(|| sample.to_owned());
        let settings: Vec<_> =
            file.into_iter().chain(group.iter().map(|(_, text, path)| format!("{path}={text}"))).collect();
        let arguments: Vec<&str> = settings.iter().flat_map(|setting| ["--set", setting]).collect();
        assert_same(&guest.render(&cues, SECOND, RATE, &[512]), &render(&piece(), 1.0, RATE, &arguments), group[0].0);
    }
}

#[test]
fn a_knob_follows_the_instrument_until_it_is_moved_and_again_once_it_is_put_back() {
    let mut guest = Guest::with(&[]);
    let names = ["decay", "temperament", "belfry mix"];
    let choose = |guest: &mut Guest, name| {
        let cue = guest.cue("instrument", name);
        guest.audio().play(&[(10, cue)], 4096, &[512]);
        names.map(|name| guest.shown(name))
    };
    guest.start(RATE, RenderMode::Offline);
    assert_eq!(choose(&mut guest, "ring"), ["0.4", "equal", "0.2"]);
    let announced = |event: &ParamValueEvent| event.param_id().unwrap().get();
    let announced: Vec<_> = guest.audio().sent.iter().filter_map(|event| event.as_event()).map(announced).collect();
    assert_eq!((announced, guest.told().value_rescans.load(SeqCst)), (vec![2, 3, 5, 190, 191], 1));
    guest.set("decay", "2");
    assert_eq!(choose(&mut guest, "meantone"), ["2", "meantone", "0"]);
    guest.set("decay", "1");
    assert_eq!(choose(&mut guest, "ring"), ["0.4", "equal", "0.2"]);
}

#[test]
fn an_instrument_that_is_chosen_60_ms_ahead_plays_the_note() {
    let piece = vec![(400, vec![0x90, 72, 100])];
    for rate in [44_100, 48_000, 96_000] {
        let mut guest = Guest::with(&[]);
        let cues =
            [vec![(rate as usize * 340 / 1000, guest.cue("instrument", "tubular-bells"))], cues(&piece, rate)].concat();
        let wanted = render(&piece, 1.0, rate, &["-i", "tubular-bells"]);
        assert_same(&guest.render(&cues, rate as usize, rate, &[512]), &wanted, "chosen ahead");
    }
}

/// From one text to another over a second, a point every 64 frames.
fn sweep(guest: &mut Guest, name: &str, texts: [&str; 2], start: usize) -> Vec<(usize, Cue)> {
    let id = guest.id(name);
    let [from, to] = texts.map(|text| guest.parse(id, text).unwrap());
    let point = |frame: usize| (start + frame, Cue::Knob(id, from + (to - from) * frame as f64 / SECOND as f64));
    (0..=SECOND).step_by(64).map(point).collect()
}

#[test]
fn automation_moves_a_ringing_bell_on_time_whatever_the_blocks() {
    as_new_user(|folder| {
        std::fs::write(folder.join("tones.toml"), TONES).unwrap();
        let render = |blocks: &[usize]| {
            let mut guest = Guest::with(&[("instrument", "tones")]);
            let cues = [vec![strike(0, 69)], sweep(&mut guest, "A4", ["440", "540"], SECOND / 2)].concat();
            guest.render(&cues, 2 * SECOND, RATE, blocks)
        };
        let sound = render(&[64]);
        let late_seconds = (490.0 - hz(&sound[0][SECOND - 2400..SECOND + 2400])) / 100.0;
        println!("it follows by {late_seconds:.3} s");
        assert!((0.0..0.07).contains(&late_seconds));
        assert!((hz(&sound[0][7 * SECOND / 4..]) - 540.0).abs() < 0.01);
        assert_same(&render(&[4096, 77]), &sound, "other blocks");
    });
}

#[test]
fn no_knob_clicks_whether_it_jumps_or_sweeps() {
    as_new_user(|folder| {
        let tierce = "{ ratio = 1.2, t60 = 300, gain = 0.05, partial = 'tierce' }]";
        std::fs::write(folder.join("tones.toml"), TONES.replace("}]", &format!("}}, {tierce}"))).unwrap();
        std::fs::write(folder.join("other.toml"), TONES.replace("ratio = 1", "ratio = 0.9")).unwrap();
        // Each with the knob that has to be up for it to act.
        let moves = [
            ("instrument", ["tones", "other"], None),
            ("gain", ["0", "-30"], None),
            ("decay", ["1", "0.01"], None),
            ("hardness", ["0.5", "0"], None),
            ("dampers", ["none", "release"], None),
            ("temperament", ["as-cast", "just"], None),
            ("A4", ["440", "600"], None),
            ("third", ["minor", "major"], None),
            ("stagger step", ["0", "0.5"], None),
            ("doublets depth", ["0", "1"], None),
            ("doublets beat", ["1", "20"], Some("doublets depth")),
            ("lfo cents", ["0", "100"], None),
            ("lfo rate", ["1", "20"], Some("lfo cents")),
            ("envelope attack", ["0", "1"], None),
            ("envelope release", ["9", "3"], Some("envelope attack")),
            ("morph by", ["0", "5"], None),
            ("morph time", ["4", "1"], Some("morph by")),
            ("spread width", ["0", "1"], None),
            ("spread motion", ["0", "5"], Some("spread width")),
            ("air mix", ["0", "0.5"], None),
            ("air q", ["1000", "10000"], Some("air mix")),
            ("resonate mix", ["0.5", "1"], None),
            ("resonate decay", ["1", "0.01"], None),
            ("sample mix", ["0", "0.5"], None),
            ("sample root", ["4000", "8000"], Some("sample mix")),
            ("belfry mix", ["0", "0.8"], None),
            ("belfry t60", ["1", "20"], Some("belfry mix")),
        ];
        let sung: Vec<f32> = (0..2 * SECOND).map(|frame| 0.1 * (0.043 * frame as f64).sin() as f32).collect();
        let sung = [sung.clone(), sung];
        for (name, [from, to], needed) in moves {
            let click = |still_at: Option<&str>| {
                let mut guest = Guest::new(if name.starts_with("resonate") { RESONATOR } else { INSTRUMENT });
                [("instrument", "tones"), (name, still_at.unwrap_or(from))]
                    .iter()
                    .for_each(|(name, text)| guest.set(name, text));
                needed.iter().for_each(|needed| guest.set(needed, "0.5"));
                let mut cues = vec![strike(0, 64), (SECOND / 5, Cue::Midi(vec![0x80, 64, 0]))];
                if still_at.is_none() {
                    cues.extend([(SECOND / 4 + 11, guest.cue(name, to)), (SECOND / 2 + 7, guest.cue(name, from))]);
                    cues.extend(sweep(&mut guest, name, [from, to], 3 * SECOND / 4));
                }
                let [left, _] = guest.start(RATE, RenderMode::Offline).process(&cues, Some(&sung), 2 * SECOND, &[256]);
                click_db(&left[SECOND / 4..])
            };
            // Air and a sample have treble of their own.
            let has_treble = name.starts_with("air") || name.starts_with("sample");
            let most = if has_treble { (click(Some(from)).max(click(Some(to))) + 6.0).max(-80.0) } else { -80.0 };
            let moving = click(None);
            println!("{name}: {moving:.1} dBFS, of at most {most:.1}");
            assert!(moving < most, "{name} clicks at {moving:.1} dBFS");
        }
    });
}

#[test]
fn live_a_knob_reaches_the_ringing_bell() {
    as_new_user(|folder| {
        std::fs::write(folder.join("tones.toml"), TONES).unwrap();
        let mut guest = Guest::with(&[("instrument", "tones")]);
        let cues = [strike(0, 69), (500, guest.cue("A4", "500")), (600, guest.cue("A4", "415"))];
        guest.start(RATE, RenderMode::Realtime).play(&cues, 1024, &[128]);
        guest.play_until(|guest| (hz(&guest.audio().play(&[], 1024, &[128])[0]) - 415.0).abs() < 0.05);
    });
}
