//! The effects, measured in rendered sound.

use std::ops::Range;

use crate::support::bells::*;
use crate::support::sound::{cents, db};
use crate::support::{Scratch, Sound};

fn with(effect: &str, keys: &str, bells: &str) -> String {
    format!("[effects.{effect}]\n{keys}\n{bells}")
}

/// When the partial at `hz` reaches half its level, seen through a window that is even about its middle.
fn entry(sound: &Sound, hz: f64) -> f64 {
    let level = |at: f64| sound.level(hz, at - 0.03..at + 0.03);
    let rough = (3..).map(|step| f64::from(step) * 0.01).find(|&at| level(at) > 0.04).unwrap();
    let full = level(rough + 0.05) * 10f64.powf(3.0 * 0.05 / sound.t60(hz, rough + 0.02..rough + 0.15));
    (0..400).map(|step| rough - 0.015 + f64::from(step) * 1e-4).find(|&at| level(at) > full / 2.0).unwrap()
}

/// The frequency of a lone tone, from its zero crossings, every 5 ms.
fn pitch_track(sound: &Sound, seconds: Range<f64>) -> Vec<f64> {
    let pairs = sound.channels[0].windows(2).enumerate().filter(|(_, pair)| pair[0] < 0.0 && pair[1] >= 0.0);
    let crossings: Vec<f64> =
        pairs.map(|(frame, pair)| (frame as f64 + pair[0] / (pair[0] - pair[1])) / sound.rate).collect();
    let at = |time: f64| {
        Some(crossings.partition_point(|&crossing| crossing < time))
            .map(|n| 2.0 / (crossings[n + 1] - crossings[n - 1]))
    };
    (0..((seconds.end - seconds.start) * 200.0) as u32)
        .filter_map(|step| at(seconds.start + f64::from(step) / 200.0))
        .collect()
}

fn level_track(sound: &Sound, hz: f64, seconds: Range<f64>) -> Vec<f64> {
    let times = (0..((seconds.end - seconds.start) * 200.0) as u32).map(|step| seconds.start + f64::from(step) / 200.0);
    times.map(|at| sound.level(hz, at - 0.015..at + 0.015)).collect()
}

/// The highest line outside `hz`, against the highest inside.
fn sidebands_db(sound: &Sound, hz: Range<f64>, seconds: Range<f64>) -> f64 {
    let spectrum = sound.spectrum(seconds);
    let highest =
        |inside: bool| spectrum.iter().filter(|bin| hz.contains(&bin.0) == inside).map(|bin| bin.1).fold(0.0, f64::max);
    db(highest(false) / highest(true))
}

#[test]
fn staggered_partials_enter_a_step_apart_in_the_order_asked_for() {
    for (order, ranks) in [("up", [0, 1, 2, 3, 4]), ("down", [4, 3, 2, 1, 0])] {
        let sound =
            ring(&with("stagger", &format!("step = 0.2\norder = '{order}'"), FIVE_PARTIALS), "r:0.1 A4@127", 1.3, &[]);
        for (hz, rank) in FIVE_HZ.into_iter().zip(ranks) {
            assert_near(entry(&sound, hz), 0.1 + 0.2 * f64::from(rank), 0.001);
        }
    }
    let sound = ring(&with("stagger", "step = 0.2\norder = 'random'", FIVE_PARTIALS), "r:0.1 A4@127", 1.3, &[]);
    let mut entries = FIVE_HZ.map(|hz| entry(&sound, hz));
    assert!(!entries.is_sorted());
    entries.sort_by(f64::total_cmp);
    entries.windows(2).for_each(|pair| assert_near(pair[1] - pair[0], 0.2, 0.001));
}

#[test]
fn a_doublet_enters_as_one_and_a_restrike_staggers_beside_the_first() {
    let modes = [(220.0, 9.0, 0.1, 0.0), (440.0, 9.0, 0.1, 0.0), (441.0, 9.0, 0.1, 0.0), (880.0, 9.0, 0.1, 0.0)];
    let once = |t: f64| formula(&modes[..1], t) + formula(&modes[1..3], t - 0.25) + formula(&modes[3..], t - 0.5);
    let sound = ring(&with("stagger", "step = 0.25", &bell("A4", &modes)), "A4:0.31@127 A4@127", 1.5, &[]);
    assert_under(error_db(&sound, |t| once(t) + once(t - 0.31)), -70.0);
}

#[test]
fn doublets_beat_at_their_rate_on_the_chosen_partials_only() {
    let sound = ring(&with("doublets", "beat = 3\ndepth = 0.5", &tone(440.0)), "A4@127", 4.2, &[]);
    let (beat, depth) = swing(level_track(&sound, 441.0, 0.1..4.1), 200.0);
    assert_near(beat, 3.0, 0.06);
    assert_near(depth, 0.15, 0.01);
    let sound = ring(&with("doublets", "beat = 6\npartials = ['tierce']", FIVE_PARTIALS), "A4@127", 2.0, &[]);
    assert_near(db(sound.level(534.0, 0.0..2.0) / sound.level(528.0, 0.0..2.0)), -6.0, 0.1);
    assert_under(db(sound.level(446.0, 0.0..2.0) / sound.level(440.0, 0.0..2.0)), -70.0);
}

#[test]
fn vibrato_has_its_rate_and_depth_and_no_zipper() {
    for hz in [440.0, 5000.0] {
        let sound = ring(&with("lfo", "rate = 5\ncents = 30", &tone(hz)), "A4@127", 4.3, &["--rate", "96000"]);
        let (rate, depth) = swing(pitch_track(&sound, 0.1..4.1).into_iter().map(|at| cents(at, hz)).collect(), 200.0);
        assert_near(rate, 5.0, 0.1);
        assert_near(depth, 30.0, 3.0);
        assert_under(sidebands_db(&sound, 0.975 * hz - 45.0..1.025 * hz + 45.0, 0.1..4.1), -70.0);
    }
}

#[test]
fn tremolo_dips_as_far_as_asked_in_every_shape() {
    for shape in ["sine", "triangle", "square", "saw"] {
        let sound = ring(
            &with("lfo", &format!("rate = 2\ntremolo = 0.5\nshape = '{shape}'"), &tone(1000.0)),
            "A4@127",
            4.2,
            &[],
        );
        let (rate, depth) = swing(level_track(&sound, 1000.0, 0.1..4.1), 200.0);
        assert_near(rate, 2.0, 0.04);
        assert_near(depth, 0.075, 0.0075);
        assert_under(sound.click_db(500.0..2000.0, 0.2..2.0), -70.0);
    }
}

#[test]
fn an_lfo_at_an_audio_rate_is_fm_and_its_depth_can_change_over_a_strike() {
    let sound = ring(&with("lfo", "rate = 200\ncents = [[0.5, 0], [0.6, 100]]", &tone(2000.0)), "r A4@127", 2.2, &[]);
    assert_under(sound.level(2200.0, 1.1..1.4), 1e-5);
    // An index of 0.578 puts the first sidebands 10.4 dB under the carrier.
    let carrier = sound.pitch(1950.0..2050.0, 1.7..2.2);
    assert_near(db(sound.level(carrier + 200.0, 1.7..2.2) / sound.level(carrier, 1.7..2.2)), -10.4, 0.5);
}

#[test]
fn a_steady_vibrato_has_no_voice_limit() {
    let sound = ring(
        &with("lfo", "tremolo = 0.001", &bell("A4", &[(400.0, 10_000.0, 0.02, 0.0)])),
        "(A4:0.05@127)*30",
        2.0,
        &[],
    );
    assert_near(sound.level(400.0, 1.6..2.0), 0.6, 0.005);
}

#[test]
fn slow_automation_of_pitch_or_level_has_no_zipper() {
    for (path, points) in [("tuning.a4", "[[0, 440], [6, 444]]"), ("foundry.db", "[[0, 0], [6, -12]]")] {
        let score = format!("[[part]]\nnotes = 'A4:6@127'\n[[automate]]\npath = '{path}'\npoints = {points}");
        let sound = perform(&format!("tuning.temperament = 'equal'\n{}", tone(440.0)), &score, 6.0, &[]);
        assert_under(sidebands_db(&sound, 430.0..454.0, 1.0..5.0), -70.0);
        let (hz, gain) = if path == "tuning.a4" { (442.0, 0.3) } else { (440.0, 0.15) };
        assert_near(sound.pitch(400.0..500.0, 2.9..3.1), hz, 0.03);
        assert_near(db(sound.level(hz, 2.9..3.1) / gain), 0.0, 0.1);
    }
}

#[test]
fn a_morph_starts_on_one_bell_and_ends_on_its_namesakes_in_another() {
    let other_hz = [300.0, 587.0, 740.0, 905.0, 1170.0];
    let other = FIVE_HZ.iter().zip(other_hz).rev().fold(FIVE_PARTIALS.replace("A4", "D5"), |text, (from, to)| {
        text.replace(&format!("hz = {from},"), &format!("hz = {to},"))
    });
    let scratch = Scratch::new();
    scratch.write("other.toml", &other);
    for (keys, more) in
        [("to = 'D5'", other.as_str()), ("by = 5", &other), ("to = 'D5'\ninstrument = 'other.toml'", "")]
    {
        scratch.write(
            "bell.toml",
            with("morph", &format!("{keys}\nstart = 0.5\ntime = 1"), &format!("{FIVE_PARTIALS}{more}")),
        );
        let sound = scratch.render(&["--notes", "A4", "-i", "bell.toml", "--seconds", "2"]);
        for (from, to) in FIVE_HZ.into_iter().zip(other_hz) {
            for (hz, seconds) in [(from, 0.0..0.5), (to, 1.5..2.0)] {
                assert_near(cents(sound.pitch(0.95 * hz..1.05 * hz, seconds), hz), 0.0, 1.0);
            }
        }
    }
}

#[test]
fn an_envelope_takes_the_place_of_the_natural_decay() {
    let short = bell("A4", &[(1000.0, 0.4, 0.3, 0.0)]);
    let level = |sound: &Sound, at: f64| sound.level(1000.0, at - 0.01..at + 0.01) / 0.3;
    let adsr =
        ring(&with("envelope", "attack = 0.4\ndecay = 0.4\nsustain = 0.5\nrelease = 1", &short), "A4:2@127", 3.5, &[]);
    for (at, expected) in [(0.1, 0.25), (0.4, 1.0), (0.6, 0.75), (1.9, 0.5), (2.5, 0.25), (2.9, 0.05)] {
        assert_near(db(level(&adsr, at) / expected), 0.0, 0.2);
    }
    assert_eq!(adsr.rms(3.05..3.5), 0.0);
    let curve = ring(&with("envelope", "points = [[0, 0], [1, 0.2], [2, 1]]", &short), "A4:0.1@127", 3.0, &[]);
    for (at, expected) in [(0.5, 0.1), (1.5, 0.6), (2.2, 0.0316)] {
        assert_near(db(level(&curve, at) / expected), 0.0, 0.3);
    }
}

#[test]
fn restrikes_under_an_envelope_or_a_morph_never_step_the_output() {
    for morph in ["", "[effects.morph]\nby = 2\n"] {
        let text =
            format!("{morph}{}", with("envelope", "attack = 0.3\nrelease = 3", &bell("A4", &[(440.0, 9.0, 0.1, 0.0)])));
        assert_under(ring(&text, "(A4:0.113@127)*20", 3.0, &[]).click_db(150.0..1320.0, 0.2..2.8), -80.0);
    }
}

#[test]
fn spread_parts_the_partials_and_keeps_their_power() {
    let power = |sound: &Sound| db(sound.rms(0.0..2.0).hypot(sound.channel(1).rms(0.0..2.0)));
    let stereo = |keys: &str| ring(&with("spread", keys, FIVE_PARTIALS), "A4@127", 2.0, &["--channels", "2"]);
    let plain = stereo("enabled = false");
    for keys in ["by = 'partial'", "by = 'key'", "by = 'random'", "motion = 1.5", "width = 0.4"] {
        assert_near(power(&stereo(keys)), power(&plain), 0.1);
    }
    let lean = |sound: &Sound, hz, seconds: Range<f64>| {
        db(sound.channel(1).level(hz, seconds.clone()) / sound.level(hz, seconds))
    };
    let (still, moving) = (stereo(""), stereo("motion = 1"));
    assert!(lean(&still, 440.0, 0.0..1.0) > 3.0 && lean(&still, 528.0, 0.0..1.0) < -3.0);
    assert!(lean(&moving, 880.0, 0.45..0.55) > 20.0 && lean(&moving, 880.0, 0.95..1.05) < -20.0);
}

#[test]
fn airs_bandwidth_follows_q_and_its_level_does_not() {
    for (q, rate) in [(10.0, "48000"), (40.0, "48000"), (160.0, "48000"), (40.0, "96000")] {
        let text = with("air", &format!("mix = 1\nq = {q}"), &bell("A4", &[(2000.0, 1e5, 0.1, 0.0)]));
        let sound = ring(&text, "A4@127", 12.0, &["--rate", rate]);
        assert_near(db(sound.rms(0.0..12.0) / (0.1 / 2f64.sqrt())), 0.0, 1.0);
        // Half of a resonance's power lies within its bandwidth.
        let spectrum = sound.spectrum(0.0..12.0);
        let power = |within: f64| {
            spectrum.iter().filter(|bin| (bin.0 - 2000.0).abs() < within).map(|bin| bin.1 * bin.1).sum::<f64>()
        };
        assert_near(power(1000.0 / q) / power(1e6), 0.5, 0.08);
    }
}

fn resonate(input: &Sound, keys: &str, seconds: &str) -> Sound {
    let scratch = Scratch::new();
    input.write(&scratch.path("in.wav"));
    scratch.write("bell.toml", with("resonate", &format!("keys = ['A4']\n{keys}"), FIVE_PARTIALS));
    scratch.render(&["--input", "in.wav", "-i", "bell.toml", "--seconds", seconds, "--channels", "1"])
}

#[test]
fn a_click_rings_the_listening_bells_partials_with_their_decay_times() {
    for (rate, decay) in [(48_000.0, 1.0), (44_100.0, 0.5)] {
        let click = Sound::mono(rate, 0.2, |t| if (t - 0.1).abs() < 1e-6 { 0.9 } else { 0.0 });
        let sound = resonate(&click, &format!("mix = 1\ndecay = {decay}"), "2");
        assert_under(sound.rms(0.0..0.1), 1e-8);
        for (hz, t60) in FIVE_HZ.into_iter().zip([20.0, 8.0, 7.0, 5.0, 4.0]) {
            assert_near(sound.pitch(hz - 20.0..hz + 20.0, 0.2..2.0), hz, 0.05);
            assert_near(sound.t60(hz, 0.2..2.0) / (t60 * decay), 1.0, 0.01);
        }
        assert_under(sound.click_db(100.0..1800.0, 0.3..1.5), -120.0);
    }
}

#[test]
fn a_steady_tone_on_a_long_mode_does_not_blow_up_and_mix_0_is_the_input() {
    // It swells in, since a sudden start would ring the other partials too.
    let wave = |t: f64| 0.25 * t.min(1.0) * (std::f64::consts::TAU * 220.0 * t).sin();
    let tone = Sound::mono(48_000.0, 10.0, wave);
    let sound = resonate(&tone, "mix = 1\ndecay = 5", "10");
    assert!((0.1..0.25).contains(&sound.peak()), "{}", sound.peak());
    assert_under(sidebands_db(&sound, 110.0..330.0, 5.0..9.0), -60.0);
    assert_under(error_db(&resonate(&tone, "mix = 0", "1"), wave), -120.0);
}

#[test]
fn each_partial_plays_the_sample_at_its_own_rate() {
    let scratch = Scratch::new();
    let wave = |hz: f64, t: f64| 0.5 * (std::f64::consts::TAU * hz * t).sin();
    Sound::mono(44_100.0, 1.0, |t| wave(200.0, t) + wave(1300.0, t) + wave(9000.0, t))
        .write(&scratch.path("voice.wav"));
    let bells = bell("A4", &[(100.0, 1e4, 0.2, 0.0), (800.0, 1e4, 0.2, 0.0)]);
    scratch.write("bell.toml", with("sample", "file = 'voice.wav'\nroot = 200", &bells));
    let sound = scratch.render(&["--notes", "A4@127", "-i", "bell.toml", "--seconds", "2.5"]);
    for hz in [100.0, 650.0, 800.0, 5200.0] {
        assert_near(sound.level(hz, 0.0..0.24), 0.1, 0.005);
    }
    // 9 kHz at four times the rate would fold down to 12 kHz.
    assert_under(sound.level(12_000.0, 0.0..0.24), 1e-5);
    assert!(sound.level(5200.0, 0.3..0.5) < 1e-5 && sound.level(650.0, 1.7..1.9) > 0.09 && sound.rms(2.1..2.5) == 0.0);
}

#[test]
fn the_belfrys_tail_has_its_decay_time_and_rings_out() {
    let scratch = Scratch::new();
    let knock: Vec<Mode> = (0..12).map(|n| (400.0 + 97.0 * f64::from(n), 0.05, 0.05, 0.0)).collect();
    for keys in ["", "partials = ['prime']"] {
        scratch.write(
            "bell.toml",
            with(
                "belfry",
                &format!("mix = 0.5\nt60 = 3\n{keys}"),
                &bell("A4", &knock).replacen("phase", "partial = 'prime', phase", 1),
            ),
        );
        let sound = scratch.render(&["--notes", "A4:0.1@127", "-i", "bell.toml"]);
        assert_near(60.0 * 0.8 / db(sound.rms(0.3..0.6) / sound.rms(1.1..1.4)), 3.0, 0.4);
        assert_under(db(sound.rms(sound.seconds() - 0.05..sound.seconds())), -72.0);
        assert_ne!(sound.channels[0], sound.channels[1]);
    }
}

#[test]
fn the_etude_staggers_then_rings_plain_then_shakes() {
    let sound = Scratch::new().render(&["etude", "--channels", "1"]);
    let nominal = sound.pitch(500.0..560.0, 10.1..11.9);
    assert_under(sound.level(nominal, 0.0..0.3), 0.01 * sound.level(nominal, 10.0..10.3));
    let purity = |seconds: Range<f64>| sound.level(nominal, seconds.clone()) / sound.rms(seconds);
    assert_under(purity(15.0..16.0), 0.6 * purity(10.5..11.5));
    assert!((22.0..40.0).contains(&sound.seconds()) && sound.peak() < 0.89);
}
